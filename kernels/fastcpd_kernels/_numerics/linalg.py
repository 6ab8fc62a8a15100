"""Small dense solves that run inside compiled loops without BLAS."""

import math

import numpy as np

from .._compiling.decorators import summing_kernel


@summing_kernel
def cholesky(matrix: np.ndarray, size: int) -> None:
    """Overwrite the lower triangle of the leading block with its Cholesky factor.

    A column that depends on earlier ones gets an infinite pivot, which gives it no weight.
    """
    for row in range(size):
        for column in range(row + 1):
            total = matrix[row, column]
            for k in range(column):
                total -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = total / matrix[column, column]
            else:
                matrix[row, row] = (
                    math.sqrt(total) if total > 1e-12 * matrix[row, row] else math.inf
                )


@summing_kernel
def solve_lower(factor: np.ndarray, vector: np.ndarray, size: int) -> float:
    """Overwrite `vector` with factor⁻¹·vector, and return its squared length."""
    norm = 0.0
    for row in range(size):
        total = vector[row]
        for k in range(row):
            total -= factor[row, k] * vector[k]
        vector[row] = total / factor[row, row]
        norm += vector[row] * vector[row]
    return norm
