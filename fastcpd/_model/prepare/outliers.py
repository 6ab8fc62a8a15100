"""Seasons and outliers, found together: a peak that comes round every year is no outlier, and an
outlier can hide a season."""

import math
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._numerics.outliers import clip_outliers

from ..._core.timeline import Clock
from ..atoms import LONGEST_SPIKE, Rules
from ..noise.evidence import FLOOR
from ..seasons.find import find_seasons, given_seasons
from ..seasons.fit import Season, Seasons

_NONE = np.empty(0, np.int64)


class Cleaned(NamedTuple):
    values: np.ndarray  # With its outliers pulled in.
    seasons: Seasons
    outliers: np.ndarray


def clipped(values: np.ndarray, rules: Rules) -> tuple[np.ndarray, float]:
    """With outliers pulled in, and the deviation that they were measured by."""
    out, view = np.empty(len(values)), values.view()
    view.flags.writeable = False
    return out, clip_outliers(view, min(rules.shortest_inner - 1, LONGEST_SPIKE), out)


def seasons_of(
    values: np.ndarray, clock: Clock, rules: Rules, known: tuple[Season, ...] = ()
) -> tuple[Season, ...]:
    if rules.periods == ():
        return ()
    values = values - values[0]
    values /= np.abs(values).max() or 1.0
    if rules.periods is None:
        return find_seasons(values, clock.times, clock.cycles, known)
    return given_seasons(values, clock.times, rules.periods)


def cleaned(values: np.ndarray, clock: Clock, rules: Rules) -> Cleaned:
    tamed, deviation = clipped(values, rules)
    pulls = values - tamed
    start, count = tamed, np.count_nonzero(pulls)
    if count > 2:  # Any season has three peaks, so the two largest outliers can be cut down.
        third = np.partition(np.abs(pulls), -3)[-3]
        start = tamed + pulls.clip(-third, third)
    members = seasons_of(start, clock, rules)
    if not members and count > 2:
        members, start = seasons_of(tamed, clock, rules), tamed
    seasons = Seasons(members, len(values), clock.times)
    for _ in range(4 if members else 0):
        cycle = (moved := start - start[0]) - seasons.remove(moved)
        tamed, deviation = clipped(values - cycle, rules)
        tamed += cycle
        if np.abs(tamed - start).max() <= 0.5 * deviation:
            break
        start = tamed
    if not (count or members):
        return Cleaned(tamed, seasons, _NONE)
    # Gaussian noise of this length is pulled in by about so much.
    usual = max(0.5, math.sqrt(2 * math.log(len(values))) - 3) * deviation
    far = np.abs(values - tamed) > usual + FLOOR * (tamed.max() - tamed.min())
    return Cleaned(tamed, seasons, far.nonzero()[0])
