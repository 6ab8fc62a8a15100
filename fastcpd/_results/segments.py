"""Descriptive statistics of the segments between changes."""

from itertools import pairwise

import numpy as np

from .._core.input import CHUNK, Rows
from .._core.threads import spans
from .._core.views import release_pages


def _describe(rows: Rows, start: int, stop: int) -> tuple[float, float, float, float]:
    def read(first: int, last: int) -> np.ndarray:
        if first // CHUNK != last // CHUNK:
            release_pages(rows.array)
        return rows.read(first, last)

    if (size := stop - start) == 0:  # A channel may miss a whole segment.
        return np.nan, np.nan, np.nan, np.nan
    chunks = [(start + first, start + last) for first, last in spans(size, CHUNK)]
    mean = sum(read(*chunk).sum() / size for chunk in chunks)
    unit = max(np.abs(read(*chunk) - mean).max() for chunk in chunks)
    if unit == 0:
        return mean, 0.0, 0.0, 0.0
    squares = lagged = along = 0.0
    for first, last in chunks:
        reaching = (read(first, min(last + 1, stop))[0] - mean) / unit
        own = reaching[: last - first]
        squares += (own * own).sum()
        lagged += (reaching[1:] * reaching[:-1]).sum()
        along += (own * (np.arange(first, last) - (start + stop - 1) / 2)).sum()
    slope = unit * along * 12 / (size * (size**2 - 1))
    return mean, unit * np.sqrt(squares / (size - 1)), lagged / squares, slope


def column_name(figure: str, channel: object) -> str:
    return f"{figure}[{channel}]"


def describe_segments(rows: Rows, places: np.ndarray) -> dict[str, np.ndarray]:
    """Each segment's mean, deviation, lag-1 autocorrelation and slope, read chunk by chunk."""
    if rows.count > 1:
        return {
            column_name(figure, channel): values
            for row, channel in enumerate(rows.channels)
            for figure, values in describe_segments(rows.row(row), places).items()
        }
    if rows.holes:
        present = np.flatnonzero(~np.isnan(rows.array[0]))
        rows, places = Rows(rows.array[:, present]), present.searchsorted(places)
    edges = [0, *places.tolist(), rows.n]
    table = np.array([_describe(rows, *pair) for pair in pairwise(edges)])
    return dict(zip(("mean", "std", "autocorrelation", "slope"), table.T, strict=True))
