"""Ordinal patterns of a whole series: their codes, frequencies and entropy."""

import math
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from fastcpd_kernels._ordinal.codes import (
    MAX_DENSE_ORDER,
    MAX_ORDER,
    count_patterns,
    fill_codes,
    fill_wide_codes,
)

from .._core import checks
from .._core.containers import as_signal
from .._core.threads import map_chunks, spans, thread_count
from ._entropies import parse_entropy

if TYPE_CHECKING:
    import pandas as pd


class Embedding:
    """A checked order and delay."""

    def __init__(self, order: int, delay: int, highest: int = MAX_ORDER) -> None:
        self.order = checks.whole("order", order, 2, highest)
        self.delay = checks.whole("delay", delay, 1)
        self.span = (self.order - 1) * self.delay  # From a pattern's first sample to its last.
        self.dense = self.order <= MAX_DENSE_ORDER
        self.cells = math.factorial(self.order)

    def __str__(self) -> str:
        return f"order {self.order} with delay {self.delay}"

    def codes(self, samples: np.ndarray) -> tuple[np.ndarray, bool]:
        """The code of each pattern, and whether all samples were finite."""
        codes = np.empty(len(samples) - self.span, np.uint32 if self.dense else np.int64)
        fill = fill_codes if self.dense else fill_wide_codes
        return codes, fill(samples, self.order, self.delay, codes)


def _count(x: Any, embedding: Embedding, threads: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The codes that occur, in rising order, and how often."""
    signal = as_signal(x)
    rows, span = signal.rows, embedding.span
    rows.require(span + 1, str(embedding))
    totals = np.zeros(embedding.cells if embedding.dense else 0, np.int64)
    lock = threading.Lock()

    def add_dense(chunk: tuple[int, int]) -> None:
        counts = np.zeros_like(totals)
        samples = rows.unchecked(chunk[0], chunk[1] + span)[0]
        if not count_patterns(samples, embedding.order, embedding.delay, counts):
            rows.refuse_missing()
        with lock:
            np.add(totals, counts, out=totals)

    def count_sparse(chunk: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        codes, _ = embedding.codes(rows.read(chunk[0], chunk[1] + span)[0])
        return np.unique(codes, return_counts=True)

    chunks, workers = spans(rows.n - span, max(4 * signal.chunk, span)), thread_count(threads)
    if embedding.dense:
        map_chunks(add_dense, chunks, workers)
        return np.flatnonzero(totals), totals[totals > 0]
    codes, counts = map(
        np.concatenate, zip(*map_chunks(count_sparse, chunks, workers), strict=True)
    )
    distinct, where = np.unique(codes, return_inverse=True)
    return distinct, np.bincount(where, counts).astype(np.int64)


def permutation_entropy(
    x: Any, order: int = 3, *, delay: int = 1, entropy: str = "shannon", threads: int | None = None
) -> float:
    """The entropy, in nats and not normalised, of the ordinal patterns of `x`.

    A pattern is the ordering of `order` samples that lie `delay` apart. Of two equal values the
    earlier is the smaller. `entropy` is a name such as "shannon", "renyi:2" or "wang:1/3".
    """
    formula = parse_entropy(entropy)
    return formula.of_counts(_count(x, Embedding(order, delay), threads)[1])


def admissible_patterns(
    x: Any, order: int = 3, *, delay: int = 1, threads: int | None = None
) -> int:
    """How many of the order! patterns occur in `x`."""
    return len(_count(x, Embedding(order, delay), threads)[0])


def pattern_frequencies(
    x: Any, order: int = 3, *, delay: int = 1, threads: int | None = None
) -> "pd.DataFrame":
    """The patterns that occur, by Lehmer code: `ranks` (0 is lowest), `count` and `frequency`."""
    import pandas as pd

    codes, counts = _count(x, Embedding(order, delay), threads)
    ranks = np.zeros((len(codes), order), np.int64)
    remaining = codes
    for place in range(order - 2, -1, -1):
        remaining, ranks[:, place] = np.divmod(remaining, order - place)
        ranks[:, place + 1 :] += ranks[:, place + 1 :] >= ranks[:, place, None]
    columns = {
        "ranks": [tuple(row) for row in ranks.tolist()],
        "count": counts,
        "frequency": counts / counts.sum(),
    }
    return pd.DataFrame(columns, pd.Index(codes, name="code"))
