"""Exact least-squares segmentation into straight lines, by branch and bound.

Splitting a segment never raises its squared error. So for all starts in a dyadic block, the best
cost up to the block's end, plus one line from there on, is a lower bound. Most blocks fail it at
once, which leaves about log n work a sample even in a series with no break. Costs leave out Σx².
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined

_LEAF = 3  # Blocks of 2^3 starts are tried one by one.


@inlined
def _line_cost(sums: np.ndarray, start: int, stop: int) -> float:
    """`sums[t]` holds Σx and Σ position·x over the first t samples."""
    length = float(stop - start)
    first, last = np.uint64(start), np.uint64(stop)
    total = sums[last, 0] - sums[first, 0]
    tilt = sums[last, 1] - sums[first, 1] - 0.5 * (start + stop - 1) * total
    spread = max(length * length - 1.0, 1.0)
    return -(total * total * spread + 12.0 * tilt * tilt) / (length * spread)


@allocating_kernel
def _best_lines(
    sums: np.ndarray,
    min_size: int,
    penalty: float,
    before: np.ndarray,
    costs: np.ndarray,
    starts: np.ndarray,
) -> None:
    """costs[t] = min over s of before[s] + a line from s to t + penalty, and that s.

    Pass one array as both `before` and `costs` for any number of segments.
    """
    n = len(sums) - 1
    top = max(int(math.log2(n + 1)), _LEAF)
    # The block of 2^level starts that ends at `end` has its bound at index (2·end - size) /
    # 2^_LEAF.
    bounds = np.empty(((2 * n) >> _LEAF) + 3)
    stack = np.empty((2 * top + 4, 2), np.int64)
    best = 0
    for t in range(min_size, n + 1):
        known = t - min_size + 1
        level = _LEAF
        while known & ((1 << level) - 1) == 0:
            bound = np.inf
            for start in range(known - (1 << level), known):
                bound = min(bound, before[np.uint64(start)] + _line_cost(sums, start, known))
            bounds[(2 * known - (1 << level)) >> _LEAF] = bound
            level += 1
        least = before[best] + _line_cost(sums, best, t)
        end = known >> _LEAF << _LEAF
        size = 1
        stack[0, 0], stack[0, 1] = end, known
        while end:
            stack[size, 0], stack[size, 1] = end & (end - 1), end
            end &= end - 1
            size += 1
        while size:
            size -= 1
            first, end = stack[size, 0], stack[size, 1]
            if end - first >= 1 << _LEAF:
                rest = _line_cost(sums, end, t) if end < t else 0.0
                if bounds[(first + end) >> _LEAF] + rest >= least:
                    continue
            if end - first > 1 << _LEAF:
                middle = (first + end) // 2
                stack[size, 1] = middle
                stack[size + 1, 0], stack[size + 1, 1] = middle, end
                size += 2
                continue
            for start in range(first, end):
                cost = before[np.uint64(start)] + _line_cost(sums, start, t)
                if cost < least:
                    best, least = start, cost
        costs[t], starts[t] = least + penalty, best


@allocating_kernel
def cut_into_lines(
    rows: np.ndarray, min_size: int, penalties: np.ndarray, wanted: int, breaks: np.ndarray
) -> None:
    """Mark each row's breaks in `breaks`: exactly `wanted` of them, unless that is negative."""
    n, layers = rows.shape[1], max(wanted, 0) + 1
    sums, costs = np.zeros((n + 1, 2)), np.empty((2, n + 1))
    starts = np.zeros((layers, n + 1), np.int64)
    for row in range(len(rows)):
        for t in range(n):
            sums[t + 1, 0] = sums[t, 0] + rows[row, t]
            sums[t + 1, 1] = sums[t, 1] + rows[row, t] * t
            costs[0, t + 1] = np.inf
        costs[0, 0] = 0.0
        for layer in range(layers):
            before = costs[layer % 2]
            after = before if wanted < 0 else costs[1 - layer % 2]
            for t in range(min_size if wanted >= 0 else 0):
                after[t] = np.inf
            _best_lines(sums, min_size, penalties[row], before, after, starts[layer])
        layer = layers - 1
        place = starts[layer, n]
        while place:
            breaks[row, place] = True
            layer = max(layer - 1, 0)
            place = starts[layer, place]
