"""Two sizes of noise that take turns. Each stay is too short to be plain, but their sizes recur."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel
from .._numerics.arrays import add_scaled, dot, product, rescale, rescaled, sum_of

_FEWEST, _PLAIN_RATIO = 8, 2.0  # Switches; and of the two deviations.
_FREEDOM = 9.0  # Student's, so that one wild sample makes no spell. His scale is 0.8 variances.
_CLUSTERED, _LEFT_OVER = 0.1, 0.03  # Correlations of each size with the next.


@inner_kernel
def _clustering(errors: np.ndarray) -> float:
    sizes = np.abs(errors)
    rescale(sizes, sizes, 1.0, -sum_of(sizes) / len(sizes))
    return dot(sizes[1:], sizes[:-1]) / (dot(sizes, sizes) + 1e-300)


@kernel
def likeliest_states(odds: np.ndarray, price: float, wild: np.ndarray) -> int:
    """Viterbi's path, from each sample's ln `odds` on the wild state; count its switches."""
    lead, switches = 0.0, 0
    for t in range(len(odds)):
        wild[t] = lead = min(max(lead, -price), price) + odds[t]
    wild[-1] = lead > 0.0
    for t in range(len(odds) - 2, -1, -1):
        wild[t] = wild[t + 1] if abs(wild[t]) <= price else 1.0 * (wild[t] > 0.0)
        switches += wild[t] != wild[t + 1]
    return switches


@kernel
def _cost(square: float, variance: float) -> float:
    """Minus the ln likelihood."""
    return 0.5 * (math.log(variance) + (_FREEDOM + 1) * math.log1p(square / (_FREEDOM * variance)))


@kernel
def _gain_on_volatility(squares: np.ndarray, calm: float, wild: float, rate: float) -> float:
    """In ln likelihood, of the two states on the best variance that follows the latest squares."""
    chance, states, best = 0.5, 0.0, np.inf
    for square in squares:
        odds = chance * math.exp(_cost(square, calm) - _cost(square, wild))
        states += _cost(square, calm) - math.log(1.0 - chance + odds)
        chance = rate + (1.0 - 2.0 * rate) * odds / (1.0 - chance + odds)
    for uptake in (0.05, 0.12, 0.25, 0.45):
        variance, cost = 1.0, 0.0
        for square in squares:
            cost += _cost(square, 0.8 * variance + 0.5 * calm * uptake)
            variance += uptake * (square - variance)
        best = min(best, cost)
    return best - states


@allocating_kernel
def switches(values: np.ndarray, bar: float) -> np.ndarray:
    """Their places, if two states explain all the clustering, and better than volatility does.

    A higher `bar` asks for more contrast between them.
    """
    centred, none = rescaled(values, 1.0, -sum_of(values) / len(values)), np.zeros(0, np.int64)
    errors = rescaled(centred[1:], 1.0, 0.0)
    add_scaled(errors, centred, -dot(errors, centred[:-1]) / (dot(centred, centred) + 1e-300))
    n = len(errors)
    if _clustering(errors) < max(_CLUSTERED, 3.0 / math.sqrt(n)):
        return none
    squares = rescaled(product(errors, errors), n / dot(errors, errors), 0.0)
    calm, wild, count, odds, path = 0.3, 2.0, n // 20 + 1, np.empty(n), np.empty(n)
    for _ in range(4):
        for t in range(n):
            odds[t] = _cost(squares[t], calm) - _cost(squares[t], wild)
        count = likeliest_states(odds, math.log(max(n / count, 20.0)), path)
        if count < _FEWEST:
            return none
        loud = dot(path, squares)
        calm, wild = 0.8 * (n - loud) / (n - sum_of(path)) + 1e-3, 0.8 * loud / sum_of(path)
    places, count = np.zeros(count, np.int64), 0
    for t in range(n):
        errors[t] /= math.sqrt(wild if path[t] else calm)
        if t and path[t] != path[t - 1]:
            places[count], count = t + 1, count + 1
    if wild < (_PLAIN_RATIO * bar) ** 2 * calm or _clustering(errors) > _LEFT_OVER + n**-0.5:
        return none
    return places if _gain_on_volatility(squares, calm, wild, count / n) > 0.0 else none
