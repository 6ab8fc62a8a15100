"""A result's model at each sample: the trend between its changes, and its seasons."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.findings import Findings
from .._core.input import Signal

_SLOPE_SHARE = 0.1  # Of the squared error, that slopes must explain where no model chose them.
_CURVE_SHARE = 0.6  # Of that, the most that a curve may leave.
_SMOOTH, _BESIDE, _MOST_BENDS = 40, 5, 32
_STEPS = ("level", "distribution")


class Fit(NamedTuple):
    trend: np.ndarray
    whole: np.ndarray  # With the seasons; the same array if there are none.


def _piecewise(
    values: np.ndarray, times: np.ndarray, places: np.ndarray, sloped: bool
) -> np.ndarray:
    """Each segment's mean or line."""
    starts = np.unique(np.append(0, places[places < len(values)]))
    lengths = np.diff(starts, append=len(values))

    def mean(own: np.ndarray) -> np.ndarray:
        return (np.add.reduceat(own, starts) / lengths).repeat(lengths)

    means = mean(values)
    if not sloped:
        return means
    errors, times = values - means, times - mean(times)
    rise = times * mean(errors * times) / np.maximum(mean(times * times), 1e-300)
    return means + rise


def _smooth(values: np.ndarray) -> np.ndarray:
    """Three moving means, on a series that is mirrored through its ends so that slopes go on."""
    reach = len(values) // _SMOOTH
    for _ in range(3 * (reach > 0)):
        sums = np.cumsum(np.pad(values, (reach + 1, reach), "reflect", reflect_type="odd"))
        values = (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)
    return values


def _step_size(values: np.ndarray, found: Findings, j: int, row: int, logged: bool) -> float:
    """The size that is listed, if it is this channel's; or else the one that the samples show."""
    move, place = found.moves[j] if found.moves else None, int(found.places[j])
    leads = not found.channels or found.channels[j][0] == row
    if leads and move and move.measure in ("level", "mean") and (not logged or min(move[1:]) > 0):
        return math.log(move.after / move.before) if logged else move.rise
    end = place + (0 if found.spans is None else int(found.spans[j]))
    return float(np.median(values[end:][:_BESIDE]) - np.median(values[:place][-_BESIDE:]))


def _outlined(
    values: np.ndarray, times: np.ndarray, found: Findings, moved: list[int], row: int, logged: bool
) -> np.ndarray:
    """The listed steps, on a course with no jump of its own: flat, bent as listed, or curved."""
    n, moved = len(values), [j for j in moved if 0 < found.places[j] < len(values)]
    spans = np.zeros_like(found.places) if found.spans is None else found.spans
    steps, bends = ([j for j in moved if found.kinds[j] in kinds] for kinds in (_STEPS, ("trend",)))
    rises, resting = np.zeros(n), np.ones(n, bool)
    for j in steps:
        place, span = int(found.places[j]), int(spans[j])
        rises[place : place + span + 1] += _step_size(values, found, j, row, logged) / (span + 1)
        resting[place : place + span] = False
    kept, rest = np.flatnonzero(resting), values - (stairs := rises.cumsum())
    means = _piecewise(values[kept], times[kept], kept.searchsorted(found.places[steps]), False)
    fits = [np.interp(np.arange(n), kept, means)]
    knots = times[np.unique([0, *found.places[bends[:_MOST_BENDS]], n - 1])]
    shapes = np.array([np.interp(times, knots, hat) for hat in np.eye(len(knots))])
    course = np.linalg.lstsq(shapes @ shapes.T, shapes @ rest, rcond=None)[0] @ shapes
    fits += [stairs + course, stairs + course + _smooth(rest - course)]
    # Each must leave clearly less than the one before it.
    shares = np.cumprod([1, 1 - max(_SLOPE_SHARE, 6 / n) * (not bends), _CURVE_SHARE]).clip(0.01)
    errors = [np.sum((values - fit) ** 2) + 1e-12 * n * values.var() for fit in fits] / shares
    return fits[int(bool(bends)) + int(errors[bool(bends) :].argmin())]


def fit_of(signal: Signal, found: Findings, row: int = 0) -> Fit:
    found = found.whole or found
    if found.fit is not None:
        return Fit(own := found.fit(), own)
    values, timed = signal.rows.row(row).read()[0], signal.timed().timeline.clock.times
    if found.transients is not None and 0 < len(found.transients) < signal.n / 2:
        usual = np.flatnonzero(~np.isnan(values) & ~np.isin(np.arange(signal.n), found.transients))
        if len(usual):  # A spike is no part of the level.
            values, odd = values.copy(), found.transients
            values[odd] = 0 * values[odd] + np.interp(odd, usual, values[usual])
    if not signal.rows.holes:
        return _fit(values, timed, found, row)
    present, every = np.flatnonzero(~np.isnan(values)), np.arange(signal.n)
    if not len(present):
        return Fit(values, values)
    times = (every if timed is None else timed)[present].astype(float)
    places = present.searchsorted(found.places)
    spans = (
        None if found.spans is None else present.searchsorted(found.places + found.spans) - places
    )
    inner = replace(found, places=places, spans=spans, transients=None)
    trend, whole = _fit(values[present], times - times[0], inner, row)
    filled = np.interp(every, present, trend)
    return Fit(filled, filled if whole is trend else np.interp(every, present, whole))


def _fit(values: np.ndarray, timed: np.ndarray | None, found: Findings, row: int) -> Fit:
    logged = bool(found.details.get("logarithms")) and values.min() > 0
    values = np.log(values) if logged else values
    times = np.arange(float(len(values))) if timed is None or found.seasons is None else timed
    moved = [j for j in range(len(found.places)) if not found.channels or row in found.channels[j]]
    sloped = found.straight or any(found.kinds[j] == "trend" for j in moved)

    def trend_of(values: np.ndarray) -> np.ndarray:
        if found.describes and len(values) > 2:
            return _outlined(values, times, found, moved, row, logged)
        return _piecewise(values, times, found.places[moved], sloped)

    whole = trend = trend_of(values)
    if found.seasons is not None and (periods := tuple(found.details.get("periods", ()))):
        left = values - trend
        if found.transients is not None:
            left[found.transients] = np.median(left)
        cycle = found.seasons(left, timed, periods)
        trend = trend_of(values - cycle)
        whole = trend + cycle
    if not logged:
        return Fit(trend, whole)
    return Fit(own := np.exp(trend), own if whole is trend else np.exp(whole))
