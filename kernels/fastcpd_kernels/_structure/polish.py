"""A fractional period to the precision that the data allow, by Gauss and Newton's steps."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, twinned
from .._numerics.arrays import add_scaled, dot, extremes, product, rescale
from .._numerics.linalg import cholesky, solve_lower


def _by_numpy(clock: np.ndarray, rate: float, cosines: np.ndarray, sines: np.ndarray) -> None:
    cosines[:], sines[:] = np.cos(rate * clock), np.sin(rate * clock)


@twinned(_by_numpy, inner=True)
def _fill_waves(clock: np.ndarray, rate: float, cosines: np.ndarray, sines: np.ndarray) -> None:
    for t in range(len(clock)):
        cosines[t], sines[t] = math.cos(rate * clock[t]), math.sin(rate * clock[t])


@inner_kernel
def _tapered_moves(out: np.ndarray, values: np.ndarray, taper: np.ndarray) -> None:
    rescale(out, values[1:], 1.0, 0.0)
    add_scaled(out, values, -1.0)
    rescale(out, product(out, taper), 1.0, 0.0)


@inner_kernel
def _coefficients(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    size = len(design)
    gram, sizes = np.zeros((size, size)), np.empty(size)
    for i in range(size):
        sizes[i] = dot(design[i], target)
        for j in range(i + 1):
            gram[i, j] = dot(design[i], design[j])
    for i in range(size):  # At a period of two the sines are rounding.
        gram[i, i] += 1e-12 * len(target)
    cholesky(gram, size)
    solve_lower(gram, sizes, size)
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            sizes[i] -= gram[j, i] * sizes[j]
        sizes[i] /= gram[i, i]
    return sizes


@allocating_kernel
def polished_period(
    moves: np.ndarray, clock: np.ndarray, orders: np.ndarray, period: float
) -> float:
    """From a series' `moves`, its centred `clock`, and the `orders` of its strongest harmonics."""
    n, count = len(clock), len(orders)
    waves, design = np.empty((2 * count, n)), np.empty((2 * count + 2, n - 1))
    # The taper keeps the harmonics that are left out from pulling at these.
    _fill_waves(clock, math.pi / (2 * clock[-1]), waves[0], waves[1])
    taper = waves[0, 1:].copy()
    target, limit = product(moves, taper), 0.2 / clock[-1] / extremes(orders)[0]
    _tapered_moves(design[-2], clock, taper)
    for _ in range(3):
        for j in range(count):
            _fill_waves(clock, 2 * math.pi * orders[j] / period, waves[j], waves[count + j])
        for j in range(2 * count):
            _tapered_moves(design[j], waves[j], taper)
        sizes, turn = _coefficients(design[:-1], target), np.zeros(n)
        for j in range(count):
            add_scaled(turn, waves[j], 2 * math.pi * orders[j] * sizes[count + j])
            add_scaled(turn, waves[count + j], -2 * math.pi * orders[j] * sizes[j])
        _tapered_moves(design[-1], product(turn, clock), taper)
        low, high = extremes(design[-1])
        unit = 1.0 / (max(-low, high) + 1e-300)
        rescale(design[-1], design[-1], unit, 0.0)
        step = _coefficients(design, target)[-1] * unit
        period = max(2.0, 1.0 / (1.0 / period + min(max(step, -limit), limit)))
    return period
