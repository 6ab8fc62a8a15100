"""Recursive least squares on a Gram matrix, at constant cost a sample.

A row is d regressors and then the response, and its Gram matrix of `size` = d + 1 is kept flat
in one row of a 2-D array. Only the upper triangle is used.
"""

import numpy as np

from .._compiling.decorators import inlined


@inlined
def absorb(cells: np.ndarray, gram: int, row: int, size: int) -> None:
    """Add the outer product of `cells[row]` to `cells[gram]`."""
    for i in range(size):
        for j in range(i, size):
            cells[gram, i * size + j] += cells[row, i] * cells[row, j]


@inlined
def eliminate(cells: np.ndarray, gram: int, less: int, factor: int, size: int) -> float:
    """Factor `cells[gram] - cells[less]` into `cells[factor]`; return the squared error of its fit.

    A regressor that the earlier ones already explain gets an infinite pivot, and so no weight.
    """
    for cell in range(size * size):
        cells[factor, cell] = cells[gram, cell] - cells[less, cell]
    for i in range(size - 1):
        pivot = i * size + i
        if not cells[factor, pivot] > 1e-12 * cells[gram, pivot]:
            cells[factor, pivot] = np.inf
        for j in range(i + 1, size):
            ratio = cells[factor, i * size + j] / cells[factor, pivot]
            for k in range(j, size):
                cells[factor, j * size + k] -= ratio * cells[factor, i * size + k]
    last = size * size - 1
    return max(cells[factor, last], 1e-14 * cells[gram, last])


@inlined
def predict(cells: np.ndarray, factor: int, row: int, spare: int, size: int) -> tuple[float, float]:
    """The error with which the factored fit predicts `cells[row]`, and that row's leverage."""
    for i in range(size):
        cells[spare, i] = cells[row, i]
    leverage = 0.0
    for i in range(size - 1):
        ratio = cells[spare, i] / cells[factor, i * size + i]
        leverage += ratio * cells[spare, i]
        for j in range(i + 1, size):
            cells[spare, j] -= ratio * cells[factor, i * size + j]
    return cells[spare, size - 1], leverage


@inlined
def solve(cells: np.ndarray, factor: int, size: int, out: np.ndarray) -> None:
    """The coefficients of the factored fit."""
    for i in range(size - 2, -1, -1):
        total = cells[factor, i * size + size - 1]
        for j in range(i + 1, size - 1):
            total -= cells[factor, i * size + j] * out[j]
        out[i] = total / cells[factor, i * size + i]
