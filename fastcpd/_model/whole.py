"""The whole model on a series that it can take in at once."""

import math
from dataclasses import replace

import numpy as np

from fastcpd_kernels._structure.atoms import STEP, edges_of
from fastcpd_kernels._structure.level import Level, fit_level
from fastcpd_kernels._structure.prepare import NARROW_RANGE

from .._core.findings import Move
from .noise.spectra import described, noise_bank
from .outline import Change, Outline
from .prepare.series import Prepared, seasons_of
from .rules import Rules
from .seasons.find import with_growth
from .seasons.fit import Season, Seasons, has_edges
from .seasons.periods import rhythm

_NO_VALUES, _NO_ATOMS = np.empty(0), np.empty(0, np.int64)


def _change(row: list[float], logged: bool) -> Change:
    place, bend, log_p, first, last, before, after = row
    move = Move("slope" if bend else "level", before, after)
    kind = "trend" if bend else "level"
    return Change(int(place), kind, log_p, first, last, move.unlogged() if logged else move)


def as_outline(level: Level, rules: Rules, members: tuple[Season, ...] = ()) -> Outline:
    course = level.course
    return Outline(
        [_change(row, level.logged) for row in level.changes.tolist()],
        described(course, noise_bank(len(level.adjusted), rules.noise)),
        level.adjusted,
        level.residual,
        level.transients,
        periods=tuple(season.period for season in members),
        sharp=has_edges(level.cycle, members, 1.0),
        logged=bool(level.logged),
        sloped=bool(course.sloped),
        curved=bool(course.curved),
        wanders=bool(course.wanders),
        steady=float(course.steady),
        exact=bool(course.exact),
        crowded=bool(level.crowded),
    )


def _hidden_seasons(
    level: Level, series: Prepared, known: tuple[Season, ...], rules: Rules
) -> tuple[tuple[Season, ...], np.ndarray]:
    """Large changes can hide a season, and a season's edges can pass for changes.

    Returns all the seasons, and the atoms that are worth trying under them.
    """
    clock, n = series.clock, len(series.values)
    if rules.periods is None and len(level.atoms) > 2:
        times = clock.at(n)
        if period := rhythm(times[edges_of(level.atoms, STEP, n)[1:-1]], times[-1]):
            values = series.on_scale(level.logged)
            members = seasons_of(values, clock._replace(cycles=(period,)), rules, known)
            if members != known:
                return members, _NO_ATOMS
    if len(level.unexplained):
        return seasons_of(level.unexplained, clock, rules, known), level.atoms
    return known, level.atoms


def fit_whole(series: Prepared, rules: Rules, start: np.ndarray = _NO_ATOMS) -> Outline:
    """`start` is a set of atoms worth trying, besides those that the search comes to."""
    seasons, plain, logs = series.seasons, series.on_scale(False), _NO_VALUES
    bank, limits = noise_bank(len(plain), rules.noise), rules.limits
    if series.logged or (rules.logs and plain.max() > NARROW_RANGE * plain.min() > 0):
        logs = series.on_scale(True)
        if seasons.members:
            # A season that is steady on one scale grows on the other. Both must allow for the same.
            other = plain if series.logged else logs
            left = seasons.remove((other - other.mean()) / (np.ptp(other) or math.inf))
            if (members := with_growth(left, seasons.times, seasons.members)) != seasons.members:
                seasons = replace(seasons, members=members)

    def fit(plain: np.ndarray, logs: np.ndarray, seasons: Seasons, start: np.ndarray) -> Level:
        return fit_level(plain, logs, seasons.calendar, bank, limits, start, series.outliers)

    level = fit(plain, logs, seasons, np.concatenate([start, series.spikes]))
    members = seasons.members
    if rules.periods != () and not level.crowded:
        members, start = _hidden_seasons(level, series, members, rules)
        if members != seasons.members:
            plain, logs = (_NO_VALUES, logs) if level.logged else (plain, _NO_VALUES)
            level = fit(plain, logs, replace(seasons, members=members), start)
    return as_outline(level, rules, members)
