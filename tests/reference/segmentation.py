"""Least-squares segmentation by trying everything."""

from itertools import combinations, pairwise

import numpy as np


def squared_error(x, breaks, degree=0):
    total = 0.0
    for segment in np.split(x, breaks):
        t = np.arange(len(segment))
        total += ((segment - np.polyval(np.polyfit(t, segment, degree), t)) ** 2).sum()
    return total


def brute_force(x, count, min_size, degree=0):
    """The least squared error with exactly `count` breaks."""
    return min(
        squared_error(x, breaks, degree)
        for breaks in combinations(range(1, len(x)), count)
        if all(b - a >= min_size for a, b in pairwise([0, *breaks, len(x)]))
    )


def penalised_lines(x, penalty, min_size):
    """The least squared error plus `penalty` a break, by the full quadratic recursion."""
    best = np.full(len(x) + 1, np.inf)
    best[0] = -penalty
    for stop in range(min_size, len(x) + 1):
        y = x[:stop][::-1] - x[stop - 1]
        t, size = np.arange(stop), np.arange(1.0, stop + 1)
        tilt = np.cumsum(t * y) - (size - 1) / 2 * np.cumsum(y)
        errors = np.cumsum(y * y) - np.cumsum(y) ** 2 / size
        errors -= 12 * tilt**2 / np.maximum(size**3 - size, 1)
        best[stop] = penalty + (best[:stop][::-1] + errors)[min_size - 1 :].min()
    return best[-1]


def greedy_splits(x, count, min_size):
    breaks = []
    for _ in range(count):
        free = [
            t for t in range(1, len(x)) if all(abs(t - b) >= min_size for b in [0, *breaks, len(x)])
        ]
        breaks = sorted([*breaks, min(free, key=lambda t: squared_error(x, sorted([*breaks, t])))])
    return breaks
