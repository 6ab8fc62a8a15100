"""Ordinal patterns of a whole series: their codes, frequencies and entropy."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastcpd_kernels._ordinal.codes import MAX_DENSE_ORDER, MAX_ORDER, fill_codes

from .._core import checks
from .._core.containers import as_signal
from .._core.threads import map_chunks, spans, thread_count
from ._counts import DenseCounts, SortedCounts, TabledCounts
from ._entropies import parse_entropy

if TYPE_CHECKING:
    import pandas as pd

_MOST_CELLS = 1 << 22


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
        kind = np.uint16 if self.dense else np.uint32 if self.cells < 2**32 else np.int64
        codes = np.empty(len(samples) - self.span, kind)
        return codes, fill_codes(samples, self.order, self.delay, codes)


def _count(x: Any, embedding: Embedding, threads: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The codes that occur, in rising order, and how often."""
    signal = as_signal(x)
    rows, span, cells = signal.rows, embedding.span, embedding.cells
    rows.require(span + 1, str(embedding))
    tabled = cells <= min(4 * rows.n, _MOST_CELLS)
    counts = (DenseCounts if embedding.dense else TabledCounts if tabled else SortedCounts)(
        embedding
    )

    def add(chunk: tuple[int, int]) -> None:
        if not counts.add(rows.comparable(chunk[0], chunk[1] + span)[0]):
            rows.refuse_missing()

    size = min(max(4 * signal.chunk, span), 1 << 30)
    map_chunks(add, spans(rows.n - span, size), thread_count(threads))
    return counts.result()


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
    remaining = codes = codes.astype(np.int64)
    for place in range(order - 2, -1, -1):
        remaining, ranks[:, place] = np.divmod(remaining, order - place)
        ranks[:, place + 1 :] += ranks[:, place + 1 :] >= ranks[:, place, None]
    columns = {
        "ranks": [tuple(row) for row in ranks.tolist()],
        "count": counts,
        "frequency": counts / counts.sum(),
    }
    return pd.DataFrame(columns, pd.Index(codes, name="code"))
