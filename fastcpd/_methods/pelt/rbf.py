"""The Gaussian kernel's cost, with its width by the median heuristic."""

import math

import numpy as np

from fastcpd_kernels._partition.gaussian_kernel import FARTHEST, NEAREST, extend_layers
from fastcpd_kernels._partition.tables import centred

from ..._core.advice import option
from ..._core.threads import spans
from ..exact.partition import empty_prefix, require_room, traced_back
from ..exact.slow import Pace

_MOST_FOR_THE_MEDIAN = 1 << 12


def scaled(x: np.ndarray) -> np.ndarray:
    """In units of the median distance between samples."""
    from scipy.spatial.distance import pdist

    x = centred(x)
    squares = pdist(x[:: -(-len(x) // _MOST_FOR_THE_MEDIAN)], "sqeuclidean")
    typical = np.median(squares, overwrite_input=True) or squares.max() or 1.0
    return x / math.sqrt(typical)


def default_penalty(x: np.ndarray) -> float:
    """1.5 ln n times the noise's variance in the kernel's space, which neighbours show."""
    gaps = (np.diff(x, axis=0) ** 2).sum(axis=1).clip(NEAREST, FARTHEST)
    return 1.5 * math.log(len(x)) * float(1 - np.exp(-gaps).mean())


def segment(
    x: np.ndarray, min_size: int, penalty: float, changes: int | None = None
) -> tuple[np.ndarray, float]:
    """The changes, and the cost of their segments with a penalty for each."""
    n, layers = len(x), 1 if changes is None else changes + 2
    require_room(n, 2 * layers, option("n_changes", changes))
    costs, breaks = np.full((layers, n + 1), np.inf), np.zeros((layers, n + 1), np.uint32)
    costs[0], totals, oldest = empty_prefix(n), np.zeros((2, n + 1)), 0
    pace = Pace(n * n // 2, "the rbf cost is quadratic in the longest segment")
    for span in spans(n + 1, max(1, (1 << 25) // (n * layers))):
        oldest = extend_layers(x, min_size, penalty, costs, breaks, totals, oldest, *span)
        pace.advance((span[1] ** 2 - span[0] ** 2) // 2 or 1)
    return traced_back(breaks), n + float(costs[-1, -1])
