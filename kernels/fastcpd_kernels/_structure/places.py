"""Where one more regressor fits best. At each place from 0 to n it has a score and an information,
and would take score² / information from the residual.

A `shape` holds those for steps, or for bends, in its rows SCORE and INFORMATION. Then come its
products with each of the fit's regressors. Without regressors, steps at a and b have the product
table[|b - a|] - table[a + b].
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel, twinned
from .._numerics.arrays import (
    add_combination,
    add_scaled,
    copy_into,
    extremes,
    first_reaching,
    rescale,
    running_sums,
)
from .._numerics.elementary import exp_in_place, log_in_place

INFORMATION, SCORE, PRODUCTS = range(3)
_TAIL = 0.025
_NEGLIGIBLE = 14.0
_TIED = 1.0 + 1e-7  # The first of two places wins, unless the second is this much better.
_TILE = 256  # Places whose products stay in the first cache.


class Dating(NamedTuple):
    place: int
    ratio: float  # ln likelihood ratio.
    width: float  # ln of the number of places that are in effect as good.
    first: int  # Of the 95% interval.
    last: int


@kernel
def _least(table: np.ndarray) -> float:
    """Nothing that differs from the fit's regressors by a whole sample has less information."""
    return 0.1 * (table[0] - table[1])


def _add_step_products(out: np.ndarray, table: np.ndarray, place: int, sign: float) -> None:
    places = np.arange(len(out))
    out += sign * (table[np.abs(places - place)] - table[places + place])


@twinned(_add_step_products, inner=True)
def add_step_products(out: np.ndarray, table: np.ndarray, place: int, sign: float) -> None:
    """Of a step at `place` with one at each place."""
    for t in range(place):
        out[t] += sign * table[np.uint64(place - t)]
    add_scaled(out[place:], table, sign)
    add_scaled(out, table[place:], -sign)


def _sum_later(out: np.ndarray, values: np.ndarray, spans: np.ndarray) -> None:
    out[:-1], out[-1] = (values * spans)[::-1].cumsum()[::-1], 0.0


@twinned(_sum_later, inner=True)
def sum_later(out: np.ndarray, values: np.ndarray, spans: np.ndarray) -> None:
    """At each place, the sum from there on of the `values` times their `spans`."""
    total = out[-1] = 0.0
    for t in range(len(values) - 1, -1, -1):
        total += values[np.uint64(t)] * spans[np.uint64(t)]
        out[np.uint64(t)] = total


def _inform(shape: np.ndarray, inverse: np.ndarray, plain: np.ndarray, table: np.ndarray) -> None:
    taken = np.einsum("it,it->t", shape[PRODUCTS:], inverse @ shape[PRODUCTS:])
    shape[INFORMATION] = np.maximum(plain - taken, _least(table) + 1e-9 * plain)


@twinned(_inform, allocates=True, inner=True)
def inform(shape: np.ndarray, inverse: np.ndarray, plain: np.ndarray, table: np.ndarray) -> None:
    """Fill in the information that the regressors leave of the `plain` one."""
    products, shares, least = shape[PRODUCTS:], np.empty(_TILE), _least(table)
    for start in range(0, len(plain), _TILE):
        left, whole = shape[INFORMATION, start : start + _TILE], plain[start:]
        copy_into(left, whole)
        for i in range(len(inverse)):
            share, row = shares[: len(left)], products[i, start:]
            rescale(share, row, 0.5 * inverse[i, i], 0.0)
            add_combination(share, inverse[i, :i], products, start)
            for t in range(len(left)):
                left[t] -= 2.0 * share[t] * row[t]
        for t in range(len(left)):
            left[t] = max(left[t], least + 1e-9 * whole[t])


@kernel
def fill_plain(plain: np.ndarray, steps: np.ndarray, bends: np.ndarray) -> None:
    """Each step's and each bend's information by itself, from the cosine series of its squares."""
    n = plain.shape[1] - 1
    for t in range(n):
        plain[0, t] = steps[0] - steps[2 * t]
        middle = bends[n - 1 - t] + bends[n + t]
        plain[1, t] = bends[2 * t + 1] - 2.0 * middle + (2.0 * bends[0] + bends[1])
    plain[0, n] = plain[1, n] = 0.0


@allocating_kernel
def inform_across_gaps(information: np.ndarray, table: np.ndarray, spans: np.ndarray) -> None:
    """Add what each bend gains from the step that it takes at each gap after it."""
    for gap in range(len(spans)):
        if spans[gap] > 1.0:
            products, later, others = np.zeros(len(spans)), 0.0, 0.0
            add_step_products(products, table, gap, 1.0)
            for t in range(len(spans) - 1, -1, -1):
                others += products[t] * (spans[t] - 1.0) * ((t >= gap) + (t > gap))
                information[t] += (spans[gap] - 1.0) * (2.0 * later + others) * (t < gap)
                later += products[t]


def _gains(scores: np.ndarray, information: np.ndarray) -> np.ndarray:
    return scores * scores / information[: len(scores)]


@twinned(_gains, allocates=True, inner=True)
def gains_of(scores: np.ndarray, information: np.ndarray) -> np.ndarray:
    gains = np.empty(len(scores))
    for t in range(len(gains)):
        gains[t] = scores[t] * scores[t] / information[t]
    return gains


@inner_kernel
def dated(gains: np.ndarray, start: int, residual: float, freedom: float) -> Dating:
    """Among the places from `start`, which would take these `gains` from the `residual`."""
    top = extremes(gains)[1]
    best, left = first_reaching(gains, top / _TIED), max(residual - top, 1e-12 * residual)
    # Only the places that are not hopeless are worth a logarithm.
    hopeless = top - left * math.expm1(2.0 * _NEGLIGIBLE / freedom)
    first, stop = first_reaching(gains, hopeless), len(gains)
    while stop > best + 1 and gains[stop - 1] < hopeless:
        stop -= 1
    chances = gains[first:stop]
    rescale(chances, chances, 1.0, -top)
    rescale(chances, chances, -1.0 / left, 1.0)
    log_in_place(chances)
    rescale(chances, chances, -0.5 * freedom, 0.0)
    exp_in_place(chances, 0.0, _NEGLIGIBLE)
    below = running_sums(chances)[1:]
    low = min(best, first + first_reaching(below, _TAIL * below[-1]))
    high = max(best, first + first_reaching(below, (1.0 - _TAIL) * below[-1]))
    ratio = 0.5 * freedom * math.log(residual / left)
    return Dating(start + best, ratio, math.log(below[-1]), start + low, start + high)


@allocating_kernel
def gains_instead(
    gains: np.ndarray,
    shape: np.ndarray,
    start: int,
    inverse: np.ndarray,
    j: int,
    size: float,
    other: int,
    table: np.ndarray,
) -> None:
    """The `gains` at the places from `start`, in place of regressor j, which has this `size`.

    If `other` is not 0, the step is one edge of a box whose other edge stays there.
    """
    products, variance = shape[PRODUCTS:], inverse[j, j]
    shares, common, held = np.zeros(len(gains)), np.zeros(len(gains)), np.zeros(len(inverse))
    add_combination(shares, inverse[j], products, start)
    if other:
        for i in range(len(inverse)):
            add_scaled(held, inverse[i], products[i, other])
        add_combination(common, held, products, start)
    scores, informations = shape[SCORE, start:], shape[INFORMATION, start:]
    for t in range(len(gains)):
        score, information, share = scores[t], informations[t], shares[t]
        if other:
            both = table[abs(start + t - other)] - table[start + t + other] - common[t]
            score, share = score - shape[SCORE, other], share - held[j]
            information = max(information + shape[INFORMATION, other] - 2.0 * both, _least(table))
        score += size * share / variance
        gains[t] = score * score / (information + share * share / variance)


@kernel
def best_box(
    scores: np.ndarray, table: np.ndarray, barred: np.ndarray, width: int, most: int, cost: float
) -> tuple[int, int, float]:
    """The start and width of the box whose gain, less `cost` · ln width, is highest; and that gain.

    It is from `width` to `most` samples long, and neither edge is `barred`.
    """
    best, best_width, best_gain, best_value = 0, 0, 0.0, -np.inf
    while width <= most:
        place, top, inner = -1, 0.0, 2.0 * (table[0] - table[width])
        ends, middles, later = scores[width:], table[width:], table[2 * width :]
        for start in range(0, len(ends), max(1, width // 4)):
            a, twice = np.uint64(start), np.uint64(2 * start)
            square = (scores[a] - ends[a]) ** 2
            size = inner + 2.0 * middles[twice] - table[twice] - later[twice]
            if square > top * size and size > 0.0 and not (barred[a] or barred[start + width]):
                place, top = start, _TIED * square / size
        if place >= 0 and top - cost * math.log(width) > best_value:
            best, best_width, best_gain = place, width, top / _TIED
            best_value = top - cost * math.log(width)
        width += max(1, width // 3)
    return best, best_width, best_gain


@kernel
def count_moves(scores: np.ndarray, square: float) -> int:
    """From each score to the next, whose squares are above this one."""
    count, later = 0, scores[1:]
    for t in range(len(later)):
        count += (later[t] - scores[t]) ** 2 > square
    return count
