"""The model of the level, on a series of any length: prepare it, fit it, and see to the rest."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastcpd_kernels._structure.atoms import MOST_SPIKES

from .._core.timeline import Clock
from .outline import Change, Outline
from .pieces.windows import fit_in_pieces
from .prepare.series import Prepared, prepared
from .prepare.shocks import decaying_shocks
from .prepare.subset import Subset
from .prepare.weights import bursts, days_off, noisy_phases, on_the_way
from .rules import Rules
from .seasons.fit import WHOLE
from .verdict.left_out import dated_in_gap, displaced
from .whole import fit_whole

_WORTH_A_FIT = 60  # Samples.


def _fit(series: Prepared, rules: Rules) -> Outline:
    found = fit_whole(series, rules) if len(series.values) <= WHOLE else None
    return fit_in_pieces(series, rules, outline) if found is None or found.crowded else found


def _in_bursts(
    changes: list[Change], adjusted: np.ndarray, wild: np.ndarray, rules: Rules
) -> tuple[list[Change], list[Change]]:
    """The `changes` that still stand, and those within the `wild` stretches."""
    inner: list[Change] = []
    for start, stop in wild.tolist():
        across = [old for old in changes if old.place == stop and old.kind == "level"]
        if edges := displaced(adjusted, start, stop, math.log(rules.alpha / len(wild))):
            changes = [old for old in changes if old not in across]
            inner += [edge.moved(0, math.log(len(wild))) for edge in edges]
        elif not across and stop - start >= max(_WORTH_A_FIT, 2 * rules.shortest):
            share = (stop - start) / len(adjusted)
            alone = replace(rules, alpha=rules.alpha * share, periods=(), logs=False)
            found = _fit(prepared(adjusted[start:stop], Clock(), alone), alone)
            inner += [new.moved(start, -math.log(share)) for new in found.changes]
    return changes, inner


def _around(values: np.ndarray, series: Prepared, rules: Rules) -> Outline | None:
    """The fit to the samples that count; None if all do, or too few."""
    n, holidays = len(values), days_off(series, rules)
    unusual = np.concatenate([noisy_phases(series), on_the_way(series), holidays])
    usual = np.ones(n, bool)
    usual[unusual] = False
    if not (len(wild := bursts(series, usual)) or len(unusual)):
        return None
    calm = usual.copy()
    for start, stop in wild.tolist():
        calm[start:stop] = False
    if len(kept := np.flatnonzero(calm)) < max(n / 3, 2 * rules.shortest, 8):
        return None
    part = Subset(kept, n, series.clock)
    found = part.outline(
        _fit(prepared(values[kept], part.clock, rules, series.seasons.members), rules)
    )

    fitted = found.adjusted - found.residual
    left = series.seasons.remove(series.on_scale(found.logged) - fitted)
    left = np.where(calm, found.residual, left - np.mean(left[kept] - found.residual[kept]))
    adjusted = fitted + left
    found.transients = np.union1d(found.transients, holidays)
    found.unbroken = adjusted.copy()
    found.unbroken[holidays] = found.adjusted[holidays]
    outer, inner = _in_bursts(found.changes, adjusted, wild, rules)
    cuts = np.unique([*wild.ravel(), *(change.place for change in inner)]).astype(np.int64)
    for start, stop in pairwise(cuts.tolist()):  # A burst's own level is no part of its noise.
        left[start:stop] -= 0.0 if calm[start:stop].any() else left[start:stop].mean()
    found.usual = np.flatnonzero(usual), left[usual]
    changes = [dated_in_gap(change, adjusted, kept) for change in outer]
    changes += [change.unlogged(found.logged) for change in inner]
    found.changes = sorted({change.place: change for change in changes}.values())
    return found


def outline(values: np.ndarray, clock: Clock, rules: Rules) -> Outline:
    series, shocks = prepared(values, clock, rules), None
    if len(series.jumps) > 2 * MOST_SPIKES and rules.min_size is None:
        scaled = np.log(values) if series.logged else values
        shocks = decaying_shocks(
            scaled - (series.values - series.unseasoned), series.jumps, series.deviation
        )
    if shocks:
        values = np.exp(scaled - shocks.curve) if series.logged else values - shocks.curve
        series = prepared(values, clock, rules)
    found = _around(values, series, rules) or _fit(series, rules)
    if shocks:
        found.transients = np.union1d(found.transients, shocks.places)
        found.changes = shocks.leave(found.changes)
        found.shocked = True
    return found
