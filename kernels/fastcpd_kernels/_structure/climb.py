"""From a fit to a better one, an atom or a few at a time."""

import numpy as np

from .._compiling.decorators import inner_kernel
from .._numerics.arrays import extremes, first_reaching, order_of, rescaled
from .atoms import BEND, MOST_SPIKES, PULSE, SPIKE, STEP, atom_at, capacity, is_spaced, parts
from .fit import (
    Fit,
    adding,
    altered,
    credit,
    deviation_of,
    is_exact,
    margins_of,
    ratios_of,
    refit,
    without,
)
from .model import Series
from .places import INFORMATION, SCORE
from .scan import box_offer, offers, redate, shape_of
from .verdict import is_overfitted

BETTER = 1e-6
REVIEW = 8  # Atoms between looks at whether they are only the noise's heavy tail.
# By kind. The noise that stands in for a missing change hides it, so a promise of a loss is tried.
_WORTH_TRYING = (-5.0, -3.0, -1.0, -7.0)
_SURE = 4.0
_NEAR_MISS = 2.5


@inner_kernel
def most_atoms(series: Series) -> int:
    return min(capacity(series.n), max(1, int(series.freedom) // 3))


@inner_kernel
def pruned(fit: Fit) -> Fit:
    """Without the atoms that do not pay. Neighbours go one at a time: they prop each other."""
    while len(fit.atoms):
        margins = margins_of(fit, ratios_of(fit))
        weakest, count, worst = np.zeros(len(margins), np.int64), 0, 0
        for j in range(len(margins)):
            lowest = margins[j] < min(0.0, margins[j - 1] if j else 0.0)
            if lowest and (j == len(margins) - 1 or margins[j] <= margins[j + 1]):
                weakest[count], count = j, count + 1
                worst = count - 1 if margins[j] < margins[weakest[worst]] else worst
        if not count:
            break
        smaller = without(fit, weakest[:count])
        if count > 1 and smaller.score < fit.score:
            smaller = without(fit, weakest[worst : worst + 1])
        fit = smaller
    return fit


@inner_kernel
def _redated(fit: Fit) -> Fit:
    """With each atom at its best date, and credited with the dates that are nearly as good."""
    for _ in range(3 if fit.changes else 0):
        size, count = len(fit.atoms), 0
        best, moved, widths = np.zeros(size, np.int64), np.zeros(size, np.int64), np.empty(size)
        for j in range(size):
            start, stop = redate(fit, j)
            best[j] = atom_at(start.place, parts(fit.atoms[j])[1], stop.place)
            widths[j], moved[count] = start.width + stop.width, j
            count += best[j] != fit.atoms[j]
        credit(fit, widths)
        score = fit.score
        # Two neighbours that both move may spoil each other, so then each half is tried.
        for attempt in range(3 if count > 1 else count):
            atoms = fit.atoms.copy()
            for k in range(max(attempt - 1, 0), count, 2 if attempt else 1):
                atoms[moved[k]] = best[moved[k]]
            if is_spaced(atoms, fit.series.n, fit.series.limits):
                other = refit(fit, atoms, widths)
                if other.score > score + BETTER:
                    fit = other
                    break
        if fit.score == score:
            break
    return fit


@inner_kernel
def settled(fit: Fit) -> Fit:
    size = len(fit.atoms) + 1
    while len(fit.atoms) < size:
        size, fit = len(fit.atoms), pruned(_redated(fit))
    return fit


@inner_kernel
def _better(best: Fit, other: Fit, first: bool) -> Fit:
    return other if first or other.score > best.score + BETTER else best


@inner_kernel
def _extended(fit: Fit) -> tuple[Fit, bool]:
    """The best of the fit with one offer, with a pulse split, or with all sure steps; and whether
    any was worth a try."""
    atoms, widths, promises = (
        np.zeros(4, np.int64),
        np.zeros(4),
        rescaled(np.zeros(4), 0.0, -np.inf),
    )
    steps = offers(fit, STEP)
    for kind in (STEP, BEND):
        if kind == STEP or fit.series.limits.bends:
            offered, credits, gains = steps if kind == STEP else offers(fit, kind)
            if len(gains):
                j = first_reaching(gains, extremes(gains)[1])
                atoms[kind], widths[kind], promises[kind] = offered[j], credits[j], gains[j]
    atoms[PULSE], promises[PULSE] = box_offer(fit, PULSE)
    if len(fit.atoms) - fit.changes < MOST_SPIKES:
        atoms[SPIKE], promises[SPIKE] = box_offer(fit, SPIKE)
    best, tried, outclassed = fit, False, extremes(promises)[1] / 2 - 8
    for kind in (STEP, PULSE, BEND, SPIKE):
        if promises[kind] > max(_WORTH_TRYING[kind], outclassed):
            other = adding(fit, atoms[kind : kind + 1], widths[kind : kind + 1])
            best, tried = _better(best, other, not tried), True

    shape = shape_of(fit, STEP)
    for j in range(len(fit.atoms)):
        place, kind, stop = parts(fit.atoms[j])
        # A pulse that does not return to where it began is two steps.
        if kind == PULSE and (
            shape[SCORE, stop] ** 2 / shape[INFORMATION, stop] > 2 * _SURE * deviation_of(fit) ** 2
        ):
            atoms[0], atoms[1], atoms[2] = atom_at(place, STEP, 0), atom_at(stop, STEP, 0), j
            widths[0] = widths[1] = fit.widths[j] / 2
            other = altered(fit, atoms[2:3], atoms[:2], widths[:2])
            best, tried = _better(best, other, not tried), True

    order, count = order_of(rescaled(steps[2], -1.0, 0.0)), 0
    atoms, widths = np.zeros(len(order), np.int64), np.empty(len(order))
    for j in order[: most_atoms(fit.series) - len(fit.atoms)]:
        atoms[count], widths[count] = steps[0][j], steps[1][j]
        count += steps[2][j] > _SURE
    if count > 1:
        best, tried = _better(best, adding(fit, atoms[:count], widths[:count]), not tried), True
    return best, tried


@inner_kernel
def climbed(best: Fit) -> Fit:
    """Add atoms while that pays. One that nearly does gets its date put right, and a partner."""
    fit, review, second_try = best, REVIEW, False
    while len(fit.atoms) < most_atoms(fit.series) and not is_exact(fit):
        if len(fit.atoms) >= review:
            if is_overfitted(fit):
                break
            review = len(fit.atoms) + REVIEW
        fit, tried = _extended(fit)
        if not tried or fit.score < best.score - _NEAR_MISS * (not second_try):
            break
        fit = _redated(fit)
        fit = settled(fit) if fit.score > best.score else fit
        if fit.score > best.score + BETTER:
            best, second_try = fit, False
        elif second_try:
            break
        else:
            second_try = True
    return best
