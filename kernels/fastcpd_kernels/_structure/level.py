"""The whole model of the level, on a series that it can take in at once."""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._numerics.arrays import (
    add_scaled,
    difference,
    dot,
    extremes,
    first_reaching,
    order_of,
    product,
    rescale,
    rescaled,
    sum_of,
)
from .._numerics.fourier import from_cosines
from .atoms import BEND, PULSE, SPIKE, STEP, Limits, draw, edges_of, parts, position
from .fit import Fit, empty_fit, is_exact, posterior_of, refit, solved, weighted_squares
from .model import Calendar, plain_model, series_of
from .prepare import places_apart
from .scan import redate
from .search import Outcome, search
from .spectra import Bank
from .verdict import judge

# The columns of a change. Its figures are levels, or slopes if it is a bend, on the model's scale.
PLACE, IS_BEND, LOG_P, FIRST, LAST, BEFORE, AFTER = range(7)
_LOG_ODDS = math.log(0.15)  # The prior's, that a positive series varies by factors.
_PLAUSIBLE = 0.1
_LARGE = 25.0  # The ln likelihood ratio of changes that could hide a season.
_ROOM_FOR_SLOW_SEASONS = 200  # Samples. Any step can hide one of those.


class Course(NamedTuple):
    """What the level does between its changes, and the noise about it."""

    sloped: bool
    curved: bool
    wanders: bool
    steady: float  # The chance that it neither slopes nor wanders.
    exact: bool
    noise: int  # Its place in the catalogue.
    deviation: float  # Of the noise's innovations.
    first_free: int


class Level(NamedTuple):
    """All series are on the model's scale."""

    changes: np.ndarray
    course: Course
    logged: bool
    crowded: bool
    adjusted: np.ndarray  # Without seasons and spikes.
    residual: np.ndarray
    transients: np.ndarray  # The outliers, and the samples of the spikes.
    cycle: np.ndarray  # As a share of the series' range.
    # Before any was dropped by its test: the atoms, and what they leave if that may be seasonal.
    atoms: np.ndarray
    unexplained: np.ndarray


@inner_kernel
def _comparable(fit: Fit, logged: bool) -> float:
    """Its score as a density of the series itself. The Jacobian's mean ln is the centre."""
    series = fit.series
    score = fit.score - series.freedom * math.log(series.unit)
    return score + (_LOG_ODDS - series.freedom * series.centre) * logged


@inner_kernel
def _on_best_scale(plain: Fit, logs: Fit, start: np.ndarray) -> tuple[Outcome, bool]:
    """Search on the scale that fits better with no change; then see if the other now does."""
    logged = _comparable(logs, True) > _comparable(plain, False)
    first, other = (logs, plain) if logged else (plain, logs)
    outcome = search(first, start)
    fit = outcome.fit
    if len(fit.atoms) and not outcome.crowded:
        if fit.model.first_free:  # Measured bands would favour their own scale.
            fit = refit(first, fit.atoms, fit.widths)
        if _comparable(refit(other, fit.atoms, fit.widths), not logged) > _comparable(fit, logged):
            return search(other, fit.atoms), not logged
    return outcome, logged


@inner_kernel
def _drawn(fit: Fit, spikes: bool) -> np.ndarray:
    """The fit's spikes, or else its changes and trend."""
    series, sizes, count = fit.series, solved(fit).coefficients, len(fit.atoms)
    curve = np.zeros(series.n)
    for j in range(count):
        if (parts(fit.atoms[j])[1] == SPIKE) == spikes:
            draw(fit.atoms[j], series.calendar.times, sizes[j], curve)
    for j in range(0 if spikes else fit.trend):
        add_scaled(curve, product(series.line, series.line) if j else series.line, sizes[count + j])
    return curve


@inner_kernel
def _before(fit: Fit, place: int, bend: bool, adjusted: np.ndarray) -> float:
    """The slope a sample, or the level, that ends at `place`."""
    series = fit.series
    steps, bends = edges_of(fit.atoms, STEP, series.n), edges_of(fit.atoms, BEND, series.n)
    start = max(steps[position(steps, place) - 1], bends[position(bends, place) - 1])
    if bend:
        start = max(0, min(start, place - 3))
        times = series.calendar.times[start:place]
        times = rescaled(times, 1.0, -sum_of(times) / len(times))
        return series.unit * dot(times, adjusted[start:place]) / dot(times, times)
    if fit.trend or series.bank.wanders[fit.noise] or len(bends) > 2:
        start = max(start, place - 3)
    return series.centre + series.unit * sum_of(adjusted[start:place]) / (place - start)


@inner_kernel
def _changes(fit: Fit, log_pvalues: np.ndarray, adjusted: np.ndarray) -> np.ndarray:
    table, places, count = np.empty((2 * fit.changes, 7)), np.empty(2 * fit.changes), 0
    for j in range(len(fit.atoms)):
        start, kind, stop = parts(fit.atoms[j])
        datings = redate(fit, j)
        for edge in range((kind != SPIKE) + (kind == PULSE)):
            row, place, dating = table[count], stop if edge else start, datings[edge]
            row[PLACE], row[IS_BEND], row[LOG_P] = place, kind == BEND, log_pvalues[j]
            row[FIRST], row[LAST] = min(dating.first, place), max(dating.last, place)
            row[BEFORE] = _before(fit, place, kind == BEND, adjusted)
            row[AFTER] = row[BEFORE] + (1 - 2 * edge) * fit.series.unit * fit.coefficients[j]
            places[count], count = place, count + 1
    ordered = np.empty((count, 7))
    for j, source in enumerate(order_of(places[:count])):
        rescale(ordered[j], table[source], 1.0, 0.0)
    return ordered


@inner_kernel
def _course(fit: Fit) -> Course:
    series, posterior, exact = fit.series, posterior_of(fit), is_exact(fit)
    wandering, count = series.bank.wanders, len(series.bank.wanders)
    shares, wandered, steady = np.empty(count), 0.0, 0.0
    for noise in range(count):
        shares[noise] = posterior[noise] + posterior[count + noise] + posterior[2 * count + noise]
        wandered += shares[noise] * wandering[noise]
        steady += posterior[noise] * (not wandering[noise])
    wanders = wandered > 0.5 and not exact
    for noise in range(count):
        shares[noise] *= wandering[noise] == wanders
    noise = first_reaching(shares, extremes(shares)[1] - 1e-9)
    deviation = series.unit * math.sqrt(weighted_squares(fit, noise) / series.freedom)
    bent = len(edges_of(fit.atoms, BEND, series.n)) > 2
    sloped, curved = sum_of(posterior[:count]) < _PLAUSIBLE, sum_of(posterior[2 * count :]) > 0.5
    model, first_free = series.bank.members[noise], fit.model.first_free
    return Course(
        sloped or bent, curved or bent, wanders, steady, exact, model, deviation, first_free
    )


@allocating_kernel
def fit_level(
    values: np.ndarray,
    logs: np.ndarray,
    calendar: Calendar,
    bank: Bank,
    limits: Limits,
    start: np.ndarray,
    outliers: np.ndarray,
) -> Level:
    """On the `values` or on their `logs`, whichever fit better. Either may be empty.

    `start` is a set of atoms worth trying, besides those that the search comes to.
    """
    logged = len(values) == 0
    empty = empty_fit(
        plain_model(series_of(logs if logged else values, logged, calendar, bank, limits))
    )
    if len(values) and len(logs):
        other = empty_fit(plain_model(series_of(logs, True, calendar, bank, limits)))
        outcome, logged = _on_best_scale(empty, other, start)
    else:
        outcome = search(empty, start)
    found, series = outcome.fit, outcome.fit.series
    hiding = series.n >= _ROOM_FOR_SLOW_SEASONS or found.total - outcome.empty.total > _LARGE
    unexplained = series.values[:0]
    if found.changes and hiding and not is_exact(found):
        unexplained = difference(series.values, _drawn(found, False))

    fit, log_pvalues = judge(found, outcome.empty, outliers)
    course, residual = _course(fit), from_cosines(solved(fit).residual)
    adjusted, spikes = _drawn(fit, False), _drawn(fit, True)
    add_scaled(adjusted, residual, 1.0)
    cycle = difference(difference(series.values, spikes), adjusted)
    rescale(adjusted, adjusted, 1.0, sum_of(cycle) / series.n)
    changes = _changes(fit, log_pvalues, adjusted)
    if course.exact:  # Its last bits are no noise, and must not steer what follows.
        rescale(adjusted, adjusted, 1.0, 1.5 * 2**29)
        rescale(adjusted, adjusted, 1.0, -1.5 * 2**29)
    rescale(adjusted, adjusted, series.unit, series.centre)
    rescale(residual, residual, series.unit * (not course.exact), 0.0)
    for place in outliers:
        spikes[place] = 1.0
    crowded, atoms, odd = (
        outcome.crowded,
        found.atoms,
        places_apart(spikes, np.zeros(series.n), 0.0),
    )
    return Level(
        changes, course, logged, crowded, adjusted, residual, odd, cycle, atoms, unexplained
    )
