"""Exact segmentation: with a penalty for each change, or into a given number of segments."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fastcpd_kernels._partition.costs import REGRESSION
from fastcpd_kernels._partition.search import Search, extend, fill_gains

from ..._core.advice import option
from ..._core.products import dot
from ..._core.threads import spans
from .slow import Pace

_MOST_CELLS = 1 << 30
_STEPS_AT_ONCE = 1 << 11  # Ctrl-C gets through between calls.
_ROUNDING = 2e-15
_CAUSE = "the series is long, or few of its segmentations can be ruled out"


@dataclass(frozen=True)
class Cost:
    """A kind of cost, and what the kernel needs to work it out on one series."""

    kind: int
    table: np.ndarray
    n: int
    size: float = 0.0  # About the largest cost, which sets their rounding.
    work: np.ndarray = field(default_factory=lambda: np.zeros((2, 1)))
    shortest: int = 1
    slack: float = 0.0
    extend: Callable[..., None] = extend

    @property
    def rounding(self) -> float:
        return _ROUNDING * self.size


def require_room(n: int, columns: int, purpose: str) -> None:
    if n * columns > _MOST_CELLS:
        raise ValueError(
            f"{purpose} would take {n * columns >> 27} GB, for {columns:,} numbers a sample; "
            "use fewer columns or changes, or a shorter series"
        )


def running_table(columns: np.ndarray, products: np.ndarray | None = None) -> np.ndarray:
    """Running sums of `columns`, then of each pair of the columns of `products`."""
    n, at = columns.shape
    size = 0 if products is None else products.shape[1]
    require_room(n, at + size * (size + 1) // 2, "this cost")
    table = np.zeros((n + 1, at + size * (size + 1) // 2))
    table[1:, :at] = columns
    for row in range(size):
        assert products is not None
        np.multiply(products[:, : row + 1], products[:, [row]], out=table[1:, at : at + row + 1])
        at += row + 1
    return table.cumsum(axis=0, out=table)


def orthonormal(design: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span those of `design`, whatever their units."""
    scaled = design / (np.abs(design).max(axis=0) + 1e-300)
    basis, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    return basis[:, : max(1, np.count_nonzero(sizes > 1e-12 * sizes[0]))]


def regression_cost(y: np.ndarray, design: np.ndarray) -> Cost:
    """The squared error of `y` about a fit to the columns of `design`."""
    basis = orthonormal(design)
    y = y - basis @ (y @ basis)
    size = basis.shape[1]
    table = running_table(basis * y[:, None], basis)
    return Cost(REGRESSION, table, len(y), float(dot(y, y)), np.zeros((size + 1, size)))


def _layer(
    cost: Cost,
    min_size: int,
    penalty: float,
    previous: np.ndarray,
    costs: np.ndarray,
    pace: Pace,
    first: int = 0,
) -> np.ndarray:
    search = Search(cost.kind, min_size, cost.shortest, penalty, cost.slack - cost.rounding)
    breaks, bounds = np.zeros(cost.n + 1, np.int64), np.empty(cost.n + 1)
    arrays = cost.work, previous, costs, breaks, bounds
    for start, stop in spans(cost.n + 1 - first, _STEPS_AT_ONCE):
        cost.extend(cost.table, search, *arrays, first + start, first + stop)
        pace.advance(stop - start)
    return breaks


def empty_prefix(n: int) -> np.ndarray:
    costs = np.empty(n + 1)
    costs[0], costs[1:] = 0.0, np.inf
    return costs


def traced_back(layers: list[np.ndarray] | np.ndarray) -> np.ndarray:
    """The changes, from each prefix's last one. A single layer serves for every segment."""
    places = [len(layers[0]) - 1]
    while places[-1]:
        places.append(int(layers[max(-len(places), -len(layers))][places[-1]]))
    return np.array(places[-2:0:-1], np.int64)


def optimum(cost: Cost, min_size: int, penalty: float) -> tuple[np.ndarray, float]:
    """The changes, and the cost of their segments with a penalty for each."""
    costs = empty_prefix(cost.n)
    places = traced_back([_layer(cost, min_size, penalty, costs, costs, Pace(cost.n, _CAUSE))])
    return places, float(costs[-1])


def penalised(cost: Cost, min_size: int, penalty: float) -> np.ndarray:
    return optimum(cost, min_size, penalty)[0]


def counted(cost: Cost, min_size: int, changes: int) -> np.ndarray:
    require_room(cost.n, changes, option("n_changes", changes))
    costs, layers, pace = empty_prefix(cost.n), [], Pace(changes * cost.n, _CAUSE)
    for _ in range(changes):
        previous, costs = costs, np.full(cost.n + 1, np.inf)
        layers.append(_layer(cost, min_size, 0.0, previous, costs, pace))
    # The last segment ends at n alone, which needs no bounds.
    whole = replace(cost, shortest=cost.n)
    layers.append(_layer(whole, min_size, 0.0, costs, np.empty(cost.n + 1), pace, cost.n))
    return traced_back(layers)


def gains(cost: Cost, starts: Any, splits: np.ndarray, stops: Any) -> np.ndarray:
    """How much each of `splits` lowers the cost of its segment."""
    first, last = (np.array(np.broadcast_to(own, splits.shape)) for own in (starts, stops))
    out = np.empty(len(splits))
    fill_gains(cost.table, cost.kind, cost.work, first, np.array(splits), last, out)
    return out
