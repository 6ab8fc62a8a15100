"""The entropies of the windows in one chunk of samples."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ._embedding import Embedding
from ._entropies import Entropy
from ._sums import RunningSums, TalliedSums, weighted_sums

_LARGEST_RUNNING_SHIFT = 6
_LARGEST_TABLE = 1 << 24

Summer = Callable[[np.ndarray, int, int, np.ndarray], None]


class Filler:
    """Computes the windows of one chunk.

    When `pattern_step` does not divide `step`, windows sample different sets of patterns. Every
    `phases`-th window samples the same set, so each phase is an ordinary slide of its own.
    """

    def __init__(
        self,
        entropies: Sequence[Entropy],
        embedding: Embedding,
        geometry: tuple[int, int, int],
        windows: int,
    ) -> None:
        window, self.step, self.pattern_step = geometry
        self.entropies, self.embedding = entropies, embedding
        common = math.gcd(self.step, self.pattern_step)
        self.phases, self.shift = self.pattern_step // common, self.step // common
        self.length = length = (window - embedding.span - 1) // self.pattern_step + 1
        self.summers: list[tuple[list[int], Summer]] = []
        if embedding.weighted:
            return

        running: dict[int, np.ndarray] = {}
        # A table over every possible count pays only if there are more windows than entries.
        worthwhile = length <= windows and length * len(entropies) <= _LARGEST_TABLE
        if self.shift <= _LARGEST_RUNNING_SHIFT and worthwhile:
            for column, entropy in enumerate(entropies):
                terms = entropy.term(np.arange(1, length + 1) / length)
                if not entropy.logarithmic and RunningSums.can_hold(terms):
                    running[column] = terms
        tallied = [column for column in range(len(entropies)) if column not in running]
        if running:
            self.summers.append((list(running), RunningSums(list(running.values()), length)))
        if tallied:
            few_cells = embedding.dense and embedding.cells * len(tallied) <= 2 * self.shift
            summer = TalliedSums([entropies[column] for column in tallied], length, few_cells)
            self.summers.append((tallied, summer))

    def __call__(self, samples: np.ndarray, out: np.ndarray) -> bool:
        codes, finite = self.embedding.codes(samples)
        if not finite:
            return False
        cells = self.embedding.cells
        weights = self.embedding.weights(samples) if self.embedding.weighted else None
        if not self.embedding.dense:
            distinct, numbers = np.unique(codes, return_inverse=True)
            codes, cells = numbers.astype(np.uint32), len(distinct)
        for phase in range(min(self.phases, len(out))):
            sampled = slice(phase * self.step, None, self.pattern_step)
            own, target = np.ascontiguousarray(codes[sampled]), out[phase :: self.phases]
            if weights is not None:
                patterns = own, np.ascontiguousarray(weights[sampled]), cells
                weighted_sums(self.entropies, patterns, self.length, self.shift, target)
            for columns, summer in self.summers:
                if self.phases == 1 and len(self.summers) == 1:
                    summer(own, cells, self.shift, np.asarray(out))
                else:
                    sums = np.empty((len(target), len(columns)))
                    summer(own, cells, self.shift, sums)
                    target[:, columns] = sums
        for column, entropy in enumerate(self.entropies):
            if entropy.finish is not None:
                out[:, column] = entropy.finished(np.ascontiguousarray(out[:, column]))
        return True
