"""Samples that say too little about the level to be weighed like the rest, and so are left out."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.threads import spans
from ..atoms import FLOOR
from .series import WILD, Prepared
from .ties import OPENING

_MOST = 0.35  # Of the series. More than this is the noise itself.
_NOISIER = 1.6  # A ratio of deviations from which a sample spoils more than it adds.
SLOWEST_STEP, _FORTNIGHT = 8, 14  # Samples.


def bursts(series: Prepared) -> np.ndarray:
    """The start and stop of each stretch with four wild moves in 16 samples. A pulse has two."""
    values = series.unseasoned
    moves = values[1:] - values[:-1]
    wild = np.flatnonzero(np.abs(moves, out=moves) > WILD * series.deviation)
    close = wild[3:] - wild[:-3] <= 16
    starts, stops = wild[:-3][close] + 1, wild[3:][close] + 1
    if not len(starts) or len(values) < 300:
        return np.empty((0, 2), np.int64)
    apart = starts[1:] > stops[:-1]
    starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    return np.column_stack([starts, stops])[
        : len(starts) * (sum(stops - starts) <= _MOST * len(values))
    ]


def noisy_phases(series: Prepared) -> np.ndarray:
    """The samples at points of a cycle where the noise is far larger, such as weekends.

    A change in a positive series is mostly by a factor, so its noise is set against its level.
    """
    values, none = series.on_scale(False)[:OPENING], np.empty(0, np.int64)
    periods = [season.period for season in series.seasons.members if season.period % 1 == 0]
    if not periods or len(values) < 12 * (period := int(periods[0])):
        return none
    phases = series.clock.at(len(series.values)).round().astype(np.int64) % period
    order = np.argsort(phases[:OPENING], kind="stable")
    groups = np.split(values[order], np.flatnonzero(np.diff(phases[order])) + 1)
    spreads, positive = np.full(period, np.nan), values.min() >= 0
    for phase, group in zip(np.unique(phases[order]).tolist(), groups, strict=True):
        if len(group) > 8:
            gaps = np.abs(group[1:] - group[:-1])
            gaps /= (group[1:] + group[:-1] + 1e-300) if positive else 1.0
            spreads[phase] = np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]
    known = np.sort(spreads[spreads > 0])
    if len(known) < len(groups) / 2:
        return none
    # A median of so many gaps errs by about 1.2 / √count of itself.
    limit = max(_NOISIER, math.exp(3.5 * math.sqrt(period / len(values))))
    noisy = (spreads > limit * known[len(known) // 2])[phases]
    return np.flatnonzero(noisy) if noisy.mean() <= _MOST else none


def days_off(series: Prepared) -> np.ndarray:
    """In a series with a working week, the days that stray far towards its weekends, and come back
    within a fortnight: holidays, alone or in runs."""
    periods = {season.period for season in series.seasons.members}
    if (
        not periods & {7.0, *({5.0} & {*series.clock.cycles})}
        or len(series.values) < 4 * _FORTNIGHT
    ):
        return np.empty(0, np.int64)
    cycle = (series.values - series.unseasoned)[:7]
    way = 1 if cycle.mean() - np.median(cycle) > 0.1 * np.ptp(cycle) else -1
    values = way * series.unseasoned
    ends = np.median(values[:5]), np.median(values[-5:])
    windows = sliding_window_view(
        np.pad(values, _FORTNIGHT, constant_values=ends), 2 * _FORTNIGHT + 1
    )
    gaps = values - np.concatenate(
        [np.median(windows[a:b], axis=1) for a, b in spans(len(values), OPENING)]
    )
    # Holidays only stray one way, so the other shows the noise.
    deviation = max(-np.quantile(gaps, 0.16), 0.7 * series.deviation)
    far, near = gaps > 3.5 * deviation, gaps > 1.5 * deviation
    runs = np.cumsum(~near)
    return np.flatnonzero(near & np.isin(runs, runs[far]))


def between_levels(series: Prepared) -> np.ndarray:
    """The samples on the way, where a plain step takes a few of them."""
    values, reach, deviation = series.unseasoned, SLOWEST_STEP, series.deviation
    rises = values[reach:] - values[:-reach]
    sample = np.abs(rises[:: len(rises) // 2048 | 1])
    if len(sample) < 4:
        return np.empty(0, np.int64)
    if np.count_nonzero(np.diff(values[:OPENING])) < min(reach + 2, len(values) / 4):
        deviation = FLOOR * float(
            np.ptp(values)
        )  # There is no noise, and the moves are the step's.
    rank = (len(sample) - reach - 4) // 4  # The lower quartile of those that do not span the step.
    limit = 5 * max(deviation, 2 * np.partition(sample, rank)[rank] if rank > 0 else 0.0)
    steep = np.flatnonzero(np.abs(rises) > limit * (1 - 1e-9))
    if not len(steep):
        return steep
    new = np.append(True, (np.diff(steep) > 2) | (np.diff(np.sign(rises[steep])) != 0))
    middles = (steep[new] + steep[np.roll(new, -1)] + reach + 1) // 2
    places = (middles[:, None] + np.arange(-reach - 2, reach + 2)).clip(0, len(values) - 1)
    windows = values[places]
    before, after = (np.median(side, axis=1)[:, None] for side in (windows[:, :5], windows[:, -5:]))
    jumps = np.where(np.abs(after - before) > 0.8 * limit, after - before, np.inf)
    shares, margin = (windows - before) / jumps, np.maximum(0.4 * limit / np.abs(jumps), 1e-6)
    passed = (shares < 0.5).sum(axis=1, keepdims=True) <= np.arange(places.shape[1])
    errors = np.abs(shares - passed)
    # Those that are short of their level and touch the middle, counting outwards on each side.
    short = (shares > margin) & (shares < 1 - margin)
    moving = passed & np.logical_and.accumulate(short | ~passed, axis=1)
    moving |= ~passed & np.logical_and.accumulate((short | passed)[:, ::-1], axis=1)[:, ::-1]
    counts, within = moving.sum(axis=1), moving[:, 1:] & moving[:, :-1]
    # A stretch that rests half way is a level of its own.
    rests = (within & (np.diff(shares) < 0.25 / (counts[:, None] + 1))).sum(axis=1)
    # So is a jump that is made in one sample, but for noise.
    rises = np.diff(shares) * (moving[:, 1:] | moving[:, :-1])
    rests += reach * (rises.sum(axis=1) - rises.max(axis=1) < 1.25 * margin[:, 0])
    plain = ((errors * ~moving).max(axis=1) < 0.1 + margin[:, 0]) & (counts <= reach)
    return np.unique(places[moving & (plain & (rests < np.maximum(counts / 2, 3)))[:, None]])
