"""Channels as the describer's kernels see them, and the strengths of changes in them."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastcpd_kernels._describe.strength import Views, fill_strengths
from fastcpd_kernels._describe.views import BANDS, LAGS, ROUGHNESS, accumulate, fill_cells

from ..._core.input import CHUNK, frozen
from ..prepare.frames import periodograms

CELLS = 1 << 12  # At most. A plot shows far fewer.
SHORTEST = 8  # Samples in a segment.
_BANDED_FROM = 1 << 15  # Samples.
_BANDS, _FRAME, _MOST_FRAMES = 8, 32, 1 << 13
_OF_A_BAND = 0.8  # Its weight. There are many, and one of them stands out by chance.


def _band_sizes(values: np.ndarray, width: int, each: int) -> np.ndarray:
    """Cells × bands, from `each` frames in a cell. Those of a narrow cell reach beyond it."""
    middles = ((np.arange(len(values) // width * each) + 0.5) * (width / each)).astype(np.int64)
    starts = (middles - _FRAME // 2).clip(0, len(values) - _FRAME)
    power = periodograms(sliding_window_view(values, _FRAME)[starts], 1)
    return np.sqrt(np.einsum("ijkl->ik", power.reshape(-1, each, _BANDS, _FRAME // _BANDS)))


def views_of(
    read: Callable[[int, int], Sequence[np.ndarray] | np.ndarray],
    shape: tuple[int, int],
    cells: int = CELLS,
    weights: Sequence[float] = (1.0, 1.0, 1.0),
) -> Views:
    """`read` gives the channels from a start to a stop. `weights` are of level, line and size."""
    channels, n = shape
    width, lags = -(-n // cells), max(1, sum(32 * lag <= n for lag in LAGS))
    bands = _BANDS * bool(n >= _BANDED_FROM and weights[-1])
    each = max(min(2 * width // _FRAME, _MOST_FRAMES * width // n), 1)
    sums = np.zeros((channels, n // width + 1, ROUGHNESS + lags + bands))
    origins = [float(values[0]) for values in read(0, 1)]
    parts = -(-n // CHUNK)
    for first, last in pairwise(n // width * part // parts for part in range(parts + 1)):
        for row, values in enumerate(read(first * width, last * width)):
            values = frozen(values)
            fill_cells(values, width, origins[row], sums[row, first + 1 : last + 1])
            if bands and last > first:
                sums[row, first + 1 : last + 1, BANDS:] = _band_sizes(values, width, each)
    for channel in sums:
        accumulate(channel)
    return Views(
        sums,
        width,
        np.array([*weights, *[weights[-1]] * lags, *[weights[-1] * _OF_A_BAND] * bands], float),
    )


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
