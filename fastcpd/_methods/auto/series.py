"""Every kind of change in one series, whether it came alone or as a channel of a table."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.timeline import Clock
from ..._model.level import outline
from ..._model.outline import Change, Outline
from ..._model.prepare.subset import Subset
from ..._model.prepare.ties import outages, reading_places, rounding_grid
from ..._model.verdict.describe import descriptive_breaks
from ..._model.verdict.events import merge, with_plain_steps
from ..._model.verdict.left_out import outage_edges
from .noise import confirmed, noise_changes
from .plan import Plan
from .waveform import find_waveform, irregular_changes, with_shapes


class Analysis(NamedTuple):
    changes: list[Change]
    outline: Outline
    held: bool = False  # Whether each reading is repeated until the next.
    cyclic: bool = False  # Whether the form of its cycles was tested.


def _with_breaks(changes: list[Change], found: Outline, clock: Clock, plan: Plan) -> list[Change]:
    """Beside a tested change, a descriptive break must be plainer to be worth a reader's time."""
    share = (0.1 if changes else 1) / plan.channels
    for new in descriptive_breaks(found, clock, plan.rules, share):
        reach = min(max(new.place - new.first, new.last - new.place), len(found.adjusted) / 25)
        near = new._replace(first=new.place - reach, last=new.place + reach)
        if new.kind in plan.kinds and not any(
            old.tested and old.coincides(near) for old in changes
        ):
            changes.append(new)
            found.line = None
    return changes


def _changes(values: np.ndarray, clock: Clock, plan: Plan) -> tuple[list[Change], Outline]:
    found = plan.outline or outline(values, clock, plan.rules)
    found.changes = plan.significant(found.changes, plan.share("level"))
    # A step and a bend on one date are one event.
    changes = merge(
        *([own for own in found.changes if own.kind == kind] for kind in ("level", "trend"))
    )
    others, spells = noise_changes(values, found, plan)
    if others:
        changes = merge(confirmed(changes, others, found, plan), others)
        changes = with_plain_steps(changes, found) if "level" in plan.kinds else changes
    if plan.describe and {"level", "trend"} & {*plan.kinds}:
        changes = _with_breaks(changes, found, clock, plan)
    changes += [new for new in spells if not any(map(new.coincides, changes))]
    return sorted(changes, key=lambda own: own.place), found


def _among(part: Subset, values: np.ndarray, plan: Plan) -> tuple[list[Change], Outline]:
    plan = replace(plan, rules=part.rules(plan.rules), outline=None)
    changes, found = _changes(values[part.places], part.clock, plan)
    return list(map(part.change, changes)), part.outline(found)


def _without_repeats(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    n = len(values)
    if (readings := reading_places(values, plan.rules.periods == ())) is not None:
        return Analysis(*_among(Subset(readings, n, clock, held=True), values, plan), held=True)
    if stuck := outages(values, plan.rules.alpha):
        live = np.ones(n, bool)
        for start, stop, _ in stuck:
            live[start:stop] = False
        changes, found = _among(Subset(np.flatnonzero(live), n, clock), values, plan)
        if not found.exact:  # With no noise anywhere, a flat stretch is no outage.
            edges = plan.significant(outage_edges(values, values[live], stuck), plan.share("level"))
            changes = edges + [own for own in changes if not any(map(own.coincides, edges))]
            return Analysis(sorted(changes), found)
    return Analysis(*_changes(values, clock, plan))


def _beyond_rounding(changes: list[Change], values: np.ndarray, found: Outline) -> list[Change]:
    """A drift across a coarse grid looks like small steps, and like changes in the noise."""
    unit, levels = rounding_grid(values)
    if not unit or (found.flat and not found.changes):
        return changes
    kept = []
    for change in changes:
        step = abs(change.move.after - change.move.before) / unit if change.move else 0.0
        if change.kind == "trend" or (change.kind == "level" and (levels < 8 or step > 2.5)):
            doubtful = change.kind == "level" and levels > 3 and step < 0.6
            kept.append(change._replace(log_p=math.nan) if doubtful else change)
    return kept


def analyse(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    wave = find_waveform(values, clock, plan)
    plan = replace(plan, cyclic=wave is not None)
    if wave and wave.irregular:
        return Analysis(*irregular_changes(values, wave.cycle, plan), cyclic=True)
    changes, found, held, _ = _without_repeats(values, clock, plan)
    if changes and plan.rules.slopes:  # Events have no grid to cross.
        changes = [
            own for own in _beyond_rounding(changes, values, found) if own.tested or plan.describe
        ]
    changes = with_shapes(values, changes, found, wave.cycle, plan) if wave else changes
    return Analysis(changes, found, held, plan.cyclic)
