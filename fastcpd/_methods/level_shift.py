"""`method="level-shift"`: any number of shifts in the mean, under fitted dependence."""

import math
from typing import Any

import numpy as np

from fastcpd_kernels._level.pvalues import MIN_SIDE
from fastcpd_kernels._level.shifts import CHANGE, NOISE, WORK_ROWS, find_level_shifts

from .._core.driver import Request
from .._core.findings import Findings
from .._core.input import Rows
from .._core.threads import interruptible
from .._results.detection import Detection
from .calls import run
from .shared.contrast import pvalues_from_logs
from .shared.noise import noise_table

SHORTEST = 2 * MIN_SIDE


def find(rows: Rows, request: Request) -> list[Findings]:
    rows.require(SHORTEST, "the level-shift method")
    values, table = rows.read_moderate(), noise_table()
    found = np.empty((rows.count, rows.n // MIN_SIDE), CHANGE)
    noise, work = np.empty(rows.count, NOISE), np.empty((WORK_ROWS, rows.n + 1))
    wanted = -1 if request.n_changes is None else min(request.n_changes, rows.n)
    log_alpha = math.log(request.alpha)
    numbers = interruptible(
        lambda: find_level_shifts(
            values, log_alpha, wanted, table.shapes, table.priors, work, found, noise
        ),
        values.size,
    )
    request.require_count(int(numbers.min()))
    changes = found[:, : numbers.max()]
    changes = changes[np.arange(changes.shape[1]) < numbers[:, None]]
    places, pvalues = changes["place"].copy(), pvalues_from_logs(changes["log_p"])
    intervals = np.column_stack([changes["first"], changes["last"]]).astype(float)
    ends = np.cumsum(numbers).tolist()
    return [
        Findings(
            places[a:b], ("level",) * (b - a), table.describe(*own), pvalues[a:b], intervals[a:b]
        )
        for a, b, own in zip([0, *ends], ends, noise.tolist(), strict=False)
    ]


def detect_level_shift(
    x: Any,
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find shifts in the mean, each with a p-value and a 95% interval for its date.

    The noise may be white, autoregressive, long-memory or a mixture: it is fitted from `x`.
    """
    return run("level-shift", x, missing, Request.checked(alpha, n_changes, seed, threads))
