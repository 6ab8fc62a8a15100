"""`method="trend"`: the exact penalised segmentation into straight lines."""

import math
from typing import Any

import numpy as np

from fastcpd_kernels._least_squares.lines import cut_into_lines

from .._core import checks
from .._core.docstrings import documented
from .._core.driver import Request
from .._core.findings import Findings, NoiseModel
from .._core.input import Rows
from .._core.threads import interruptible
from .._results.detection import Detection
from .calls import run
from .exact.centred import standardised
from .exact.slow import monotone_steps, warn_if_long

DEFAULT_PENALTY = 6.0
_COULD_BE_SLOW = 1 << 19  # Samples.
_SECONDS_EACH, _USUAL_STEPS = 5e-9, 50  # A step of the search, and those at a sample of noise.
_NOTE = "These breaks describe the series and carry no p-value."


def find(
    rows: Rows, request: Request, penalty: float = DEFAULT_PENALTY, min_size: int = 3
) -> list[Findings]:
    size, penalty = checks.whole("min_size", min_size, 2), checks.real("penalty", penalty, 0)
    rows.require(max(6, 2 * size), f"the trend method with segments of at least {size}")
    request.require_count(rows.n // size - 1)
    values, units = standardised(rows)
    times = np.arange(rows.n) - (rows.n - 1) / 2
    values -= np.outer((values * times).sum(axis=1) / (times * times).sum(), times)
    variances = (values * values).sum(axis=1) / (rows.n - 2)
    # The rounding of a perfect line is no break, however far from zero the line lies.
    floors = (1e-14 * (1 + np.abs(rows.read(0, 1)[:, 0]) / units)) ** 2
    costs = penalty * math.log(rows.n) * np.maximum(variances, floors) * (request.n_changes is None)
    wanted = -1 if request.n_changes is None else request.n_changes
    breaks = np.zeros(values.shape, bool)
    if rows.n >= _COULD_BE_SLOW:
        steps = sum(math.sqrt(monotone_steps(own)) + _USUAL_STEPS for own in np.diff(values))
        seconds = _SECONDS_EACH * steps * rows.n * (1 + max(wanted, 0))
        warn_if_long(seconds, "the series is long, or a smooth curve that many cuts fit alike")
    interruptible(lambda: cut_into_lines(values, size, costs, wanted, breaks), 32 * values.size)
    settings = {"alpha": None, "penalty": penalty, "min_size": size}
    return [
        Findings(
            places,
            ("trend",) * len(places),
            NoiseModel("trend", {"sd_about_one_line": sd}),
            settings=settings,
            notes=(_NOTE,),
            straight=True,
        )
        for places, sd in zip(
            map(np.flatnonzero, breaks), (units * np.sqrt(variances)).tolist(), strict=True
        )
    ]


@documented
def detect_trend(
    x: Any,
    *,
    penalty: float = DEFAULT_PENALTY,
    min_size: int = 3,
    min_change: float | str | None = None,
    direction: str | None = None,
    since: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Cut a series into straight lines, which need not join. The breaks have no p-values.

    The search is that of Jackson and others, "An Algorithm for Optimal Partitioning of Data on an
    Interval" (2005).

    Args:
        penalty: The price of a break, as a multiple of ln n times the variance about one straight
            line. Lower it for finer breaks.
        alpha: Has no effect on this method, which tests nothing.

    Examples:
        >>> fastcpd.detect_trend(np.abs(np.arange(100) - 59.5)).changepoints
        array([60])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "trend", x, missing, request, penalty=penalty, min_size=min_size,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
