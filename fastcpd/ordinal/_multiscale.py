"""Permutation entropy of a series' means over blocks of several lengths."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from fastcpd_kernels._ordinal.batches import count_scales, sum_blocks_of_rows

from .._core import checks
from .._core.input import CHUNK, Rows, Signal
from .._core.threads import map_chunks, spans
from .._core.views import View
from . import _whole
from ._axes import Measure, measured
from ._embedding import Embedding
from ._entropies import Entropy, entropy_for

_MOST_COUNTERS = 1 << 20


def _block_sums(block: np.ndarray, scale: int) -> np.ndarray:
    """They are in the order of the means, and give the same shares of weight."""
    sum_blocks_of_rows(block, scale, sums := np.empty((len(block), block.shape[1] // scale)))
    sums.flags.writeable = False
    return sums


def _coarse(rows: Rows, scale: int) -> Signal:
    def read(start: int, stop: int) -> np.ndarray:
        parts = spans(stop - start, max(CHUNK // scale, 1))
        blocks = (rows.unchecked((start + a) * scale, (start + b) * scale) for a, b in parts)
        return np.hstack([_block_sums(block, scale) for block in blocks])

    return Signal(Rows(View((1, n := rows.n // scale), read)), n)


def _of_long(
    entropy: Entropy, embedding: Embedding, scales: np.ndarray, signal: Signal, threads: int
) -> np.ndarray | None:
    rows, beyond = signal.rows, (embedding.span + 1) * int(scales.max())
    rows.read(max(rows.n - beyond, 0))  # The end may be in no whole block.
    counters = len(scales) * embedding.cells
    if embedding.weighted or counters > _MOST_COUNTERS or len(scales) * beyond > _MOST_COUNTERS:
        each = (_coarse(rows, scale) for scale in scales.tolist())
        found: list[Any] = [_whole.of_long([entropy], embedding, own, threads) for own in each]
        return None if any(own is None for own in found) else np.concatenate(found)

    def count(chunk: tuple[int, int]) -> np.ndarray | None:
        (start, stop), counts = chunk, np.zeros((len(scales), embedding.cells), np.uint32)
        x, pattern = rows.unchecked(start, stop + beyond)[0], (embedding.order, embedding.delay)
        return counts if count_scales(x, start, stop - start, scales, *pattern, counts) else None

    totals, chunks = (
        np.zeros((len(scales), embedding.cells), np.int64),
        spans(rows.n, 4 * signal.chunk),
    )
    for first, last in spans(len(chunks), 8 * threads):
        for counts in map_chunks(count, chunks[first:last], threads):
            if counts is None:
                return None
            totals += counts
    return np.array([entropy.of_counts(own[own > 0]) for own in totals])


def _of_short(
    entropy: Entropy, embedding: Embedding, scales: np.ndarray, block: np.ndarray
) -> np.ndarray | None:
    each = (_block_sums(block, scale) for scale in scales.tolist())
    found: list[Any] = [_whole.of_short([entropy], embedding, own) for own in each]
    finite = np.isfinite(block[:, -scales.max() :]).all() and all(own is not None for own in found)
    return np.hstack(found) if finite else None


def multiscale_entropy(
    x: Any,
    order: int = 3,
    scales: int | Iterable[int] = range(1, 21),
    *,
    delay: int = 1,
    entropy: str = "shannon",
    weighted: bool = False,
    normalize: bool = False,
    axis: int | None = None,
    threads: int | None = None,
) -> Any:
    """Permutation entropy at each scale: that of the means of blocks of so many samples.

    Args:
        x: A series, a data frame of channels, or with `axis` an array of any shape.
        order: The samples in a pattern, from 2 to 20.
        scales: The lengths of the blocks. A single number k stands for 1 to k.
        delay: The blocks from one of a pattern's values to the next.
        entropy: The formula, as for `permutation_entropy`.
        weighted: Whether each pattern counts by the variance of its values.
        normalize: Whether to divide by the value for patterns that are all equally common.
        axis: The axis along which the samples lie.
        threads: The most to use. None means one for each core.

    Returns:
        A value for each scale, along the last axis of an array. A data frame gives a data frame,
        with a row for each channel and a column for each scale.

    Raises:
        ValueError: A value is missing, or a scale is too long. The message gives the length needed.

    Examples:
        >>> x = np.tile([0, 2, 1, 3], 100)
        >>> fastcpd.ordinal.multiscale_entropy(x, 2, scales=[1, 2, 4], normalize=True).round(2)
        array([1., 1., 0.])
    """
    embedding = Embedding(order, delay, weighted=weighted)
    formula = entropy_for(entropy, embedding.cells, normalize)
    if not isinstance(scales, Iterable):
        scales = range(1, checks.whole("scales", scales, 1, 1 << 20) + 1)
    if not (lengths := [checks.whole("each of scales", own, 1, 1 << 40) for own in scales]):
        raise ValueError("scales must hold at least one scale, such as range(1, 21)")
    given = formula, embedding, np.array(lengths, np.int64)
    needed, purpose = (embedding.span + 1) * max(lengths), f"scale {max(lengths)} at {embedding}"
    measure = Measure(needed, purpose, partial(_of_long, *given), partial(_of_short, *given))
    values, labels = measured(measure, x, axis, threads)
    if labels is None:
        return values
    import pandas as pd

    return pd.DataFrame(values, labels, pd.Index(lengths, name="scale"))
