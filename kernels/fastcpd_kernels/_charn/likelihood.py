"""Each model's likelihood, for series that arrive standardised.

A model's `shape` is the part of its parameters that has to be searched for, in unbounded
coordinates; the rest is solved for exactly. `columns` is scratch: a row for each regressor, one for
the response and one to spare, each as long as the series.
"""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel, twinned
from .._numerics.elementary import exp_in_place
from .._numerics.gram import eliminate, solve
from .models import ARCH, ARIMA, GEXPAR, regressor_count

_GRAM, _ZERO, _FACTOR, _ROW, _EARLIER, CELL_ROWS = range(6)
_MULTIPLIED = 256  # Variances, before a logarithm is taken.


@twinned(lambda a, b: a @ b, sums=True)
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@kernel
def lay_out(x: np.ndarray, model: np.ndarray, columns: np.ndarray, cells: np.ndarray) -> None:
    """What no shape changes: the constant, the lags and the response, and their products."""
    family, p, d = model[0], model[1], model[2]
    size, n = regressor_count(family, p) + 1, len(x) - d - p
    for lag in range(p + 1):
        own, later, earlier = columns[lag if lag else size - 1], x[p + d - lag :], x[p - lag :]
        for t in range(n):
            own[t] = later[t] - d * earlier[t]
    for t in range(n):
        columns[0, t] = 1.0
    for i in range(size):
        for j in range(i, size):
            if not (p < i < size - 1 or p < j < size - 1):
                cells[_GRAM, i * size + j] = _dot(columns[i, :n], columns[j, :n])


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
    for t in range(n if q else p + 1):
        if 0 < t <= p:
            partial = cells[_ROW, t - 1]
            for lag in range(t - 1):
                cells[_EARLIER, lag] = out[1 + lag]
            for lag in range(t - 1):
                out[1 + lag] = cells[_EARLIER, lag] - partial * cells[_EARLIER, t - 2 - lag]
            ratio *= 1.0 if q else 1.0 - partial * partial
        if t == p and not q:
            break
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
    if not q:  # From there on the filter is fixed, so the sums follow from the lags' products.
        size, one = p + 2, 1.0
        for lag in range(1, p + 1):
            one -= out[lag]
        ones += (n - p) * one * one / ratio
        for i in range(1, size):
            own = -out[i] if i <= p else 1.0
            cross += own * cells[_GRAM, i] * one / ratio
            for j in range(i, size):
                other = (-out[j] if j <= p else 1.0) * (2.0 if j > i else 1.0)
                squares += own * other * cells[_GRAM, i * size + j] / ratio
        log_ratios += (n - p) * math.log(ratio)
    out[0] = 0.0 if d else cross / ones
    out[1 + p] = theta
    out[1 + p + q] = max(squares - out[0] * cross, 1e-14 * n) / n
    return math.log(out[1 + p + q]) + (log_ratios + math.log(product)) / n


def _scaled_by_numpy(squares: np.ndarray, slope: float) -> tuple[float, float]:
    ratios = 1.0 + slope * squares[:-1]
    return (squares[1:] / ratios).sum(), np.log(ratios).sum()


@twinned(_scaled_by_numpy, sums=True)
def _scaled(squares: np.ndarray, slope: float) -> tuple[float, float]:
    """Σ square / ratio and Σ ln ratio, where a ratio is 1 + slope · the square before."""
    total = logs = 0.0
    for start in range(0, len(squares) - 1, _MULTIPLIED):
        last, own, product = squares[start:], squares[start + 1 : start + 1 + _MULTIPLIED], 1.0
        for t in range(len(own)):
            ratio = 1.0 + slope * last[t]
            total += own[t] / ratio
            product *= ratio
        if product < np.inf:
            logs += math.log(product)
        else:
            for t in range(len(own)):
                logs += math.log(1.0 + slope * last[t])
    return total, logs


@inlined
def _arch(n: int, p: int, shape: np.ndarray, columns: np.ndarray, out: np.ndarray) -> float:
    """The shape is the intercept, the AR coefficients and the root of V²'s slope over its floor.

    `out` receives the intercept, the AR coefficients, the ARCH coefficient and V²'s floor.
    """
    slope, response, squares = shape[p + 1] ** 2, columns[p + 1], columns[p + 2, : n + 1]
    errors, intercept, first, lagged = squares[1:], shape[0], shape[1] * (p > 0), columns[1]
    for t in range(n):
        error = response[t] - intercept - first * lagged[t]
        errors[t] = error * error if p < 2 else error
    for lag in range(2, p + 1):
        lagged, coefficient = columns[lag], shape[lag]
        for t in range(n):
            error = errors[t] - coefficient * lagged[t]
            errors[t] = error * error if lag == p else error
    squares[0] = 1.0
    total, logs = _scaled(squares, slope)
    for i in range(p + 1):
        out[i] = shape[i]
    out[p + 2] = max(total / n, 1e-14)
    out[p + 1] = slope * out[p + 2]
    return math.log(out[p + 2]) + logs / n


@inlined
def _exponential(
    n: int,
    family: int,
    p: int,
    shape: np.ndarray,
    columns: np.ndarray,
    cells: np.ndarray,
    out: np.ndarray,
) -> float:
    """`out` receives the linear coefficients, γ, the bump's centre and the variance."""
    size = regressor_count(family, p) + 1
    # Beyond these ranges the bump is flat, or singles out one sample.
    gamma = math.exp(2.3 * math.tanh(shape[0]))
    centre = 2.0 * math.tanh(shape[1]) if family == GEXPAR else 0.0
    bump, last = columns[2 * p + 1 if family == GEXPAR else size, :n], columns[1]
    for t in range(n):
        bump[t] = -gamma * (last[t] - centre) ** 2
    exp_in_place(bump, 0.0, 700.0)
    for lag in range(1, p + 1):
        own, lagged = columns[p + lag], columns[lag]
        for t in range(n):
            own[t] = bump[t] * lagged[t]
    for i in range(size):
        for j in range(i, size):
            if p < i < size - 1 or p < j < size - 1:
                cells[_GRAM, i * size + j] = _dot(columns[i, :n], columns[j, :n])
    squares = eliminate(cells, _GRAM, _ZERO, _FACTOR, size)
    solve(cells, _FACTOR, size, out)
    out[size - 1], out[size], out[size + 1] = gamma, centre, max(squares / n, 1e-14)
    return math.log(out[size + 1])


@kernel
def deviance(
    x: np.ndarray,
    model: np.ndarray,
    shape: np.ndarray,
    room: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> float:
    """-2 ln likelihood per sample, less 1 + ln 2π, at the best linear parameters for this shape.

    `room` holds the columns and the cells that `lay_out` has filled.
    """
    (columns, cells), family, p = room, model[0], model[1]
    if family == ARIMA:
        value = _arima(x, p, model[2], model[3], shape, cells, out)
    elif family == ARCH:
        value = _arch(len(x) - p, p, shape, columns, out)
    else:
        value = _exponential(len(x) - p, family, p, shape, columns, cells, out)
    return value if value == value else np.inf
