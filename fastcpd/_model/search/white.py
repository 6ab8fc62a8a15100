"""Exact penalised segmentation of the mean, for noise that is taken to be white."""

import math

import numpy as np

from fastcpd_kernels._least_squares.means import add_break
from fastcpd_kernels._structure.scan import highest_window

from ..._core.products import dot

_SAMPLED = 2048


def robust_deviation(values: np.ndarray) -> tuple[float, float]:
    """The median, and the standard deviation that the quartiles imply for Gaussian values."""
    ranks = [len(values) // 4, len(values) // 2, len(values) - 1 - len(values) // 4]
    ordered = values.copy()
    ordered.partition(ranks)
    return float(ordered[ranks[1]]), float(ordered[ranks[2]] - ordered[ranks[0]]) / 1.349


def white_segments(values: np.ndarray, penalty: float, min_size: int) -> np.ndarray:
    """The changes that minimise the squared error plus `penalty` for each. `values` are centred."""
    sums, costs = np.zeros((1, len(values) + 1)), np.full((1, len(values) + 1), np.inf)
    values.cumsum(out=sums[0, 1:])
    costs[0, 0], breaks = 0.0, np.zeros(sums.shape, np.uint32)
    add_break(sums, min_size, penalty, costs, costs, breaks)
    places = [len(values)]
    while places[-1]:
        places.append(int(breaks[0, places[-1]]))
    return np.array(places[-2:0:-1], np.int64)


def could_shift(values: np.ndarray, alpha: float) -> bool:
    """A quick screen: whether any window's mean would stand out even in white noise."""
    n, moves = len(values), values[1:] - values[:-1]
    sums = np.zeros(n + 1)
    (values - values.sum() / n).cumsum(out=sums[1:])
    sample = moves[:: n // _SAMPLED | 1]
    variance = min(dot(moves, moves) / (2 * n - 2), robust_deviation(sample)[1] ** 2)
    return highest_window(sums, float(variance) + 1e-300) > 3 - math.log(alpha)
