"""`method="bai-perron"`: the exact least-squares segmentation, with the number of breaks by BIC."""

import functools
from typing import Any

import numpy as np

from fastcpd_kernels._least_squares.means import add_break

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings, NoiseModel
from ..._core.input import Rows
from ..._core.threads import interruptible
from ..._results.detection import Detection
from ..calls import run
from ..exact.centred import running_sums, standardised
from ..exact.slow import monotone_steps, warn_if_long
from .intervals import break_intervals

_DEFAULT_MOST = 100
_COULD_BE_SLOW = 1 << 14  # Samples.
_SECONDS_EACH = 7e-10  # For a candidate, at a sample, for a number of breaks.
_NOTE = "The number of breaks is BIC's choice under independent noise; alpha plays no part."


def _best_breaks(sums: np.ndarray, min_size: int, most: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """The gain in squared error from 0 to `most` breaks, and each prefix's last break."""
    costs = np.full_like(sums, np.inf)
    costs[:, min_size:] = -(sums[:, min_size:] ** 2) / np.arange(min_size, sums.shape[1])
    totals, layers = [costs[:, -1].copy()], []
    for _ in range(most):
        previous, costs = costs, np.full_like(costs, np.inf)
        layers.append(np.empty(sums.shape, np.uint32))
        # Its worst case, a smooth trend, is quadratic.
        step = functools.partial(add_break, sums, min_size, 0.0, previous, costs, layers[-1])
        interruptible(step, sums.size * 64)
        totals.append(costs[:, -1].copy())
    return np.stack(totals, axis=1), layers


def find(
    rows: Rows, request: Request, min_size: int | None = None, max_changes: int | None = None
) -> list[Findings]:
    n = rows.n
    size = max(3, int(0.15 * n)) if min_size is None else checks.whole("min_size", min_size, 1)
    rows.require(max(6, 2 * size), f"bai-perron with segments of at least {size}")
    room = n // size - 1
    request.require_count(room)
    most = _DEFAULT_MOST if max_changes is None else checks.whole("max_changes", max_changes, 0)
    most = min(most, room) if request.n_changes is None else request.n_changes

    values, units = standardised(rows)
    if n >= _COULD_BE_SLOW:
        candidates = sum(map(monotone_steps, values))
        warn_if_long(_SECONDS_EACH * most * n * candidates, "on a trend its time is quadratic")
    costs, layers = _best_breaks(running_sums(values), size, most)
    squares = (values * values).sum(axis=1, keepdims=True)
    errors = np.maximum(squares + costs, 1e-13 * np.maximum(squares, 1))  # Less is rounding.
    bic = n * (np.log(2 * np.pi * errors / n) + 2 * np.log(units[:, None]) + 1)
    bic += 2 * np.arange(1, most + 2) * np.log(n)
    numbers = bic.argmin(axis=1) if request.n_changes is None else np.full(rows.count, most)

    edges = np.full((rows.count, most + 2), n)
    edges[:, 0] = 0
    for k in range(most, 0, -1):
        own = np.flatnonzero(numbers >= k)
        edges[own, k] = layers[k - 1][own, edges[own, k + 1]]
    intervals = break_intervals(values, edges)
    errors *= units[:, None] ** 2
    capped = (f"BIC chose the most breaks tried, {most}; raise max_changes.",)
    return [
        Findings(
            edges[row, 1 : k + 1],
            ("level",) * k,
            NoiseModel("white", {"sd": (errors[row, k] / n) ** 0.5}),
            intervals=intervals[row, :k],
            settings={"alpha": None, "min_size": size, "max_changes": most},
            notes=(_NOTE, *(capped if 0 < k == most < room else ())) * (request.n_changes is None),
            details={"rss": errors[row], "bic": bic[row]},
        )
        for row, k in enumerate(numbers.tolist())
    ]


@documented
def detect_bai_perron(
    x: Any,
    *,
    min_size: int | None = None,
    max_changes: int | None = None,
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
    """Find the shifts in the mean that leave the least squared error, as R's strucchange does.

    The Bayesian information criterion picks their number. It assumes independent noise, and other
    noise gives false breaks.

    From Bai and Perron, "Computation and Analysis of Multiple Structural Change Models" (2003).

    Args:
        min_size: The fewest samples that a segment may have. None means 15% of the series.
        max_changes: The most breaks to consider. None means 100.
        alpha: Has no effect on this method, which tests nothing.

    Returns:
        A `Detection`. Its `details` hold the squared error, `rss`, and the criterion, `bic`, for
        each number of breaks.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_bai_perron(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "bai-perron", x, missing, request, min_size=min_size, max_changes=max_changes,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
