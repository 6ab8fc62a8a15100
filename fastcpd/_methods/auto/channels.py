"""`auto` on several channels: their levels together, then the noise that those leave."""

from dataclasses import replace

import numpy as np

from fastcpd_kernels._joint.features import bound, fill_innovations

from ..._core.findings import Findings, NoiseModel
from ..._core.input import Rows
from ..._core.timeline import Clock
from ..._model.level import outline_any as outline
from ..._model.outline import Change
from ..._model.prepare.combinations import tamed, varying
from ..._model.prepare.held import joined_up
from ..._model.prepare.ties import stuck_stretches
from ..._model.seasons.channels import without_seasons
from ..._model.seasons.options import season_note
from ..._model.verdict.events import merge_channels
from ..._model.verdict.report import kept_apart, listed_findings
from .joint_tests import JointTest, correlation_test, level_test, measured, own_noise_test
from .noise import SHORTEST_FOR_NOISE
from .plan import Plan

_STRETCHES = 8
_REGIME = 24  # Samples.
_DRIFT_SHARE = 0.2  # Of the alpha of levels, which their cautious test leaves unspent.


def _grows_by_factors(rows: np.ndarray) -> np.ndarray:
    """For each row, whether its moves keep their size far better in logarithms."""
    count, n = rows.shape
    size, starts = min(n // _STRETCHES, 128), np.arange(_STRETCHES) * (n // _STRETCHES)
    if size < 8:
        return np.zeros(count, bool)
    parts = rows[:, starts[:, None] + np.arange(size)]
    wide = parts.max(axis=(1, 2)) > 2 * parts.min(axis=(1, 2))
    chosen = np.zeros(count, bool)
    for row in np.flatnonzero(wide & (parts.min(axis=(1, 2)) > 0)):
        sizes = (np.abs(np.diff(own)).mean(axis=1) for own in (parts[row], np.log(parts[row])))
        plain, logged = (np.log(own + 1e-6 * own.max() + 1e-300).var() for own in sizes)
        chosen[row] = plain > 3 * logged + 3 / size and rows[row].min() > 0
    return chosen


def _steadied(rows: np.ndarray) -> np.ndarray:
    if (logged := _grows_by_factors(rows)).any():
        rows = rows.copy()
        rows[logged] = np.log(rows[logged])
    return joined_up(rows)


def _edges(changes: list[Change], n: int) -> np.ndarray:
    return np.array([0, *(own.place for own in changes), n], np.int64)


def _tested(values: np.ndarray, plan: Plan) -> dict[JointTest, list[Change]]:
    """Each test with its changes. An unwanted kind is still taken out, or it would upset others."""
    n, test = values.shape[1], level_test(values, plan)
    found = {test: test.changes()}
    if n < SHORTEST_FOR_NOISE or {*plan.kinds} <= {"level", "trend"}:
        return found
    levels, noise = _edges(found[test], n), np.empty(values.shape)
    fill_innovations(values, levels, noise)
    bound(noise, _edges([], n))
    test = own_noise_test("variance", noise, plan)
    found[test] = test.changes()
    if found[test]:
        noise = np.empty(values.shape)
        fill_innovations(values, levels, noise)
        bound(noise, _edges(found[test], n))
    if "dynamics" in plan.kinds:
        test = own_noise_test("dynamics", noise, plan)
        found[test] = test.changes()
    if "correlation" in plan.kinds and len(values) > 1:
        test = correlation_test(noise, plan)
        found[test] = test.changes()
    return found


def _with_drifts(
    changes: list[Change], levels: JointTest, values: np.ndarray, clock: Clock, plan: Plan
) -> list[Change]:
    """Channels that slope or wander get the model for one series, which finds bends and jumps.

    Where it fits a slope, its changes take the place of the stairs that the joint test made.
    """
    drifting = sorted({*levels.search.wandering(len(values)), *levels.sloping})
    share = plan.share("level") * _DRIFT_SHARE / max(len(drifting), 1)
    rules = replace(plan.rules, alpha=plan.request.alpha * share, periods=(), logs=False)
    found = {row: outline(values[row], clock, rules) for row in drifting}
    sloped = {row for row in levels.sloping if not found[row].flat}
    kept = [own for own in changes if own.kind != "level" or not {*own.channels} <= sloped]
    return kept + [
        own._replace(channels=(row,))
        for row in drifting
        for own in plan.significant(found[row].changes, share)
    ]


def _with_outages(changes: list[Change], values: np.ndarray, plan: Plan) -> list[Change]:
    """The edges of a stuck channel are exact, and replace what other tests made of them."""
    share = plan.share("level") * _DRIFT_SHARE / len(values)
    for row, own in enumerate(values):
        stuck = stuck_stretches(own, plan.request.alpha * share)
        for edge in plan.significant(stuck[1], share) if stuck else ():
            changes = [
                old for old in changes if old.channels != (row,) or not _is_beside(old, edge)
            ]
            changes.append(edge._replace(channels=(row,)))
    return changes


def _is_beside(change: Change, edge: Change) -> bool:
    return change.move is None and (
        change.coincides(edge) or abs(change.place - edge.place) < _REGIME
    )


def _made_up_to(wanted: int, changes: list[Change], test: JointTest, apart: int) -> list[Change]:
    """The `wanted` surest; if they are too few, the likeliest that `test` has room for."""
    changes = sorted(changes, key=lambda own: own.log_p)[:wanted]
    offers = test.changes(wanted + len(changes)) if len(changes) < wanted else []
    for new in sorted(offers, key=lambda new: (any(map(new.coincides, changes)), new.log_p)):
        if len(changes) < wanted and all(abs(new.place - own.place) >= apart for own in changes):
            changes.append(new)
    return sorted(changes, key=lambda own: own.place)


def find_in_channels(rows: Rows, plan: Plan) -> Findings:
    values, wanted, rules = rows.read_moderate(), plan.request.n_changes, plan.rules
    live = varying(values)
    if not len(live):
        plan.request.require_count(0)
        return listed_findings([], NoiseModel("none"))
    values = values if len(live) == len(values) else values[live]
    adjusted, periods = without_seasons(_steadied(values), rows.timeline.clock, rules.periods)
    tested = _tested(tamed(adjusted), plan)
    levels = next(iter(tested))
    changes = [own for each in tested.values() for own in each if own.kind in plan.kinds]
    if {"level", "trend"} & {*plan.kinds}:
        changes = _with_drifts(changes, levels, adjusted, rows.timeline.clock, plan)
    changes = _with_outages(changes, values, plan)
    changes = kept_apart(merge_channels(changes), rows.n, rules.min_size)
    if wanted is not None:
        test = next((own for own in tested if own.kind in plan.kinds), levels)
        changes = _made_up_to(wanted, changes, test, rules.min_size or 1)
        plan.request.require_count(len(changes))
    changes = measured(changes, values)
    found = listed_findings(changes, levels.search.noise(len(live)))
    found.channels = tuple(tuple(live[list(own.channels)].tolist()) for own in changes)
    found.details = {"periods": list(periods)}
    short = f"Below {SHORTEST_FOR_NOISE} samples only the level is tested."
    found.notes = tuple(
        filter(None, [season_note(periods, False), short * (rows.n < SHORTEST_FOR_NOISE)])
    )
    return found
