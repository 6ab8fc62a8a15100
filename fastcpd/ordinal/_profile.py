"""Permutation entropies in a sliding window."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from .._core import checks
from .._methods.windows import Destination, Slider
from .._results.profile import Profile
from ._embedding import Embedding
from ._entropies import Entropy, entropy_for, entropy_names
from ._windows import Filler

_LONGEST_WINDOW = 2**32 - 1  # Counts are 32-bit.


def slider(
    names: tuple[str, ...],
    formulas: list[Entropy],
    embedding: Embedding,
    window: int | None,
    step: int,
    pattern_step: int,
) -> Slider:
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
    fill = partial(Filler, formulas, embedding, geometry)
    return Slider(names, *geometry[:2], fill, compares=not embedding.weighted)


def _of_entropies(
    entropies: str | Iterable[str], normalize: bool, embedding: Embedding, *geometry: Any
) -> Slider:
    names = entropy_names(entropies)
    formulas = [entropy_for(name, embedding.cells, normalize) for name in names]
    return slider(names, formulas, embedding, *geometry)


def entropy_profile(
    x: Any,
    order: int = 4,
    *,
    window: int | None = None,
    step: int = 1,
    pattern_step: int = 1,
    delay: int = 1,
    entropies: str | Iterable[str] = ("shannon",),
    weighted: bool = False,
    normalize: bool = False,
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """Any number of permutation entropies, in one pass over sliding windows.

    Windows of `window` samples (5·order! by default) start at multiples of `step`. Within each,
    patterns start at multiples of `pattern_step`, and their samples lie `delay` apart. With `out`,
    the values go to that .npy file and the profile maps it.
    """
    embedding = Embedding(order, delay, weighted=weighted)
    recipe = _of_entropies(entropies, normalize, embedding, window, step, pattern_step)
    return recipe.profile(x, missing, threads, out)


def entropy_profiles(
    rows: Any,
    order: int = 4,
    *,
    window: int | None = None,
    step: int = 1,
    pattern_step: int = 1,
    delay: int = 1,
    entropies: str | Iterable[str] = ("shannon",),
    weighted: bool = False,
    normalize: bool = False,
    threads: int | None = None,
) -> list[Profile]:
    """`entropy_profile` of each row of a 2-D array, or of each column of a data frame."""
    embedding = Embedding(order, delay, weighted=weighted)
    recipe = _of_entropies(entropies, normalize, embedding, window, step, pattern_step)
    return recipe.profiles(rows, threads)
