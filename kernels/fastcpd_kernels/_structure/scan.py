"""Scores every date at once, under a fit's likeliest noise: for new atoms, and to move its own."""

import math

import numpy as np

from .._compiling.decorators import inner_kernel
from .._numerics.arrays import copy_into, product, rescale, rescaled, sum_of
from .._numerics.fourier import cosine_series, from_cosines
from .atoms import BEND, MOST_SPIKES, PULSE, SPIKE, STEP, atom_at, edges_of, parts, position
from .fit import Fit, prior_of, solved
from .model import Model, Series
from .places import (
    INFORMATION,
    PRODUCTS,
    SCORE,
    Dating,
    add_step_products,
    best_box,
    count_moves,
    dated,
    fill_plain,
    gains_instead,
    gains_of,
    inform,
    inform_across_gaps,
    sum_later,
)

_ABOUT_ONE_SIZE = 1.5**2


@inner_kernel
def _tabulate(model: Model, noise: int) -> None:
    """A step's cosine coefficients are sines over 2·sin(ω/2), and a bend's are cosines over its
    square, so sums of their products are cosine series in the places."""
    series = model.series
    n, edges, gains = series.n, series.bank.edges, product(series.gains, series.gains)
    model.tabled, model.precisions = noise, np.zeros(n - 1)
    for band in range(len(edges) - 1):
        part = model.precisions[edges[band] : edges[band + 1]]
        rescale(part, part, 0.0, model.weights[band, noise])
    steps = product(product(model.precisions, series.calendar.left), gains)
    bends, spectra = product(steps, gains), np.zeros((2, n + 1))
    ratio = sum_of(bends) / sum_of(steps)
    copy_into(spectra[0, 1:n], steps)
    rescale(spectra[1, 1:n], bends, 1.0 / ratio, 0.0)
    sums = cosine_series(spectra)
    model.table, model.plain = np.empty(2 * n + 1), np.empty((2, n + 1))
    copy_into(model.table[:-1], sums[0])
    model.table[-1] = sums[0, 0]
    fill_plain(model.plain, model.table, rescaled(sums[1], ratio, 0.0))
    inform_across_gaps(model.plain[1], model.table, series.calendar.spans)


@inner_kernel
def _scanned_row(fit: Fit, j: int) -> int:
    """Where the model's last scan has the products of regressor j; past its end if it has none."""
    scanned, none = fit.model.scanned, len(fit.model.steps)
    if j >= len(fit.atoms):
        return PRODUCTS + len(scanned) + j - len(fit.atoms)
    at = position(scanned, fit.atoms[j]) if j >= 0 else len(scanned)
    return PRODUCTS + at if at < len(scanned) and scanned[at] == fit.atoms[j] else none


@inner_kernel
def step_products(fit: Fit) -> np.ndarray:
    """The shape of steps, but for its information."""
    if len(fit.steps):
        return fit.steps
    model, series = solved(fit).model, fit.series
    if model.tabled != fit.noise:
        _tabulate(model, fit.noise)
        model.scanned, model.steps = fit.atoms[:0], fit.steps
    fit.precisions, fit.table, fit.plain = model.precisions, model.table, model.plain
    fit.steps = steps = np.zeros((PRODUCTS + len(fit.inverse), series.n + 1))
    ones = rescaled(series.values, 0.0, 1.0)
    for j in range(-1, len(fit.inverse)):
        place, kind, stop = parts(fit.atoms[j] if 0 <= j < len(fit.atoms) else 0)
        known = _scanned_row(fit, j)
        if known < len(model.steps):
            copy_into(steps[PRODUCTS + j], model.steps[known])
        elif kind == BEND or series.seasonal:  # So are the residual and the trend's terms.
            row = product(fit.residual if j < 0 else fit.rows[j], fit.precisions)
            sum_later(steps[PRODUCTS + j], from_cosines(row), ones)
        else:
            add_step_products(steps[PRODUCTS + j], fit.table, place, 1.0)
            if stop:
                add_step_products(steps[PRODUCTS + j], fit.table, stop, -1.0)
    model.scanned, model.steps = fit.atoms, steps
    return steps


@inner_kernel
def shape_of(fit: Fit, kind: int) -> np.ndarray:
    """Of bends, or else of steps. A bend is all later steps, each times the span before it."""
    steps = step_products(fit)
    if kind == BEND and not len(fit.bends):
        fit.bends, spans = np.empty(steps.shape), fit.series.calendar.spans[1:]
        for row in range(SCORE, len(steps)):
            sum_later(fit.bends[row], steps[row, 1:], spans)
        inform(fit.bends, fit.inverse, fit.plain[1], fit.table)
    elif kind != BEND and not fit.informed:
        fit.informed = True
        inform(steps, fit.inverse, fit.plain[0], fit.table)
    return fit.bends if kind == BEND else steps


@inner_kernel
def _between(series: Series, kind: int, start: int, stop: int) -> tuple[int, int]:
    """The first and last place at which the stretch may be cut."""
    end, inner = series.limits.shortest, series.limits.shortest_inner
    if kind == BEND:  # Any nearer to an end, and it would be a spike.
        end, inner = max(end, 3), max(inner, 3)
    last = stop - (inner if stop < series.n else end + (kind == BEND))
    return start + (inner if start else end), last


@inner_kernel
def offers(fit: Fit, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best new step, or bend, between each two that the fit has.

    With their widths, and their promises: what each would add to the score if the noise stayed.
    """
    series, shape, count = fit.series, shape_of(fit, kind), 0
    edges = edges_of(fit.atoms, kind, series.n)
    atoms, widths, promises = (
        np.zeros(len(edges), np.int64),
        np.empty(len(edges)),
        np.empty(len(edges)),
    )
    for j in range(len(edges) - 1):
        first, last = _between(series, kind, edges[j], edges[j + 1])
        if first <= last:
            gains = gains_of(shape[SCORE, first : last + 1], shape[INFORMATION, first:])
            best = dated(gains, first, fit.squares, series.freedom)
            atoms[count], widths[count] = atom_at(best.place, kind, 0), best.width
            promises[count] = best.ratio + prior_of(series, atoms[count], best.width)
            count += 1
    return atoms[:count], widths[:count], promises[:count]


@inner_kernel
def box_offer(fit: Fit, kind: int) -> tuple[int, float]:
    """The best new pulse, or spike, and its promise; -∞ if there is no room for one."""
    series, scores = fit.series, step_products(fit)[SCORE]
    n, limits, barred = series.n, series.limits, np.zeros(series.n + 1)
    least, most, cost = 1, limits.longest_spike, 4 * fit.squares / series.freedom
    if kind == PULSE:
        least, most, cost = limits.shortest_inner, n // 4, cost / 2
        for edge in edges_of(fit.atoms, STEP, n):
            near = barred[max(0, edge - least + 1) : edge + least]
            rescale(near, near, 0.0, 1.0)
    start, width, gain = best_box(scores, fit.table, barred, least, most, cost)
    # At either end, as many samples as make a segment are one.
    if not width or (width >= limits.shortest and (start == 0 or start + width == n)):
        return 0, -np.inf
    atom = atom_at(start, kind, start + width)
    promise = -0.5 * series.freedom * math.log(max(1 - gain / fit.squares, 1e-12))
    promise += prior_of(series, atom, 0.0)
    rival = gain / _ABOUT_ONE_SIZE * 2 * (fit.table[0] - fit.table[1])
    common = kind == SPIKE and promise > -2 and count_moves(scores, rival) > MOST_SPIKES
    return atom, -np.inf if common else promise


@inner_kernel
def _date_edge(fit: Fit, j: int, kind: int, place: int, other: int) -> Dating:
    """Of atom j's edge at `place`, with its `other` edge held if it has one."""
    series, shape = fit.series, shape_of(fit, kind)
    edges = edges_of(fit.atoms, kind, series.n)
    at = position(edges, place)
    first, last = _between(series, kind, edges[at - 1], edges[at + 1])
    if other:
        reach, least = 4 * abs(other - place), series.limits.shortest_inner
        first = max(first, other - reach if place < other else other + least)
        last = min(last, other - least if place < other else other + reach)
    first, last, size = min(first, place), max(last, place), fit.coefficients[j]
    gains = np.empty(last + 1 - first)
    gains_instead(gains, shape, first, fit.inverse, j, size, other, fit.table)
    return dated(gains, first, fit.squares + size * size / fit.inverse[j, j], series.freedom)


@inner_kernel
def redate(fit: Fit, j: int) -> tuple[Dating, Dating]:
    """Where atom j would best start and stop, given the others. What cannot move has no width."""
    place, kind, stop = parts(fit.atoms[j])
    start, end = Dating(place, 0.0, 0.0, place, place), Dating(stop, 0.0, 0.0, stop, stop)
    if kind != SPIKE:
        start = _date_edge(fit, j, kind, place, stop)
    return start, _date_edge(fit, j, kind, stop, start.place) if kind == PULSE else end
