"""Optimal partitioning, with whole blocks of candidates ruled out at once.

PELT's inequality, cost(s, t) ≥ cost(s, e) + cost(e, t), bounds every last change s in a block by
one number stored for the block, plus the cost since its end e. Blocks of 4, 16, 64, … candidates
make a step logarithmic, even where there is no change for PELT itself to prune at.
"""

from typing import NamedTuple

import numpy as np

from .._compiling.decorators import kernel
from .costs import segment_cost


class Search(NamedTuple):
    kind: int
    min_size: int
    shortest: int  # The shortest segment whose cost may be asked for, as a bound.
    penalty: float
    slack: float  # How much a split can raise the cost.


@kernel
def extend(
    table: np.ndarray,
    search: Search,
    work: np.ndarray,
    previous: np.ndarray,
    costs: np.ndarray,
    breaks: np.ndarray,
    bounds: np.ndarray,
    first: int,
    last: int,
) -> None:
    """For prefixes from `first` to `last`, the least cost in one more segment, and its start.

    For any number of segments at a penalty each, pass one array as `previous` and `costs`, which
    starts with 0. `bounds` is scratch of that length, which must last from one call to the next.
    """
    kind, n = search.kind, len(costs) - 1
    lag = max(search.min_size, 2 * search.shortest)
    for t in range(max(first, search.min_size), last):
        ready = max(t - lag + 1, 0)
        # The blocks that have just filled. Each level has its own stretch of `bounds`.
        level, lowest, old = 2, np.inf, ready
        while ready and not ready & ((1 << level) - 1):
            while old > ready - (1 << level):
                old -= 1
                if previous[old] < np.inf:
                    cost = segment_cost(kind, table, old, ready - 1 + search.shortest, work)
                    lowest = min(lowest, previous[old] + cost)
            bounds[(n >> level) + (ready >> level)] = lowest - search.slack
            level += 2

        chosen = best_start = int(breaks[t - 1])
        best = previous[chosen] + segment_cost(kind, table, chosen, t, work)
        end = t - search.min_size + 1
        while end > 0:
            skipped = 0
            if end <= ready and not end & 3:
                since = segment_cost(kind, table, end - 1 + search.shortest, t, work)
                level = 2
                while not end & ((1 << level) - 1):
                    if not bounds[np.uint64((n >> level) + (end >> level))] + since >= best:
                        break
                    skipped = 1 << level
                    level += 2
            if skipped:
                end -= skipped
                continue
            end -= 1
            if end != chosen and previous[np.uint64(end)] < np.inf:
                cost = previous[np.uint64(end)] + segment_cost(kind, table, end, t, work)
                if cost < best:
                    best, best_start = cost, end
        costs[t], breaks[t] = best + search.penalty, best_start


@kernel
def fill_gains(
    table: np.ndarray,
    kind: int,
    work: np.ndarray,
    starts: np.ndarray,
    splits: np.ndarray,
    stops: np.ndarray,
    out: np.ndarray,
) -> None:
    """How much each split lowers the cost of its segment."""
    whole = 0.0
    for j in range(len(out)):
        if not j or starts[j] != starts[j - 1] or stops[j] != stops[j - 1]:
            whole = segment_cost(kind, table, starts[j], stops[j], work)
        out[j] = whole - segment_cost(kind, table, starts[j], splits[j], work)
        out[j] -= segment_cost(kind, table, splits[j], stops[j], work)
