"""A result's model at each sample: the trend between its changes, and its seasons."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.findings import Findings
from .._core.input import Signal

_SLOPE_SHARE = 0.1  # Of the squared error, that slopes must explain where no model chose them.


class Fit(NamedTuple):
    trend: np.ndarray
    whole: np.ndarray  # With the seasons; the same array if there are none.


def _piecewise(
    values: np.ndarray, times: np.ndarray, places: np.ndarray, sloped: bool | None
) -> np.ndarray:
    """Each segment's mean or line. If `sloped` is None, lines only if they fit far better."""
    starts = np.unique(np.append(0, places[places < len(values)]))
    lengths = np.diff(starts, append=len(values))

    def mean(own: np.ndarray) -> np.ndarray:
        return (np.add.reduceat(own, starts) / lengths).repeat(lengths)

    means = mean(values)
    if sloped is False:
        return means
    errors, times = values - means, times - mean(times)
    rise = times * mean(errors * times) / np.maximum(mean(times * times), 1e-300)
    clear = rise @ rise > max(_SLOPE_SHARE, 6 * len(starts) / len(values)) * (errors @ errors)
    return means + rise if sloped or clear else means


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
    inner = replace(found, places=present.searchsorted(found.places), transients=None)
    trend, whole = _fit(values[present], times - times[0], inner, row)
    filled = np.interp(every, present, trend)
    return Fit(filled, filled if whole is trend else np.interp(every, present, whole))


def _fit(values: np.ndarray, timed: np.ndarray | None, found: Findings, row: int) -> Fit:
    logged = bool(found.details.get("logarithms")) and values.min() > 0
    values = np.log(values) if logged else values
    times = np.arange(float(len(values))) if timed is None or found.seasons is None else timed
    moved = [j for j in range(len(found.places)) if not found.channels or row in found.channels[j]]
    sloped: bool | None = None if found.describes else found.straight
    sloped = True if any(found.kinds[j] == "trend" for j in moved) else sloped

    def trend_of(values: np.ndarray) -> np.ndarray:
        if found.line is None:
            return _piecewise(values, times, found.places[moved], sloped)
        knots = np.log(found.line.values) if logged else found.line.values
        return np.interp(times, times[found.line.places], knots)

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
