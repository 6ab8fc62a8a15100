"""The model of the level, on a series of any length: prepare it, fit it, and see to the rest."""

import math
from dataclasses import replace

import numpy as np

from .._core.findings import Move
from .._core.timeline import Clock
from .atoms import Rules
from .outline import Change, Outline
from .pieces.windows import fit_in_pieces
from .prepare.series import Prepared, prepared
from .prepare.subset import Subset
from .prepare.weights import between_levels, bursts, days_off, noisy_phases
from .seasons.fit import WHOLE
from .verdict.left_out import dated_in_gap, displaced
from .whole import fit_whole

_WORTH_A_FIT = 60  # Samples.


def _fit(series: Prepared, rules: Rules) -> Outline:
    found = fit_whole(series, rules) if len(series.values) <= WHOLE else None
    return fit_in_pieces(series, rules, outline) if found is None or found.crowded else found


def _by_themselves(values: np.ndarray, part: Subset, share: float, rules: Rules) -> list[Change]:
    """The changes among left-out samples, as a series of their own with this `share` of alpha."""
    if len(part.places) < max(_WORTH_A_FIT, 2 * rules.shortest):
        return []
    rules = replace(rules, alpha=rules.alpha * share, periods=(), logs=False)
    found = _fit(prepared(values[part.places], part.clock, rules), rules)
    return [part.change(change).moved(0, -math.log(share)) for change in found.changes]


def _around(values: np.ndarray, series: Prepared, rules: Rules) -> Outline | None:
    """The fit to the samples that count; None if all do."""
    n, clock = len(values), series.clock
    wild, holidays = bursts(series), days_off(series)
    unusual = np.concatenate([noisy_phases(series), between_levels(series), holidays])
    wild = wild[~np.isin(wild - [0, 1], holidays).any(axis=1)]
    if not (len(wild) or len(unusual)):
        return None
    usual = np.ones(n, bool)
    usual[unusual] = False
    calm = usual.copy()
    for start, stop in wild.tolist():
        calm[start:stop] = False
    if np.count_nonzero(calm) < max(n / 3, 2 * rules.shortest, 8):
        return None
    part = Subset(kept := np.flatnonzero(calm), n, clock)
    found = _fit(prepared(values[kept], part.clock, rules, series.seasons.members), rules)
    found = part.outline(found)

    fitted = found.adjusted - found.residual
    left = series.seasons.remove(series.on_scale(found.logged) - fitted)
    left = np.where(calm, found.residual, left - np.mean(left[kept] - found.residual[kept]))
    adjusted, found.usual = fitted + left, (np.flatnonzero(usual), left[usual])
    found.transients = np.union1d(found.transients, holidays)
    unscaled = Move.unlogged if found.logged else lambda move: move
    changes, log_tests = found.changes, math.log(max(len(wild), 1))
    for start, stop in wild.tolist():
        across = [old for old in changes if old.place == stop and old.kind == "level"]
        if edges := displaced(adjusted, start, stop, math.log(rules.alpha) - log_tests, unscaled):
            changes = [old for old in changes if old not in across]
            changes += [edge.moved(0, log_tests) for edge in edges]
        elif not across and stop - start >= _WORTH_A_FIT:
            inside, share = Subset(np.arange(start, stop), n, clock), (stop - start) / n
            inner = _by_themselves(adjusted, inside, share, rules)
            changes += [new._replace(move=new.move and unscaled(new.move)) for new in inner]
    changes = [
        dated_in_gap(old, adjusted, kept) if calm[old.place] and old in found.changes else old
        for old in changes
    ]
    found.changes = sorted({change.place: change for change in changes}.values())
    return found


def outline(values: np.ndarray, clock: Clock, rules: Rules) -> Outline:
    series = prepared(values, clock, rules)
    found = _around(values, series, rules) or _fit(series, rules)
    found.line = found.drawn()
    return found
