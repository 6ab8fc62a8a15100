"""The long-run covariance of features, from differences of neighbouring stretches.

Features are few and blocks many, so tiles are transposed and the loops run along the blocks.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, summing_kernel
from .._numerics.linalg import cholesky, solve_lower

_RIDGE = 0.02  # Keeps features that are rare, or tied to others, from dominating.
# A feature's variance over its squared mean, at the least. A clean cycle would show none at all
# wherever a stretch holds whole periods, and then any wobble would count as a change.
_STEADIEST = 0.05
_TILE = 104  # Blocks. Not a power of two, whose rows would share their places in the cache.


@summing_kernel
def _add_gap_products(sums: np.ndarray, scale: int, tile: np.ndarray, out: np.ndarray) -> int:
    """Add the gaps' products to the lower triangle of `out`; return the number of gaps."""
    stride = max(1, scale // 2)
    terms = -(-(len(sums) - 2 * scale) // stride)
    for first in range(0, terms, _TILE):
        count = min(_TILE, terms - first)
        for j in range(count):
            t = (first + j) * stride
            before, middle, after = sums[t], sums[t + scale], sums[t + 2 * scale]
            for k in range(len(middle)):
                tile[k, j] = after[k] - 2.0 * middle[k] + before[k]
        for row in range(len(out)):
            for column in range(row + 1):
                a, b, total = tile[row], tile[column], 0.0
                for j in range(count):
                    total += a[j] * b[j]
                out[row, column] += total
    return terms


@kernel
def _transform(sums: np.ndarray, matrix: np.ndarray, tile: np.ndarray, out: np.ndarray) -> None:
    """out = (sums - sums[0]) · matrix, which is upper triangular."""
    size = len(matrix)
    for first in range(0, len(sums), _TILE):
        count = min(_TILE, len(sums) - first)
        for j in range(count):
            own = sums[first + j]
            for k in range(size):
                tile[k, j] = own[k] - sums[0, k]
        for column in range(size - 1, -1, -1):
            target, weight = tile[column], matrix[column, column]
            for j in range(count):
                target[j] *= weight
            for k in range(column):
                source, weight = tile[k], matrix[k, column]
                for j in range(count):
                    target[j] += weight * source[j]
        for j in range(count):
            own = out[first + j]
            for k in range(size):
                own[k] = tile[k, j]


@allocating_kernel
def whiten(sums: np.ndarray, width: int, scale: int, out: np.ndarray) -> float:
    """Turn `sums` into running sums of unit long-run covariance; return their dimension."""
    size = sums.shape[1]
    factor, tile = np.zeros((size, size)), np.empty((size, _TILE))
    terms = _add_gap_products(sums, scale, tile, factor)
    trace = 0.0
    for k in range(size):
        mean = (sums[-1, k] - sums[0, k]) / (len(sums) - 1)
        factor[k, k] = max(factor[k, k], _STEADIEST * mean * mean * 2.0 * scale * terms / width)
        trace += factor[k, k]
    if trace == 0.0:
        return 0.0
    ridge = _RIDGE * trace / size if size > 1 else 0.0
    for k in range(size):
        factor[k, k] += ridge
    cholesky(factor, size)
    dimensions, unit = float(size), math.sqrt(2.0 * scale * terms)
    inverse = np.zeros((size, size))
    for k in range(size):
        inverse[k, k] = unit
        dimensions -= ridge * solve_lower(factor, inverse[k], size) / (unit * unit)
    _transform(sums, inverse, tile, out)
    return max(dimensions, 1.0)
