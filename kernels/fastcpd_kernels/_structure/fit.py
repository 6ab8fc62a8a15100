"""A set of atoms, weighed under every trend and noise. Each fit reuses the work of the last."""

import math

import numpy as np

from .._compiling.decorators import inner_kernel
from .._compiling.records import Cube, Integers, Matrix, Record, Vector
from .._numerics.arrays import (
    add_combination,
    add_scaled,
    copy_into,
    order_of,
    rescaled,
    sum_of,
)
from .._numerics.elementary import exp_in_place
from .atoms import SPIKE, log_crowding, log_prior, parts, position
from .evidence import TRENDS, band_products, solve, weigh_models, weigh_without, weighted_products
from .model import Model, Series, fill_row


class Fit(Record):
    model: Model
    series: Series
    atoms: Integers  # In order.
    widths: Vector  # For each, ln of the number of dates that would fit as well as its own.
    changes: int  # Atoms other than spikes.
    rows: Matrix
    gram: Cube
    gains: Cube
    evidence: Vector  # In logarithms, for each trend, of each noise.
    total: float
    trend: int  # Of the likeliest: how many of the slope and the curvature it has,
    noise: int  # and its noise.
    score: float  # The total, with the atoms' priors.
    # The rest is worked out on first need.
    ratios: Vector
    solved: bool
    inverse: Matrix
    coefficients: Vector
    residual: Vector  # As cosine coefficients.
    power: Vector  # The residual's, by band.
    squares: float
    # For the scan.
    precisions: Vector
    table: Vector
    plain: Matrix
    steps: Matrix
    bends: Matrix
    informed: bool


@inner_kernel
def prior_of(series: Series, atom: int, width: float) -> float:
    return log_prior(atom, width, series.n, series.limits.level, series.white)


@inner_kernel
def credit(fit: Fit, widths: np.ndarray) -> None:
    fit.widths, fit.score = widths, fit.total + log_crowding(fit.changes, fit.series.white)
    for j in range(len(widths)):
        fit.score += prior_of(fit.series, fit.atoms[j], widths[j])


@inner_kernel
def _weighed(
    model: Model, atoms: np.ndarray, rows: np.ndarray, known: np.ndarray, sources: np.ndarray
) -> Fit:
    fit, series, count = Fit(), model.series, model.weights.shape[1]
    fit.model, fit.series, fit.atoms, fit.rows, fit.changes = model, series, atoms, rows, 0
    for atom in atoms:
        fit.changes += parts(atom)[1] != SPIKE
    edges = series.bank.edges
    fit.gram = weighted_products(rows, edges, model.weights, series.floors, known, sources)
    fit.evidence, fit.gains = np.empty(TRENDS * count), np.empty((TRENDS, len(rows) - 1, count))
    fit.total, best = weigh_models(fit.gram, model.priors, series.freedom, fit.evidence, fit.gains)
    fit.trend, fit.noise = best // count, best % count
    fit.ratios, fit.steps, fit.bends = fit.evidence[:0], rows[:0], rows[:0]
    fit.solved = fit.informed = False
    return fit


@inner_kernel
def empty_fit(model: Model) -> Fit:
    sources = np.zeros(TRENDS, np.int64)
    for j in range(TRENDS):
        sources[j] = -1
    fit = _weighed(model, sources[:0], model.series.rows, np.empty((0, 0, 0)), sources)
    credit(fit, np.empty(0))
    return fit


@inner_kernel
def refit(old: Fit, atoms: np.ndarray, widths: np.ndarray) -> Fit:
    """Of other `atoms`, in any order, under the same model."""
    order, size = order_of(atoms), len(atoms) + TRENDS
    ordered, credits = np.zeros(len(atoms), np.int64), np.empty(len(atoms))
    rows, sources = np.empty((size, old.series.n - 1)), np.zeros(size, np.int64)
    for j in range(size):
        source = len(old.atoms) + j - len(atoms)
        if j < len(atoms):
            ordered[j], credits[j] = atoms[order[j]], widths[order[j]]
            source = position(old.atoms, ordered[j])
            source = source if source < len(old.atoms) and old.atoms[source] == ordered[j] else -1
        if source < 0:
            fill_row(rows[j], old.series, ordered[j])
        else:
            copy_into(rows[j], old.rows[source])
        sources[j] = source
    fit = _weighed(old.model, ordered, rows, old.gram, sources)
    credit(fit, credits)
    return fit


@inner_kernel
def altered(old: Fit, dropped: np.ndarray, atoms: np.ndarray, widths: np.ndarray) -> Fit:
    """Without the atoms at the positions `dropped`, and with some more."""
    size, count = len(old.atoms) + len(atoms), 0
    kept, credits = np.zeros(size, np.int64), np.empty(size)
    for j in range(size):
        new = j - len(old.atoms)
        kept[count] = old.atoms[j] if new < 0 else atoms[new]
        credits[count] = old.widths[j] if new < 0 else widths[new]
        count += 1
        for gone in dropped:
            count -= gone == j
    return refit(old, kept[:count], credits[:count])


@inner_kernel
def without(old: Fit, dropped: np.ndarray) -> Fit:
    return altered(old, dropped, old.atoms[:0], old.widths[:0])


@inner_kernel
def adding(old: Fit, atoms: np.ndarray, widths: np.ndarray) -> Fit:
    return altered(old, atoms[:0], atoms, widths)


@inner_kernel
def ratios_of(fit: Fit) -> np.ndarray:
    """Each atom's ln likelihood ratio, with the noise free to stand in for it."""
    if len(fit.ratios) < len(fit.atoms):
        fit.ratios = ratios = np.empty(len(fit.atoms))
        for j in range(len(ratios)):
            ratios[j] = fit.total - weigh_without(j, fit.evidence, fit.gains, fit.series.freedom)
    return fit.ratios


@inner_kernel
def margins_of(fit: Fit, ratios: np.ndarray) -> np.ndarray:
    """How far the score would fall without each atom, if these were their `ratios`."""
    series, margins = fit.series, np.empty(len(ratios))
    crowd = log_crowding(fit.changes, series.white) - log_crowding(fit.changes - 1, series.white)
    for j in range(len(ratios)):
        margins[j] = ratios[j] + prior_of(series, fit.atoms[j], fit.widths[j])
        margins[j] += crowd * (parts(fit.atoms[j])[1] != SPIKE)
    return margins


@inner_kernel
def posterior_of(fit: Fit) -> np.ndarray:
    posterior = rescaled(fit.evidence, 1.0, 0.0)
    exp_in_place(posterior, fit.total, 700.0)
    return posterior


@inner_kernel
def solved(fit: Fit) -> Fit:
    """The same, with the generalised least squares of its likeliest trend and noise."""
    if fit.solved:
        return fit
    used, series = len(fit.atoms) + fit.trend, fit.series
    gram = np.zeros((used + 1, used + 1, 1))
    for i in range(used + 1):
        for j in range(i + 1):
            gram[i, j, 0] = fit.gram[i if i < used else -1, j if j < used else -1, fit.noise]
    fit.inverse, fit.coefficients = np.empty((used, used)), np.empty(used)
    solve(gram, gram.copy(), np.empty((used + 2, 1)), fit.inverse)
    for j in range(used):
        fit.coefficients[j] = gram[used, j, 0]
    fit.residual, fit.power = rescaled(fit.rows[-1], 1.0, 0.0), np.empty(len(series.floors))
    add_combination(fit.residual, rescaled(fit.coefficients, -1.0, 0.0), fit.rows, 0)
    band_products(fit.residual, fit.residual, series.bank.edges, fit.power)
    add_scaled(fit.power, series.floors, 1.0)
    fit.solved, fit.squares = True, weighted_squares(fit, fit.noise)
    return fit


@inner_kernel
def weighted_squares(fit: Fit, noise: int) -> float:
    squares, power, weights = 0.0, fit.power, fit.model.weights
    for band in range(len(power)):
        squares += power[band] * weights[band, noise]
    return squares


@inner_kernel
def deviation_of(fit: Fit) -> float:
    return math.sqrt(solved(fit).squares / fit.series.freedom)


@inner_kernel
def is_exact(fit: Fit) -> bool:
    """Whether nothing is left but rounding."""
    return sum_of(solved(fit).power) < 10 * fit.series.n * fit.series.floor**2
