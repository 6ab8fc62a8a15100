"""Three ways to count a whole series' patterns, by how many could occur, and one to weigh them.

Any thread may `add` a chunk, which says whether its samples are finite. `result` gives the codes
that occur, in rising order, and how often.
"""

import threading

import numpy as np

from fastcpd_kernels._ordinal.codes import count_patterns, tally
from fastcpd_kernels._ordinal.sparse import merge_counts, sort_codes
from fastcpd_kernels._ordinal.weights import weigh_patterns

from ._embedding import Embedding, check_weight

_SORTED_AT_ONCE = 1 << 19  # Codes, or 16 for each that is already known.


class DenseCounts:
    """The counters stay in cache, so each chunk has its own."""

    def __init__(self, embedding: Embedding) -> None:
        self._embedding, self._lock = embedding, threading.Lock()
        self._totals = np.zeros(embedding.cells, np.int64)

    def add(self, samples: np.ndarray) -> bool:
        counts = np.zeros_like(self._totals)
        finite = count_patterns(samples, self._embedding.order, self._embedding.delay, counts)
        with self._lock:
            self._totals += counts
        return finite

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        return (codes := np.flatnonzero(self._totals)), self._totals[codes]


class TabledCounts:
    """One table for all chunks. Narrow counters keep more of it in cache."""

    def __init__(self, embedding: Embedding) -> None:
        self._embedding, self._lock = embedding, threading.Lock()
        self._totals: np.ndarray = np.zeros(embedding.cells, np.uint32)
        self._counted = 0

    def add(self, samples: np.ndarray) -> bool:
        codes, finite = self._embedding.codes(samples)
        with self._lock:
            self._counted += len(codes)
            if self._counted < 2**32:
                tally(codes, self._totals)
            else:
                self._totals = self._totals + np.bincount(codes, minlength=len(self._totals))
        return finite

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        return (codes := np.flatnonzero(self._totals)), self._totals[codes].astype(np.int64)


class SortedCounts:
    """Memory follows the patterns that occur, not the samples."""

    def __init__(self, embedding: Embedding) -> None:
        self._embedding, self._lock = embedding, threading.Lock()
        self._waiting: list[np.ndarray] = []
        self._known, self._counts = np.empty(0), np.empty(0, np.int64)

    def add(self, samples: np.ndarray) -> bool:
        codes, finite = self._embedding.codes(samples)
        with self._lock:
            self._waiting.append(codes)
            if sum(map(len, self._waiting)) >= max(_SORTED_AT_ONCE, 16 * len(self._known)):
                self._merge()
        return finite

    def _merge(self) -> None:
        count = sum(map(len, self._waiting))
        merged = np.empty(count + len(self._known), self._waiting[0].dtype)
        np.concatenate(self._waiting, out=merged[:count])
        self._waiting, codes = [], np.empty(count, merged.dtype)
        sort_codes(merged[:count], self._embedding.cells.bit_length(), codes)
        totals = np.empty(len(merged), np.int64)
        known = self._known.astype(codes.dtype, copy=False)
        size = merge_counts(codes, known, self._counts, merged, totals)
        self._known, self._counts = merged[:size], totals[:size]

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        if self._waiting:
            self._merge()
        return self._known, self._counts


class SummedWeights:
    """Any thread may find the weights `of` a chunk. One thread must `join` them."""

    def __init__(self, embedding: Embedding) -> None:
        self._embedding = embedding
        self._codes = np.arange(embedding.cells if embedding.dense else 0)
        self._totals = np.zeros(len(self._codes))

    @staticmethod
    def _by_code(codes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distinct, numbers = np.unique(codes, return_inverse=True)
        return distinct, np.bincount(numbers, weights)

    def of(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """None if a sample is not finite."""
        embedding = self._embedding
        if not embedding.dense:
            codes, finite = embedding.codes(samples)
            return self._by_code(codes, embedding.weights(samples)) if finite else None
        totals = np.zeros(embedding.cells)
        finite = weigh_patterns(samples, embedding.order, embedding.delay, totals)
        check_weight(totals.sum(), samples)
        return (self._codes, totals) if finite else None

    def join(self, part: tuple[np.ndarray, np.ndarray] | None) -> bool:
        if part is not None and self._embedding.dense:
            self._totals += part[1]
        elif part is not None:
            both = np.append(self._codes, part[0]), np.append(self._totals, part[1])
            self._codes, self._totals = self._by_code(*both)
        return part is not None

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        return self._codes[weighty := self._totals > 0], self._totals[weighty]
