"""The tested changes in one series, whether it came alone or as a channel of a table."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.prepare import OPENING

from ..._core.timeline import Clock
from ..._model.describe.faint import steady_levels
from ..._model.level import outline
from ..._model.outline import Change, Outline
from ..._model.prepare.subset import Subset
from ..._model.prepare.ties import outages, reading_places
from ..._model.verdict.events import merge, renamed
from ..._model.verdict.left_out import end_of_decay, outage_edges
from ..._model.verdict.rounding import beyond_rounding
from .noise import noise_changes
from .plan import Plan
from .waveform import find_waveform, irregular_changes, with_shapes


class Analysis(NamedTuple):
    changes: list[Change]
    outline: Outline
    held: bool = False  # Whether each reading is repeated until the next.
    cycle: int = 0  # The usual length of its cycles, if their form was tested.
    holes: bool = False
    settles: int = 0  # The end of a decay at the start.


def _is_a_staircase(values: np.ndarray, found: Outline) -> bool:
    """Even stairs fit a slope with a season of saw teeth as well, but nobody sees them so."""
    if not (found.periods and found.sloped) or len(values) > OPENING:
        return False
    steps = steady_levels(values, [])
    rises = np.diff([part.mean() for part in np.split(values, steps)])
    return len(steps) > len(values) / min(found.periods) / 2 and abs(np.sign(rises).mean()) > 0.8


def tested_changes(values: np.ndarray, found: Outline, plan: Plan) -> list[Change]:
    """Those of the level's fit that pass, and those of the noise that it leaves."""
    found.changes = plan.significant(found.changes, plan.share("level"))
    steps = [change for change in found.changes if change.kind == "level"]
    changes = merge(steps, [change for change in found.changes if change.kind == "trend"])
    if others := noise_changes(values, found, plan):
        changes = renamed(merge(changes, others), found, plan.kinds)
    return changes


def _changes(values: np.ndarray, clock: Clock, plan: Plan) -> tuple[list[Change], Outline]:
    found = plan.outline or outline(values, clock, plan.rules)
    if plan.rules.periods is None and _is_a_staircase(values, found):
        found = outline(values, clock, replace(plan.rules, periods=()))
    return tested_changes(values, found, plan), found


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
            changes = edges + [old for old in changes if not any(map(old.coincides, edges))]
            return Analysis(sorted(changes), found)
    return Analysis(*_changes(values, clock, plan))


def _settled(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    wave = find_waveform(values, clock, plan)
    plan = replace(plan, cyclic=wave is not None)
    if wave and wave.irregular:
        return Analysis(*irregular_changes(values, wave.cycle, plan), cycle=wave.cycle)
    changes, found, held, *_ = _without_repeats(values, clock, plan)
    if changes and plan.rules.slopes and (found.changes or not found.flat):
        changes = [new for new in beyond_rounding(changes, values) if new.tested]
    changes = with_shapes(values, changes, found, wave.cycle, plan) if wave else changes
    return Analysis(changes, found, held, wave.cycle if wave else 0)


def analyse(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    """A decay at the start is one change, and the rest is analysed without it."""
    n, decay = len(values), None if plan.outline else end_of_decay(values)
    if not (decay and (ends := plan.significant([decay], plan.share("level")))):
        return _settled(values, clock, plan)
    part, periods = Subset(np.arange(decay.place, n), n, clock), plan.rules.periods
    rules = replace(
        plan.rules,
        periods=periods and tuple(period for period in periods if 2 * period <= n - decay.place),
    )
    changes, found, held, cycle, *_ = _settled(
        values[decay.place :], part.clock, replace(plan, rules=rules)
    )
    changes = [new for new in map(part.change, changes) if not new.coincides(decay)]
    return Analysis(ends + changes, part.outline(found), held, cycle, settles=decay.place)
