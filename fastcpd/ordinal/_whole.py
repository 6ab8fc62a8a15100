"""Entropies of whole series: of a long one in chunks, or of many short ones at once."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fastcpd_kernels._ordinal.batches import count_rows

from .._core.input import Signal
from .._core.threads import map_chunks, spans
from ._axes import Measure
from ._counts import DenseCounts, SortedCounts, SummedWeights, TabledCounts
from ._embedding import Embedding
from ._entropies import Entropy
from ._windows import Filler

_MOST_CELLS = 1 << 22


def counted(
    signal: Signal, embedding: Embedding, threads: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The codes that occur, in rising order, and their counts or weights. None if not finite."""
    rows, span = signal.rows, embedding.span
    chunks = spans(rows.n - span, min(max(4 * signal.chunk, span), 1 << 30))

    def read(chunk: tuple[int, int]) -> np.ndarray:
        return embedding.read(rows, chunk[0], chunk[1] + span)[0]

    if embedding.weighted:
        weights = SummedWeights(embedding)
        # Joined in their order, so that the rounding does not depend on the threads.
        for first, last in spans(len(chunks), 16 * threads if embedding.dense else threads):
            parts = map_chunks(lambda own: weights.of(read(own)), chunks[first:last], threads)
            if not all(map(weights.join, parts)):
                return None
        return weights.result()
    tabled = embedding.cells <= min(4 * rows.n, _MOST_CELLS)
    kind = DenseCounts if embedding.dense else TabledCounts if tabled else SortedCounts
    counts = kind(embedding)
    finite = map_chunks(lambda own: counts.add(read(own)), chunks, threads)
    return counts.result() if all(finite) else None


def of_long(
    entropies: Sequence[Entropy], embedding: Embedding, signal: Signal, threads: int
) -> np.ndarray | None:
    if (found := counted(signal, embedding, threads)) is None:
        return None
    if not embedding.weighted:
        return np.array([entropy.of_counts(found[1]) for entropy in entropies])
    shares = found[1] / found[1].sum() if len(found[1]) else np.ones(1)
    return np.array([entropy.finished(entropy.sums(shares[None]))[0] for entropy in entropies])


def of_short(
    entropies: Sequence[Entropy], embedding: Embedding, block: np.ndarray
) -> np.ndarray | None:
    (count, n), line = block.shape, block.reshape(-1)
    if embedding.dense and not embedding.weighted and embedding.cells <= 2 * n:
        counts = np.zeros((count, embedding.cells), np.uint32)
        if not count_rows(line, n, embedding.order, embedding.delay, counts):
            return None
        return np.column_stack([own.of_rows(counts, n - embedding.span) for own in entropies])
    values = np.empty((count, len(entropies)))
    return values if Filler(entropies, embedding, (n, n, 1), count)(line, values) else None


def whole(entropies: Sequence[Entropy], embedding: Embedding) -> Measure:
    ways = partial(of_long, entropies, embedding), partial(of_short, entropies, embedding)
    return Measure(embedding.span + 1, str(embedding), *ways)
