"""Every kind of change in one series, whether it came alone or as a channel of a table."""

import bisect
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.timeline import Clock
from ..._model.level import outline
from ..._model.outline import Change, Outline
from ..._model.prepare.subset import Subset
from ..._model.prepare.ties import outages, reading_places
from ..._model.verdict.events import as_single_steps, merge, renamed
from ..._model.verdict.faint import faint_breaks
from ..._model.verdict.left_out import end_of_decay, outage_edges
from ..._model.verdict.rounding import beyond_rounding
from ..._model.verdict.turns import turns
from ..._model.verdict.yearly import without_yearly
from .noise import confirmed, noise_changes
from .plan import Plan
from .waveform import find_waveform, irregular_changes, with_shapes


class Analysis(NamedTuple):
    changes: list[Change]
    outline: Outline
    held: bool = False  # Whether each reading is repeated until the next.
    cycle: int = 0  # The usual length of its cycles, if their form was tested.


def _breaks(
    tested: list[Change], fitted: list[Change], found: Outline, clock: Clock, plan: Plan
) -> list[Change]:
    """The descriptive ones. They must be plainer beside tested changes, or among many channels."""
    if not found.changes and any(change.kind == "level" for change in tested):
        return []  # The step came with more noise, and the fit of the level knows of neither.
    breaks = faint_breaks(found, clock, plan.rules, (0.1 if tested else 1) / plan.channels)
    if not (breaks or found.flat or found.steady > 0.5 / plan.channels**2):
        breaks = turns(found, clock, plan.rules)
    if fitted and not (breaks or found.changes):  # The fit needed a change that failed its test.
        breaks = [min(fitted, key=lambda change: change.log_p)._replace(log_p=math.nan)]

    edges = [0, *(own.place for own in tested if own.kind == "variance"), len(found.residual)]

    def is_new(mark: Change) -> bool:
        regime = found.residual[slice(*edges[bisect.bisect(edges, mark.place) - 1 :][:2])]
        if len(edges) > 2 and found.flat and regime.var() > 2 * found.residual.var():
            return False  # It was judged against far less noise than there is around it.
        reach = min(mark.reach, len(found.adjusted) / 25)
        near = mark._replace(first=mark.place - reach, last=mark.place + reach)
        return mark.kind in plan.kinds and not any(map(near.coincides, tested))

    if breaks := list(filter(is_new, breaks)):
        found.line, found.straight = None, False
    return breaks


def _changes(values: np.ndarray, clock: Clock, plan: Plan) -> tuple[list[Change], Outline]:
    found = plan.outline or outline(values, clock, plan.rules)
    fitted, found.changes = found.changes, plan.significant(found.changes, plan.share("level"))
    steps = [change for change in found.changes if change.kind == "level"]
    changes = merge(steps, [change for change in found.changes if change.kind == "trend"])
    others, spells = noise_changes(values, found, plan)
    if others:
        changes = renamed(merge(confirmed(changes, others, found, plan), others), found, plan.kinds)
    if plan.describe and {"level", "trend"} & {*plan.kinds}:
        changes += _breaks(changes, fitted, found, clock, plan)
    changes += [new for new in spells if not any(map(new.coincides, changes))]
    changes.sort(key=lambda change: change.place)
    if plan.rules.periods is None:
        changes = without_yearly(changes, values, found, clock)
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


def _settled(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    wave = find_waveform(values, clock, plan)
    plan = replace(plan, cyclic=wave is not None)
    if wave and wave.irregular:
        return Analysis(*irregular_changes(values, wave.cycle, plan), cycle=wave.cycle)
    changes, found, held, _ = _without_repeats(values, clock, plan)
    if changes and plan.rules.slopes and (found.changes or not found.flat):
        changes = [new for new in beyond_rounding(changes, values) if new.tested or plan.describe]
    changes = with_shapes(values, changes, found, wave.cycle, plan) if wave else changes
    return Analysis(changes, found, held, wave.cycle if wave else 0)


def analyse(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    """A decay at the start is one change, and the rest is analysed without it."""
    n, decay = len(values), None if plan.outline else end_of_decay(values)
    if not (decay and (ends := plan.significant([decay], plan.share("level")))):
        return _settled(values, clock, plan)
    part, periods = Subset(np.arange(decay.place, n), n, clock), plan.rules.periods
    rules = replace(
        plan.rules, periods=periods and tuple(own for own in periods if 2 * own <= n - decay.place)
    )
    changes, found, held, cycle = _settled(
        values[decay.place :], part.clock, replace(plan, rules=rules)
    )
    changes = [new for new in map(part.change, changes) if not new.coincides(decay)]
    found = replace(part.outline(found), line=None)
    return Analysis(ends + changes, found, held, cycle)
