"""`method="not"`: narrowest-over-threshold."""

from typing import Any

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._results.detection import Detection
from ..calls import run
from .search import checked_size, findings, random_intervals


def find(
    rows: Rows,
    request: Request,
    contrast: str = "steps",
    intervals: int = 10_000,
    threshold: Any = None,
    min_size: Any = None,
) -> list[Findings]:
    lines = checks.choice("contrast", contrast, ("steps", "lines")) == "lines"
    size = checked_size(rows, request, min_size, 1 + lines, "not")
    drawn = random_intervals(rows.n, checks.whole("intervals", intervals, 1), size, request.seed)
    settings = {"contrast": contrast, "intervals": intervals, "threshold": threshold}
    return findings(rows, request, drawn, settings | {"min_size": size}, lines, narrowest=True)


@documented
def detect_not(
    x: Any,
    *,
    contrast: str = "steps",
    intervals: int = 10_000,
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
    """Find steps, or the corners of joined lines, in the narrowest random intervals that show one.

    It assumes independent noise. From Baranowski, Chen and Fryzlewicz, "Narrowest-Over-Threshold
    Detection of Multiple Change Points and Change-Point-Like Features" (2019).

    Args:
        contrast: "steps" or "lines".
        intervals: How many to draw.
        threshold: Keep contrasts above this many times σ√(2 ln n). None chooses the number of
            changes by the strengthened Schwarz criterion.
        alpha: Has no effect on this method, which tests nothing.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_not(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "not", x, missing, request, contrast=contrast, intervals=intervals, threshold=threshold,
        min_size=min_size, min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
