"""`method="tree"`: the atheoretical regression tree."""

from typing import Any

import numpy as np

from fastcpd_kernels._least_squares.means import grow_trees

from .._core import checks
from .._core.docstrings import documented
from .._core.driver import Request
from .._core.findings import Findings, NoiseModel
from .._core.input import Rows
from .._core.threads import interruptible
from .._results.detection import Detection
from .calls import run
from .exact.centred import running_sums, standardised

_NOISE = NoiseModel("white")
_NOTE = "The tree is pruned by BIC under independent noise; alpha plays no part."


def find(
    rows: Rows, request: Request, min_size: int | None = None, min_gain: float = 0.01
) -> list[Findings]:
    size = (
        min(5, max(3, rows.n // 2)) if min_size is None else checks.whole("min_size", min_size, 1)
    )
    gain = checks.real("min_gain", min_gain, 0, 1)
    rows.require(max(6, 2 * size), f"a tree with leaves of at least {size}")
    counted = request.n_changes is not None
    most = int(min(1 / gain, rows.n)) if request.n_changes is None else request.n_changes
    cuts = np.zeros((rows.count, min(most, rows.n // size)), np.int64)
    values, _ = standardised(rows)
    sums, squares = running_sums(values), (values * values).sum(axis=1)
    interruptible(
        lambda: grow_trees(sums, squares, size, -1.0 if counted else gain, cuts), sums.size
    )
    cuts.sort(axis=1)
    numbers = np.count_nonzero(cuts, axis=1)
    request.require_count(int(numbers.min()))
    settings = {"alpha": None, "min_size": size, "min_gain": gain}
    notes = () if counted else (_NOTE,)
    return [
        Findings(own[len(own) - k :], ("level",) * k, _NOISE, settings=settings, notes=notes)
        for own, k in zip(cuts, numbers.tolist(), strict=True)
    ]


@documented
def detect_tree(
    x: Any,
    *,
    min_size: int | None = None,
    min_gain: float = 0.01,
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
    """Find shifts in the mean by splitting the series again and again, as a regression tree does.

    It assumes independent noise, and other noise gives false changes.

    From Cappelli, Penny, Rea and Reale, "Detecting Multiple Mean Breaks at Unknown Points in
    Official Time Series" (2008).

    Args:
        min_size: The fewest samples that a segment may have. None means 5.
        min_gain: The share of the series' squared error that a split must remove.
        alpha: Has no effect on this method, which tests nothing.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_tree(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "tree", x, missing, request, min_size=min_size, min_gain=min_gain,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
