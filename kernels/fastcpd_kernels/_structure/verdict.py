"""P-values for a fit's changes, made honest where the noise is not Gaussian, even or unbroken."""

import math

import numpy as np

from .._compiling.decorators import inner_kernel, kernel
from .._numerics.arrays import (
    add_scaled,
    combination,
    copy_into,
    difference,
    extremes,
    order_of,
    rescale,
    rescaled,
    running_sums,
)
from .._numerics.fourier import from_cosines, power_spectrum
from .atoms import BEND, PULSE, SPIKE, STEP, edges_of, parts, position
from .fit import Fit, deviation_of, is_exact, margins_of, posterior_of, ratios_of, without
from .places import PRODUCTS
from .scan import step_products
from .tails import temper_ratios

_SEVERAL = 3
_TAMING = 1.0  # In ln evidence, at most.
_SHORT = 40  # Samples in a segment that outliers could fill.
_WILDEST = 36.0  # The squared z up to which a spike counts towards the noise's kurtosis.
# A ln likelihood ratio past which a failed change stays in: as noise it would drown the rest.
_TOO_LARGE_FOR_NOISE = 40.0


@inner_kernel
def _segment(fit: Fit, j: int, side: int) -> tuple[int, int]:
    """One of the two segments whose levels atom j sets apart; all, if it has none."""
    place, kind, stop = parts(fit.atoms[j])
    if kind != STEP:
        return (place, stop) if stop else (0, max(fit.series.n, _SHORT))
    edges = edges_of(fit.atoms, STEP, fit.series.n)
    at = position(edges, place) + side
    return edges[at - 1], edges[at]


@inner_kernel
def _run_ratio(start: int, stop: int, counts: np.ndarray) -> float:
    """ln of the odds against a segment's being a run of outliers. Those within it do not belong.

    `counts` has the number of outliers before each place.
    """
    n, length, odd = len(counts) - 1, stop - start, counts[stop] - counts[start]
    if odd == counts[n] and (start == 0 or stop == n):  # Nothing says that they are outliers.
        return np.inf
    orders = math.lgamma(length + 1.0) - math.lgamma(odd + 1.0) - math.lgamma(length - odd + 1.0)
    return (length - odd) * math.log(n / max(1.0, counts[n] - odd)) - orders


@kernel
def sum_of_quotients(values: np.ndarray, divisors: np.ndarray) -> float:
    total = 0.0
    for k in range(len(divisors)):
        total += values[k] / divisors[k]
    return total


@inner_kernel
def _loadings(fit: Fit, ratios: np.ndarray) -> np.ndarray:
    """What each atom's size takes from each sample of the noise.

    The cosines take the noise to be mirrored at the ends. Where its spectrum has troughs, whose
    quiet the true ends spoil, a size varies more than they say, and its ratio is lowered.
    """
    products, n = step_products(fit)[PRODUCTS:], fit.series.n
    loadings, precisions = np.empty((len(ratios), n)), fit.precisions
    for j in range(len(ratios)):
        sums = combination(fit.inverse[j], products)
        rescale(sums, sums, math.copysign(1.0, fit.coefficients[j]), 0.0)
        copy_into(loadings[j], sums)
        add_scaled(loadings[j], sums[1:], -1.0)
        if fit.model.first_free or precisions[0] > precisions[-1]:
            variance = sum_of_quotients(power_spectrum(loadings[j], 2 * n)[1:], precisions) / n
            ratios[j] /= max(1.0, variance / fit.inverse[j, j])
    return loadings


@inner_kernel
def _tempered(fit: Fit) -> np.ndarray:
    """The atoms' ln likelihood ratios, lowered to what the tails of this series' noise bear out."""
    ratios, n = rescaled(ratios_of(fit), 1.0, 0.0), fit.series.n
    if is_exact(fit):
        return ratios
    # The kurtosis that the fit took out: of its spikes, and of a walk's several moderate steps.
    removed, spikes, jumps = np.zeros((len(ratios), 2)), 0.0, 0.0
    for j in range(len(ratios)):
        kind, square = parts(fit.atoms[j])[1], fit.coefficients[j] ** 2 / fit.inverse[j, j]
        spikes += (kind == SPIKE) * min(square / deviation_of(fit) ** 2, _WILDEST) ** 2 / n
        removed[j, 1] = fit.series.bank.wanders[fit.noise] and kind == STEP and ratios[j] < _WILDEST
        # A spike in a walk is a wild move as well.
        jumps += removed[j, 1] + (fit.series.bank.wanders[fit.noise] and kind == SPIKE)
    for j in range(len(ratios)):
        others = jumps - removed[j, 1]
        removed[j, 1] = others * _WILDEST**2 / n * (others >= _SEVERAL)
        for side in range(2):
            start, stop = _segment(fit, j, side)
            removed[j, 0] = spikes if stop - start < min(_SHORT, n / 8) else removed[j, 0]
    temper_ratios(from_cosines(fit.residual), _loadings(fit, ratios), removed, ratios)
    return ratios


@inner_kernel
def _beyond_runs(fit: Fit, outliers: np.ndarray, ratios: np.ndarray) -> None:
    """Lower the `ratios` of atoms that set apart what may be a run of the `outliers` and spikes."""
    marks = np.zeros(fit.series.n)
    for place in outliers:
        marks[place] = 1.0
    for atom in fit.atoms:
        place, kind, stop = parts(atom)
        for t in range(place, stop * (kind == SPIKE)):
            marks[t] = 1.0
    counts = running_sums(marks)
    for j in range(len(ratios) * (counts[-1] > 1)):
        for side in range(2):
            start, stop = _segment(fit, j, side)
            if stop - start < _SHORT:
                ratios[j] = min(ratios[j], _run_ratio(start, stop, counts))


@kernel
def drift_across(precisions: np.ndarray, lag: float, of_slope: bool) -> float:
    """The variance that the noise's level, or its slope, gains over `lag` beyond one step's."""
    n, total = len(precisions) + 1, 0.0
    for k in range(1, n):
        frequency = k * math.pi / n
        gain = 4 * math.sin(frequency / 2) ** 2 if of_slope else 1.0
        total += gain / precisions[k - 1] * (math.cos(frequency) - math.cos(frequency * lag))
    return 2 / n * total


@inner_kernel
def _across_gap(fit: Fit, j: int, ratio: float) -> float:
    """An atom's `ratio`, lowered if it lies at a gap, across which the noise moved on."""
    (place, kind, stop), times = parts(fit.atoms[j]), fit.series.calendar.times
    reach, gap = 3 if kind == BEND else 1, 0.0
    for at in (place, stop if kind == PULSE else place):
        near = times[max(0, at - reach) : at + reach]
        gap = max(gap, extremes(difference(near[1:], near[:-1]))[1])
    if gap < 1.5:
        return ratio
    step_products(fit)
    lag = min(gap, len(times) / 2)
    extra = drift_across(fit.precisions, lag, kind == BEND)
    if fit.series.bank.wanders[fit.noise]:
        extra *= 2 * gap / lag  # A series' own ends bound its slowest cosines.
    variance = (fit.inverse[j, j] + max(extra, 0.0)) * deviation_of(fit) ** 2
    return min(ratio, 0.5 * fit.coefficients[j] ** 2 / variance)


@inner_kernel
def _taming(fit: Fit, empty: Fit) -> float:
    """A charge on changes that take the slow part out of the noise: a walk makes those."""
    if fit.series.bank.kind or fit.series.limits.stationary:
        return 0.0
    logs, tamed = fit.model.logs, 0.0
    lost = difference(posterior_of(empty), posterior_of(fit))
    for k in range(len(lost)):
        tamed += lost[k] * (logs[0, k % logs.shape[1]] - logs[-1, k % logs.shape[1]])
    return min(_TAMING, max(0.0, tamed / 2))


@inner_kernel
def _rounded_order(values: np.ndarray) -> np.ndarray:
    """In which the last bits play no part."""
    return order_of(rescaled(values, 1.0, 1e10))


@inner_kernel
def is_overfitted(fit: Fit) -> bool:
    """Whether most of its weaker changes will fail, so that a search for more is wasted."""
    ratios, margins = ratios_of(fit), _tempered(fit)
    _beyond_runs(fit, fit.atoms[:0], margins)
    margins, failing = margins_of(fit, margins), 0
    for j in _rounded_order(ratios)[: len(ratios) // 2]:
        failing += margins[j] < 0 and ratios[j] < _TOO_LARGE_FOR_NOISE
    return 4 * failing >= 3 * (len(ratios) // 2)


@inner_kernel
def _without_failures(fit: Fit, margins: np.ndarray) -> Fit:
    """Without the weaker half of the changes that fail, and the spikes that then do."""
    failed, count = _rounded_order(margins), 0
    for j in failed:
        failed[count] = j
        tested = parts(fit.atoms[j])[1] != SPIKE
        count += tested and margins[j] < 0 and ratios_of(fit)[j] < _TOO_LARGE_FOR_NOISE
    if not count:
        return fit
    fit = without(fit, failed[: (count + 1) // 2])
    margins, count = margins_of(fit, ratios_of(fit)), 0
    for j in range(len(margins)):
        failed[count] = j
        count += parts(fit.atoms[j])[1] == SPIKE and margins[j] < 0
    return without(fit, failed[:count]) if count else fit


@inner_kernel
def judge(fit: Fit, empty: Fit, outliers: np.ndarray) -> tuple[Fit, np.ndarray]:
    """Drop what only passed for being judged as Gaussian: that makes the noise wilder in turn.

    Returns what is left, and ln of each of its changes' p-value.
    """
    while fit.changes:
        ratios, size = _tempered(fit), len(fit.atoms)
        _beyond_runs(fit, outliers, ratios)
        margins = margins_of(fit, ratios)
        fit = _without_failures(fit, margins)
        if len(fit.atoms) == size:
            # No change is surer than the whole set, against noise that stands in for all of them.
            whole = fit.score - empty.score - _taming(fit, empty)
            if whole < 0:
                return empty, margins
            for j in range(size):
                if parts(fit.atoms[j])[1] != SPIKE:
                    margin = margins[j] - ratios[j] + _across_gap(fit, j, ratios[j])
                    margins[j] = min(fit.series.limits.level - min(margin, whole), 0.0)
            return fit, margins
    return fit, fit.widths
