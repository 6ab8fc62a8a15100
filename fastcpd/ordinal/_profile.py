"""Permutation entropies in a sliding window."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from .._core import checks
from .._methods.windows import Destination, Slider
from .._results.profile import Profile
from ._entropies import Entropy, entropy_names, parse_entropy
from ._patterns import Embedding
from ._sums import RunningSums, TalliedSums

_LONGEST_WINDOW = 2**32 - 1  # Counts are 32-bit.
_LARGEST_RUNNING_SHIFT = 6
_LARGEST_TABLE = 1 << 24

Summer = Callable[[np.ndarray, int, int, np.ndarray], None]


class _Filler:
    """Computes the windows of one chunk.

    When `pattern_step` does not divide `step`, windows sample different sets of patterns. Every
    `phases`-th window samples the same set, so each phase is an ordinary slide of its own.
    """

    def __init__(
        self,
        entropies: list[Entropy],
        embedding: Embedding,
        geometry: tuple[int, int, int],
        windows: int,
    ) -> None:
        window, self.step, self.pattern_step = geometry
        self.entropies, self.embedding = entropies, embedding
        common = math.gcd(self.step, self.pattern_step)
        self.phases, self.shift = self.pattern_step // common, self.step // common
        length = (window - embedding.span - 1) // self.pattern_step + 1

        running: dict[int, np.ndarray] = {}
        # A table over every possible count pays only if there are more windows than entries.
        worthwhile = length <= windows and length * len(entropies) <= _LARGEST_TABLE
        if self.shift <= _LARGEST_RUNNING_SHIFT and worthwhile:
            for column, entropy in enumerate(entropies):
                terms = entropy.term(np.arange(1, length + 1) / length)
                if not entropy.logarithmic and RunningSums.can_hold(terms):
                    running[column] = terms
        tallied = [column for column in range(len(entropies)) if column not in running]
        self.summers: list[tuple[list[int], Summer]] = []
        if running:
            self.summers.append((list(running), RunningSums(list(running.values()), length)))
        if tallied:
            few_cells = embedding.dense and embedding.cells * len(tallied) <= 2 * self.shift
            summer = TalliedSums([entropies[column] for column in tallied], length, few_cells)
            self.summers.append((tallied, summer))

    def __call__(self, samples: np.ndarray, out: np.ndarray) -> bool:
        codes, finite = self.embedding.codes(samples)
        cells = self.embedding.cells
        if not self.embedding.dense:
            distinct, numbers = np.unique(codes, return_inverse=True)
            codes, cells = numbers.astype(np.uint32), len(distinct)
        for phase in range(min(self.phases, len(out))):
            own = np.ascontiguousarray(codes[phase * self.step :: self.pattern_step])
            target = out[phase :: self.phases]
            for columns, summer in self.summers:
                if self.phases == 1 and len(self.summers) == 1:
                    summer(own, cells, self.shift, np.asarray(out))
                else:
                    sums = np.empty((len(target), len(columns)))
                    summer(own, cells, self.shift, sums)
                    target[:, columns] = sums
        for column, entropy in enumerate(self.entropies):
            if entropy.finish is not None:
                out[:, column] = entropy.finish(np.ascontiguousarray(out[:, column])) + 0.0
        return finite


def _slider(
    order: int,
    window: int | None,
    step: int,
    pattern_step: int,
    delay: int,
    entropies: str | Iterable[str],
) -> Slider:
    embedding = Embedding(order, delay)
    names = entropy_names(entropies)
    formulas = [parse_entropy(name) for name in names]
    if window is None:
        window = 5 * embedding.cells
        if not embedding.span < window <= _LONGEST_WINDOW:
            raise ValueError(
                f"the default window, 5·order! = {window}, does not suit {embedding}; pass window="
            )
    geometry = (
        checks.whole(f"for {embedding}, window", window, embedding.span + 1, _LONGEST_WINDOW),
        checks.whole("step", step, 1),
        checks.whole("pattern_step", pattern_step, 1),
    )
    return Slider(
        names, *geometry[:2], partial(_Filler, formulas, embedding, geometry), compares=True
    )


def entropy_profile(
    x: Any,
    order: int = 4,
    *,
    window: int | None = None,
    step: int = 1,
    pattern_step: int = 1,
    delay: int = 1,
    entropies: str | Iterable[str] = ("shannon",),
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """Any number of permutation entropies, in one pass over sliding windows.

    Windows of `window` samples (5·order! by default) start at multiples of `step`. Within each,
    patterns start at multiples of `pattern_step`, and their samples lie `delay` apart. With `out`,
    the values go to that .npy file and the profile maps it.
    """
    slider = _slider(order, window, step, pattern_step, delay, entropies)
    return slider.profile(x, missing, threads, out)


def entropy_profiles(
    rows: Any,
    order: int = 4,
    *,
    window: int | None = None,
    step: int = 1,
    pattern_step: int = 1,
    delay: int = 1,
    entropies: str | Iterable[str] = ("shannon",),
    threads: int | None = None,
) -> list[Profile]:
    """`entropy_profile` of each row of a 2-D array, or of each column of a data frame."""
    return _slider(order, window, step, pattern_step, delay, entropies).profiles(rows, threads)
