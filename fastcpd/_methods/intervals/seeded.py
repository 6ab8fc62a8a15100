"""`method="seeded"`: seeded binary segmentation."""

from typing import Any

from fastcpd_kernels._intervals.candidates import seeded_intervals

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._results.detection import Detection
from ..calls import run
from .search import checked_size, findings

_DECAY = 0.5**0.5
_SHORTEST = 6  # Samples in an interval. The segments between changes are searched at any length.


def find(
    rows: Rows, request: Request, decay: float = _DECAY, threshold: Any = None, min_size: Any = None
) -> list[Findings]:
    size = checked_size(rows, request, min_size, 1, "seeded")
    intervals = seeded_intervals(
        rows.n, checks.real("decay", decay, 0.499, 0.99), max(2 * size, _SHORTEST)
    )
    settings = {"decay": decay, "threshold": threshold, "min_size": size}
    return findings(rows, request, intervals, settings)


@documented
def detect_seeded(
    x: Any,
    *,
    decay: float = _DECAY,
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
    """Find shifts in the mean by the largest contrasts in fixed intervals of every length.

    It assumes independent noise, and takes n log n steps. From Kovács, Li, Bühlmann and Munk,
    "Seeded Binary Segmentation: A General Methodology for Fast and Optimal Change Point Detection"
    (2023).

    Args:
        decay: Each layer's intervals are this many times as long as the last, from 0.5 up.
        threshold: Keep contrasts above this many times σ√(2 ln n). None chooses the number of
            changes by the strengthened Schwarz criterion.
        alpha: Has no effect on this method, which tests nothing.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_seeded(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "seeded", x, missing, request, decay=decay, threshold=threshold, min_size=min_size,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
