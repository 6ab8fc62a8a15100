"""GARCH(1, 1) noise."""

import math

import numpy as np

from .._compiling.decorators import kernel


@kernel
def cluster(rows: np.ndarray, alpha: float, beta: float) -> None:
    """Turn innovations of unit variance into GARCH noise, whose variance is also one."""
    for row in range(len(rows)):
        variance = 1.0
        for t in range(rows.shape[1]):
            rows[row, t] *= math.sqrt(variance)
            variance = 1.0 - alpha - beta + alpha * rows[row, t] ** 2 + beta * variance
