"""Segmentation by trying everything."""

import functools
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


def _gaussian_kernel(x):
    squares = ((x[:, None] - x[None]) ** 2).sum(axis=2)
    gram = np.exp(-np.clip(squares / np.median(squares[np.triu_indices(len(x), 1)]), 1e-2, 1e2))
    np.fill_diagonal(gram, 1.0)
    return gram


def segment_cost(name, x):
    """The function of (start, stop) that a named cost is on the n × d array `x`."""
    gram = _gaussian_kernel(x) if name == "rbf" else None

    def cost(start, stop):
        own, length = x[start:stop], stop - start
        if name == "l2":
            return ((own - own.mean(axis=0)) ** 2).sum()
        if name == "poisson":
            return -2 * sum(total * np.log(total / length) for total in own.sum(axis=0) if total)
        if name == "normal":
            covariance = np.atleast_2d(np.cov(own.T, ddof=int(x.shape[1] > 1)))
            return length * np.linalg.slogdet(covariance + 1e-6 * np.eye(x.shape[1]))[1]
        if name == "rbf":
            return length - gram[start:stop, start:stop].sum() / length
        design = own[:, 1:] if x.shape[1] > 1 else np.vander(np.arange(length), 2)
        return ((own[:, 0] - design @ np.linalg.lstsq(design, own[:, 0])[0]) ** 2).sum()

    return functools.cache(cost)


def total_cost(cost, breaks, n):
    return sum(cost(*pair) for pair in pairwise([0, *breaks, n]))


def every_segmentation(n, min_size, start=0):
    yield ()
    for place in range(start + min_size, n - min_size + 1):
        for rest in every_segmentation(n, min_size, place):
            yield (place, *rest)


def least_costs(cost, n, min_size):
    """The least cost with 0, 1, 2, … breaks, by the full recursion with nothing pruned."""
    best, totals = {0: 0.0}, []
    for _ in range(n // min_size):
        best = {
            stop: min(own + cost(at, stop) for at, own in best.items() if at <= stop - min_size)
            for stop in range(min(best) + min_size, n + 1)
        }
        totals.append(best[n])
    return np.array(totals)
