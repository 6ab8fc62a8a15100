"""Whether a sample or two at an end are a change, though they are too few to make a segment."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastcpd_kernels._numerics.tails import log_f_tail

from ..._core.findings import Findings, Move
from ..._core.input import Rows
from ..outline import Change
from .effects import stretch
from .left_out import HEAVY_TAILS

_HISTORY, _FEWEST, _RECENT = 1 << 12, 8, 5  # Samples.
_BEYOND = 1.5  # Times the largest surprise so far.


Measured = tuple[Change, float]  # With half of its size's 95% interval.


def newest_change(row: Rows, found: Findings, counts: tuple[int, ...]) -> Measured | None:
    """If the last samples, in any of these `counts`, are far beyond every earlier surprise."""
    start, last = max(row.n - _HISTORY, 0), int(found.places[-1]) if len(found.places) else 0
    if row.n - start < _FEWEST + _RECENT or (row.holes and np.isnan(row.array[0, -1])):
        return None
    values, series, logged = stretch(row, found, start, row.n)
    values = values - (series.values - series.unseasoned)
    if found.fit is not None:
        values = values - np.nan_to_num(explained := found.fit()[start:]) + np.nanmean(explained)
    expected = np.median(sliding_window_view(values[:-1], _RECENT), axis=1)
    surprises, usual = values[_RECENT:] - expected, np.ones(len(expected), bool)
    for place in (found.places[found.places >= start] - start - _RECENT).tolist():
        usual[max(place, 0) : max(place + _RECENT, 0)] = False
    for count in counts:
        history = surprises[:-count][usual[:-count]]
        if row.n - count <= last or len(history) < _FEWEST - 2:
            continue
        recent = values[max(last - start, len(values) - count - _RECENT) : -count]
        before = float(np.median(recent) + (drift := np.median(history)))
        gaps, history = values[-count:] - before, np.abs(history - drift)
        size = float(np.abs(gaps).min())
        if gaps.min() * gaps.max() > 0 and size > _BEYOND * history.max() + 1e-9 * abs(before):
            scale = max(math.sqrt(np.mean(history**2)), history.max() / 3, 1e-9 * size)
            log_p = log_f_tail(2 * (size / scale) ** 2, 1.0, HEAVY_TAILS) + math.log(2)
            place, move = row.n - count, Move("level", before, before + float(gaps.mean()))
            change = Change(place, "level", log_p, place, place, move).unlogged(logged)
            return change, 2 * scale * (math.exp(move.after) if logged else 1.0)
    return None


def oldest_change(row: Rows, found: Findings, counts: tuple[int, ...]) -> Measured | None:
    """The same for the first samples."""
    n = min(row.n, _HISTORY)
    mirrored = replace(found, places=n - found.places[found.places < n][::-1], fit=None)
    backwards = Rows(row.read(0, n)[:, ::-1], checked=True, holes=row.holes)
    if not (test := newest_change(backwards, mirrored, counts)) or not (move := test[0].move):
        return None
    place, move = n - test[0].place, Move("level", move.after, move.before)
    return Change(place, "level", test[0].log_p, place, place, move), test[1]
