"""The model family: regressors, likelihoods and simulation.

A model is (family, p, d, q). Its `shape` is the part of its parameters that has to be searched
for, in unbounded coordinates; the rest is solved for exactly. Series arrive standardised.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel
from .._numerics.gram import absorb, eliminate, solve

ARIMA, ARCH, EXPAR, GEXPAR = range(4)
_GRAM, _ZERO, _FACTOR, _ROW, _EARLIER, CELL_ROWS = range(6)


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


@inlined
def _arima(
    x: np.ndarray, p: int, d: int, q: int, shape: np.ndarray, cells: np.ndarray, out: np.ndarray
) -> float:
    """Exact likelihood by the innovations recursion, for AR(p), MA(1) and ARMA(1,1).

    The shape is atanh of the partial autocorrelations, then of θ. `out` receives the mean, the
    AR coefficients, θ and the innovation variance.
    """
    n = len(x) - d
    theta = math.tanh(shape[p]) if q else 0.0
    ratio = 1.0
    for lag in range(p):
        out[1 + lag] = cells[_ROW, lag] = math.tanh(shape[lag])
        ratio /= 1.0 - out[1 + lag] ** 2
    if q:
        ratio *= 1.0 + theta * theta + (2.0 * theta * out[1] if p else 0.0)
    # The same filter runs on the series and on a column of ones, which gives the mean exactly.
    error = one = carry = squares = cross = ones = log_ratios = 0.0
    product = 1.0
    for t in range(n):
        if 0 < t <= p:
            partial = cells[_ROW, t - 1]
            for lag in range(t - 1):
                cells[_EARLIER, lag] = out[1 + lag]
            for lag in range(t - 1):
                out[1 + lag] = cells[_EARLIER, lag] - partial * cells[_EARLIER, t - 2 - lag]
            ratio *= 1.0 if q else 1.0 - partial * partial
        error = x[t + d] - d * x[t] - carry * error
        one = 1.0 - carry * one
        for lag in range(1, min(t, p) + 1):
            error -= out[lag] * (x[t + d - lag] - d * x[t - lag])
            one -= out[lag]
        inverse = 1.0 / ratio
        squares += error * error * inverse
        cross += error * one * inverse
        ones += one * one * inverse
        product *= ratio
        if product > 1e100:
            log_ratios, product = log_ratios + math.log(product), 1.0
        if q:
            carry = theta * inverse
            ratio = 1.0 + theta * (theta - carry)
    out[0] = 0.0 if d else cross / ones
    out[1 + p] = theta
    out[1 + p + q] = max(squares - out[0] * cross, 1e-14 * n) / n
    return math.log(out[1 + p + q]) + (log_ratios + math.log(product)) / n


@inlined
def _arch(x: np.ndarray, p: int, shape: np.ndarray, out: np.ndarray) -> float:
    """The shape is the intercept, the AR coefficients and the root of V²'s slope over its floor.

    `out` receives the intercept, the AR coefficients, the ARCH coefficient and V²'s floor.
    """
    slope, n = shape[p + 1] ** 2, len(x) - p
    last, product = 1.0, 1.0
    squares = logs = 0.0
    for t in range(p, len(x)):
        error = x[t] - shape[0]
        for lag in range(1, p + 1):
            error -= shape[lag] * x[t - lag]
        ratio = 1.0 + slope * last
        last = error * error
        squares += last / ratio
        product *= ratio
        if product > 1e100:
            logs, product = logs + math.log(product), 1.0
    for i in range(p + 1):
        out[i] = shape[i]
    out[p + 2] = max(squares / n, 1e-14)
    out[p + 1] = slope * out[p + 2]
    return math.log(out[p + 2]) + (logs + math.log(product)) / n


@inlined
def _exponential(
    x: np.ndarray, family: int, p: int, shape: np.ndarray, cells: np.ndarray, out: np.ndarray
) -> float:
    """`out` receives the linear coefficients, γ, the bump's centre and the variance."""
    size = regressor_count(family, p) + 1
    # Beyond these ranges the bump is flat, or singles out one sample.
    gamma = math.exp(2.3 * math.tanh(shape[0]))
    centre = 2.0 * math.tanh(shape[1]) if family == GEXPAR else 0.0
    for cell in range(size * size):
        cells[_GRAM, cell] = 0.0
    row = cells[_ROW]
    for t in range(p, len(x)):
        _regressors(x, t, family, p, gamma, centre, row)
        row[size - 1] = x[t]
        absorb(cells, _GRAM, _ROW, size)
    squares = eliminate(cells, _GRAM, _ZERO, _FACTOR, size)
    solve(cells, _FACTOR, size, out)
    out[size - 1], out[size], out[size + 1] = gamma, centre, max(squares / (len(x) - p), 1e-14)
    return math.log(out[size + 1])


@kernel
def deviance(
    x: np.ndarray, model: np.ndarray, shape: np.ndarray, cells: np.ndarray, out: np.ndarray
) -> float:
    """-2 ln likelihood per sample, less 1 + ln 2π, at the best linear parameters for this shape."""
    family, p = model[0], model[1]
    if family == ARIMA:
        value = _arima(x, p, model[2], model[3], shape, cells, out)
    elif family == ARCH:
        value = _arch(x, p, shape, out)
    else:
        value = _exponential(x, family, p, shape, cells, out)
    return value if value == value else np.inf
