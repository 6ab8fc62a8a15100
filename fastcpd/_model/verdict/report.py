"""The model's door to the methods: their options in, and findings out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.advice import option
from ..._core.findings import Findings, NoiseModel
from ..._core.input import Rows
from ..noise.spectra import KINDS
from ..outline import Change, Outline
from ..rules import Rules
from ..search.contrast import pvalues_from_logs
from ..search.shifts import find_shifts, spaced
from ..seasons.options import checked_periods

NEWEST_NOTE = "It is too soon to tell a change from a spike."


def checked_rules(rows: Rows, alpha: float, period: Any, noise: Any, min_size: Any) -> Rules:
    rules = Rules(
        alpha,
        None if noise is None else checks.choice("noise", noise, KINDS),
        None if min_size is None else checks.whole("min_size", min_size, 1),
        checked_periods(period, rows),
    )
    rows.require(2 * rules.shortest, option("min_size", min_size))
    return rules


def kept_apart(changes: list[Change], n: int, min_size: int | None) -> list[Change]:
    if not (min_size and changes):
        return changes
    places, logs = (
        np.array([change.place for change in changes]),
        np.array([change.log_p for change in changes]),
    )
    return [
        change
        for change, kept in zip(changes, spaced(places, logs, n, min_size), strict=True)
        if kept
    ]


def _feature(found: Outline, kind: str) -> np.ndarray:
    """A series whose mean shifts at a change of this kind."""
    if kind == "level":
        return found.adjusted if found.flat else found.residual
    if kind == "trend":
        return np.gradient(found.adjusted)
    return (
        np.abs(found.residual)
        if kind == "variance"
        else np.sign(found.residual) * np.sign(np.roll(found.residual, 1))
    )


def topped_up(
    wanted: int,
    changes: list[Change],
    more: Callable[[int], list[Change]],
    n: int,
    apart: int | None,
) -> list[Change]:
    """The `wanted` surest; if they are too few, the likeliest of `more(count)` that have room."""
    changes = sorted(changes, key=lambda change: change.log_p if change.tested else 1)[:wanted]
    for count in (wanted, 2 * wanted, 8 * wanted):
        offers = more(count) if len(changes) < wanted else []
        offers.sort(key=lambda new: (any(map(new.coincides, changes)), round(new.log_p, 6)))
        taken = np.array([0, n, *(change.place for change in changes)])
        for new in offers:
            if len(changes) < wanted and np.abs(taken - new.place).min() >= (apart or 1):
                changes.append(new)
                taken = np.append(taken, new.place)
    return sorted(changes, key=lambda change: change.place)


def made_up_to(
    wanted: int,
    changes: list[Change],
    found: Outline,
    rules: Rules,
    kind: str = "level",
    share: float = 1.0,
) -> list[Change]:
    """As `topped_up`, for one series, with further changes of this `kind`."""
    feature = _feature(found, kind)
    rows = Rows(feature[None] / (np.ptp(feature) or 1.0))

    def more(count: int) -> list[Change]:
        extra = find_shifts(rows, rules.alpha, count, None, None)[0]
        assert extra.pvalues is not None and extra.intervals is not None
        logs = np.log(extra.pvalues / share).round(6).tolist()
        columns = zip(extra.places.tolist(), logs, extra.intervals.tolist(), strict=True)
        return [Change(place, kind, log_p, *interval) for place, log_p, interval in columns]

    return topped_up(wanted, changes, more, rows.n, rules.min_size)


def listed_findings(changes: list[Change], noise: NoiseModel) -> Findings:
    bounds = [
        (change.first, change.last) if change.kind != "dynamics" else (math.nan, math.nan)
        for change in changes
    ]
    return Findings(
        np.array([change.place for change in changes], np.int64),
        tuple(change.kind for change in changes),
        noise,
        pvalues_from_logs(np.array([change.log_p for change in changes])),
        np.array(bounds, float).reshape(-1, 2),
        moves=tuple(change.move for change in changes),
        spans=np.array([change.span for change in changes], np.int64),
        describes=True,
    )


def as_findings(changes: list[Change], found: Outline) -> Findings:
    result = listed_findings(changes, found.noise)
    result.details = {"periods": list(found.periods), "logarithms": found.logged}
    result.transients = found.transients
    return result
