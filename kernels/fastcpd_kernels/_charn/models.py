"""The model family: regressors and simulation. A model is (family, p, d, q)."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel

ARIMA, ARCH, EXPAR, GEXPAR = range(4)


@kernel
def regressor_count(family: int, p: int) -> int:
    return 2 * p + 2 if family == GEXPAR else 2 * p + 1 if family == EXPAR else p + 1


@kernel
def shape_count(family: int, p: int, q: int) -> int:
    return p + q if family == ARIMA else p + 2 if family == ARCH else 1 if family == EXPAR else 2


@inlined
def _regressors(
    x: np.ndarray, t: int, family: int, p: int, gamma: float, centre: float, out: np.ndarray
) -> None:
    """1, the lags, and for the exponential models each again times exp(-γ(x[t-1] - centre)²)."""
    out[0] = 1.0
    for lag in range(1, p + 1):
        out[lag] = x[t - lag]
    if family >= EXPAR:
        bump = math.exp(-gamma * (x[t - 1] - centre) ** 2)
        for lag in range(1, p + 1):
            out[p + lag] = bump * x[t - lag]
        if family == GEXPAR:
            out[2 * p + 1] = bump


@kernel
def fill_design(
    x: np.ndarray, family: int, p: int, gamma: float, centre: float, design: np.ndarray
) -> None:
    """A row of regressors, response and unit weight for each of `x[p:]`."""
    size = design.shape[1] - 1
    for t in range(p, len(x)):
        row = design[t - p]
        _regressors(x, t, family, p, gamma, centre, row)
        row[size - 1], row[size] = x[t], 1.0


@allocating_kernel
def simulate_rows(
    family: int,
    p: int,
    linear: np.ndarray,
    gamma: float,
    centre: float,
    arch: float,
    rows: np.ndarray,
) -> None:
    """Overwrite rows of unit innovations with the process, started from zeros."""
    regressors = np.zeros(len(linear))
    for row in range(len(rows)):
        x, last = rows[row], 1.0
        x[:p] = 0.0
        for t in range(p, len(x)):
            _regressors(x, t, family, p, gamma, centre, regressors)
            last = x[t] * math.sqrt(1.0 - arch + arch * last * last)
            x[t] = last
            for i in range(len(linear)):
                x[t] += linear[i] * regressors[i]
