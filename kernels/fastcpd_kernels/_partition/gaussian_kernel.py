"""Exact segmentation under the Gaussian kernel's cost, in memory linear in the length."""

import math

import numpy as np

from .._compiling.decorators import kernel, twinned

NEAREST, FARTHEST = 1e-2, 1e2  # Limits on γ·distance², as in ruptures.
# The lower limit leaves the kernel slightly indefinite: a split can cost this much a sample.
_SLACK = 2.0 * NEAREST


def _add_sample_at_once(x: np.ndarray, new: int, oldest: int, totals: np.ndarray) -> None:
    gaps = ((x[oldest:new] - x[new]) ** 2).sum(axis=1).clip(NEAREST, FARTHEST)
    totals[oldest:new] += 1.0 + 2.0 * np.exp(-gaps)[::-1].cumsum()[::-1]
    totals[new] = 1.0


@twinned(_add_sample_at_once)
def _add_sample(x: np.ndarray, new: int, oldest: int, totals: np.ndarray) -> None:
    """Extend to `new` the kernel's sum over all pairs, for each start from `oldest` on."""
    running = 0.0
    for old in range(new - 1, oldest - 1, -1):
        gap = 0.0
        for k in range(x.shape[1]):
            gap += (x[np.uint64(old), k] - x[np.uint64(new), k]) ** 2
        running += math.exp(-min(max(gap, NEAREST), FARTHEST))
        totals[np.uint64(old)] += 1.0 + 2.0 * running
    totals[new] = 1.0


def _cheapest_at_once(
    previous: np.ndarray, totals: np.ndarray, oldest: int, newest: int, stop: int
) -> tuple[float, int]:
    starts = np.arange(oldest, newest + 1)
    costs = previous[starts] - totals[starts] / (stop - starts)
    return costs.min(), oldest + costs.argmin()


@twinned(_cheapest_at_once)
def _cheapest(
    previous: np.ndarray, totals: np.ndarray, oldest: int, newest: int, stop: int
) -> tuple[float, int]:
    best, best_start = np.inf, oldest
    for start in range(oldest, newest + 1):
        cost = previous[np.uint64(start)] - totals[np.uint64(start)] / (stop - start)
        if cost < best:
            best, best_start = cost, start
    return best, best_start


@kernel
def extend_layers(
    x: np.ndarray,
    min_size: int,
    penalty: float,
    costs: np.ndarray,
    breaks: np.ndarray,
    totals: np.ndarray,
    oldest: int,
    first: int,
    last: int,
) -> int:
    """Carry the prefixes from `first` to `last`; `x` is scaled by √γ. Returns the new `oldest`.

    Row k of `costs` holds the least cost in k segments. If there is one row, it is for any number
    at a `penalty` each, and starts that can never win again are left behind `oldest`.
    """
    layers = len(costs)
    for t in range(max(first, 1), last):
        _add_sample(x, t - 1, oldest, totals[0])
        if t < min_size:
            continue
        for layer in range(min(1, layers - 1), layers):
            best, start = _cheapest(costs[max(layer - 1, 0)], totals[0], oldest, t - min_size, t)
            costs[layer, t], breaks[layer, t] = best + penalty, start
        # A start that loses to t is safe to drop only once t itself may start a segment.
        for start in range(oldest, t - min_size + 1 if layers == 1 else 0):
            cost = costs[0, start] - totals[0, start] / (t - start) - _SLACK * (t - start)
            if not cost > costs[0, t] and not totals[1, start]:
                break
            totals[1, start] = totals[1, start] or t + min_size - 1
        while 0 < totals[1, oldest] <= t:
            oldest += 1
    return oldest
