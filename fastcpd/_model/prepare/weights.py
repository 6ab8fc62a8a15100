"""Samples that say too little about the level to be weighed like the rest, and so are left out."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastcpd_kernels._structure.prepare import (
    OPENING,
    ROOM_FOR_BURSTS,
    WILD,
    between_levels,
    phase_spreads,
)

from ..._core.threads import spans
from ..rules import Rules
from .series import Prepared

_MOST = 0.35  # Of the series. More than this is the noise itself.
_NOISIER = 1.6  # A ratio of deviations from which a sample spoils more than it adds.
_LULL = 16  # Samples. So few calm ones beside a burst are part of it.
_FORTNIGHT = 14  # Samples.


def wanders(values: np.ndarray) -> bool:
    """Whether it usually moves nearly as much further in 16 samples than in one as a walk does."""
    starts = np.arange(0, len(values) - 16, len(values) >> 10 | 1)
    near, far = np.median(np.abs(values[starts + np.array([[1], [16]])] - values[starts]), axis=1)
    return bool(far > 3.2 * near > 0)


def on_the_way(series: Prepared) -> np.ndarray:
    """The samples within steps that take a few. If it wanders, many are just how it moves."""
    places = between_levels(series.unseasoned, series.deviation)
    many = np.count_nonzero(np.diff(places) > 1) > 2
    return places[:0] if many and wanders(series.unseasoned) else places


def bursts(series: Prepared, usual: np.ndarray) -> np.ndarray:
    """The start and stop of each stretch with four wild moves in 16 samples, counting those
    between `usual` samples. A pulse has two."""
    values, wild = series.unseasoned, series.jumps[usual[series.jumps] & usual[series.jumps + 1]]
    moves, earlier = values[wild + 1] - values[wild], values[wild] - values[wild - (wild > 0)]
    # A move that only carries on the one before is a swing, and not noise.
    wild = wild[
        (np.abs(moves) > WILD * series.deviation) & (np.abs(moves - earlier) > np.abs(moves) / 4)
    ]
    close = wild[3:] - wild[:-3] <= 16
    starts, stops = wild[:-3][close] + 1, wild[3:][close] + 1
    if not len(starts) or len(values) < ROOM_FOR_BURSTS:
        return np.empty((0, 2), np.int64)
    apart = starts[1:] > stops[:-1] + _LULL
    starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    stops[-1] = len(values) if stops[-1] + _LULL > len(values) else stops[-1]
    rare = (stops - starts).sum() <= _MOST * len(values)
    return np.column_stack([starts, stops])[: len(starts) * rare]


def noisy_phases(series: Prepared) -> np.ndarray:
    """The samples at points of a cycle where the noise is far larger, such as weekends.

    A change in a positive series is mostly by a factor, so its noise is set against its level.
    """
    values, none = series.values[:OPENING], np.empty(0, np.int64)
    periods = [season.period for season in series.seasons.members if season.period % 1 == 0]
    if not periods or len(values) < 12 * (period := int(periods[0])):
        return none
    phases = series.clock.at(len(series.values)).round().astype(np.int64) % period
    relative = not series.logged and values.min() >= 0
    spreads = np.zeros(period)
    seen = phase_spreads(
        values.copy(), series.unseasoned[:OPENING].copy(), phases, relative, spreads
    )
    if len(known := np.sort(spreads[spreads > 0])) < seen / 2:
        return none
    # A median of so many gaps errs by about 1.2 / √count of itself.
    limit = max(_NOISIER, math.exp(3.5 * math.sqrt(period / len(values))))
    noisy = (spreads > limit * known[len(known) // 2])[phases]
    return np.flatnonzero(noisy) if noisy.mean() <= _MOST else none


def days_off(series: Prepared, rules: Rules) -> np.ndarray:
    """In a series with a working week, the days that stray far towards its weekends, and come back
    within a fortnight: holidays. A shorter `min_size` asks for their runs as changes."""
    weeks = {7.0} | ({5.0} & {*series.clock.cycles})
    weekly = any(season.period in weeks for season in series.seasons.members)
    if (
        not weekly
        or wanders(series.unseasoned)  # Its own peaks would pass for them.
        or (rules.min_size or _FORTNIGHT) < _FORTNIGHT
        or len(series.values) < 4 * _FORTNIGHT
    ):
        return np.empty(0, np.int64)
    cycle = (series.values - series.unseasoned)[:7]
    way = 1 if cycle.mean() - np.median(cycle) > 0.1 * np.ptp(cycle) else -1
    values = way * series.unseasoned
    padded = np.pad(values, _FORTNIGHT, "median", stat_length=5)
    months = sliding_window_view(padded, 2 * _FORTNIGHT + 1)
    levels = [np.median(months[start:stop], axis=1) for start, stop in spans(len(values), OPENING)]
    gaps = values - np.concatenate(levels)
    # Holidays only stray one way, so the other shows the noise.
    deviation = max(-np.quantile(gaps, 0.16), 0.7 * series.deviation)
    far, near = gaps > 3.5 * deviation, gaps > 1.5 * deviation
    runs = np.cumsum(~near)
    return np.flatnonzero(near & np.isin(runs, runs[far]))
