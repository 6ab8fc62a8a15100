"""P-values for a fit's changes, made honest where the noise is not Gaussian, even or unbroken."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.tails import temper_ratios

from ..atoms import BEND, SPIKE, STEP, Atom
from ..noise.cosines import from_cosines
from ..noise.evidence import Fit

_SEVERAL = 3
_TAMING = 1.0  # In ln evidence, at most.
_SHORT = 40  # Samples in a segment that outliers could fill.
_WILDEST = 36.0  # The squared z up to which a spike counts towards the noise's kurtosis.
# A ln likelihood ratio past which a failed change stays in: as noise it would drown the rest.
_TOO_LARGE_FOR_NOISE = 40.0


class Verdict(NamedTuple):
    fit: Fit
    log_pvalues: dict[Atom, float]


def _segments(fit: Fit) -> list[tuple[tuple[int, int], ...]]:
    """For each atom, the segments whose levels it sets apart."""
    edges = sorted([0, fit.model.n] + [edge for atom in fit.atoms for edge in atom.edges])
    sides = {left[1]: (left, right) for left, right in pairwise(pairwise(edges))}
    return [
        ((atom.place, atom.stop),) if atom.stop else sides[atom.place] if atom.edges else ()
        for atom in fit.atoms
    ]


def _run_ratio(start: int, stop: int, outliers: np.ndarray, n: int) -> float:
    """ln of the odds against a segment's being a run of outliers. Those within it do not belong."""
    first, last = outliers.searchsorted([start, stop]).tolist()
    length, odd = stop - start, last - first
    if odd == len(outliers) and (start == 0 or stop == n):  # Nothing says that they are outliers.
        return math.inf
    orders = math.lgamma(length + 1) - math.lgamma(odd + 1) - math.lgamma(length - odd + 1)
    return (length - odd) * math.log(n / max(1, len(outliers) - odd)) - orders


def _end_factors(fit: Fit, loadings: np.ndarray) -> np.ndarray | float:
    """Each size's true variance over the cosines', which take the noise to be mirrored at the ends.

    They differ where the spectrum has troughs, whose quiet the ends of a series spoil.
    """
    weights, n = fit.solution.weights, fit.model.n
    if not fit.model.bank.first_free and weights[0] <= weights[-1]:
        return 1.0
    power = np.abs(np.fft.rfft(loadings, 2 * n)[:, 1:n]) ** 2
    return np.maximum(
        1.0, power @ (1 / weights) / n / fit.solution.inverse.diagonal()[: len(power)]
    )


def _jump_kurtosis(fit: Fit) -> list[float]:
    """For each atom, what the other steps add. Several moderate ones are a walk's own tail."""
    wanders, pairs = (
        fit.model.bank.wanders[fit.solution.noise],
        zip(fit.atoms, fit.ratios, strict=True),
    )
    moderate = [bool(wanders and atom.kind == STEP and ratio < _WILDEST) for atom, ratio in pairs]
    others = [sum(moderate) - own for own in moderate]
    return [count * _WILDEST**2 / fit.model.n * (count >= _SEVERAL) for count in others]


def _tempered(fit: Fit, outliers: np.ndarray) -> np.ndarray:
    """The atoms' ln likelihood ratios, lowered to what this series' noise bears out."""
    own, count, n = fit.solution, len(fit.atoms), fit.model.n
    ratios, segments = fit.ratios.copy(), _segments(fit)
    spikes = [j for j, atom in enumerate(fit.atoms) if atom.kind == SPIKE]
    if not fit.is_exact:
        squares = [own.coefficients[j] ** 2 / own.inverse[j, j] / fit.scale**2 for j in spikes]
        kurtosis = sum([min(square, _WILDEST) ** 2 for square in squares]) / n
        short = [any(b - a < min(_SHORT, n / 8) for a, b in sides) for sides in segments]
        signed = own.inverse[:count] * np.sign(own.coefficients[:count, None])
        loadings = from_cosines(signed @ own.rows[:-1] * own.weights)
        ratios /= _end_factors(fit, loadings)
        removed = np.array([[kurtosis * own for own in short], _jump_kurtosis(fit)]).T.copy()
        temper_ratios(fit.residual.copy(), loadings, removed, ratios)
    if spikes:
        outliers = np.union1d(
            outliers, np.concatenate([np.arange(*segments[j][0]) for j in spikes])
        )
    if len(outliers) > 1:
        for j, sides in enumerate(segments):
            runs = [_run_ratio(a, b, outliers, n) for a, b in sides if b - a < _SHORT]
            ratios[j] = min([ratios[j], *runs])
    return ratios


def _across_gap(fit: Fit, j: int, ratio: float) -> float:
    """An atom's `ratio`, lowered if it lies at a gap, across which the noise moved on."""
    atom, times, n = fit.atoms[j], fit.model.times, fit.model.n
    reach = 3 if atom.kind == BEND else 1
    around = [times[max(0, at - reach) : at + reach].tolist() for at in atom.edges or (atom.place,)]
    if (gap := max(b - a for own in around for a, b in pairwise(own))) < 1.5:
        return ratio
    frequencies, variances = np.arange(1, n) * (np.pi / n), 1 / fit.solution.weights
    if atom.kind == BEND:
        variances *= 4 * np.sin(frequencies / 2) ** 2
    lag = min(gap, n / 2)
    extra = 2 / n * float(variances @ (np.cos(frequencies) - np.cos(frequencies * lag)))
    if fit.model.bank.wanders[fit.solution.noise]:
        extra *= 2 * gap / lag  # A series' own ends bound its slowest cosines.
    variance = (float(fit.solution.inverse[j, j]) + max(extra, 0.0)) * fit.scale**2
    return min(ratio, 0.5 * float(fit.solution.coefficients[j]) ** 2 / variance)


def _taming(fit: Fit, empty: Fit) -> float:
    """A charge on changes that take the slow part out of the noise: a walk makes those."""
    rules, logs = fit.model.rules, fit.model.bank.logs
    if rules.noise or rules.stationary:
        return 0.0
    tamed = (empty.posterior - fit.posterior).sum(axis=0) @ (logs[0] - logs[-1])
    return min(_TAMING, max(0.0, float(tamed) / 2))


def is_overfitted(fit: Fit) -> bool:
    """Whether most of its weaker changes will fail, so that a search for more is wasted."""
    margins = fit.margins(_tempered(fit, np.empty(0, np.int64)))
    weaker = np.argsort(fit.ratios.round(6), kind="stable")[: len(margins) // 2]
    failing = [margins[j] < 0 and fit.ratios[j] < _TOO_LARGE_FOR_NOISE for j in weaker.tolist()]
    return 4 * sum(failing) >= 3 * len(weaker)


def judge(fit: Fit, empty: Fit, outliers: np.ndarray) -> Verdict:
    """Drop what only passed for being judged as Gaussian: that makes the noise wilder in turn."""
    while fit.changes:
        ratios = _tempered(fit, outliers)
        margins = fit.margins(ratios)
        tested = [j for j, atom in enumerate(fit.atoms) if atom.kind != SPIKE]
        failed = [j for j in tested if margins[j] < 0 and fit.ratios[j] < _TOO_LARGE_FOR_NOISE]
        if failed:
            failed = sorted(failed, key=lambda j: round(margins[j], 6))[: (len(failed) + 1) // 2]
            fit = fit.without([fit.atoms[j] for j in failed])
            left = zip(fit.atoms, fit.margins(fit.ratios), strict=True)
            if idle := [atom for atom, margin in left if atom.kind == SPIKE and margin < 0]:
                fit = fit.without(idle)
            continue
        # No change is surer than the whole set, against noise that stands in for all of them.
        if (whole := fit.score - empty.score - _taming(fit, empty)) < 0:
            return Verdict(empty, {})
        log_pvalues = {}
        for j in tested:
            margin = margins[j] - float(ratios[j]) + _across_gap(fit, j, float(ratios[j]))
            log_pvalues[fit.atoms[j]] = min(fit.model.rules.search_level - min(margin, whole), 0.0)
        return Verdict(fit, log_pvalues)
    return Verdict(fit, {})
