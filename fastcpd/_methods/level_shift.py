"""`method="level-shift"`: any number of shifts in the mean, under fitted dependence."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.docstrings import documented
from .._core.driver import Request
from .._core.findings import Findings, Move
from .._core.input import Rows
from .._core.threads import taking_turns
from .._model.level import outline
from .._model.pieces.stored import Analyse, find_in_long, is_long, min_size_in_pieces
from .._model.rules import Rules
from .._model.search.shifts import SHORTEST, find_shifts
from .._model.seasons.cycle import seasonal_part
from .._model.seasons.fit import Seasons
from .._model.seasons.long import find_long_seasons
from .._model.seasons.options import season_note
from .._model.verdict.report import as_findings, checked_rules, kept_apart, made_up_to
from .._results.detection import Detection
from .calls import run


def _by_the_model(values: np.ndarray, rows: Rows, request: Request, rules: Rules) -> Findings:
    """For white noise and walks, whose exact likelihood tells close shifts apart."""
    found = outline(values, rows.timeline.clock, rules)
    changes = kept_apart(found.changes, rows.n, rules.min_size)
    if request.n_changes is None:
        changes = [own for own in changes if own.log_p <= np.log(request.alpha)]
    else:
        changes = made_up_to(request.n_changes, changes, found, rules)
    return as_findings(changes, found)


def _without_seasons(values: np.ndarray, rows: Rows, request: Request, rules: Rules) -> Findings:
    times, cycles = rows.timeline.clock
    seasons = Seasons(find_long_seasons(values, times, cycles, rules.periods), rows.n, times)
    levels, grain = np.zeros(rows.n), 1e-9 * (np.ptp(values) or 1.0)
    for _ in range(2):  # Shifts leak into the seasons, which are then fitted net of them.
        adjusted = levels + seasons.remove(values - values[0] - levels)
        # What a clean season leaves is rounding, and no noise to test against.
        found = _stationary(Rows((adjusted / grain).round()[None] * grain), request, rules)[0]
        if not len(found.places):
            break
        lengths = np.diff(found.places, prepend=0, append=rows.n)
        means = np.add.reduceat(adjusted, np.append(0, found.places)) / lengths
        levels = means.repeat(lengths)
    if len(found.places):
        means += values[0]
        found.moves = tuple(map(Move, ["level"] * len(means), means.tolist(), means[1:].tolist()))
    found.details = {"periods": [own.period for own in seasons.members]}
    return found


def _stationary(rows: Rows, request: Request, rules: Rules) -> list[Findings]:
    return find_shifts(rows, request.alpha, request.n_changes, rules.noise, rules.min_size)


def _in_memory(rows: Rows, request: Request, rules: Rules) -> list[Findings]:
    if rules.noise in ("white", "random-walk"):
        slopes = rules.noise == "random-walk"
        rules = replace(rules, alpha=request.alpha, slopes=slopes, bends=False, logs=False)
        with taking_turns(rows.n):
            return [_by_the_model(values, rows, request, rules) for values in rows.read_moderate()]
    if rules.periods == ():
        return _stationary(rows, request, rules)
    return [_without_seasons(own, rows, request, rules) for own in rows.read_moderate()]


def _in_long(row: Rows, request: Request, rules: Rules) -> Findings:
    def analyse(own: Rules) -> Analyse:
        return lambda rows, request: _in_memory(rows, request, own)[0]

    # A season beats against the blocks, at a period of its own.
    coarse = replace(rules, periods=() if rules.periods == () else None, min_size=None)
    fine = replace(rules, min_size=min_size_in_pieces(rules.min_size))
    return find_in_long(row, request, analyse(fine), analyse(coarse), ("level",), rules.min_size)


def find(
    rows: Rows,
    request: Request,
    period: Any = 0,
    noise: str | None = None,
    min_size: int | None = None,
) -> list[Findings]:
    rows.require(SHORTEST, "the level-shift method")
    rules = checked_rules(rows, request.alpha, period, noise, min_size)
    if is_long(rows, rules.periods):
        results = [_in_long(row, request, rules) for row in rows.each()]
    else:
        results = _in_memory(rows, request, rules)
    settings = {"period": period, "noise": noise, "min_size": min_size}
    for own in results:
        request.require_count(len(own.places))
        own.settings, own.seasons = settings, seasonal_part
        if periods := own.details.get("periods"):
            own.notes = (season_note(periods, False),)
    return results


@documented
def detect_level_shift(
    x: Any,
    *,
    period: float | str | Sequence[float | str] | None = 0,
    noise: str | None = None,
    min_size: int | str | None = None,
    min_change: float | str | None = None,
    direction: str | None = None,
    since: Any = None,
    holidays: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find shifts in the mean of a series that is otherwise steady.

    The noise may be white, autoregressive, long-memory or a mixture, and is fitted from `x`. Each
    shift has a p-value and a 95% interval for its date.

    The method is our own. It rests on the wavelet variances of Percival and Walden, "Wavelet
    Methods for Time Series Analysis" (2000).

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_level_shift(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "level-shift", x, missing, request, period=period, noise=noise, min_size=min_size,
        min_change=min_change, direction=direction, since=since, holidays=holidays,
        rate=rate,
    )  # fmt: skip
