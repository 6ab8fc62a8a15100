"""From a series' or a table's tested changes, to all that a reader would mark in it."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastcpd_kernels._describe.strength import bar_for

from ..._core.findings import UNSURE, Move
from ..._core.products import dot
from ..._core.timeline import Clock
from ..._model.describe.breaks import descriptive_breaks
from ..._model.describe.gradual import with_gradual, without_swings
from ..._model.describe.marks import errors_with, of_level
from ..._model.outline import Change, Outline, about_a_line, block_means
from ..._model.verdict.events import merge
from .plan import Plan, counts_events
from .series import Analysis

_OF_A_CYCLE = 0.7  # The shortest segment. What is shorter is a part of the cycle.
_POINTS = 500  # About what a plot shows.
_NEAR, _PULL = 12, 12  # Samples on each side of a spike, and times their usual move.
_TURNS = 1.25  # The weight of lines in a level known to drift. It only remains to say where.
_JUMP, _SEEN = 3.5, 0.25  # Deviations of the moves, and of the series.
_SLOW = 0.94  # The memory of noise that looks like a level on the move.
_RARE = 0.04  # More spikes are the noise itself. Without the lone ones, it would seem to cluster.
_TAIL = 2.5  # Times the length of an opening decay: it has not quite ended before then.
_CROWD = 3  # Steps.


def _without_spikes(values: np.ndarray, tamed: np.ndarray) -> np.ndarray:
    """The model pulls in what is wild for the whole series. A spike is wild for its neighbours."""
    pulls = np.abs(values - tamed)
    pulled = np.flatnonzero(pulls > 1e-6 * np.ptp(tamed))
    runs = np.cumsum(np.diff(pulled, prepend=-2) > 1)
    pulled = pulled[(np.bincount(runs)[runs] == 1) | (pulled >= len(values) - 2)]  # Lone, or new.
    near = values[(pulled[:, None] + np.arange(-_NEAR, _NEAR + 1)).clip(0, len(values) - 1)]
    spikes = pulled[pulls[pulled] > _PULL * np.median(np.abs(np.diff(near)), axis=1)]
    if len(pulled) < _RARE * len(values):
        values[spikes] = tamed[spikes]
    return values


def as_seen(values: np.ndarray, analysis: Analysis, clock: Clock) -> np.ndarray:
    """On the model's scale, without seasons, holes, or spikes."""
    found = analysis.outline
    holes = np.isnan(values) if analysis.holes else None
    if found.periods or found.shocked or analysis.held:
        values = found.adjusted if found.unbroken is None else found.unbroken
    elif found.logged or len(found.transients) or found.usual or analysis.holes:
        values = np.log(np.where(values > 0, values, np.nan)) if found.logged else values
        values = _without_spikes(np.where(np.isnan(values), found.adjusted, values), found.adjusted)
    if holes is not None or analysis.settles:  # Filled with the fit, and with the usual noise.
        gaps = np.arange(len(values)) < analysis.settles
        gaps, values = gaps if holes is None else gaps | holes, values.copy()
        noise = np.resize(found.residual[~gaps], np.count_nonzero(gaps)) * (not found.wanders)
        values[gaps] = (found.adjusted - found.residual * (not found.wanders))[gaps] + noise
    if clock.times is not None and not found.flat:  # A slope across a gap is no step.
        slope = about_a_line(values, clock.times)[0]
        values = values - slope * (clock.times - np.arange(len(values)))
    return values


def _drifts(found: Outline) -> bool:
    slow = found.noise.parameters.get("ar", 0.0) > _SLOW
    return found.wanders or found.curved or (slow and found.noise.name == "autoregressive")


def _is_straight(points: np.ndarray, found: Outline) -> bool:
    line = about_a_line(points, np.arange(len(points)))[1].var()
    close = line < 0.1 * points.var() or not (found.wanders or found.curved)
    return bool(close and line * len(points) < errors_with("level", points, False).min())


def _likeliest(points: np.ndarray, width: int, found: Outline) -> Change:
    """The one step or bend that fits best."""
    margin = max(3, len(points) // 25)
    inner = slice(margin - 1, len(points) - margin)
    step, bend = (errors_with(kind, points, False)[inner].min() for kind in ("level", "trend"))
    mark = of_level("level" if step < 1.25 * bend else "trend", points, inner, False)
    assert mark.move is not None
    move = mark.move if mark.kind == "level" else mark.move.per(width)
    first, last = (mark.first - 1) * width + 1, (mark.last + 1) * width - 1
    return Change(mark.place * width, mark.kind, math.nan, first, last, move).unlogged(found.logged)


def _course(values: np.ndarray, found: Outline, plan: Plan) -> tuple[str, list[Change]]:
    """What a level does in which nothing is marked: in words, or else as its likeliest break."""
    if not plan.describe or not {"level", "trend"} & {*plan.kinds}:
        return UNSURE * (not (plan.describe and found.flat)), []
    if found.flat:
        return UNSURE * _drifts(found), []
    points = block_means(values, width := -(-len(values) // _POINTS))
    if _is_straight(points, found):
        growth = "steady growth" if points[-1] > points[0] else "a steady decline"
        return f"{growth} by a factor" if found.logged else "a straight trend", []
    moved = found.steady < 0.5 / plan.channels**2 and len(points) >= 6
    marks = [_likeliest(points, width, found)] if moved else []
    return UNSURE, [mark for mark in marks if mark.kind in plan.kinds]


def _jumps(values: np.ndarray, breaks: list[Change]) -> list[Change]:
    """Single moves that stand out in a drift, though its tails might explain them."""
    moves = np.diff(values) - (values[-1] - values[0]) / (len(values) - 1)
    limit = max(_JUMP * math.sqrt(dot(moves, moves) / len(moves)), _SEEN * float(values.std()))
    places = 3 + np.flatnonzero(np.abs(moves[2:-2]) > limit)
    return [
        Change(
            at, "level", math.nan, at, at, Move("level", *values[at - 1 : at + 1].tolist()), (0,)
        )
        for at in places.tolist() * (len(places) <= 2)
        if (values[at + 2] - values[at - 3]) / moves[at - 1] > 0.5
        and all(abs(mark.place - at) > 1 for mark in breaks)
    ]


def _beside(tested: list[Change], breaks: list[Change]) -> list[Change]:
    """A break that may be a tested change is one. It dates a change of the noise more sharply."""
    places, changes = np.array([change.place for change in tested]), list(tested)
    for mark in breaks:
        near = tested[j := int(np.abs(places - mark.place).argmin())] if tested else None
        vague = near is not None and near.kind in ("variance", "dynamics") and changes[j] is near
        if near and vague and near.first - 3 <= mark.place <= near.last + 3 and not near.span:
            first, last = min(near.first, mark.place), max(near.last, mark.place)
            changes[j] = near._replace(place=mark.place, first=first, last=last)
        elif not (near and near.place - 4 <= mark.place <= near.end + 4):
            changes.append(mark)
    unique = {change.place: change for change in reversed(changes)}
    return [unique[place] for place in sorted(unique)]


def _between_means(changes: list[Change], values: np.ndarray, logged: bool) -> list[Change]:
    """Steps measured from one listed step to the next, as the fit draws them."""
    steps = [change for change in changes if change.kind == "level"]
    rests = zip(
        [0, *(step.end for step in steps)],
        [*(step.place for step in steps), len(values)],
        strict=True,
    )
    means = [float(values[start : max(stop, start + 1)].mean()) for start, stop in rests]
    moved = {
        step.place: step._replace(move=Move("level", *levels)).unlogged(logged)
        for step, levels in zip(steps, pairwise(means), strict=True)
    }
    return [moved.get(change.place, change) for change in changes]


def described(
    tested: list[Change], seen: dict[int, np.ndarray], analyses: dict[int, Analysis], plan: Plan
) -> list[Change]:
    """With descriptive breaks, and gradual changes as one. Both dicts are by channel.

    A channel that proves to be steps in white noise has its outline told so.
    """
    rows = [row for row, analysis in analyses.items() if not analysis.outline.exact]
    rows = [
        row for row in rows if not (plan.joint and (analyses[row].held or counts_events(seen[row])))
    ]
    steady, n = set[int](), len(seen[0])

    seasonal = {row for row, analysis in analyses.items() if analysis.outline.periods}

    def unlogged(change: Change) -> Change:
        analysis = analyses.get((*change.channels, 0)[0])
        logged = analysis is not None and analysis.outline.logged
        return change.unlogged(logged and change.kind in ("level", "trend"))

    def joined(changes: list[Change]) -> list[Change]:
        return with_gradual(changes, seen, seasonal, unlogged) if "level" in plan.kinds else changes

    changes = tested = tested and without_swings(joined(tested), seen)
    if plan.describe and rows:
        cycles = sorted(analyses[row].cycle for row in rows)
        shortest = max(int(_OF_A_CYCLE * cycles[(len(rows) - 1) // 2]), plan.rules.min_size or 0)
        places, channels = (
            [*{at for new in tested for at in (new.place, new.end)}],
            [seen[row] for row in rows],
        )
        drifts = not plan.joint and _drifts(analyses[0].outline)
        asked = {*plan.kinds}
        lines = bool({"level", "trend"} & asked) * (_TURNS if drifts else 1.0)
        weights = float("level" in asked), lines, float(bool({"variance", "dynamics"} & asked))
        # Channels that were found calm were looked at too.
        fewer = bar_for(len(rows)) / bar_for(plan.channels) if plan.joint else 1.0
        weights = fewer * weights[0], fewer * weights[1], fewer * weights[2]
        settled = _TAIL * max(analyses[row].settles for row in rows)
        breaks, steady = descriptive_breaks(
            channels, places, weights, shortest, math.log(plan.channels)
        )
        breaks += _jumps(seen[0], breaks) if drifts and "level" in plan.kinds else []
        breaks = [
            unlogged(mark._replace(channels=tuple(rows[row] for row in mark.channels)))
            for mark in breaks
            if mark.kind in plan.kinds and mark.place > settled
        ]
        changes = joined(_beside(tested, breaks)) if breaks else tested
    for row in (rows[row] for row in steady):
        found, steps = analyses[row].outline, [new for new in changes if new.kind == "level"]
        found.plausibly_white = True
        if sum(not step.tested for step in steps) >= _CROWD:
            parts = np.split(seen[row], [step.place for step in steps])
            deviation = math.sqrt(sum(len(part) * part.var() for part in parts if len(part)) / n)
            found.noise = replace(found.noise, name="white", parameters={"sd": deviation})
            found.wanders = found.sloped = found.curved = False
    if not plan.joint and analyses[0].outline.flat and not all(new.tested for new in changes):
        changes = _between_means(changes, seen[0], analyses[0].outline.logged)
    return changes


def described_alone(values: np.ndarray, analysis: Analysis, plan: Plan) -> tuple[list[Change], str]:
    """The changes of one series, and what its level does if that has none."""
    changes = described(analysis.changes, {0: values}, {0: analysis}, plan)
    if any(change.kind in ("level", "trend") for change in changes):
        return changes, ""
    trend, marks = _course(values, analysis.outline, plan)
    return merge(changes, marks), trend
