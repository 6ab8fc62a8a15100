"""From a series' or a table's tested changes, to all that a reader would mark in it."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._core.findings import UNSURE, Move
from ..._model.describe.breaks import descriptive_breaks
from ..._model.describe.course import course_of, drifts, jumps, turns
from ..._model.describe.gradual import with_gradual, without_swings
from ..._model.outline import Change, Outline
from ..._model.verdict.events import merge
from .plan import Plan, counts_events
from .series import Analysis

_OF_A_CYCLE = 0.7  # The shortest segment. What is shorter is a part of the cycle.
_TAIL = 2.5  # Times the length of an opening decay: it has not quite ended before then.
_TURNS = 1.25  # The weight of lines in a level known to drift. It only remains to say where.
_VAGUE = 0.2  # Of the series. A break that might be anywhere in so much is only the drift.
_STAIRS = 3  # Steps.
_OF_LEVEL = {"level", "trend"}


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


def _name_noise_white(found: Outline, values: np.ndarray, steps: list[Change]) -> None:
    """The tests took steps for slow noise, which is white beside them."""
    found.plausibly_white = True
    if sum(not step.tested for step in steps) >= _STAIRS:
        parts = np.split(values, [step.place for step in steps])
        deviation = math.sqrt(
            sum(len(part) * part.var() for part in parts if len(part)) / len(values)
        )
        found.noise = replace(found.noise, name="white", parameters={"sd": deviation})
        found.wanders = found.sloped = found.curved = False


def _breaks(
    tested: list[Change], seen: dict[int, np.ndarray], analyses: dict[int, Analysis], plan: Plan
) -> list[Change]:
    """Those of the channels in `analyses`, with figures on the scale that was `seen`."""
    rows, asked = [*analyses], {*plan.kinds}
    cycle = sorted(analysis.cycle for analysis in analyses.values())[(len(rows) - 1) // 2]
    shortest = max(int(_OF_A_CYCLE * cycle), plan.rules.min_size or 0)
    drifting = not plan.joint and drifts(analyses[0].outline)
    lines = bool(asked & _OF_LEVEL) * (_TURNS if drifting else 1.0)
    weights = "level" in asked, lines, bool(asked & {"variance", "dynamics"})
    known = [*{at for change in tested for at in (change.place, change.end)}]
    breaks, white = descriptive_breaks(
        [seen[row] for row in rows], known, weights, shortest, plan.channels, drifting
    )
    for row in (rows[number] for number in white):
        steps = [change for change in sorted(tested + breaks) if change.kind == "level"]
        _name_noise_white(analyses[row].outline, seen[row], steps)
    if drifting:
        breaks = [mark for mark in breaks if mark.last - mark.first < _VAGUE * len(seen[0])]
        breaks += [
            new for new in jumps(seen[0]) if all(abs(old.place - new.place) > 1 for old in breaks)
        ]
    settled = _TAIL * max(analysis.settles for analysis in analyses.values())
    return [
        mark._replace(channels=tuple(rows[number] for number in mark.channels))
        for mark in breaks
        if mark.kind in asked and mark.place > settled
    ]


def described(
    tested: list[Change], seen: dict[int, np.ndarray], analyses: dict[int, Analysis], plan: Plan
) -> list[Change]:
    """With descriptive breaks, and gradual changes as one. Both dicts are by channel."""
    seasonal = {row for row, analysis in analyses.items() if analysis.outline.periods}
    logged = {row for row, analysis in analyses.items() if analysis.outline.logged}

    def unlogged(change: Change) -> Change:
        return change.unlogged(change.lead in logged and change.kind in _OF_LEVEL)

    def joined(changes: list[Change]) -> list[Change]:
        return with_gradual(changes, seen, seasonal, unlogged) if "level" in plan.kinds else changes

    changes = tested and without_swings(joined(tested), seen)
    noisy = {
        row: analysis
        for row, analysis in analyses.items()
        if not (
            analysis.outline.exact or (plan.joint and (analysis.held or counts_events(seen[row])))
        )
    }
    if plan.describe and noisy and (breaks := _breaks(changes, seen, noisy, plan)):
        changes = joined(_beside(changes, list(map(unlogged, breaks))))
        if not plan.joint and analyses[0].outline.flat:
            changes = _between_means(changes, seen[0], bool(logged))
    return changes


def described_alone(values: np.ndarray, analysis: Analysis, plan: Plan) -> tuple[list[Change], str]:
    """The changes of one series, and what its level does if that has none."""
    changes = described(analysis.changes, {0: values}, {0: analysis}, plan)
    found = analysis.outline
    if any(change.kind in _OF_LEVEL for change in changes):
        return changes, ""
    if not (plan.describe and _OF_LEVEL & {*plan.kinds}):
        return changes, UNSURE * (not (plan.describe and found.flat))
    course = course_of(values, found)
    if course == UNSURE and not found.flat and found.steady < 0.5:
        marks = (mark.unlogged(found.logged) for mark in turns(values))
        changes = merge(changes, [mark for mark in marks if mark.kind in plan.kinds])
    return changes, course
