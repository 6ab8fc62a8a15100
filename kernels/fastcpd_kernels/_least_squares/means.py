"""Least-squares segmentation in the mean: exact, and by a regression tree.

`sums` holds each row's running sums, and costs leave out the constant Σx².
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel


@allocating_kernel
def add_break(
    sums: np.ndarray,
    min_size: int,
    penalty: float,
    previous: np.ndarray,
    costs: np.ndarray,
    breaks: np.ndarray,
) -> None:
    """From the best costs of each prefix in k segments, those in k + 1, and their last breaks.

    Functional pruning: the last segment's mean is cut into pieces, each owned by the break that
    is best for it, and a break that owns none can never win. Two breaks compare alike at every
    later time, so a minimum length only delays a break's entry and the result stays exact.

    For any number of segments at a `penalty` each, pass one array as `previous` and `costs`,
    which starts with 0.
    """
    n = sums.shape[1] - 1
    owners, uppers = np.empty((2, 2 * n + 2), np.int64), np.empty((2, 2 * n + 2))
    for row in range(len(sums)):
        total, before = sums[row], previous[row]
        size = side = 0
        for t in range(n + 1):
            new = t - min_size
            if new >= 0 and before[new] < np.inf:
                kept, lower = 0, -np.inf
                for piece in range(size):
                    old, upper = owners[side, piece], uppers[side, piece]
                    mean = (total[new] - total[old]) / (new - old)
                    reach = math.sqrt(
                        max(mean * mean + (before[new] - before[old]) / (new - old), 0.0)
                    )
                    low, high = max(lower, mean - reach), min(upper, mean + reach)
                    if low < high:
                        if kept == 0 or uppers[1 - side, kept - 1] < low:
                            owners[1 - side, kept], uppers[1 - side, kept] = new, low
                            kept += 1
                        owners[1 - side, kept], uppers[1 - side, kept] = old, high
                        kept += 1
                    lower = upper
                owners[1 - side, kept], uppers[1 - side, kept] = new, np.inf
                size, side = kept + 1, 1 - side
            best, best_cost = 0, np.inf
            for piece in range(size):
                old = owners[side, piece]
                cost = before[old] - (total[t] - total[old]) ** 2 / (t - old)
                if cost < best_cost:
                    best, best_cost = old, cost
            if t:
                costs[row, t], breaks[row, t] = best_cost + penalty, best


@kernel
def _best_cut(total: np.ndarray, start: int, stop: int, min_size: int) -> tuple[int, float]:
    best, best_gain = 0, -1.0
    mean = (total[stop] - total[start]) / (stop - start)
    for cut in range(start + min_size, stop - min_size + 1):
        gap = total[cut] - total[start] - (cut - start) * mean
        gain = gap * gap * (stop - start) / (float(cut - start) * (stop - cut))
        if gain > best_gain:
            best, best_gain = cut, gain
    return best, best_gain


@allocating_kernel
def _prune(
    gains: np.ndarray, parents: np.ndarray, squares: float, n: int, alive: np.ndarray
) -> None:
    """Cut the weakest branch again and again; keep the tree with the lowest BIC."""
    size = len(gains)
    current, branch, nodes = np.ones(size), np.zeros(size), np.zeros(size)
    best = np.inf
    while True:
        for node in range(size):
            current[node] *= current[parents[node]]
            branch[node], nodes[node] = current[node] * gains[node], current[node]
        weakest = 0
        for node in range(size - 1, 0, -1):
            branch[parents[node]] += branch[node]
            nodes[parents[node]] += nodes[node]
        for node in range(size):
            if current[node] and branch[node] * nodes[weakest] < branch[weakest] * nodes[node]:
                weakest = node
        bic = n * math.log(max(squares - branch[0], 1e-13 * squares)) + 2.0 * nodes[0] * math.log(n)
        if bic <= best:
            best = bic
            for node in range(size):
                alive[node] = current[node] > 0.0
        if nodes[0] == 0.0:
            return
        current[weakest] = 0.0


@allocating_kernel
def grow_trees(
    sums: np.ndarray, squares: np.ndarray, min_size: int, min_gain: float, cuts: np.ndarray
) -> None:
    """Split each row best first, while a split removes over `min_gain` of its squared error.

    The tree is then pruned, unless `min_gain` is negative. Unused cells of `cuts` stay 0.
    """
    n, most = sums.shape[1] - 1, cuts.shape[1]
    leaves = np.zeros((most + 1, 4), np.int64)  # start, stop, best cut, parent
    offers, gains = np.zeros(most + 1), np.zeros(most)
    parents, alive = np.zeros(most, np.int64), np.zeros(most, np.bool_)
    for row in range(len(sums)):
        leaves[0, 0], leaves[0, 1], leaves[0, 3] = 0, n, 0
        size = best = 0
        while size < most:
            for leaf in (best, size):
                cut, offers[leaf] = _best_cut(sums[row], leaves[leaf, 0], leaves[leaf, 1], min_size)
                leaves[leaf, 2] = cut
            for leaf in range(size + 1):
                if offers[leaf] > offers[best]:
                    best = leaf
            if offers[best] < 0.0 or (min_gain >= 0.0 and offers[best] <= min_gain * squares[row]):
                break
            cuts[row, size], gains[size], parents[size] = (
                leaves[best, 2],
                offers[best],
                leaves[best, 3],
            )
            size += 1
            leaves[size, 0], leaves[size, 1] = leaves[best, 2], leaves[best, 1]
            leaves[best, 1] = leaves[best, 2]
            leaves[best, 3] = leaves[size, 3] = size - 1
        if size and min_gain >= 0.0:
            _prune(gains[:size], parents, squares[row], n, alive)
            for node in range(size):
                cuts[row, node] *= alive[node]
