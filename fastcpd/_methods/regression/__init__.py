"""`method="regression"`: breaks in the coefficients of a regression, under dependent errors."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.advice import option
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._core.threads import taking_turns
from ..._model.noise.spectra import KINDS
from ..._model.search.contrast import pvalues_from_logs
from ..._results.detection import Detection
from ..calls import run
from .breaks import Breaks
from .counts import further_breaks
from .families import FAMILIES
from .inputs import gather
from .report import Coefficients, dated

_SHORTEST = 8


def _min_size(n: int, size: int, wanted: int | None) -> int:
    """With `n_changes` it is strucchange's 15%, if they all fit."""
    usual = max(3 * size + 1, min(n // 20, 20))
    if wanted is not None and (wanted + 1) * (trimmed := max(int(0.15 * n), size + 1)) <= n:
        return trimmed
    return usual


def _barred_dates(
    breaks: Breaks, edges: list[int], intervals: np.ndarray, alpha: float
) -> dict[int, int]:
    """Each likely date that `min_size` rules out, with the size that would allow it.

    The `intervals` of the breaks that stand in for them are widened to hold them.
    """
    barred = {}
    stretches = [*zip(edges, edges[2:], strict=False), (0, edges[1]), (edges[-2], edges[-1])]
    for j, (start, stop) in enumerate(stretches):
        if (place := breaks.out_of_reach(start, stop, alpha)) is not None:
            barred[place] = min(place - start, stop - place)
            if j < len(intervals):
                intervals[j] = min(intervals[j, 0], place), max(intervals[j, 1], place)
    return barred


def _at_dates(
    breaks: Breaks, edges: list[int], kept: np.ndarray, at: list[int], row: Rows, alpha: float
) -> tuple[list[int], dict[int, float]]:
    """The found `edges` that no given date explains, and those dates; and each one's ln p."""
    given = kept.searchsorted(at).tolist()
    for place, room in zip([*at, at[-1]], np.diff([0, *given, breaks.n]).tolist(), strict=True):
        if room <= breaks.size:
            raise ValueError(
                f"a regression on {breaks.size} coefficients needs {breaks.size + 1} samples on "
                f"each side of a date, but {row.timeline.name(place)} has {room}"
            )
    far = [edge for edge in edges[1:-1] if np.abs(np.array(given) - edge).min() >= breaks.min_size]
    edges = sorted([0, *far, *given, breaks.n])
    for edge in far:  # It may have been the break at a given date, found a little way off.
        around = edges[edges.index(edge) - 1 :][:3]
        if {*around} & {*given} and breaks.test(*around)[0] > math.log(alpha):
            edges.remove(edge)
    breaks.noise = breaks.noise_net_of(np.array(edges))
    return edges, {edges[j + 1]: breaks.test_at(*edges[j : j + 3]) for j in range(len(edges) - 2)}


def _find(
    row: Rows,
    request: Request,
    covariates: Any,
    family: str,
    exposure: Any,
    min_size: int | None,
    noise: str | None,
    at: list[int] | None,
) -> Findings:
    inputs = gather(row, covariates, family, exposure, request.missing)
    model, wanted = inputs.model, request.n_changes
    n, size = model.design.shape
    least = checks.whole("min_size", min_size, size + 1) if min_size else _min_size(n, size, wanted)
    Rows(model.y[None]).require(max(_SHORTEST, 2 * least), f"a regression with segments of {least}")
    request.require_count(n // least - 1)
    breaks = Breaks(*model.working(model.stretches()), least, wanted is None, noise)
    edges, floor = breaks.find(request.alpha, wanted)
    if family != "gaussian" and len(edges) > 2:  # The approximation is now made about these.
        breaks = Breaks(*model.working(edges), least, wanted is None, noise)
        edges, floor = breaks.find(request.alpha, wanted)
    exact = (
        further_breaks(model, breaks, edges, request.alpha)
        if family != "gaussian" and wanted is None
        else {}
    )
    logs = {
        edges[j + 1]: max(breaks.test(*edges[j : j + 3])[0], floor) for j in range(len(edges) - 2)
    } | exact
    if exact:
        edges = sorted([*edges, *exact])
        breaks = Breaks(*model.working(edges), least, True, noise)
        breaks.noise = breaks.noise_net_of(np.array(edges))
    if at:
        edges, logs = _at_dates(breaks, edges, inputs.kept, at, row, request.alpha)
    pvalues = pvalues_from_logs(np.array([logs[place] for place in edges[1:-1]]))
    intervals, barred = np.repeat(edges[1:-1], 2).reshape(-1, 2), {}
    if not at:
        variances = [breaks.test(*edges[j : j + 3])[1] for j in range(len(edges) - 2)]
        intervals = dated(model, breaks, edges, variances)
        barred = _barred_dates(breaks, edges, intervals, request.alpha)
    notes = [
        f"A break is likely at {row.timeline.name(int(inputs.kept[place]))}, which "
        f"{option('min_size', least)} rules out. To allow it, pass "
        f"{option('min_size', room)} or less."
        for place, room in barred.items()
    ]
    coefficients = Coefficients.fitted(inputs, edges, breaks)
    skipped = row.n - n
    places = inputs.kept[edges[1:-1]]
    for place in at or ():  # Its own sample may have been skipped.
        places[places.searchsorted(place)] = place
    return Findings(
        places,
        ("coefficients",) * len(places),
        breaks.noise.model(),
        pvalues,
        inputs.kept[intervals.astype(np.int64)].astype(float),
        settings={
            "family": family,
            "covariates": inputs.names[1:],
            "min_size": least,
            "noise": noise,
        },
        notes=(f"{skipped:,} samples lack a covariate or exposure, and were skipped.",)
        * (skipped > 0)
        + tuple(notes),
        extras=coefficients,
        moves=coefficients.moves(),
        size_intervals=coefficients.size_intervals(),
        fit=partial(coefficients.means, row.n),
    )


def find(
    rows: Rows,
    request: Request,
    covariates: Any = None,
    family: str = "gaussian",
    exposure: Any = None,
    min_size: int | None = None,
    noise: str | None = None,
    at: list[int] | None = None,
) -> list[Findings]:
    checks.choice("family", family, FAMILIES)
    noise = None if noise is None else checks.choice("noise", noise, KINDS)
    size = None if min_size is None else checks.whole("min_size", min_size, 2)
    rows.require(_SHORTEST, "the regression method")
    with taking_turns(rows.n):
        return [
            _find(rows.row(row), request, covariates, family, exposure, size, noise, at)
            for row in range(rows.count)
        ]


@documented
def detect_regression(
    x: Any,
    *,
    covariates: Any = None,
    family: str = "gaussian",
    exposure: Any = None,
    min_size: int | str | None = None,
    noise: str | None = None,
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
    """Find breaks in the regression of `x` on an intercept and covariates.

    The errors may be dependent, unequal in size, and more scattered than their law says.

    The model is that of Bai and Perron, "Estimating and Testing Linear Models with Multiple
    Structural Changes" (1998). The tests are our own.

    Args:
        x: The outcome: one series. For counts, the number of events.
        covariates: One series, or a table with a column for each. Columns of text are categories.
        family: "gaussian", "poisson" for counts, or "binomial" for successes out of trials.
        exposure: The time at risk of a count, or the number of trials: one number, or one for each
            sample.

    Returns:
        A `Detection`. Its `segments` hold each coefficient as `coef[name]`, and its standard error
        as `se[name]`.

    Examples:
        >>> price, noise = np.random.default_rng(0).standard_normal((2, 400))
        >>> sales = price * np.repeat([1, -1], 200) + 0.1 * noise
        >>> fastcpd.detect_regression(sales, covariates=price).changepoints
        array([200])
    """
    return run(
        "regression", x, missing, Request.checked(alpha, n_changes, seed, threads),
        covariates=covariates, family=family, exposure=exposure, min_size=min_size, noise=noise,
        min_change=min_change, direction=direction, since=since, at=at, holidays=holidays,
        rate=rate,
    )  # fmt: skip
