"""Many short series through the stages of the default method, without a return to Python.

It decides nothing of its own. For each series it says how far the stages found nothing out of the
ordinary, and Python takes over from there: at ties, a season, or a change in the noise.
"""

from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._contrast.features import accumulate_blocks, count_in_blocks, feature_width
from .._contrast.residuals import sum_agreements
from .._contrast.search import find_contrasts
from .._numerics.arrays import add_scaled, difference, extremes, rescaled, sum_of
from .._numerics.outliers import clip_outliers
from .._ordinal.codes import fill_codes
from .atoms import FLOOR, MOST_SPIKES, STEP, Limits, edges_of
from .level import Course, Level, fit_level
from .model import even_calendar
from .opening import opening_decay
from .periods import likeliest_period
from .prepare import (
    NARROW_RANGE,
    ROOM_FOR_BURSTS,
    between_levels,
    box_spikes,
    logarithms,
    outliers_of,
    places_apart,
    varies_by_factors,
    wild_moves,
)
from .seasons import whiten
from .sizes import block_width, local_noise, log_sizes
from .spectra import Bank
from .white import could_shift

UNUSUAL, FITTED, QUIET = range(3)  # A QUIET series has passed the tests of its noise.
_ORDER = 3  # Of the ordinal patterns of a short series.


class Test(NamedTuple):
    """A fit of the level, and the alpha of the screen before it."""

    bank: Bank
    limits: Limits
    screen: float


class Tests(NamedTuple):
    level: Test
    sizes: Test  # Of the noise. If it is not tested, this has a screen of 0.
    correlation: float  # ln alpha, of these two tests of dynamics.
    patterns: float


@inner_kernel
def _has_season(values: np.ndarray, cycles: np.ndarray) -> bool:
    (low, high), whitened = extremes(values), np.empty(len(values))
    scale = max(high - values[0], values[0] - low, 1e-300)
    whiten(rescaled(rescaled(values, 1.0, -values[0]), 1.0 / scale, 0.0), whitened)
    return (high - low) / scale >= FLOOR and likeliest_period(whitened, cycles, True)[0] > 0


@inner_kernel
def _fitted(x: np.ndarray, test: Test, whole: bool, cycles: np.ndarray, found: list[Level]) -> bool:
    """Add the fit to `found`, unless samples must be left out or there is a season.

    Only a `whole` series, and not a figure taken from one, is tried for seasons and in logarithms.
    """
    logged, reach = whole and varies_by_factors(x), test.limits.longest_spike
    values, tamed = logarithms(x) if logged else x, np.empty(len(x))
    deviation = clip_outliers(values, reach, tamed)
    wild = wild_moves(values, deviation)
    if len(wild) > (3 if len(x) >= ROOM_FOR_BURSTS else 2 * MOST_SPIKES):
        return False
    if whole and (len(places_apart(values, tamed, 0.0)) > 2 or _has_season(tamed, cycles)):
        return False
    spikes = box_spikes(values, wild, deviation, reach, tamed)
    if len(between_levels(tamed, deviation)):
        return False
    plain, logs = (np.exp(tamed), tamed) if logged else (tamed, tamed[:0])
    low, high = extremes(plain)
    if whole and not logged and high > NARROW_RANGE * low > 0:
        logs = logarithms(plain)
    outliers, calendar = outliers_of(values, tamed, deviation), even_calendar(len(x))
    level = fit_level(plain, logs, calendar, test.bank, test.limits, spikes, outliers)
    hidden = whole and len(level.unexplained) > 0 and _has_season(level.unexplained, cycles)
    if level.crowded or hidden or len(edges_of(level.atoms, STEP, len(x))) > 7:  # Or a rhythm.
        return False
    found.append(level)
    return True


@inner_kernel
def _shows_nothing(values: np.ndarray, test: Test, found: list[Level]) -> bool:
    if not could_shift(values, test.screen):
        return True
    return _fitted(values, test, False, values[:0], found) and not len(found.pop().changes)


@inner_kernel
def _contrasts(sums: np.ndarray, blocks: np.ndarray, width: int, log_alpha: float) -> bool:
    for block in range(blocks.shape[1]):
        add_scaled(sums[0, block + 1], blocks[0, block], 1.0)
    accumulate_blocks(sums)
    return find_contrasts(sums, width, log_alpha, 1, np.empty((1, 1, 3)))[0] > 0


@inner_kernel
def _keeps_its_dynamics(x: np.ndarray, noise: np.ndarray, tests: Tests) -> bool:
    width = feature_width(len(x) - 1)
    blocks = np.zeros((1, (len(x) - 1) // width, 1))
    sum_agreements(noise.reshape(1, -1), 0, width, blocks)
    if _contrasts(np.zeros((1, blocks.shape[1] + 1, 1)), blocks, width, tests.correlation):
        return False
    codes, width = np.zeros((1, len(x) + 1 - _ORDER), np.uint16), feature_width(len(x) + 1 - _ORDER)
    fill_codes(x, _ORDER, 1, codes[0])
    blocks, groups = np.zeros((1, codes.shape[1] // width, 6)), np.zeros((1, 6), np.uint32)
    for code in range(6):
        groups[0, code] = code
    count_in_blocks(codes, groups, width, blocks)
    return not _contrasts(np.zeros((1, blocks.shape[1] + 1, 6)), blocks, width, tests.patterns)


@inner_kernel
def _keeps_its_noise(x: np.ndarray, tests: Tests, found: list[Level]) -> bool:
    noise, course = rescaled(found[-1].residual, 1.0, 0.0), found[-1].course
    if course.wanders:
        add_scaled(noise[1:], found[-1].residual, -1.0)
        noise[0] = 0.0
    noise, flat = local_noise(noise), not (course.sloped or course.wanders)
    if course.exact or not (tests.sizes.screen and len(noise)):
        return True
    if not _shows_nothing(log_sizes(noise, block_width(len(noise))), tests.sizes, found):
        return False
    return _keeps_its_dynamics(x if flat else noise, noise, tests)


@inner_kernel
def _is_continuous(x: np.ndarray) -> bool:
    """Whether it is far from held, stuck, rounded or sparse."""
    moves, (low, high), resting = difference(x[1:], x[:-1]), extremes(x), 0
    usual = sum_of(np.abs(moves)) / len(moves)
    for value in x:
        resting += not low < value < high
    tied = len(moves) - len(places_apart(x[1:], x[:-1], 0.0))
    small = len(moves) - len(places_apart(x[1:], x[:-1], 0.1 * usual))
    return tied < min(4, 0.05 * len(moves)) and small < 0.29 * len(moves) and 2 * resting < len(x)


@allocating_kernel
def pass_through(
    rows: np.ndarray, cycles: np.ndarray, tests: Tests, reached: np.ndarray
) -> list[Level]:
    """Fill in how far each row has `reached`, and return the fits of those that are not UNUSUAL."""
    none, atoms = np.zeros(0), np.zeros(0, np.int64)
    course = Course(False, False, False, 0.0, False, 0, 0.0, 0)
    # Numba takes a list's type from its first item.
    found = [Level(np.zeros((0, 7)), course, False, False, none, none, atoms, none, atoms, none)]
    for row in range(len(rows)):
        x = rescaled(rows[row], 1.0, 0.0)
        ordinary = _is_continuous(x) and not opening_decay(x)[0]
        reached[row] = ordinary and _fitted(x, tests.level, True, cycles, found)
        if reached[row] == FITTED and _keeps_its_noise(x, tests, found):
            reached[row] = QUIET
    return found[1:]
