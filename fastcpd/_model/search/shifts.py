"""Shifts in the mean of stationary noise, by the search that is linear in the length."""

import math
from itertools import accumulate

import numpy as np

from fastcpd_kernels._level.models import SHAPES
from fastcpd_kernels._level.pvalues import MIN_SIDE
from fastcpd_kernels._level.shifts import CHANGE, NOISE, WORK_ROWS, find_level_shifts

from ..._core.findings import Findings
from ..._core.input import Rows
from ..._core.threads import interruptible
from ..noise.names import describe_model, priors_for
from .contrast import pvalues_from_logs

SHORTEST = 2 * MIN_SIDE
_SPARE = 6


def spaced(places: np.ndarray, pvalues: np.ndarray, n: int, min_size: int) -> np.ndarray:
    """Which changes remain when, surest first, each needs `min_size` samples on either side."""
    free, kept = np.zeros(n + 1, bool), np.zeros(len(places), bool)
    free[min_size : max(0, n - min_size + 1)] = True
    for j in np.argsort(pvalues, kind="stable").tolist():
        if free[places[j]]:
            kept[j] = True
            free[places[j] - min_size + 1 : places[j] + min_size] = False
    return kept


def find_shifts(
    rows: Rows, alpha: float, wanted: int | None, kind: str | None, min_size: int | None
) -> list[Findings]:
    """Each row's significant shifts, or `wanted` of them if they fit, in noise of this `kind`."""
    values = rows.read_moderate()
    found = np.empty((rows.count, rows.n // MIN_SIDE), CHANGE)
    noise, work = np.empty(rows.count, NOISE), np.empty((WORK_ROWS, rows.n + 1))
    # Some will be too close to surer ones, so more are sought than are wanted.
    count = -1 if wanted is None else min(wanted * (_SPARE if min_size else 1), rows.n)
    priors = priors_for(kind)
    numbers = interruptible(
        lambda: find_level_shifts(
            values, math.log(alpha), count, SHAPES, priors, work, found, noise
        ),
        values.size,
    )
    counts = numbers.tolist()
    if rows.count == 1:
        changes = found[0, : counts[0]]
    else:
        changes = found[:, : max(counts)][np.arange(max(counts)) < numbers[:, None]]
    places, pvalues = changes["place"].copy(), pvalues_from_logs(changes["log_p"])
    intervals = np.empty((len(changes), 2))
    intervals[:, 0], intervals[:, 1] = changes["first"], changes["last"]
    ends, results = list(accumulate(counts)), []
    for a, b, model in zip([0, *ends], ends, noise.tolist(), strict=False):
        kept: slice | np.ndarray = slice(a, b)
        if min_size:
            kept = a + np.flatnonzero(spaced(places[a:b], pvalues[a:b], rows.n, min_size))
            kept = np.sort(kept[np.argsort(pvalues[kept], kind="stable")[:wanted]])
        own = places[kept]
        kinds = ("level",) * len(own)
        results.append(Findings(own, kinds, describe_model(*model), pvalues[kept], intervals[kept]))
    return results
