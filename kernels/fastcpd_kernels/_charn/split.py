"""The exact best split of a regression, for placing a change once the data after it are known."""

import numpy as np

from .._compiling.decorators import kernel
from .._numerics.gram import absorb, eliminate

TOTAL, RUNNING, _ZERO, _FACTOR, _ROW, CELL_ROWS = range(6)


@kernel
def add_rows(design: np.ndarray, size: int, cells: np.ndarray, gram: int) -> None:
    for t in range(len(design)):
        for i in range(size):
            cells[_ROW, i] = design[t, i]
        absorb(cells, gram, _ROW, size)


@kernel
def squared_error(cells: np.ndarray, size: int) -> float:
    return eliminate(cells, TOTAL, _ZERO, _FACTOR, size)


@kernel
def try_splits(design: np.ndarray, size: int, cells: np.ndarray) -> tuple[int, float]:
    """Split before each row in turn, moving it into RUNNING; return the best and its error."""
    best, best_error = 0, np.inf
    for t in range(len(design)):
        error = eliminate(cells, RUNNING, _ZERO, _FACTOR, size)
        error += eliminate(cells, TOTAL, RUNNING, _FACTOR, size)
        if error < best_error:
            best, best_error = t, error
        for i in range(size):
            cells[_ROW, i] = design[t, i]
        absorb(cells, RUNNING, _ROW, size)
    return best, best_error
