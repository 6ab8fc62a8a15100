"""At each edge between cells: how the windows on either side differ, in each view and scale.

Saved models rest on these features. Any change to them is a new format of model.
"""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel, summing_kernel
from .._describe.views import BANDS, LAGS, MEAN, MOMENT, ROUGHNESS, SQUARE

# A cell has the describer's columns, and then its shape: at each lag, its rises and its turns.
CUBE, RISES, TURNS, COLUMNS = MOMENT, BANDS, BANDS + len(LAGS), BANDS + 2 * len(LAGS)
SCALES = (1, 3, 9, 27, 81, 243, 729)  # Cells in a window.
# The views. The first few are also kept for each of a few channels.
_SPREAD, _ROUGH, _LEVEL, _JUMP, _SKEW, _RISE, _TURN, _CALM, _WILD, _TALL, _VIEWS = (
    0,
    1,
    *range(5, 14),
)
_APART, _FEW = 2, 4
_BLUR = 0.05  # Of the usual move. Less is no difference.
_SAMPLED = 64  # Places in a wide cell at which its shape is measured.


def feature_count(channels: int) -> int:
    return len(SCALES) * (2 * _VIEWS + _APART * channels * (1 < channels <= _FEW))


@summing_kernel
def fill_shapes(values: np.ndarray, width: int, cells: np.ndarray) -> None:
    n, stride = len(values), width // _SAMPLED | 1
    for cell in range(len(cells)):
        cubes = 0.0
        for t in range(cell * width, (cell + 1) * width):
            cubes += values[t] ** 3
        cells[cell, CUBE] = cubes / width
        for k in range(len(LAGS)):
            lag, rises, turns = LAGS[k], 0, 0
            for t in range(cell * width, (cell + 1) * width, stride):
                at = min(max(t, lag), n - 1 - lag)
                first, second = values[at] - values[at - lag], values[at + lag] - values[at]
                rises, turns = (
                    rises + (second > 0.0) - (second < 0.0),
                    turns + (first * second < 0.0),
                )
            cells[cell, RISES + k] = rises / -(-width // stride)
            cells[cell, TURNS + k] = turns / -(-width // stride)


@inlined
def _contrast(before: float, after: float) -> float:
    """Of two sizes, from -1 to 1."""
    return (after - before) / (after + before + _BLUR)


@inlined
def _moments(sums: np.ndarray, start: int, stop: int) -> tuple[float, float, float]:
    """The mean, the deviation and the skewness."""
    first, last, share = np.uint64(start), np.uint64(stop), 1.0 / (stop - start)
    mean = (sums[last, MEAN] - sums[first, MEAN]) * share
    variance = max((sums[last, SQUARE] - sums[first, SQUARE]) * share - mean * mean, 0.0)
    third = (sums[last, CUBE] - sums[first, CUBE]) * share - mean * (3.0 * variance + mean * mean)
    deviation = math.sqrt(variance)
    return mean, deviation, third / (deviation + 0.5 + 1e-3 * abs(mean)) ** 3


@inlined
def _fill_views(
    sums: np.ndarray, start: int, cut: int, stop: int, spread: float, views: np.ndarray
) -> None:
    """Of one channel, whose usual move is 1 and whose deviation is `spread`."""
    mean_a, deviation_a, skew_a = _moments(sums, start, cut)
    mean_b, deviation_b, skew_b = _moments(sums, cut, stop)
    first, middle, last = sums[np.uint64(start)], sums[np.uint64(cut)], sums[np.uint64(stop)]
    share_a, share_b, gap = 1.0 / (cut - start), 1.0 / (stop - cut), mean_b - mean_a
    views[_SPREAD], views[_SKEW] = _contrast(deviation_a, deviation_b), skew_b - skew_a
    views[_LEVEL], views[_JUMP] = gap / (abs(gap) + deviation_a + deviation_b + _BLUR), gap
    rises = turns = 0.0
    for k in range(len(LAGS)):
        column = ROUGHNESS + k
        a, b = (middle[column] - first[column]) * share_a, (last[column] - middle[column]) * share_b
        views[_ROUGH + k] = _contrast(a, b)
        if k == 0:
            views[_CALM], views[_WILD] = min(a, b), max(a, b)
        column = RISES + k
        a, b = (middle[column] - first[column]) * share_a, (last[column] - middle[column]) * share_b
        rises += abs(b - a)
        column = TURNS + k
        a, b = (middle[column] - first[column]) * share_a, (last[column] - middle[column]) * share_b
        turns += abs(b - a)
    views[_RISE], views[_TURN], views[_TALL] = rises, turns, max(deviation_a, deviation_b) / spread


@kernel
def fill_features(
    sums: np.ndarray, spreads: np.ndarray, cuts: np.ndarray, views: np.ndarray, out: np.ndarray
) -> None:
    """A row for each of the `cuts`, from channels × cells × columns of running sums.

    For each scale and view, it has the mean of the channels and the largest in size.
    """
    channels, cells, each = len(sums), sums.shape[1] - 1, out.shape[1] // len(SCALES)
    for row in range(len(cuts)):
        for scale in range(len(SCALES)):
            cut, features = cuts[row], out[row, scale * each :]
            start, stop = max(cut - SCALES[scale], 0), min(cut + SCALES[scale], cells)
            for view in range(2 * _VIEWS):
                features[view] = 0.0
            for channel in range(channels):
                _fill_views(sums[channel], start, cut, stop, spreads[channel], views)
                for view in range(_VIEWS):
                    features[view] += views[view] / channels
                    features[_VIEWS + view] = max(features[_VIEWS + view], abs(views[view]))
                for view in range(_APART * (each > 2 * _VIEWS)):
                    features[2 * _VIEWS + _APART * channel + view] = views[view]
