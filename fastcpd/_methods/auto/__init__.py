"""`method="auto"`: test the level and its noise, describe what else is plain, and report both."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._core.threads import spans, taking_turns
from ..._model.describe.ranking import strongest
from ..._model.outline import Outline
from ..._model.pieces.stored import Analyse, find_in_long, is_long, min_size_in_pieces
from ..._model.search.shifts import SHORTEST
from ..._model.seasons.cycle import seasonal_part
from ..._model.verdict.report import as_findings, checked_rules, kept_apart, made_up_to
from ..._results.detection import Detection
from ..calls import run
from .batch import is_batched, outlines
from .dates import at_dates, kind_at_dates
from .describe import described_alone
from .notes import notes
from .pieces import WORTH_A_GLANCE, PieceFinder
from .plan import JOINT_KINDS, KINDS, Plan
from .plan import LEVEL_SHARE as LEVEL_SHARE
from .seen import as_seen
from .series import Analysis, analyse, tested_changes
from .waveform import SHORTEST_WAVEFORM

TAKES_HOLES = TAKES_TEXT = True
_SAMPLES_AT_ONCE = 1 << 11  # Few enough that one thread words its results while another computes.


def _reported(row: Rows, values: np.ndarray, analysis: Analysis, plan: Plan) -> Findings:
    found, seen = analysis.outline, as_seen(values, analysis, row.timeline.clock)
    changes, trend = described_alone(seen, analysis, plan)
    changes = kept_apart(changes, row.n, plan.rules.min_size)
    if (wanted := plan.request.n_changes) is not None and len(changes) < wanted:
        kind = min(plan.kinds, key=KINDS.index)
        changes = made_up_to(wanted, changes, found, plan.rules, kind, plan.share("level"))
    result = as_findings(changes, found)
    result.notes = notes(row, found, changes, plan, analysis.held, analysis.cycle)
    result.course = trend
    return result


def _find(row: Rows, values: np.ndarray, plan: Plan) -> Findings:
    plan = plan.suited_to(values)
    with taking_turns(row.n):
        return _reported(row, values, analyse(values, row.timeline.clock, plan), plan)


def _in_batch(rows: Rows, values: np.ndarray, plan: Plan) -> list[Findings]:
    results, level = list[Findings](), plan.for_level()

    def result(row: np.ndarray, found: Outline | None) -> Findings:
        if found and found.quiet and rows.n < SHORTEST_WAVEFORM:
            return _reported(rows, row, Analysis(tested_changes(row, found, level), found), level)
        return _find(rows, row, replace(plan, outline=found))

    for start, stop in spans(len(values), max(_SAMPLES_AT_ONCE // rows.n, 4)):
        listed = outlines(part := values[start:stop], rows.timeline.clock, plan)
        with taking_turns(rows.n):
            results += map(result, part, listed)
    return results


def _planned(
    rows: Rows,
    request: Request,
    period: Any = None,
    noise: str | None = None,
    kinds: Any = None,
    min_size: int | None = None,
    describe: bool = True,
) -> tuple[Plan, dict[str, Any]]:
    """The checked options, and the settings to report."""
    rows.require(SHORTEST, "the auto method")
    valid = JOINT_KINDS if rows.channels else KINDS
    chosen = valid if kinds is None else checks.choices("kind", kinds, valid)
    rules = checked_rules(rows, request.alpha, period, noise, min_size)
    plan = Plan(request, rules, chosen, checks.flag("describe", describe))
    settings = {"period": period, "noise": noise, "kinds": chosen, "min_size": min_size}
    return plan, settings | {"describe": plan.describe}


def _in_memory(rows: Rows, plan: Plan) -> list[Findings]:
    if rows.channels:
        from .table import find_in_table

        with taking_turns(rows.array.size):
            return [find_in_table(rows, plan)]
    values = rows.read_moderate()
    if is_batched(rows.n, rows.timeline.clock, plan):
        return _in_batch(rows, values, plan)
    return [_find(rows, row, plan) for row in values]


def _in_one(rows: Rows, plan: Plan) -> Findings:
    return _in_memory(rows, plan)[0]


def _after_a_glance(row: Rows, plan: Plan) -> Findings:
    row = replace(row, array=row.read_moderate(), checked=True)
    return PieceFinder(row, plan, _in_one).if_calm(row, plan, False) or _in_one(row, plan)


def _in_long(rows: Rows, plan: Plan) -> Findings:
    def finder(planned: Plan) -> Analyse:
        return lambda part, request: _in_one(part, replace(planned, request=request))

    rules = plan.rules
    fine = replace(rules, min_size=min_size_in_pieces(rules.min_size))
    coarse = replace(rules, periods=() if rules.periods == () else None, min_size=None, logs=False)
    in_piece = finder(each := replace(plan, rules=fine, describe=False))
    if rules.periods is None and not rows.channels:
        in_piece = PieceFinder(rows, each, _in_one)
    in_means = finder(replace(plan, rules=coarse, kinds=("level", "trend")))
    return find_in_long(rows, plan.request, in_piece, in_means, plan.kinds, rules.min_size, True)


def find(
    rows: Rows, request: Request, at: list[int] | None = None, **options: Any
) -> list[Findings]:
    plan, settings = _planned(rows, request, **options)
    kind = kind_at_dates(plan.kinds) if at else ""
    if is_long(rows, plan.rules.periods):
        each = [rows] if rows.channels else rows.each()
        results = [_in_long(row, plan) for row in each]
    elif rows.n >= WORTH_A_GLANCE and plan.rules.periods is None and not rows.channels:
        results = [_after_a_glance(row, plan) for row in rows.each()]
    else:
        results = _in_memory(rows, plan)
    for j, found in enumerate(results):
        found.settings, found.seasons = dict(settings), seasonal_part
        if request.n_changes is not None:
            request.require_count(len(found.places))
            results[j] = strongest(request.n_changes, rows if rows.channels else rows.row(j), found)
    return [at_dates(rows, results[0], at, kind, request.question.sign)] if at else results


def find_joint(rows: Rows, request: Request, **options: Any) -> Findings:
    return find(rows, request, **options)[0]


@documented
def detect_auto(
    x: Any,
    *,
    period: float | str | Sequence[float | str] | None = None,
    noise: str | None = None,
    kinds: Sequence[str] | None = None,
    min_size: int | str | None = None,
    transform: str | None = None,
    describe: bool = True,
    min_change: float | str | None = None,
    direction: str | None = None,
    since: Any = None,
    at: Any = None,
    holidays: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find changes of level, trend, variance and dynamics, under seasons and unknown noise.

    The method is our own. It weighs its models by the likelihood of Whittle, "Estimation and
    Information in Stationary Time Series" (1953).

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.
        kinds: The kinds of change to report, from "level", "trend", "variance", "dynamics" and, in
            a table, "correlation". None means all.
        transform: "diff" tests the moves from sample to sample, and "log-returns" those of the
            logarithms.
        describe: Whether to add descriptive breaks. These mark where the series moved in a way that
            a drift could also explain, and their p-value is NaN.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_auto(x).changepoints
        array([200])
    """
    return run(
        "auto", x, missing, Request.checked(alpha, n_changes, seed, threads), period=period,
        noise=noise, kinds=kinds, min_size=min_size, transform=transform, describe=describe,
        min_change=min_change, direction=direction, since=since, at=at, holidays=holidays,
        rate=rate,
    )  # fmt: skip
