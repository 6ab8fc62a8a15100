"""`method="trend"`: the exact penalised segmentation into straight lines."""

import functools
import math
from typing import Any

import numpy as np

from fastcpd_kernels._trend import best_lines

from . import _checks
from ._centred import standardised
from ._detection import Detection, Findings, NoiseModel
from ._driver import Request, each_row, run
from ._input import Rows
from ._threads import interruptible

DEFAULT_PENALTY = 6.0
_NOTE = "These breaks describe the series and carry no p-value."


def _segment(sums: np.ndarray, size: int, penalty: float, count: int | None) -> list[int]:
    n = len(sums) - 1
    before = np.full(n + 1, np.inf)
    before[0] = 0.0
    layers = []
    for _ in range(1 if count is None else count + 1):
        costs = before if count is None else np.full(n + 1, np.inf)
        layers.append(np.zeros(n + 1, np.int64))
        interruptible(
            functools.partial(best_lines, sums, size, penalty, before, costs, layers[-1]), 32 * n
        )
        before = costs
    edges = [n]
    while edges[-1]:
        edges.append(int((layers[0] if count is None else layers.pop())[edges[-1]]))
    return edges[-2:0:-1]


def _find_one(request: Request, size: int, penalty: float, row: Rows) -> Findings:
    (values,), (unit,) = standardised(row)
    times = np.arange(row.n) - (row.n - 1) / 2
    values -= times * ((times * values).sum() / (times * times).sum())
    variance = (values * values).sum() / (row.n - 2)
    sums = np.zeros((row.n + 1, 2))
    np.cumsum(values, out=sums[1:, 0])
    np.cumsum(values * np.arange(row.n), out=sums[1:, 1])
    # The rounding of a perfect line is no break, however far from zero the line lies.
    floor = (1e-14 * (1 + abs(row.read(0, 1).item()) / unit)) ** 2
    cost = penalty * math.log(row.n) * max(variance, floor)
    places = _segment(sums, size, cost if request.n_changes is None else 0.0, request.n_changes)
    return Findings(
        np.array(places, np.int64),
        "trend",
        NoiseModel("trend", {"sd about one line": unit * math.sqrt(variance)}),
        settings={"alpha": None, "penalty": penalty, "min_size": size},
        notes=(_NOTE,),
    )


def find(
    rows: Rows, request: Request, penalty: float = DEFAULT_PENALTY, min_size: int = 3
) -> list[Findings]:
    size, penalty = _checks.whole("min_size", min_size, 2), _checks.real("penalty", penalty, 0)
    rows.require(max(6, 2 * size), f"the trend method with segments of at least {size}")
    request.require_count(rows.n // size - 1)
    return each_row(functools.partial(_find_one, request, size, penalty), rows)


def detect_trend(
    x: Any,
    *,
    penalty: float = DEFAULT_PENALTY,
    min_size: int = 3,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Cut a series into the straight lines that minimise squared error plus a cost for each break.

    A break costs `penalty` · ln n · the variance about one straight line. The lines need not
    join. The breaks are descriptive, and `alpha` plays no part.
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run("trend", find, x, missing, request, penalty=penalty, min_size=min_size)
