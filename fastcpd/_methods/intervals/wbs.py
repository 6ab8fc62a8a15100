"""`method="wbs"`: wild binary segmentation."""

from typing import Any

from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._results.detection import Detection
from ..calls import run
from .search import checked_size, findings, random_intervals


def find(
    rows: Rows, request: Request, intervals: int = 5000, threshold: Any = None, min_size: Any = None
) -> list[Findings]:
    size = checked_size(rows, request, min_size, 1, "wbs")
    settings = {"intervals": intervals, "threshold": threshold, "min_size": size}
    return findings(
        rows, request, random_intervals(rows.n, intervals, size, request.seed), settings
    )


@documented
def detect_wbs(
    x: Any,
    *,
    intervals: int = 5000,
    threshold: float | None = None,
    min_size: int | None = None,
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
    """Find shifts in the mean by the largest contrasts in random intervals.

    It assumes independent noise. From Fryzlewicz, "Wild Binary Segmentation for Multiple
    Change-Point Detection" (2014).

    Args:
        intervals: How many to draw. 0 gives plain binary segmentation.
        threshold: Keep contrasts above this many times σ√(2 ln n). None chooses the number of
            changes by the strengthened Schwarz criterion.
        alpha: Has no effect on this method, which tests nothing.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_wbs(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "wbs", x, missing, request, intervals=intervals, threshold=threshold, min_size=min_size,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
