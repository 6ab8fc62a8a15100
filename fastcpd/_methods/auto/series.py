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
from ..._model.verdict.events import as_single_steps, merge, renamed
from ..._model.verdict.left_out import outage_edges
from ..._model.verdict.yearly import without_yearly
from .noise import confirmed, noise_changes
from .plan import Plan
from .waveform import find_waveform, irregular_changes, with_shapes


class Analysis(NamedTuple):
    changes: list[Change]
    outline: Outline
    held: bool = False  # Whether each reading is repeated until the next.
    cycle: int = 0  # The usual length of its cycles, if their form was tested.


def _with_breaks(
    changes: list[Change], failed: list[Change], found: Outline, clock: Clock, plan: Plan
) -> list[Change]:
    """If nothing else says that the level moved, the changes that it was fitted with do."""
    breaks = descriptive_breaks(found, clock, plan.rules, plan.channels, bool(changes))
    if failed and not (breaks or found.changes):
        breaks = [min(failed, key=lambda own: own.log_p)._replace(log_p=math.nan)]
    for new in breaks:
        reach = min(max(new.place - new.first, new.last - new.place), len(found.adjusted) / 25)
        near = new._replace(first=new.place - reach, last=new.place + reach)
        if new.kind in plan.kinds and not any(
            old.tested and old.coincides(near) for old in changes
        ):
            changes.append(new)
            found.line, found.straight = None, False
    return changes


def _changes(values: np.ndarray, clock: Clock, plan: Plan) -> tuple[list[Change], Outline]:
    found = plan.outline or outline(values, clock, plan.rules)
    fitted, found.changes = found.changes, plan.significant(found.changes, plan.share("level"))
    # A step and a bend on one date are one event.
    changes = merge(
        *([own for own in found.changes if own.kind == kind] for kind in ("level", "trend"))
    )
    others, spells = noise_changes(values, found, plan)
    if others:
        changes = merge(confirmed(changes, others, found, plan), others)
        changes = renamed(changes, found, plan.kinds)
    if plan.describe and {"level", "trend"} & {*plan.kinds}:
        changes = _with_breaks(changes, fitted, found, clock, plan)
    changes += [new for new in spells if not any(map(new.coincides, changes))]
    if plan.rules.periods is None and len(rest := without_yearly(changes, values, clock)) < len(
        changes
    ):
        changes, found.line, year = rest, None, clock.cycles[1]
        found.periods += (year,) * all(abs(period - year) > 1 for period in found.periods)
    changes.sort(key=lambda own: own.place)
    return as_single_steps(changes, found) if "level" in plan.kinds else changes, found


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
    if found.flat and not found.changes:
        return changes
    (unit, levels), kept = rounding_grid(values), []
    for change in changes:
        if change.kind in ("variance", "dynamics"):
            pair = values[max(0, change.place - 64) : change.place], values[change.place :][:64]
            grain = unit or max(rounding_grid(side)[0] for side in pair if len(side) > 1)
            nearest = pair[0][-32:], pair[1][:32]
            kept += [change] * any(np.abs(np.diff(side)).sum() > 48 * grain for side in nearest)
        elif change.kind == "trend" or not unit or change.move is None:
            kept.append(change)
        elif (step := abs(change.move.after - change.move.before) / unit) > 2.5 or levels < 8:
            kept.append(change._replace(log_p=math.nan) if levels > 3 and step < 0.6 else change)
    return kept


def analyse(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    wave = find_waveform(values, clock, plan)
    plan = replace(plan, cyclic=wave is not None)
    if wave and wave.irregular:
        return Analysis(*irregular_changes(values, wave.cycle, plan), cycle=wave.cycle)
    changes, found, held, _ = _without_repeats(values, clock, plan)
    if changes and plan.rules.slopes:  # Events have no grid to cross.
        changes = [
            own for own in _beyond_rounding(changes, values, found) if own.tested or plan.describe
        ]
    changes = with_shapes(values, changes, found, wave.cycle, plan) if wave else changes
    return Analysis(changes, found, held, wave.cycle if wave else 0)
