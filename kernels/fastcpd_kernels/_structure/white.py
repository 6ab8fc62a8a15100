"""Shifts in noise that is taken to be white: a quick screen, and their exact segmentation."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel, twinned
from .._least_squares.means import add_break
from .._numerics.arrays import copy_into, difference, dot, rescale, rescaled, running_sums, sum_of
from .._numerics.select import select

_SAMPLED = 2048


def _quartiles(values: np.ndarray) -> tuple[float, float]:
    values = values[:: len(values) // _SAMPLED | 1]
    ranks = [len(values) // 4, len(values) // 2, len(values) - 1 - len(values) // 4]
    low, middle, high = np.partition(values, ranks)[ranks].tolist()
    return middle, (high - low) / 1.349


@twinned(_quartiles, allocates=True, inner=True)
def robust_deviation(values: np.ndarray) -> tuple[float, float]:
    """The median, and the standard deviation that the quartiles imply for Gaussian values."""
    stride = len(values) // _SAMPLED | 1
    sample = np.empty(-(-len(values) // stride))
    for t in range(len(sample)):
        sample[t] = values[t * stride]
    half, quarter = len(sample) // 2, len(sample) // 4
    middle = select(sample, half)
    low, high = (
        select(sample[: half + 1], quarter),
        select(sample[half:], len(sample) - 1 - quarter - half),
    )
    return middle, (high - low) / 1.349


@inner_kernel
def white_segments(values: np.ndarray, penalty: float, min_size: int) -> np.ndarray:
    """The changes that minimise the squared error plus `penalty` for each. `values` are centred."""
    n = len(values)
    sums, costs = np.zeros((1, n + 1)), np.zeros((1, n + 1))
    copy_into(sums[0], running_sums(values))
    rescale(costs[0, 1:], values, 0.0, np.inf)
    breaks, places, count = np.zeros((1, n + 1), np.uint32), np.zeros(n + 1, np.int64), 0
    add_break(sums, min_size, penalty, costs, costs, breaks)
    place = np.int64(breaks[0, n])
    while place:
        count += 1
        places[-count], place = place, np.int64(breaks[0, place])
    return places[n + 1 - count :]


@kernel
def highest_window(sums: np.ndarray, variance: float) -> float:
    """The highest ln likelihood ratio, in white noise, for a mean of their own to the samples at
    an end or in a window; a window pays for the places where it could have been."""
    n, top = len(sums) - 1, 0.0
    for t in range(1, n):
        top = max(top, sums[t] * sums[t] * n / (t * (n - t)))
    width, top = 3, 0.5 * top / variance
    while width < n // 2:
        square = 0.0
        for t in range(0, n - width + 1, max(1, width // 4)):
            square = max(square, (sums[t + width] - sums[t]) ** 2)
        top = max(top, 0.5 * square * n / (width * (n - width) * variance) - math.log(n / width))
        width += (width + 1) // 2
    return top


@allocating_kernel
def could_shift(values: np.ndarray, alpha: float) -> bool:
    """Whether any window's mean would stand out even in white noise."""
    n, moves = len(values), difference(values[1:], values[:-1])
    sums = running_sums(rescaled(values, 1.0, -sum_of(values) / n))
    variance = min(dot(moves, moves) / (2 * n - 2), robust_deviation(moves)[1] ** 2)
    return highest_window(sums, variance + 1e-300) > 3 - math.log(alpha)
