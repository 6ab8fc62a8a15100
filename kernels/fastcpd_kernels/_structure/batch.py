"""Many short series through the stages of the default method, without a return to Python.

It decides nothing of its own. For each series it says how far the stages found nothing out of the
ordinary, and Python takes over from there: at held values, a season, or a change in the noise.
"""

from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._contrast.dynamics import TIED, Dynamics, keeps_its_dynamics
from .._numerics.arrays import add_scaled, difference, extremes, rescaled, sum_of
from .._numerics.outliers import clip_outliers
from .atoms import FLOOR, MOST_SPIKES, STEP, Limits, edges_of
from .level import Course, Level, fit_level
from .model import even_calendar
from .opening import opening_decay
from .periods import likeliest_period
from .prepare import (
    NARROW_RANGE,
    ROOM_FOR_BURSTS,
    SHORTEST_OUTAGE,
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


class Test(NamedTuple):
    """A fit of the level, and the alpha of the screen before it."""

    bank: Bank
    limits: Limits
    screen: float


class Tests(NamedTuple):
    level: Test
    sizes: Test  # Of the noise. If it is not tested, this has a screen of 0.
    dynamics: Dynamics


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
def _ties(x: np.ndarray) -> int:
    return len(x) - 1 - len(places_apart(x[1:], x[:-1], 0.0))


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
    tied = not course.wanders and _ties(x) > TIED * (len(x) - 1)
    return keeps_its_dynamics(x if flat or tied else noise, noise, tests.dynamics)


@inner_kernel
def _keeps_moving(x: np.ndarray) -> bool:
    """Whether it is far from held, stuck, coarsely rounded or sparse."""
    moves, (low, high), resting = difference(x[1:], x[:-1]), extremes(x), 0
    usual, run, longest = sum_of(np.abs(moves)) / len(moves), 0, 0
    for t in range(len(x)):
        resting += not low < x[t] < high
        run = run + 1 if t and x[t] == x[t - 1] else 1
        longest = max(longest, run)
    small = len(moves) - len(places_apart(x[1:], x[:-1], 0.1 * usual))
    return longest < SHORTEST_OUTAGE and small < 0.29 * len(moves) and 2 * resting < len(x)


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
        ordinary = _keeps_moving(x) and not opening_decay(x)[0]
        reached[row] = ordinary and _fitted(x, tests.level, True, cycles, found)
        if reached[row] == FITTED and _keeps_its_noise(x, tests, found):
            reached[row] = QUIET
    return found[1:]
