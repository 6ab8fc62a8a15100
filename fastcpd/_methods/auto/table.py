"""`auto` on a table: each channel as a series of its own, and what only shows in them together."""

import math
from dataclasses import replace

import numpy as np

from fastcpd_kernels._structure.sizes import log_sizes
from fastcpd_kernels._structure.white import could_shift

from ..._core.findings import UNSURE, Findings, NoiseModel
from ..._core.input import Rows
from ..._core.products import dot
from ..._core.timeline import Clock
from ..._model.outline import Change, Outline, memory
from ..._model.prepare.combinations import varying
from ..._model.prepare.subset import Subset
from ..._model.search.shifts import SHORTEST
from ..._model.verdict.events import merge_channels
from ..._model.verdict.report import kept_apart, listed_findings, topped_up
from .describe import described, described_alone
from .joint_tests import JointTest, joint_changes, level_test, measured
from .notes import table_notes
from .plan import KINDS, Plan
from .seen import as_seen
from .series import Analysis, analyse

# Of alpha, for the levels of the channels that plainly move, and for all else in single channels.
# With the joint tests they come to more than one, but each of those spends under half of its share.
_MOVING_SHARE, _ANY_SHARE = 0.6, 0.2
_SCREENED_FROM = 16  # Channels, counting a long one as several.


def _calm_channels(values: np.ndarray, levels: JointTest, alpha: float) -> set[int]:
    """Those that are white noise about the joint test's steps: their own model adds nothing."""
    n, calm = values.shape[1], set[int]()
    changes = levels.changes()
    starts = np.array([0, *(change.place for change in changes)])
    lengths = np.diff(starts, append=n)
    for row in {*range(len(values))} - levels.sloping:
        means = np.add.reduceat(values[row], starts) / lengths
        rises = np.diff(means)[[row in change.channels for change in changes]] > 0
        if len(rises) > 1 and np.mean(rises[1:] == rises[:-1]) > 0.6:
            continue  # These may be the stairs of a slope.
        left = values[row] - means.repeat(lengths)
        powers = np.abs(np.fft.rfft(left[:4096])) ** 2
        white = abs(memory(left)) < 3.5 / math.sqrt(n) and powers.max() < 16 * powers.mean()
        if white and max(left.max(), -left.min()) ** 2 < 36 * dot(left, left) / n:
            still = not (could_shift(left, alpha) or could_shift(log_sizes(left, 8), alpha))
            calm |= {row} if still else set()
    return calm


def _alone(values: np.ndarray, clock: Clock, plan: Plan) -> Analysis:
    """One channel without its holes, just as if it had come by itself."""
    kinds = tuple(kind for kind in plan.kinds if kind in KINDS) or ("level",)
    part = Subset(np.flatnonzero(~np.isnan(values)), n := len(values), clock)
    values, periods = values[part.places], plan.rules.periods
    rules = replace(
        plan.rules, periods=periods and tuple(at for at in periods if 2 * at <= len(values))
    )
    single = replace(plan, rules=rules, kinds=kinds, joint=False).suited_to(values)
    changes, found, held, cycle, _, settles = analyse(values, part.clock, single)
    changes = [part.change(new) for new in changes if new.kind in plan.kinds]
    return Analysis(
        changes,
        part.outline(found),
        held,
        cycle,
        len(values) < n,
        int(part.places[settles]) * bool(settles),
    )


def _moves_plainly(found: Outline) -> bool:
    """Whether its level varies by more than white noise ever seems to."""
    fitted, left = found.adjusted - found.residual, found.residual
    return found.wanders or len(left) * fitted.var() > 60 * left.var()


def _combined(alone: dict[int, Analysis], together: list[list[Change]], plan: Plan) -> list[Change]:
    """The channels' own changes, with p-values that allow for their number, and the joint ones.

    A change of level in a channel that plainly moves need only allow for those that might, which is
    any with memory.
    """
    moving = {row for row, analysis in alone.items() if _moves_plainly(analysis.outline)}
    rivals = sum(row in moving or memory(alone[row].outline.adjusted) > 0.15 for row in alone)

    def allowing(row: int, change: Change) -> Change:
        plain = row in moving and change.kind in ("level", "trend")
        tests = rivals / _MOVING_SHARE if plain else plan.channels / _ANY_SHARE
        return change.moved(0, math.log(tests))._replace(channels=(row,))

    each = ([allowing(row, change) for change in alone[row].changes] for row in alone)
    return merge_channels([plan.significant(changes, 1.0) for changes in each], together)


def _with_drift(
    changes: list[Change], seen: dict[int, np.ndarray], alone: dict[int, Analysis], plan: Plan
) -> tuple[list[Change], str]:
    """Of the channels that move but have no mark, the surest is described as it would be alone.

    Beside other changes its many turns would bury them, so it may then add only one bend.
    """
    named = {row for change in changes for row in change.channels}
    rows = [row for row in alone if row not in named and not alone[row].outline.flat]
    if not rows:
        return changes, ""
    row = min(rows, key=lambda row: round(alone[row].outline.steady, 9))
    untested, single = alone[row]._replace(changes=[]), replace(plan, joint=False, channels=1)
    marks, course = described_alone(seen[row], untested, single)
    sure = alone[row].outline.steady < 0.5 / plan.channels**2
    if sure and (not changes or [mark.kind for mark in marks] == ["trend"]):
        marks = [mark._replace(channels=(row,)) for mark in marks]
        changes = changes + [mark for mark in marks if not any(map(mark.coincides, changes))]
    return sorted(changes, key=lambda change: change.place), course or UNSURE


def find_in_table(rows: Rows, plan: Plan) -> Findings:
    values, request, rules = rows.read_moderate(), plan.request, plan.rules
    present, clock = ~np.isnan(values) if rows.holes else None, rows.timeline.clock
    live = varying(values)
    if present is not None:
        live = live[present[live].sum(axis=1) >= max(SHORTEST, 2 * rules.shortest)]
    if not len(live):
        return listed_findings([], NoiseModel("none"))
    values = values if len(live) == len(values) else values[live]
    plan = replace(plan, joint=True, channels=len(live))
    complete = np.arange(rows.n) if present is None else np.flatnonzero(present[live].all(axis=0))
    share, levels, calm = _ANY_SHARE / len(live), None, set[int]()
    if (
        len(live) * (1 + rows.n / 20_000) > _SCREENED_FROM
        and rows.n >= 64
        and not (rows.holes or rules.periods)
    ):
        calm = _calm_channels(values, levels := level_test(values, plan), request.alpha * share)

    alone = {row: _alone(values[row], clock, plan) for row in range(len(live)) if row not in calm}
    outlines = {row: analysis.outline for row, analysis in alone.items()}
    steady, seen = values.copy() if alone else values, dict(enumerate(values))
    for row, found in outlines.items():
        seen[row] = as_seen(values[row], alone[row], clock)
        steady[row] = found.residual if found.sloped else found.adjusted
        if alone[row].cycle and not (found.periods or request.n_changes):
            steady[row] = 0.0  # Uneven cycles drift in and out of step by chance.
    together, more = joint_changes(steady, complete, plan, {*alone}, None if alone else levels)
    changes = measured(_combined(alone, together, plan), values)
    changes, course = _with_drift(changes, seen, alone, plan)
    changes = kept_apart(described(changes, seen, alone, plan), rows.n, rules.min_size)
    if request.n_changes is not None and len(changes) < request.n_changes:
        changes = topped_up(request.n_changes, changes, more, rows.n, rules.min_size)

    names = [found.noise.name.partition(" beyond")[0] for found in outlines.values()]
    noise = NoiseModel.of_channels(["white"] * len(calm) + names)
    result = listed_findings(measured(changes, values), noise)
    result.channels = tuple(tuple(live[list(change.channels)].tolist()) for change in changes)
    periods = sorted(period for found in outlines.values() for period in found.periods)
    periods = [new for old, new in zip([0.0, *periods], periods, strict=False) if new > 1.01 * old]
    result.details, result.notes = {"periods": periods}, table_notes(rows.n, changes, periods)
    result.transients = np.unique(
        np.concatenate([complete[:0], *(found.transients for found in outlines.values())])
    )
    result.course = course
    return result
