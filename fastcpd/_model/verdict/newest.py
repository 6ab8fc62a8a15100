"""Whether the samples at an end are a change, though they are too few to make a segment."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastcpd_kernels._numerics.tails import log_f_tail

from ..._core.findings import Findings, Move
from ..._core.input import Rows
from ..outline import Change
from .effects import stretch
from .left_out import HEAVY_TAILS

_HISTORY, _FEWEST, _RECENT = 1 << 12, 4, 5  # Samples.
_BEYOND = 1.5  # Times the largest surprise so far.
_PLAIN = math.log(0.01)
_SPIKE = 7.0  # Times the median surprise: nearly five deviations.


class End(NamedTuple):
    change: Change
    reach: float  # Half of its size's 95% interval.
    log_doubt: float  # Its ln p if the history had no spikes; 0 if it has none.
    replaces: int | None = None  # The place at which the method, for lack of room, put it.


def _surprises(values: np.ndarray) -> np.ndarray:
    """Each sample but the first, less the median of the few before it."""
    early = [np.median(values[:count]) for count in range(1, _RECENT)]
    later = np.median(sliding_window_view(values[:-1], _RECENT), axis=1)
    return values[1:] - np.concatenate([early, later])


def _log_p(size: float, history: np.ndarray) -> tuple[float, float]:
    """And the surprises' scale. Tails may be heavy, and a short history fixes the scale loosely."""
    scale = max(math.sqrt(np.mean(history**2)), history.max() / 3, 1e-9 * size)
    square = (size / scale) ** 2
    heavy, loose = log_f_tail(2 * square, 1.0, HEAVY_TAILS), log_f_tail(square, 1.0, len(history))
    return max(heavy, loose) + math.log(2), scale


def _judged(size: float, count: int, history: np.ndarray) -> tuple[float, float, float]:
    """ln p; ln p without the history's spikes; and the scale. `history` holds sizes."""
    rivals = _BEYOND * history >= size
    log_p, scale = _log_p(size, history)
    log_p, usual = log_p * (not rivals.any()), history[history <= _SPIKE * np.median(history)]
    if not _FEWEST <= len(usual) < len(history) or size <= _BEYOND * usual.max():
        return log_p, 0.0, scale
    log_doubt, scale = _log_p(size, usual)
    # Spikes that come singly make a run of them at the rate that they had.
    if rivals.sum() <= 1 or (count > 1 and not (rivals[1:] & rivals[:-1]).any()):
        by_spikes = count * math.log((rivals.sum() + 1) / (len(history) + 1))
        log_p = min(log_p, max(by_spikes, log_doubt))
    return log_p, log_doubt, scale


def newest_change(row: Rows, found: Findings, counts: range) -> End | None:
    """If the last samples, in any of these `counts`, stand apart from those before them."""
    start = max(row.n - _HISTORY, 0)
    if row.n <= _RECENT or not counts or (row.holes and np.isnan(row.array[0, -1])):
        return None
    values, series, logged = stretch(row, found, start, row.n)
    values = values - (series.values - series.unseasoned)
    if found.fit is not None:
        values = values - np.nan_to_num(explained := found.fit()[start:]) + np.nanmean(explained)
    surprises, usual = _surprises(values), np.ones(len(values) - 1, bool)
    places = (found.places[found.places > start] - start).tolist()
    for place in places:
        usual[place - 1 : place - 1 + _RECENT] = False
    usual |= usual[:-1].sum() < _FEWEST  # Better too large a scale than none.
    last, largest = max(places, default=0), np.abs(surprises[-counts[-1] :]).max()
    ends = []
    for count in reversed(counts):
        at, history = len(values) - count, surprises[:-count][usual[:-count]]
        sudden = count <= 2 or abs(surprises[-count]) >= largest / 2
        if at <= last or len(history) < _FEWEST or not sudden:
            continue
        drift = float(np.median(history)) if len(history) > 2 * _RECENT else 0.0
        before = float(np.median(values[max(last, at - _RECENT) : at]))
        gaps = values[at:] - before - drift
        size, history = float(np.abs(gaps).min()), np.abs(history - drift)
        if gaps.min() * gaps.max() <= 0 or size <= 1e-9 * abs(before):
            continue
        log_p, log_doubt, scale = _judged(size, count, history)
        if count > 2:  # It is one of many dates.
            log_p, log_doubt = log_p + math.log(count), log_doubt + math.log(count)
        if min(log_p, log_doubt) < 0:
            earlier = np.median(values[max(last - _RECENT, 0) : max(last, 1)])
            misdated = 0 < last > at - 4 * _RECENT and abs(before - earlier) < size / 4
            move = Move("level", before + drift, before + drift + float(gaps.mean()))
            change = Change(at, "level", log_p, at, at, move).moved(start).unlogged(logged)
            reach = 2 * scale * (math.exp(move.after) if logged else 1.0)
            ends.append(End(change, reach, log_doubt, start + last if misdated else None))
            if log_p < _PLAIN and 2 * size > np.abs(gaps).max():  # Later ones are only its rest.
                return ends[-1]
    if not ends:
        return None
    surest = min(ends, key=lambda end: (end.change.log_p, end.log_doubt))
    return surest._replace(log_doubt=min(end.log_doubt for end in ends))


def oldest_change(row: Rows, found: Findings, counts: range) -> End | None:
    """The same for the first samples."""
    n = min(row.n, _HISTORY)
    mirrored = replace(found, places=n - found.places[found.places < n][::-1], fit=None)
    backwards = Rows(row.read(0, n)[:, ::-1], checked=True, holes=row.holes)
    if not (end := newest_change(backwards, mirrored, counts)) or not (move := end.change.move):
        return None
    place, move = n - end.change.place, Move("level", move.after, move.before)
    change = Change(place, "level", end.change.log_p, place, place, move)
    return end._replace(change=change, replaces=end.replaces and n - end.replaces)
