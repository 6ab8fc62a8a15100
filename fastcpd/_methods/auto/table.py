"""`auto` on a table: each channel as a series of its own, and what only shows in them together."""

import math
from dataclasses import replace

import numpy as np

from ..._core.findings import UNSURE, Findings, NoiseModel
from ..._core.input import Rows
from ..._core.timeline import Clock
from ..._model.outline import Change, Outline
from ..._model.prepare.combinations import varying
from ..._model.prepare.subset import Subset
from ..._model.search.shifts import SHORTEST
from ..._model.search.white import could_shift
from ..._model.seasons.channels import seasonal_suspects
from ..._model.verdict.events import merge_channels
from ..._model.verdict.report import kept_apart, listed_findings, topped_up
from .joint_tests import JointTest, joint_changes, level_test, measured
from .notes import course, table_notes
from .plan import KINDS, Plan
from .series import analyse
from .variance import log_sizes

_SCREENED_FROM = 16  # Channels, counting a long one as several.


def _calm_channels(values: np.ndarray, levels: JointTest, alpha: float) -> set[int]:
    """Those that are white noise about the joint test's steps: their own model adds nothing."""
    n, calm = values.shape[1], set()
    starts = np.array([0, *(change.place for change in levels.changes())])
    lengths = np.diff(starts, append=n)
    for row in {*range(len(values))} - levels.sloping:
        left = values[row] - (np.add.reduceat(values[row], starts) / lengths).repeat(lengths)
        squares = left * left
        size, lagged = squares.sum(), np.einsum("i,i", left[1:], left[:-1])
        white = abs(lagged) < 3.5 * size / math.sqrt(n) and squares.max() < 30 * size / n
        if white and not (could_shift(left, alpha) or could_shift(log_sizes(left, 8), alpha)):
            calm.add(row)
    return calm - {*seasonal_suspects(values).tolist()} if calm else calm


def _alone(
    values: np.ndarray, clock: Clock, plan: Plan, share: float
) -> tuple[list[Change], Outline]:
    """One channel, without its holes, and with p-values that allow for its `share` of alpha."""
    kinds = tuple(kind for kind in plan.kinds if kind in KINDS) or ("level",)
    request = replace(plan.request, alpha=plan.request.alpha * share, n_changes=None)
    part = Subset(np.flatnonzero(~np.isnan(values)), len(values), clock)
    values, own = values[part.places], replace(plan, request=request, kinds=kinds, joint=False)
    periods = own.rules.periods and tuple(at for at in own.rules.periods if 2 * at <= len(values))
    own = replace(own, rules=replace(own.rules, periods=periods)).suited_to(values)
    changes, found, *_ = analyse(values, part.clock, own)
    changes = [part.change(new).moved(0, -math.log(share)) for new in changes]
    return [new for new in changes if new.kind in plan.kinds], part.outline(found)


def find_in_table(rows: Rows, plan: Plan) -> Findings:
    values, request, rules = rows.read_moderate(), plan.request, plan.rules
    present = ~np.isnan(values) if rows.holes else None
    live = varying(values)
    if present is not None:
        live = live[present[live].sum(axis=1) >= max(SHORTEST, 2 * rules.shortest)]
    if not len(live):
        request.require_count(0)
        return listed_findings([], NoiseModel("none"))
    values = values if len(live) == len(values) else values[live]
    plan = replace(plan, joint=True, channels=len(live))
    share, levels, calm = plan.share("alone") / len(live), None, set[int]()
    if len(live) * (1 + rows.n / 20_000) > _SCREENED_FROM and not (rows.holes or rules.periods):
        calm = _calm_channels(values, levels := level_test(values, plan), request.alpha * share)

    sources, outlines = [], {}
    steady = values if len(calm) == len(live) else values.copy()
    for row in sorted({*range(len(live))} - calm):
        changes, found = _alone(values[row], rows.timeline.clock, plan, share)
        sources.append([change._replace(channels=(row,)) for change in changes])
        steady[row] = found.residual if found.sloped else found.adjusted
        outlines[row], levels = replace(found, adjusted=steady[row], residual=steady[row]), None
    complete = np.arange(rows.n) if present is None else np.flatnonzero(present[live].all(axis=0))
    together, more = joint_changes(steady, complete, plan, {*outlines}, levels)
    changes = kept_apart(merge_channels(sources + together), rows.n, rules.min_size)
    if request.n_changes is not None:
        changes = topped_up(request.n_changes, changes, more, rows.n, rules.min_size)
        request.require_count(len(changes))

    changes = measured(changes, values)
    names = ["white"] * len(calm) + [
        found.noise.name.partition(" beyond")[0] for found in outlines.values()
    ]
    result = listed_findings(changes, NoiseModel.of_channels(names))
    result.channels = tuple(tuple(live[list(own.channels)].tolist()) for own in changes)
    periods = sorted(period for found in outlines.values() for period in found.periods)
    periods = [new for old, new in zip([0.0, *periods], periods, strict=False) if new > 1.01 * old]
    result.details = {"periods": periods}
    result.transients = np.unique(
        np.concatenate([complete[:0], *(found.transients for found in outlines.values())])
    )
    courses = {course(found, plan) for found in outlines.values()} - {""}
    result.course = courses.pop() if len(courses) == 1 else UNSURE * bool(courses)
    result.notes = table_notes(rows.n, changes, periods)
    return result
