"""Ways to get every window's Σ term(p) from a run of codes."""

import math
from collections.abc import Sequence

import numpy as np

from fastcpd_kernels._ordinal import slide
from fastcpd_kernels._ordinal.weights import slide_shannon, slide_shares

from .._core.threads import spans
from ._entropies import Entropy, shannon_term

_WIDEST_RANGE = 2.0**28  # Leaves the smallest term 34 bits of a 63-bit sum.
_TALLIES_AT_ONCE, _SHARES_AT_ONCE = 1 << 20, 1 << 15


class RunningSums:
    """Updates integer sums as each pattern enters and leaves: the fastest at small steps."""

    def __init__(self, terms: list[np.ndarray], length: int) -> None:
        self.length = length
        self.units = np.array([2.0 ** (math.frexp(self.bound(own))[1] - 62) for own in terms])
        levels = np.rint(np.stack(terms, axis=1) / self.units).astype(np.int64)
        self.steps = np.diff(levels, axis=0, prepend=0)

    @staticmethod
    def bound(terms: np.ndarray) -> float:
        """No sum over counts that add up to the window's length is larger."""
        return float(np.abs(terms / np.arange(1, len(terms) + 1)).max()) * len(terms)

    @classmethod
    def can_hold(cls, terms: np.ndarray) -> bool:
        # The last term alone may be zero by right: it is that of a window with one pattern.
        sizes = np.abs(terms if terms[-1] else terms[:-1])
        return len(sizes) > 0 and 1e-200 < cls.bound(terms) < sizes.min() * _WIDEST_RANGE

    def __call__(self, codes: np.ndarray, cells: int, shift: int, out: np.ndarray) -> None:
        if shift == 1 and len(self.units) == 1:
            steps, flat = self.steps.reshape(-1), out.reshape(-1)
            slide.slide_sum(codes, cells, self.length, steps, self.units[0], flat)
        else:
            slide.slide_sums(codes, cells, self.length, shift, self.steps, self.units, out)


class TalliedSums:
    """Sums afresh over each window's distinct counts: for large steps, and for steep terms."""

    def __init__(self, entropies: Sequence[Entropy], length: int, few_cells: bool) -> None:
        self.entropies, self.length, self.few_cells = entropies, length, few_cells

    def __call__(self, codes: np.ndarray, cells: int, shift: int, out: np.ndarray) -> None:
        tally = slide.slide_counts if self.few_cells else slide.slide_tallies
        # k distinct counts need 1 + 2 + … + k patterns.
        entries = min(cells, self.length if self.few_cells else math.isqrt(2 * self.length)) + 1
        for first, last in spans(len(out), max(1, _TALLIES_AT_ONCE // entries)):
            tallies = np.empty((last - first, entries, 2), np.uint32)
            largest = tally(codes[first * shift :], cells, self.length, shift, tallies)
            frequencies = slide.number_counts(tallies, largest) / self.length
            terms = [entropy.term(frequencies) for entropy in self.entropies]
            slide.sum_terms(tallies, np.stack(terms, axis=1), out[first:last])
            for column, entropy in enumerate(self.entropies):
                if entropy.logarithmic:
                    logs = np.empty(last - first)
                    slide.log_sum_terms(tallies, terms[column], logs)
                    out[first:last, column] = logs


def weighted_sums(
    entropies: Sequence[Entropy],
    patterns: tuple[np.ndarray, np.ndarray, int],
    length: int,
    shift: int,
    out: np.ndarray,
) -> None:
    """`patterns` holds their codes, their weights, and the number of possible codes."""
    codes, weights, cells = patterns
    entries, others = min(cells, length), []
    for column, entropy in enumerate(entropies):
        if entropy.term is shannon_term and shift < entries:
            slide_shannon(codes, weights, cells, length, shift, sums := np.empty(len(out)))
            out[:, column] = sums
        else:
            others.append(column)
    # Each part begins by summing a whole window, so it should move on by as much.
    at_once = max(_SHARES_AT_ONCE // entries, min(length // shift, _TALLIES_AT_ONCE // entries), 1)
    for first, last in spans(len(out) * bool(others), at_once):
        shares, start = np.empty((last - first, entries)), first * shift
        slide_shares(codes[start:], weights[start:], cells, length, shift, shares)
        for column in others:
            out[first:last, column] = entropies[column].sums(shares)
