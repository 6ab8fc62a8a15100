"""Channels as the describer's kernels see them, and the strengths of changes in them."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from fastcpd_kernels._describe.strength import Views, fill_strengths
from fastcpd_kernels._describe.views import LAGS, ROUGHNESS, accumulate, fill_cells

from ..._core.input import CHUNK

CELLS = 1 << 12  # At most. A plot shows far fewer.
SHORTEST = 8  # Samples in a segment.


def views_of(
    read: Callable[[int, int], Sequence[np.ndarray] | np.ndarray],
    shape: tuple[int, int],
    cells: int = CELLS,
    weights: Sequence[float] = (1.0, 1.0, 1.0),
) -> Views:
    """`read` gives the channels from a start to a stop. `weights` are of level, line and size."""
    channels, n = shape
    width, lags = -(-n // cells), max(1, sum(32 * lag <= n for lag in LAGS))
    sums = np.zeros((channels, n // width + 1, ROUGHNESS + lags))
    origins = [float(values[0]) for values in read(0, 1)]
    parts = -(-n // CHUNK)
    for first, last in pairwise(n // width * part // parts for part in range(parts + 1)):
        for row, values in enumerate(read(first * width, last * width)):
            frozen = values.view()
            frozen.flags.writeable = False
            fill_cells(frozen, width, origins[row], sums[row, first + 1 : last + 1])
    for channel in sums:
        accumulate(channel)
    return Views(sums, width, np.array([*weights, *[weights[-1]] * lags], float))


def in_cells(views: Views, places: Sequence[int]) -> np.ndarray:
    cells = (np.array(places, np.int64) + views.width // 2) // views.width
    return cells.clip(1, views.sums.shape[1] - 2)


def strengths_at(views: Views, places: Sequence[int]) -> np.ndarray:
    """Changes × channels × views. Changes within one cell share theirs."""
    cells, which = np.unique(in_cells(views, places), return_inverse=True)
    channels, length, columns = views.sums.shape
    strengths = np.empty((len(cells), channels, columns))
    fill_strengths(views, np.concatenate([[0], cells, [length - 1]]), strengths)
    return strengths[which]
