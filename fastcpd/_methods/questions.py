"""Answers `min_change`, `direction`, `since` and `at` from what any method finds."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.advice import option
from .._core.checks import TooShortError
from .._core.driver import Finder, Request
from .._core.findings import Findings
from .._core.input import Rows, Signal
from .._core.labels import places_of, places_since
from .._core.question import Question
from .._model.verdict.newest import End, newest_change, oldest_change
from .._model.verdict.report import NEWEST_NOTE
from .._results.detection import Detection
from .._results.text import counted, listed
from .sizing import Sizing

_MOST_ALPHA = 0.5  # Beyond it, chance would crowd the fit.
_OLDEST_END = 64  # Samples. Every method finds a plain step that has lasted so long.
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


def _inserted(
    rows: Rows, found: Findings, end: End, p: float, channels: tuple[int, ...]
) -> Findings:
    change, reach = end.change, end.reach
    assert change.move is not None
    sizes = np.full((len(found.places), 2), np.nan)
    sizes = sizes if found.size_intervals is None else found.size_intervals
    j, spikes = int(found.places.searchsorted(change.place)), found.transients
    first = 2 * change.place < rows.n
    replaced = int(end.replaces is not None)
    start, stop = (j, j + replaced) if first else (j - replaced, j)

    def put(values: Any, new: Any) -> Any:
        if isinstance(values, tuple):
            return (*values[:start], new, *values[stop:])
        return None if values is None else np.concatenate([values[:start], [new], values[stop:]])

    return replace(
        found,
        places=put(found.places, change.place),
        kinds=put(found.kinds, "level"),
        moves=put(found.moves, change.move),
        pvalues=put(found.pvalues, max(p, 1e-300)),
        intervals=put(found.intervals, change[3:5]),
        size_intervals=put(sizes, [change.move.rise - reach, change.move.rise + reach]),
        channels=put(found.channels, channels) if rows.channels else (),
        transients=None if spikes is None else spikes[(spikes < change.place) != first],
        notes=tuple(note for note in found.notes if first or NEWEST_NOTE not in note),
        spans=put(found.spans, 0),
    )


def _with_end(
    rows: Rows, found: Findings, test: Callable[..., End | None], counts: range, request: Request
) -> Findings:
    """With the samples at an end as a change, if they are one and answer the question."""
    sizing, ends = Sizing(rows, found, request.question), dict[int, End]()
    for row in range(rows.count):
        end = test(rows.row(row), found, counts)
        if end and (move := end.change.move) and sizing.admits(row, move.rise, move.before):
            ends[row] = end
    if not ends:
        return found
    chances = {row: math.exp(end.change.log_p) * rows.count for row, end in ends.items()}
    doubted = min(ends.values(), key=lambda end: end.log_doubt)
    found = replace(found, doubt=min(found.doubt, math.exp(doubted.log_doubt) * rows.count))
    if sure := sorted((p, row) for row, p in chances.items() if p <= request.alpha):
        end = ends[sure[0][1]]
        moved = tuple(row for _, row in sure if ends[row].change.place == end.change.place)
        if end.replaces and rows.channels:  # Unless it is that of other channels.
            others = {*found.channels[found.places.searchsorted(end.replaces)]} - {*moved}
            end = end._replace(replaces=None) if others else end
        return _inserted(rows, found, end, sure[0][0], moved)
    if found.doubt <= request.alpha and request.question.since is not None:
        place = doubted.change.place
        found.notes = (
            *(note for note in found.notes if NEWEST_NOTE not in note),
            f"Sample {rows.timeline.name(place - (2 * place < rows.n))} stands out, but so did "
            "earlier ones that were only spikes. More samples will tell whether it lasts.",
        )
    return found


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


def _among_found(rows: Rows, found: Findings, question: Question, asked: range) -> Findings:
    timely = [j for j, place in enumerate(found.places.tolist()) if place in asked]
    if question.min_change is None and not question.sign:
        return found.only(timely, rows.n)
    # With the kinds left to `auto`, a size or a direction is that of the level.
    every = {"level", "trend", "variance", "dynamics"} <= {*found.settings.get("kinds", ())}
    barred = {j: found.kinds[j] for j in timely if every and found.kinds[j] in _NOT_OF_LEVEL}
    if barred:
        kinds = [*dict.fromkeys(barred.values())]
        found.notes += (
            "Sizes and directions are those of the level, which leaves out "
            f"{counted(len(barred), 'change')} of {listed(kinds)}. To ask about those, pass "
            f"{option('kinds', kinds[0])}.",
        )
    return Sizing(rows, found, question).only([j for j in timely if j not in barred])


def answers(find: Finder, level_share: float, rows: Rows, request: Request) -> list[Findings]:
    """The method runs at a larger alpha, of which the asked changes have only their share.

    `level_share` is the part of its alpha that the method spends on the level, or 0 if its changes
    have no size.
    """
    question, n = request.question, rows.n
    if not n:
        raise TooShortError("the series has no values")
    each: list[Any] = [rows] if rows.channels else [*map(rows.row, range(rows.count))]
    if question.at is not None:
        return [_at(find, question, row, request) for row in each]
    asked = range(n) if question.since is None else places_since(question.since, rows)
    share = _share_since(n - len(asked), n) * (level_share / 2 if question.sign else 1.0)
    alpha = max(min(request.alpha / share, _MOST_ALPHA), request.alpha)
    results = []
    for row, found in zip(each, find(rows, replace(request, alpha=alpha)), strict=True):
        found = _resolved(row, found)
        if found.pvalues is not None:
            found.pvalues = np.maximum(found.pvalues * (request.alpha / alpha), 1e-308)
        of_level = level_share and "level" in found.settings.get("kinds", ["level"])
        if of_level and question.since is not None:
            test = newest_change if asked.stop == n else oldest_change
            most = min(len(asked) - (test is oldest_change), _OLDEST_END, max(n // 3, 2))
            found = _with_end(row, found, test, range(1, most + 1), request)
        elif of_level and question.min_change is not None and found.describes:
            for test in (oldest_change, newest_change):
                found = _with_end(row, found, test, range(2, 3), request)
        results.append(_among_found(row, found, question, asked))
    return results
