"""Answers `min_change`, `direction`, `since` and `at` from what any method finds."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.driver import Finder, Request
from .._core.findings import Findings, Move
from .._core.input import Rows, Signal
from .._core.labels import place_of, places_of
from .._core.question import Question
from .._model.outline import about_a_line
from .._model.verdict.effects import stretch
from .._model.verdict.newest import newest_change, oldest_change
from .._model.verdict.report import NEWEST_NOTE
from .._results.detection import Detection

_MOST_ALPHA = 0.5  # Beyond it, chance would crowd the fit.
_SAMPLED = 1 << 16
_NOT_OF_LEVEL = ("variance", "dynamics", "correlation")


def _share_since(place: int, n: int) -> float:
    """Of the false changes, those from `place` on. Some tests make more of them near the ends."""
    later, odds = n - place, math.log(max(n - 3, 4) / 3)
    near_end = (odds + math.log(max(later, 3) / max(place, 3))) / (2 * odds)
    return min(max(later / n, near_end, 2 / n), 1.0)


def _resolved(rows: Rows, found: Findings) -> Findings:
    """With the kinds and figures that a result would show, which rest on all of its segments."""
    result = Detection("", {}, Signal(rows, rows.n), found)
    moves = tuple(map(result._sized, range(len(found.places))))
    return replace(found, kinds=result.kinds, moves=moves)


def _with_end(
    rows: Rows, found: Findings, test_end: Callable[..., Any], counts: tuple[int, ...], alpha: float
) -> Findings:
    tests = [(test_end(rows.row(row), found, counts), row) for row in range(rows.count)]
    offers = sorted((test[0].log_p, row, test) for test, row in tests if test)
    if not offers or (p := math.exp(offers[0][0]) * rows.count) > alpha:
        return found
    change, reach = offers[0][2]
    assert change.move is not None
    if (twins := np.abs(found.places - change.place) == 1).any():  # Too near the end to be dated.
        found = found.only(np.flatnonzero(~twins).tolist(), rows.n)
    sizes = np.full((len(found.places), 2), np.nan)
    sizes = sizes if found.size_intervals is None else found.size_intervals
    j, spikes = int(found.places.searchsorted(change.place)), found.transients

    def put(values: Any, new: Any) -> Any:
        if isinstance(values, tuple):
            return (*values[:j], new, *values[j:])
        return None if values is None else np.insert(values, j, new, axis=0)

    first = 2 * change.place < rows.n
    return replace(
        found,
        places=put(found.places, change.place),
        kinds=put(found.kinds, "level"),
        moves=put(found.moves, change.move),
        pvalues=put(found.pvalues, max(p, 1e-300)),
        intervals=put(found.intervals, change[3:5]),
        size_intervals=put(sizes, [change.move.rise - reach, change.move.rise + reach]),
        channels=put(found.channels, tuple(offer[1] for offer in offers)) if rows.channels else (),
        transients=None if spikes is None else spikes[(spikes < change.place) != first],
        notes=tuple(note for note in found.notes if first or NEWEST_NOTE not in note),
        spans=put(found.spans, 0),
    )


def _deviation(row: Rows, found: Findings, before: float) -> float:
    """Of the noise about the segments' levels or lines, or of its moves if it has no level."""
    _, series, logged = stretch(row, found, 0, min(row.n, _SAMPLED))
    values = series.unseasoned
    cuts = found.places
    if found.describes and found.pvalues is not None and found.noise.name != "white":
        cuts = cuts[~np.isnan(found.pvalues)]  # The other breaks are a part of such noise.
    parts = np.split(values, cuts[cuts < len(values)])
    sloped = found.straight
    left = np.concatenate([about_a_line(part, sloped * np.arange(len(part)))[1] for part in parts])
    spread, moves = float(left.std()), float(np.diff(left).std())
    steady = spread < 2.5 * moves and (sloped or "trend" not in found.kinds)
    return (spread if steady else moves) * (abs(before) if logged else 1.0)


def _is_asked(rows: Rows, found: Findings, j: int, question: Question) -> bool:
    """Whether change j is large enough, and goes the right way, in any channel that moved."""
    start, place, stop = [0, *found.places.tolist(), rows.n][j : j + 3]
    for order, number in enumerate(found.channels[j] if rows.channels else [0]):
        row, move = rows.row(number), found.moves[j]
        assert move is not None
        near = row.read(max(start, place - _SAMPLED), place), row.read(place, stop)[:, :_SAMPLED]
        if order and move.measure in ("level", "mean"):
            move = Move("mean", *(float(np.nanmean(side)) for side in near))
        size, before = move.rise, move.before
        if move.measure in ("slope", "growth"):  # How far the corner is from a straight line.
            before = float(np.nanmean(near[0][0, -3:]))
            size *= (place - start) * (stop - place) / (stop - start)
            size *= before if move.measure == "growth" else 1
        if question.sign and not size * question.sign > 0:
            continue
        if (least := question.least) is None or least.is_reached(
            size, before, _deviation(row, found, before) if least.unit == "sd" else 0.0
        ):
            return True
    return False


def _at(find: Finder, question: Question, rows: Rows, request: Request) -> Findings:
    places = places_of("at", question.at, rows)
    found = _resolved(rows, find(rows, request, at=places)[0])
    result = found.only(np.flatnonzero(np.isin(found.places, places)).tolist(), rows.n)
    assert result.pvalues is not None
    if question.sign:
        right = np.array(
            [move is not None and move.rise * question.sign > 0 for move in result.moves]
        )
        result.pvalues = np.where(right, result.pvalues / 2, 1 - result.pvalues / 2)
    result.intervals = np.column_stack([result.places, result.places]).astype(float)
    return result


def _among_found(rows: Rows, found: Findings, question: Question, since: int) -> Findings:
    sized = question.min_change is not None or question.sign
    barred = _NOT_OF_LEVEL if sized and _has_every_kind(found) else ()
    asked = [
        j
        for j in range(int(found.places.searchsorted(since)), len(found.places))
        if found.kinds[j] not in barred and (not sized or _is_asked(rows, found, j, question))
    ]
    return found.only(asked, rows.n)


def _has_every_kind(found: Findings) -> bool:
    """Whether the kinds were left to `auto`. A size or a direction is then that of the level."""
    return {"level", "trend", "variance", "dynamics"} <= {*found.settings.get("kinds", ())}


def answers(
    find: Finder, question: Question, level_share: float, rows: Rows, request: Request
) -> list[Findings]:
    """The method runs at a larger alpha, of which the asked changes have only their share.

    `level_share` is the part of its alpha that the method spends on the level, or 0 if its changes
    have no size.
    """
    each: list[Any] = [rows] if rows.channels else [*map(rows.row, range(rows.count))]
    if question.at is not None:
        return [_at(find, question, row, request) for row in each]
    since = 0 if question.since is None else place_of("since", question.since, rows)
    share = _share_since(since, rows.n) * (level_share / 2 if question.sign else 1.0)
    alpha = max(min(request.alpha / share, _MOST_ALPHA), request.alpha)
    results = []
    for row, found in zip(each, find(rows, replace(request, alpha=alpha)), strict=True):
        found = _resolved(row, found)
        if found.pvalues is not None:
            found.pvalues = np.maximum(found.pvalues * (request.alpha / alpha), 1e-308)
        if question.since is not None and level_share:
            counts = tuple(count for count in (2, 1) if rows.n - count >= since)
            found = _with_end(row, found, newest_change, counts, request.alpha)
        elif question.min_change is not None and found.describes:
            for test_end in (oldest_change, newest_change):
                found = _with_end(row, found, test_end, (2,), request.alpha)
        results.append(_among_found(row, found, question, since))
    return results
