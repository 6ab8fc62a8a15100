"""An autoregression's fit and local power, one sample at a time, for use in compiled loops."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .._numerics.gram import absorb, eliminate, predict, solve

_HEAD, _PAST, _GRAM, _ZERO, _FACTOR, _ROW, _SPARE, _ROWS = range(8)
_SEEN, _ORIGIN, _SIZE = range(3)


@allocating_kernel
def charn_state(order: int) -> np.ndarray:
    """Make a state for an autoregression with an intercept, fitted a sample at a time.

    Args:
        order: The number of lags. 0 fits the mean alone.

    Returns:
        An opaque state, which belongs to one thread.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> state = kernels.charn_state(2)
    """
    if order < 0:
        raise ValueError("order must not be negative")
    state = np.zeros((_ROWS, (order + 2) ** 2))
    state[_HEAD, _SIZE] = order + 2
    return state


@kernel
def charn_update(state: np.ndarray, value: float) -> float:
    """Take in one sample. Allocates nothing.

    Args:
        state: From `charn_state`.
        value: The next sample.

    Returns:
        How far this sample moved the fit, in standard errors. It is 0 until there is a fit.

    Raises:
        ValueError: The sample is not finite.

    Examples:
        >>> state = kernels.charn_state(0)
        >>> thetas = [kernels.charn_update(state, value) for value in (1.0, 2.0, 3.0)]
        >>> thetas[0]
        0.0
    """
    if not math.isfinite(value):
        raise ValueError("value is a NaN or an infinity")
    size, seen = int(state[_HEAD, _SIZE]), state[_HEAD, _SEEN]
    if seen == 0.0:
        state[_HEAD, _ORIGIN] = value
    state[_HEAD, _SEEN] += 1.0
    state[_ROW, 0], state[_ROW, size - 1] = 1.0, value - state[_HEAD, _ORIGIN]
    for lag in range(size - 2, 0, -1):
        state[_ROW, lag] = state[_PAST, lag - 1]
        state[_PAST, lag] = state[_PAST, lag - 1]
    state[_PAST, 0] = state[_ROW, size - 1]
    freedom = seen - (size - 2) - (size - 1)
    theta = 0.0
    if freedom >= 1.0:
        squares = eliminate(state, _GRAM, _ZERO, _FACTOR, size)
        error, leverage = predict(state, _FACTOR, _ROW, _SPARE, size)
        if error != 0.0:
            theta = abs(error) * math.sqrt(leverage / (1.0 + leverage) * freedom / squares)
    if seen >= size - 2:
        absorb(state, _GRAM, _ROW, size)
    return theta


@kernel
def charn_estimates(state: np.ndarray, out: np.ndarray) -> float:
    """Read the current fit. Allocates nothing.

    Args:
        state: From `charn_state`.
        out: Receives the intercept, and then a coefficient for each lag.

    Returns:
        The standard deviation of the model's noise.

    Raises:
        ValueError: `out` has the wrong length.

    Examples:
        >>> state = kernels.charn_state(0)
        >>> thetas = [kernels.charn_update(state, value) for value in (1.0, 2.0, 3.0)]
        >>> scale = kernels.charn_estimates(state, out := np.empty(1))
        >>> out
        array([2.])
    """
    size = int(state[_HEAD, _SIZE])
    if len(out) < size - 1:
        raise ValueError("out needs order + 1 cells")
    squares = eliminate(state, _GRAM, _ZERO, _FACTOR, size)
    solve(state, _FACTOR, size, out)
    out[0] += state[_HEAD, _ORIGIN]
    for lag in range(1, size - 1):
        out[0] -= out[lag] * state[_HEAD, _ORIGIN]
    return math.sqrt(squares / max(state[_GRAM, 0] - size + 1.0, 1.0))


@kernel
def local_power(theta: float, critical_value: float) -> float:
    """Give the power of a one-sided test. It raises no error.

    Args:
        theta: The shift, in standard errors.
        critical_value: That of the test: 1.6449 at the 5% level.

    Returns:
        The chance that the test rejects.

    Examples:
        >>> round(kernels.local_power(0.0, 1.6449), 3)
        0.05
    """
    return 0.5 * math.erfc((critical_value - theta) / math.sqrt(2.0))
