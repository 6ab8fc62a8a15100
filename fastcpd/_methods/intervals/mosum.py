"""`method="mosum"`: moving sums of several bandwidths, merged from the narrowest up."""

import math
from typing import Any

import numpy as np

from fastcpd_kernels._intervals.candidates import GAIN, PLACE, START, STOP, reach_of
from fastcpd_kernels._intervals.selection import Search

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._results.detection import Detection
from ..calls import run
from .search import NOISE, changes_in, checked_size


def _bandwidths(n: int, given: Any) -> list[int]:
    """By default 10, 20, 30, 50, 80 and so on, up to n to the power of two thirds."""
    if given is not None:
        listed = np.ravel(np.array(given, object)).tolist() or [0]
        return sorted({checks.whole("bandwidth", width, 1, n // 2) for width in listed})
    widths, following = [min(10, n // 3)], 20
    while following <= n ** (2 / 3):
        widths, following = [*widths, following], following + widths[-1]
    return widths


def _gumbel(n: int, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The a and b for which a·max|z| - b tends to Gumbel's law, if nothing changes."""
    logs = np.log(n / widths)
    return np.sqrt(2 * logs), 2 * logs + 0.5 * np.log(logs / math.pi) + math.log(1.5)


def find(rows: Rows, request: Request, bandwidth: Any = None) -> list[Findings]:
    checked_size(rows, request, None, 1, "mosum")
    widths, wanted = np.array(_bandwidths(rows.n, bandwidth), np.int64), request.n_changes
    a, b = _gumbel(rows.n, widths)
    limits = ((b - math.log(-0.5 * math.log1p(-request.alpha / len(widths)))) / a) ** 2
    search = Search(False, wanted is None, 1, 0.0, False, False, -1 if wanted is None else wanted)
    found, parts = changes_in(rows, search, widths=widths, limits=limits)
    request.require_count(min(part.stop - part.start for part in parts))
    places, pvalues = found[:, PLACE].astype(np.int64), None
    if wanted is None:
        spans = [2 * reach_of(width) for width in widths.tolist()]
        source = np.searchsorted(spans, found[:, STOP] - found[:, START])
        tails = -np.expm1(-2 * np.exp(b[source] - a[source] * np.sqrt(found[:, GAIN])))
        pvalues = (len(widths) * tails).clip(1e-300, request.alpha)
    settings = {"bandwidth": tuple(widths.tolist())}
    return [
        Findings(
            places[part], ("level",) * (part.stop - part.start), NOISE,
            None if pvalues is None else pvalues[part], settings=settings,
        )
        for part in parts
    ]  # fmt: skip


@documented
def detect_mosum(
    x: Any,
    *,
    bandwidth: Any = None,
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
    """Find shifts in the mean where the sums of two neighbouring windows differ most.

    Its p-values are those for long series of independent noise. From Eichinger and Kirch, "A MOSUM
    Procedure for the Estimation of Multiple Random Change Points" (2018).

    Args:
        bandwidth: The samples in a window, or a list of such. None takes 10, 20, 30, 50, 80 and
            so on, up to n to the power of two thirds.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_mosum(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "mosum", x, missing, request, bandwidth=bandwidth,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
