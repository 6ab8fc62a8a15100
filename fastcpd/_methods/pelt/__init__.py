"""`method="pelt"`: the exact segmentation with the least cost, plus a penalty for each change."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings, NoiseModel
from ..._core.input import Rows
from ..._results.detection import Detection
from ..calls import run
from ..exact.partition import Cost, counted, penalised
from . import rbf
from .costs import FAMILIES, noise_variances
from .custom import custom_cost
from .inputs import checked
from .labels import label

_NOISE = NoiseModel("taken to be white")
_NOTE = "The penalty sets the number of changes, for independent noise; alpha plays no part."
_UNPRUNED = "A split can raise this cost, so every segment was tried."
_UNEVEN = (
    "The channels differ much in their noise, and the noisiest outweigh the rest: rescale them."
)
_PIECES = 32
_SAFE = 1e3  # Times the rounding of the costs.


def _in_pieces(
    x: np.ndarray, make: Callable[[np.ndarray], Cost], min_size: int, penalty: float
) -> np.ndarray:
    """A change so large that its cost rounds the penalty away is found first, and fixed."""
    cost = make(x)
    places = penalised(cost, min_size, max(penalty, _SAFE * cost.rounding))
    if penalty >= _SAFE * cost.rounding or not len(places):
        return places
    places = places[:: -(-len(places) // _PIECES)]  # The rest are found again.
    inner = [
        start + _in_pieces(x[start:stop], make, min_size, penalty)
        for start, stop in pairwise([0, *places.tolist(), len(x)])
        if stop - start >= 2 * min_size
    ]
    return np.sort(np.concatenate([places, *inner]))


def _segment(
    x: np.ndarray, cost: Any, penalty: float | None, min_size: int, changes: int | None
) -> tuple[np.ndarray, float | None, tuple[str, ...]]:
    """The changes, the penalty that was used, and any note."""
    if cost == "rbf":
        x = rbf.scaled(x)
        penalty = rbf.default_penalty(x) if penalty is None else penalty
        return rbf.segment(x, min_size, penalty * (changes is None), changes)[0], penalty, ()
    if callable(cost):
        own = custom_cost(cost, x, min_size)
        penalty = (x.shape[1] + 1) * math.log(len(x)) if penalty is None else penalty
        places = (
            penalised(own, min_size, penalty)
            if changes is None
            else counted(own, min_size, changes)
        )
        return places, penalty, (_UNPRUNED,) * math.isinf(own.slack)
    family = FAMILIES[cost]
    if changes is not None:
        return counted(family.cost(x), min_size, changes), None, ()
    penalty = family.penalty(x) if penalty is None else penalty
    return _in_pieces(x, family.cost, min_size, penalty), penalty, ()


def find_joint(
    rows: Rows, request: Request, cost: Any = "l2", penalty: Any = None, min_size: Any = 2
) -> Findings:
    if penalty is not None and checks.real("penalty", penalty) < 0:
        raise ValueError(f"penalty must not be negative, not {penalty}")
    x, size = checked(rows, cost, min_size)
    request.require_count(rows.n // size - 1)
    wanted = request.n_changes
    places, used, notes = _segment(x, cost, penalty and float(penalty), size, wanted)
    if rows.count > 1 and cost in ("l2", "rbf"):
        variances = noise_variances(x)
        quietest = variances[variances > 0].min(initial=np.inf)
        notes += (_UNEVEN,) * bool(variances.max() > 100 * quietest)
    settings = {
        "alpha": None,
        "cost": getattr(cost, "__name__", cost),
        "penalty": used if wanted is None else None,
        "min_size": size,
    }
    found = Findings(
        places, (), _NOISE, settings=settings, notes=(_NOTE,) * (wanted is None) + notes
    )
    label(found, x, cost, rows.channels)
    return found


def find(rows: Rows, request: Request, **options: Any) -> list[Findings]:
    return [find_joint(row, request, **options) for row in rows.each()]


@documented
def detect_pelt(
    x: Any,
    *,
    cost: str | Callable[..., float] = "l2",
    penalty: float | None = None,
    min_size: int = 2,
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
    """Find the segments with the least total cost, plus a penalty for each change, exactly.

    It assumes independent noise, and other noise gives false changes.

    It solves the problem of Killick, Fearnhead and Eckley, "Optimal Detection of Changepoints with
    a Linear Computational Cost" (2012).

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.
        cost: "l2", "normal", "poisson", "linear" or "rbf". Or a function that Numba can compile, of
            `(segment)` or of `(x, start, stop)`.
        penalty: The price of a change, in the units of the cost. None picks one for independent
            noise.
        alpha: Has no effect on this method, which tests nothing.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_pelt(x, penalty=20).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "pelt", x, missing, request, cost=cost, penalty=penalty, min_size=min_size,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
