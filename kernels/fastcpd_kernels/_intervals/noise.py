"""The variance of independent noise, from the median size of its differences."""

import numpy as np

from .._compiling.decorators import twinned
from .._numerics.select import select

_QUARTILE = 0.6744897501960817  # Of the normal distribution.
_ENOUGH = 1 << 13  # Differences.


def _by_numpy(rows: np.ndarray, lines: bool) -> np.ndarray:
    moves = np.abs(np.diff(rows, 1 + lines)[:, :: (rows.shape[1] // _ENOUGH) | 1])
    middle = np.sort(moves)[:, moves.shape[1] // 2] / _QUARTILE
    return np.where(middle > 0, middle**2, (moves**2).mean(axis=1)) / (6 if lines else 2)


@twinned(_by_numpy, allocates=True)
def noise_variances(rows: np.ndarray, lines: bool) -> np.ndarray:
    """About `lines`, the second differences show it. If most are 0, it rests on the others."""
    stride, variances = (rows.shape[1] // _ENOUGH) | 1, np.empty(len(rows))
    moves = np.empty(-(-(rows.shape[1] - 1 - lines) // stride))
    for row in range(len(rows)):
        x, squares = rows[row], 0.0
        for k in range(len(moves)):
            t = k * stride
            move = x[t + 1] - x[t]
            moves[k] = abs(x[t + 2] - x[t + 1] - move if lines else move)
            squares += moves[k] ** 2
        middle = select(moves, len(moves) // 2) / _QUARTILE
        variances[row] = (middle**2 if middle > 0 else squares / len(moves)) / (6 if lines else 2)
    return variances
