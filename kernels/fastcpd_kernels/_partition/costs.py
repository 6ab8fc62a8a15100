"""The cost of a segment, from a `table` of running sums with a row for each position.

Terms that add up to the same total in every segmentation are left out. Products of columns
follow the columns themselves, as a lower triangle row by row.
"""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel

MEAN, POISSON, LINE, NORMAL, REGRESSION = range(5)
_DEPENDENT = 1e-11  # A pivot this small, against its column's own size, is rounding.


@kernel
def _normal(table: np.ndarray, start: int, stop: int, work: np.ndarray) -> float:
    """n ln det of the covariance. The last row of `work` holds what is added to its diagonal."""
    size, length = work.shape[1], stop - start
    divisor = length - 1.0 if size > 1 and length > 1 else float(length)
    at, total = size, 0.0
    for row in range(size):
        mean = (table[stop, row] - table[start, row]) / length
        for column in range(row + 1):
            value = table[stop, at] - table[start, at]
            value = (value - mean * (table[stop, column] - table[start, column])) / divisor
            at += 1
            for k in range(column):
                value -= work[row, k] * work[column, k] * work[k, k]
            if column < row:
                work[row, column] = value / work[column, column]
            else:
                work[row, row] = max(value, 0.0) + work[size, row]
        total += math.log(work[row, row])
    return length * total


@kernel
def _regression(table: np.ndarray, start: int, stop: int, work: np.ndarray) -> float:
    """Minus the sum of squares that is explained. The first columns are each regressor times y."""
    size = work.shape[1]
    at, total = size, 0.0
    for row in range(size):
        target = table[stop, row] - table[start, row]
        for column in range(row + 1):
            value = own = table[stop, at] - table[start, at]
            at += 1
            for k in range(column):
                value -= work[row, k] * work[column, k] * work[k, k]
            if column < row:
                work[row, column] = value / work[column, column] if work[column, column] else 0.0
                target -= work[row, column] * work[size, column]
            else:
                real = value > _DEPENDENT * own + 1e-14 * abs(table[stop, at - 1])
                work[row, row] = value if real else 0.0
        work[size, row] = target
        total -= target * target / work[row, row] if work[row, row] else 0.0
    return total


@inlined
def segment_cost(kind: int, table: np.ndarray, start: int, stop: int, work: np.ndarray) -> float:
    first, last, length, total = np.uint64(start), np.uint64(stop), float(stop - start), 0.0
    if kind == MEAN:
        for k in range(table.shape[1]):
            gap = table[last, k] - table[first, k]
            total += gap * gap
        return -total / length
    if kind == POISSON:
        for k in range(table.shape[1]):
            count = table[last, k] - table[first, k]
            total += count * math.log(count / length) if count > 0.0 else 0.0
        return -2.0 * total
    if kind == LINE:  # The columns are x and t·x.
        total = table[last, 0] - table[first, 0]
        tilt = table[last, 1] - table[first, 1] - 0.5 * (start + stop - 1) * total
        return -total * total / length - 12.0 * tilt * tilt / max(length**3 - length, 6.0)
    if kind == NORMAL:
        return _normal(table, start, stop, work)
    return _regression(table, start, stop, work)
