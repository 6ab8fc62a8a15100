"""The Gaussian model of one series: a constant, perhaps a slope or a curve, seasons and noise."""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import inner_kernel, kernel
from .._compiling.records import Integers, Matrix, Record, Vector
from .._numerics.arrays import (
    add_combination,
    combination,
    copy_into,
    dot,
    extremes,
    product,
    rescale,
    rescaled,
    sum_of,
)
from .._numerics.elementary import exp_in_place
from .._numerics.fourier import roots_of_unity, to_cosines
from .atoms import BEND, FLOOR, Limits, draw, parts
from .evidence import TRENDS
from .seasons import remove_phase_means
from .spectra import CLUSTERED, WHITE, Bank, free_bands

# For no slope, a slope, and a curvature too. Each term also pays for the room that its prior has.
_TREND_PRIORS = (math.log(0.55), math.log(0.35 / 8), math.log(0.1 / 64))
# Around a fixed level, a slope so faint that it competes with a step is the rarer of the two.
# It loses this much up to a z of 6, and nothing from 12.
_FAINT_SLOPE = 3.5


class Calendar(NamedTuple):
    """When the samples came, and the linear map that takes their seasons out."""

    times: Vector
    spans: Vector  # For each place from 0 to n, the usual steps since the last.
    folded: Integers  # The periods in which each phase has a mean of its own.
    ticks: Integers  # The times as whole numbers, or empty if they are 0, 1, 2, ….
    basis: Matrix  # The other seasons' sinusoids,
    estimator: Matrix  # and what gives their coefficients.
    left: Vector  # What the seasons leave of each cosine coefficient's degree of freedom.
    cycles: float  # How often the longest season comes round; infinite if there is none.


class Series(Record):
    n: int
    values: Vector  # The series, or its logarithms, is `centre + unit * values`.
    centre: float
    unit: float
    calendar: Calendar
    seasonal: bool
    limits: Limits
    bank: Bank
    white: bool  # Whether the noise is said to be.
    line: Vector
    unseasoned: Vector
    rows: Matrix  # The cosine transforms of the line, its square and the values, without seasons.
    sines: Vector  # Of a whole turn in 2n parts.
    gains: Vector  # Of summing a series, at each cosine's frequency.
    sizes: Vector  # The degrees of freedom in each band.
    freedom: float
    floor: float
    floors: Vector  # Rounding's power in each band.
    faintness: float


class Model(Record):
    """A series with its noises. Fits under different models cannot be compared."""

    series: Series
    logs: Matrix
    weights: Matrix
    first_free: int  # The band from which the variances were measured; 0 if none were.
    priors: Vector  # For each trend, of each noise.
    # What the scan last worked out, and for which noise.
    tabled: int
    precisions: Vector
    table: Vector
    plain: Matrix
    scanned: Integers  # The atoms,
    steps: Matrix  # and the products with their rows.


@inner_kernel
def even_calendar(n: int) -> Calendar:
    """With no gaps and no seasons."""
    none, times = np.zeros(0, np.int64), 1.0 * np.arange(n)
    rows = np.zeros((0, n))
    return Calendar(times, np.ones(n + 1), none, none, rows, rows, np.ones(n - 1), np.inf)


@inner_kernel
def without_seasons(values: np.ndarray, calendar: Calendar) -> np.ndarray:
    result, sizes = rescaled(values, 1.0, 0.0), np.zeros(len(calendar.basis))
    for period in calendar.folded:
        # Across a gap the moving average holds part of a cycle, which a repeat mends.
        for _ in range(3 if len(calendar.ticks) else 1):
            remove_phase_means(result, calendar.ticks, period, result)
    for i in range(len(sizes)):
        sizes[i] = -dot(calendar.estimator[i], result)
    add_combination(result, sizes, calendar.basis, 0)
    return result


@kernel
def box_cosines(row: np.ndarray, sines: np.ndarray, gains: np.ndarray, a: int, b: int) -> None:
    """The cosine transform of ones from `a` up to `b`."""
    turn, first, second = len(sines), 0, 0
    for k in range(len(row)):
        first += a - turn if first + a >= turn else a
        second += b - turn if second + b >= turn else b
        row[k] = (sines[np.uint64(second)] - sines[np.uint64(first)]) * gains[k]


@inner_kernel
def fill_row(row: np.ndarray, series: Series, atom: int) -> None:
    """With the atom's cosine transform, without seasons."""
    place, kind, stop = parts(atom)
    if kind == BEND or series.seasonal:
        shape = np.zeros(series.n)
        draw(atom, series.calendar.times, 1.0, shape)
        copy_into(row, to_cosines(without_seasons(shape, series.calendar)))
    else:
        box_cosines(row, series.sines, series.gains, place, stop if stop else series.n)
        rescale(row, row, math.sqrt(2.0 / series.n), 0.0)


@inner_kernel
def _standardise(series: Series, values: np.ndarray, logged: bool) -> None:
    moved = rescaled(values, 1.0, -values[0])
    mean, (low, high) = sum_of(moved) / len(moved), extremes(moved)
    series.centre, series.unit = values[0] + mean, high - low if high > low else 1.0
    series.values = rescaled(moved, 1.0 / series.unit, -mean / series.unit)
    series.floor = FLOOR + min(1e-15 * (abs(series.centre) + logged) / series.unit, 1e3)


@kernel
def fill_gains(gains: np.ndarray, half_sines: np.ndarray) -> None:
    for k in range(len(gains)):
        gains[k] = -0.5 / half_sines[k + 1]


@inner_kernel
def series_of(
    values: np.ndarray, logged: bool, calendar: Calendar, bank: Bank, limits: Limits
) -> Series:
    series, n, bands = Series(), len(values), len(bank.edges) - 1
    series.n, series.calendar, series.bank, series.limits = n, calendar, bank, limits
    series.seasonal = len(calendar.folded) + len(calendar.basis) > 0
    series.white = bank.kind == WHITE
    _standardise(series, values, logged)
    series.line = line = rescaled(calendar.times, 1.0 / calendar.times[-1], -0.5)
    series.unseasoned = without_seasons(series.values, calendar)
    series.rows = rows = np.empty((TRENDS, n - 1))
    copy_into(rows[0], to_cosines(without_seasons(line, calendar)))
    copy_into(rows[1], to_cosines(without_seasons(product(line, line), calendar)))
    copy_into(rows[2], to_cosines(series.unseasoned))
    series.sines = rescaled(roots_of_unity(2 * n, 2 * n)[1], -1.0, 0.0)
    series.gains = np.empty(n - 1)
    fill_gains(series.gains, roots_of_unity(4 * n, n)[1])
    series.sizes, series.floors = sizes, floors = np.empty(bands), np.empty(bands)
    for band in range(bands):
        left = calendar.left[bank.edges[band] : bank.edges[band + 1]]
        sizes[band], floors[band] = sum_of(left), series.floor**2 * len(left)
    series.freedom = sum_of(sizes)
    along = dot(rows[0], rows[2]) ** 2 / dot(rows[0], rows[0])
    z = math.sqrt(n * along / max(dot(rows[2], rows[2]) - along, n * series.floor**2))
    series.faintness = min(1.0, max(0.0, 2 - z / 6))
    return series


@kernel
def fill_priors(
    priors: np.ndarray, determinants: np.ndarray, bank: Bank, limits: Limits, faintness: float
) -> None:
    for trend in range(TRENDS):
        barred = trend > 0 and not limits.slopes
        for noise in range(len(determinants)):
            prior = _TREND_PRIORS[trend]
            if barred or (limits.stationary and bank.integrated[noise]):
                prior = -np.inf
            elif trend == 2 and bank.smooth[noise]:
                prior = -2.0  # The cosines are level at both ends, and it is not.
            elif trend and not bank.wanders[noise]:
                prior -= faintness * _FAINT_SLOPE
            prior += bank.priors[noise] - 0.5 * determinants[noise]
            priors[trend * len(determinants) + noise] = prior


@inner_kernel
def _model(series: Series, logs: np.ndarray, weights: np.ndarray, first_free: int) -> Model:
    model = Model()
    model.series, model.logs, model.weights, model.first_free = series, logs, weights, first_free
    model.priors, model.tabled = np.empty(TRENDS * logs.shape[1]), -1
    determinants = combination(series.sizes, logs)
    fill_priors(model.priors, determinants, series.bank, series.limits, series.faintness)
    return model


@inner_kernel
def plain_model(series: Series) -> Model:
    return _model(series, series.bank.logs, series.bank.weights, 0)


@inner_kernel
def freed_model(series: Series, power: np.ndarray) -> Model:
    """With the bands that no noise fits measured from a residual of this `power`."""
    bank = series.bank
    logs, weights = np.empty(bank.logs.shape), np.empty(bank.logs.shape)
    fixed = bank.kind in (WHITE, CLUSTERED)
    first_free = 0 if fixed else free_bands(power, series.sizes, bank, logs)
    if not first_free:
        return plain_model(series)
    for band in range(len(logs)):
        rescale(weights[band], logs[band], -1.0, 0.0)
        exp_in_place(weights[band], 0.0, 700.0)
    return _model(series, logs, weights, first_free)
