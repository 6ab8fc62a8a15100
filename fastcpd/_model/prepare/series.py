"""A series' scale, seasons and outliers, found together: a peak that comes round every year is no
outlier, and an outlier can hide a season."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._numerics.outliers import REACH, clip_outliers
from fastcpd_kernels._structure.atoms import FLOOR
from fastcpd_kernels._structure.prepare import (
    box_spikes,
    outliers_of,
    varies_by_factors,
    wild_moves,
)

from ..._core.input import frozen
from ..._core.timeline import Clock
from ..rules import Rules
from ..seasons.find import find_seasons, given_seasons
from ..seasons.fit import WHOLE, Season, Seasons
from ..seasons.long import find_long_seasons, without_long_seasons


class Prepared(NamedTuple):
    values: np.ndarray  # With its outliers pulled in.
    logged: bool
    clock: Clock
    seasons: Seasons
    outliers: np.ndarray
    unseasoned: np.ndarray  # The values less their seasons.
    deviation: float  # Of the noise, as the moves from sample to sample show it.

    jumps: np.ndarray  # The samples from which the series, as it came, moves far.
    spikes: np.ndarray  # As atoms, if they are few.

    def on_scale(self, logged: bool) -> np.ndarray:
        if logged == self.logged:
            return self.values
        return np.log(self.values.clip(min=1e-300)) if logged else np.exp(self.values)

    def part(self, values: np.ndarray, start: int, stop: int) -> "Prepared":
        """A stretch of `values`, which are these less their seasons."""
        times, values = self.clock.times, values[start:stop]
        even = times is None or (np.diff(times[start:stop]) == 1).all()
        clock = Clock(None if times is None or even else times[start:stop] - times[start])
        outliers = self.outliers[slice(*self.outliers.searchsorted([start, stop]))] - start
        seasons, none = Seasons((), len(values), clock.times), outliers[:0]
        return Prepared(values, False, clock, seasons, outliers, values, self.deviation, none, none)


def clipped(values: np.ndarray, reach: int = REACH) -> tuple[np.ndarray, float]:
    """With runs of up to `reach` outliers pulled in, and the deviation they were measured by."""
    out = np.empty(len(values))
    return out, clip_outliers(frozen(values), reach, out)


def seasons_of(
    values: np.ndarray, clock: Clock, rules: Rules, known: tuple[Season, ...] = ()
) -> tuple[Season, ...]:
    if rules.periods == ():
        return ()
    if len(values) > WHOLE:
        return known or find_long_seasons(values, clock.times, clock.cycles, rules.periods)
    values = values - values[0]
    values /= np.abs(values).max() or 1.0
    if rules.periods is None:
        return find_seasons(values, clock.times, clock.cycles, known)
    return known or given_seasons(values, clock.times, rules.periods)


def _recur(times: np.ndarray, members: tuple[Season, ...], span: float) -> np.ndarray:
    """Which of `times` share their point of a cycle with others, in a quarter of the cycles."""
    recurs = np.zeros(len(times), bool)
    for period in (season.period for season in members):
        phases = (times % period + 0.5).astype(np.int64) % math.ceil(period)
        recurs |= np.bincount(phases)[phases] >= max(2, span / period / 4)
    return recurs


def prepared(
    values: np.ndarray, clock: Clock, rules: Rules, known: tuple[Season, ...] = ()
) -> Prepared:
    """It has the `known` seasons, and perhaps more."""
    logged, reach = rules.logs and varies_by_factors(values), rules.limits.longest_spike
    values = np.log(values) if logged else values
    start, deviation = tamed, _ = clipped(values, reach)
    if len(odd := np.flatnonzero(values != tamed)) > 2:
        # Any season has three peaks, so the two largest outliers can be cut down.
        pulls, start = values[odd] - tamed[odd], tamed.copy()
        third = np.partition(np.abs(pulls), -3)[-3]
        start[odd] += pulls.clip(-third, third)
    members = seasons_of(start, clock, rules, known)
    if start is not tamed:  # An outlier that does not recur can hide a season, or get into one.
        times = clock.at(len(values))
        lone = odd[~_recur(times[odd], members, times[-1])]
        excess, start[lone] = np.sum((start[lone] - tamed[lone]) ** 2), tamed[lone]
        if 0.05 * len(values) * deviation**2 < excess and len(values) <= WHOLE:
            members = seasons_of(start, clock, rules, known) or members
    seasons, cycle = Seasons(members, len(values), clock.times), None
    remove = partial(without_long_seasons, seasons) if len(values) > WHOLE else seasons.remove
    for _ in range(4 if members else 0):
        cycle = (moved := start - start[0]) - remove(moved)
        tamed, deviation = clipped(values - cycle, reach)
        tamed += cycle
        if np.abs(tamed - start).max() <= 0.5 * deviation:
            break
        start = tamed
    deviation += FLOOR * float(np.ptp(cycle)) if cycle is not None else 0.0
    values, unseasoned = (values, tamed) if cycle is None else (values - cycle, tamed - cycle)
    jumps = wild_moves(values, deviation)
    spikes = box_spikes(values, jumps, deviation, reach, unseasoned)
    tamed = unseasoned if cycle is None else unseasoned + cycle
    odd = outliers_of(values, unseasoned, deviation) if members or len(spikes) + len(odd) else odd
    return Prepared(tamed, logged, clock, seasons, odd, unseasoned, deviation, jumps, spikes)
