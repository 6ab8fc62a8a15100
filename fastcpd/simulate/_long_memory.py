"""Exact Gaussian processes by circulant embedding (Davies and Harte), and level shifts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import checks
from .._core.containers import numbers
from .._core.docstrings import documented
from .._core.threads import spans
from ._shapes import Seed, batch_shape, unbatched

_SAMPLES_AT_ONCE = 1 << 15  # Keeps the draws and their transform in cache.


def fgn_autocovariance(lags: np.ndarray, hurst: float) -> np.ndarray:
    """½(|k+1|^2H + |k-1|^2H - 2|k|^2H), in a form that keeps its digits at long lags."""
    k = np.maximum(lags, 2.0)
    far = np.expm1(2 * hurst * np.log1p(1 / k)) + np.expm1(2 * hurst * np.log1p(-1 / k))
    near = np.where(lags == 0, 1.0, 2 ** (2 * hurst - 1) - 1)
    return np.where(lags < 2, near, 0.5 * k ** (2 * hurst) * far)


def _half_circle(n: int) -> int:
    from scipy.fft import next_fast_len

    return next_fast_len(n, real=True)


def _embed(covariances: np.ndarray, shape: tuple[int, int], seed: Seed) -> np.ndarray:
    """Rows with these autocovariances at lags 0 to m, cut to `shape`."""
    from scipy.fft import dct, irfft

    half = len(covariances) - 1
    # The eigenvalues are not negative for these processes; rounding can leave a tiny one so.
    weights = np.sqrt(np.maximum(dct(covariances, 1), 0) / (4 * half))
    weights[[0, -1]] *= math.sqrt(2)
    weights = np.repeat(weights, 2)
    generator = np.random.default_rng(seed)
    rows = np.empty(shape)
    for first, last in spans(shape[0], max(1, _SAMPLES_AT_ONCE // half)):
        draws = generator.standard_normal((last - first, 2 * half + 2))
        draws *= weights
        rows[first:last] = irfft(draws.view(complex), 2 * half, norm="forward")[:, : shape[1]]
    return rows


@documented
def fgn(n: int, hurst: float, *, size: int | None = None, seed: Seed = None) -> np.ndarray:
    """Draw exact fractional Gaussian noise, of unit variance.

    Returns:
        An array of `n` samples, or of `size` rows of them.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> fastcpd.simulate.fgn(1000, 0.8, size=3, seed=0).shape
        (3, 1000)
    """
    shape = batch_shape(n, size)
    hurst = checks.real("hurst", hurst, 0, 1)
    covariances = fgn_autocovariance(np.arange(_half_circle(n) + 1), hurst)
    return unbatched(_embed(covariances, shape, seed), size)


@documented
def fbm(n: int, hurst: float, *, size: int | None = None, seed: Seed = None) -> np.ndarray:
    """Draw fractional Brownian motion, which is the running sum of `fgn`.

    Returns:
        An array of `n` samples, or of `size` rows of them.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> fastcpd.simulate.fbm(1000, 0.8, seed=0).shape
        (1000,)
    """
    return np.cumsum(fgn(n, hurst, size=size, seed=seed), axis=-1)


@documented
def arfima(
    n: int,
    d: float = 0.0,
    *,
    ar: Any = (),
    ma: Any = (),
    size: int | None = None,
    seed: Seed = None,
) -> np.ndarray:
    """Draw a stationary ARFIMA process with unit innovations. With `d=0` it is ARMA.

    With the lag operator B, it is (1 - Σ arᵢ Bⁱ)(1 - B)ᵈ x = (1 + Σ maᵢ Bⁱ) ε. The fractional part
    is exact, and the filter is run in until its start is forgotten to a part in 10¹².

    Args:
        d: The fractional difference, between -0.5 and 0.5. The Hurst index is 0.5 more.
        ar: The autoregressive coefficients.
        ma: The moving-average coefficients.

    Returns:
        An array of `n` samples, or of `size` rows of them.

    Raises:
        ValueError: An argument is outside its range, or `ar` is not stationary.

    Examples:
        >>> fastcpd.simulate.arfima(500, ar=[0.6], seed=0).shape
        (500,)
    """
    count, n = batch_shape(n, size)
    d = checks.real("d", d, -0.5, 0.5)
    denominator = np.append(1.0, -np.asarray(ar, float))
    numerator = np.append(1.0, np.asarray(ma, float))
    radius = np.abs(np.roots(denominator)).max(initial=0.0)
    if radius > 1 - 1e-5:
        raise ValueError(f"ar={ar} is not stationary, or too nearly so: a root is {radius:.6g}")
    run_in = len(numerator) + len(denominator) - 2 + (int(-28 / math.log(radius)) if radius else 0)
    if d == 0:
        rows = np.random.default_rng(seed).standard_normal((count, n + run_in))
    else:
        lags = np.arange(1, _half_circle(n + run_in) + 1)
        variance = math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
        covariances = np.cumprod(np.append(variance, (lags - 1 + d) / (lags - d)))
        rows = _embed(covariances, (count, n + run_in), seed)
    if run_in:
        from scipy.signal import lfilter

        rows = np.ascontiguousarray(lfilter(numerator, denominator, rows)[:, run_in:])
    return unbatched(rows, size)


@documented
def add_shifts(x: Any, shifts: Mapping[int, float]) -> np.ndarray:
    """Add shifts of the level to a series, or to each row of an array.

    Args:
        x: One series, or an array with a row for each.
        shifts: From each position to the amount that is added from there on.

    Returns:
        A copy of `x` with the shifts.

    Raises:
        ValueError: A position is outside the series.

    Examples:
        >>> fastcpd.simulate.add_shifts(np.zeros(5), {2: 1.5, 4: -1})
        array([0. , 0. , 1.5, 1.5, 0.5])
    """
    rows = np.array(numbers(x), dtype=np.float64)
    steps = np.zeros(rows.shape[-1])
    for position, amount in shifts.items():
        at = checks.whole("a shift's position", position, 1, len(steps) - 1)
        steps[at] = checks.real("a shift's size", amount)
    rows += np.cumsum(steps)
    return rows


@documented
def add_noise(x: Any, sd: float, *, seed: Seed = None) -> np.ndarray:
    """Add independent Gaussian noise.

    Args:
        x: One series, or an array with a row for each.
        sd: The noise's standard deviation.

    Returns:
        A copy of `x` with the noise.

    Raises:
        ValueError: `sd` is negative.

    Examples:
        >>> fastcpd.simulate.add_noise(np.zeros(3), 1, seed=0).shape
        (3,)
    """
    rows = np.asarray(numbers(x), dtype=np.float64)
    if checks.real("sd", sd) < 0:
        raise ValueError(f"sd must not be negative, not {sd}")
    return rows + sd * np.random.default_rng(seed).standard_normal(rows.shape)
