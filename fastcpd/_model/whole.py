"""The whole model on a series that it can take in at once."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.findings import Move, NoiseModel
from .._core.timeline import Clock
from .atoms import BEND, FLOOR, SPIKE, STEP, Atom, Rules
from .noise.evidence import Fit, Model
from .outline import Change, Outline
from .prepare.series import NARROW_RANGE, Prepared, seasons_of
from .search.climb import Outcome, search
from .search.scan import scan_of
from .seasons.find import with_growth
from .seasons.fit import Seasons, has_edges
from .seasons.periods import rhythm
from .verdict.pvalues import judge

_LOG_ODDS = math.log(0.15)  # The prior's, that a positive series varies by factors.
_PLAUSIBLE = 0.1
_LARGE = 25.0  # The ln likelihood ratio of changes that could hide a season.
_ROOM_FOR_SLOW_SEASONS = 200  # Samples. Any step can hide one of those.


class _Scale(NamedTuple):
    """Values, or their logarithms, as `centre + unit * values`."""

    values: np.ndarray
    centre: float
    unit: float
    logged: bool

    @classmethod
    def of(cls, values: np.ndarray, logged: bool = False) -> "_Scale":
        moved = values - values[0]
        mean, unit = moved.sum() / len(moved), float(moved.max() - moved.min()) or 1.0
        return cls((moved - mean) / unit, float(values[0] + mean), unit, logged)

    def original(self, value: float) -> float:
        value = self.centre + self.unit * value
        return math.exp(min(value, 700)) if self.logged else value

    def empty_fit(self, times: np.ndarray, seasons: Seasons, rules: Rules) -> Fit:
        rounding = 1e-15 * (abs(self.centre) + self.logged) / self.unit
        return Fit(Model(self.values, times, seasons, rules, FLOOR + min(rounding, 1e3)), {})

    def comparable(self, fit: Fit) -> float:
        """Its score as a density of the series itself. The Jacobian's mean ln is the centre."""
        freedom = fit.model.freedom
        return (
            fit.score
            - freedom * math.log(self.unit)
            + (_LOG_ODDS - freedom * self.centre) * self.logged
        )


def _best_scale(
    scales: list[_Scale], empties: list[Fit], start: tuple[Atom, ...]
) -> tuple[_Scale, Outcome]:
    """Search on the scale that fits better with no change; then see if the other now does."""
    first = int(scales[-1].comparable(empties[-1]) > scales[0].comparable(empties[0]))
    outcome, other = search(empties[first], start), len(scales) - 1 - first
    if other != first and outcome.fit.atoms:
        fit = outcome.fit
        if fit.model is not empties[first].model:  # Measured bands would favour their own scale.
            fit = Fit(empties[first].model, fit.widths)
        if scales[other].comparable(Fit(empties[other].model, fit.widths)) > scales[
            first
        ].comparable(fit):
            return scales[other], search(empties[other], fit.atoms)
    return scales[first], outcome


def _drawn(fit: Fit) -> np.ndarray:
    """The fit's changes and trend, without its spikes and seasons."""
    model, sizes = fit.model, fit.solution.coefficients.tolist()
    curve = np.zeros(model.n)
    for atom, size in zip(fit.atoms, sizes, strict=False):
        if atom.kind != SPIKE:
            atom.draw(model.times, curve, size)
    for term, size in zip(model.terms, sizes[len(fit.atoms) :], strict=False):
        curve += size * term
    return curve


def _with_hidden_seasons(outcome: Outcome, scale: _Scale, clock: Clock) -> Outcome:
    """Large changes can hide a season, and a season's edges can pass for changes."""
    fit, model = outcome.fit, outcome.fit.model
    members = known = model.seasons.members
    start = fit.atoms
    edges = model.times[scan_of(fit).edges[STEP][1:-1]]
    if model.rules.periods is None and (period := rhythm(edges, model.times[-1])):
        members, start = (
            seasons_of(scale.values, clock._replace(cycles=(period,)), model.rules, known),
            (),
        )
    hiding = model.n >= _ROOM_FOR_SLOW_SEASONS or fit.total - outcome.empty.total > _LARGE
    if members == known and hiding and not fit.is_exact:
        members, start = (
            seasons_of(scale.values - _drawn(fit), clock, model.rules, known),
            fit.atoms,
        )
    if members == known:
        return outcome
    return search(
        scale.empty_fit(model.times, replace(model.seasons, members=members), model.rules), start
    )


def _move(fit: Fit, j: int, place: int, scale: _Scale, adjusted: np.ndarray) -> Move:
    """The level, or the slope a sample, on either side of atom j's edge at `place`."""
    atom, edges, size = fit.atoms[j], scan_of(fit).edges, float(fit.solution.coefficients[j])
    start = max(own for listed in edges.values() for own in listed if own < place)
    if atom.kind == BEND:
        start = max(0, min(start, place - 3))
        times = fit.model.times[start:place] - fit.model.times[start:place].mean()
        before = float(times @ adjusted[start:place] / (times @ times)) * scale.unit
        slopes = before, before + size * scale.unit
        return Move("slope", *slopes).unlogged() if scale.logged else Move("slope", *slopes)
    if fit.solution.trend or fit.model.bank.wanders[fit.solution.noise] or len(edges[BEND]) > 2:
        start = max(start, place - 3)
    before = float(adjusted[start:place].sum()) / (place - start)
    after = before + (size if place == atom.place else -size)
    return Move("level", scale.original(before), scale.original(after))


def _changes(
    fit: Fit, log_pvalues: dict[Atom, float], scale: _Scale, adjusted: np.ndarray
) -> list[Change]:
    changes = []
    for atom, log_p in log_pvalues.items():
        j, kind = fit.atoms.index(atom), "trend" if atom.kind == BEND else "level"
        for place, own in zip(atom.edges or (atom.place,), scan_of(fit).redate(j)[1], strict=True):
            first, last = min(own.first, place), max(own.last, place)
            changes.append(
                Change(place, kind, log_p, first, last, _move(fit, j, place, scale, adjusted))
            )
    return sorted(changes, key=lambda own: own.place)


def fit_whole(series: Prepared, rules: Rules, start: tuple[Atom, ...] = ()) -> Outline:
    """`start` is a set of changes worth trying, besides those that the search comes to."""
    n, clock, seasons, outliers = len(series.values), series.clock, series.seasons, series.outliers
    times, plain = clock.at(n), series.on_scale(False)
    start += tuple(Atom(first, SPIKE, last) for first, last in series.spikes)
    scales = [_Scale.of(plain)]
    if series.logged or (rules.logs and plain.max() > NARROW_RANGE * plain.min() > 0):
        scales.append(_Scale.of(series.on_scale(True), True))
        # A season that is steady on one scale grows on the other. Both must allow for the same.
        left = seasons.remove(scales[not series.logged].values)
        if (members := with_growth(left, clock.times, seasons.members)) != seasons.members:
            seasons = replace(seasons, members=members)
    scale, outcome = _best_scale(
        scales, [own.empty_fit(times, seasons, rules) for own in scales], start
    )
    if outcome.fit.changes and rules.periods != ():
        outcome = _with_hidden_seasons(outcome, scale, clock)
        seasons = outcome.fit.model.seasons

    fit, log_pvalues = judge(outcome.fit, outcome.empty, outliers)
    adjusted, spikes = fit.residual + _drawn(fit), np.zeros(n)
    for atom, size in zip(fit.atoms, fit.solution.coefficients.tolist(), strict=False):
        if atom.kind == SPIKE:
            atom.draw(times, spikes, size)
    cycle = scale.values - spikes - adjusted
    adjusted += cycle.sum() / n
    bank, exact = fit.model.bank, fit.is_exact
    shares = fit.posterior.sum(axis=0)
    wanders = not exact and bool(shares @ bank.wanders > 0.5)
    likeliest = int((shares.round(9) * (bank.wanders == wanders)).argmax())
    bent = any(own.kind == BEND for own in fit.atoms)
    return Outline(
        changes=_changes(fit, log_pvalues, scale, adjusted),
        noise=NoiseModel("none")
        if exact
        else bank.describe(likeliest, fit.solution.power, fit.model.freedom, scale.unit),
        # The last bits of an exact fit are no noise, and must not steer what follows.
        adjusted=scale.centre + scale.unit * (adjusted.round(7) if exact else adjusted),
        residual=scale.unit * fit.residual * (not exact),
        transients=np.union1d(outliers, spikes.nonzero()[0])
        if len(fit.atoms) > fit.changes
        else outliers,
        periods=tuple(own.period for own in seasons.members),
        sharp=has_edges(cycle, seasons.members, 1.0),
        logged=scale.logged,
        sloped=bool(fit.posterior[0].sum() < _PLAUSIBLE) or bent,
        curved=bool(fit.posterior[2].sum() > 0.5) or bent,
        wanders=wanders,
        steady=float(fit.posterior[0] @ ~bank.wanders),
        exact=exact,
        crowded=outcome.crowded,
    )
