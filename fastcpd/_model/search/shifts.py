"""Shifts in the mean of stationary noise, by the search that is linear in the length."""

import math
from bisect import bisect_left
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
    taken, kept = [0, n], np.zeros(len(places), bool)
    for j in np.argsort(pvalues, kind="stable").tolist():
        at = bisect_left(taken, place := int(places[j]), 1, len(taken) - 1)
        if min(place - taken[at - 1], taken[at] - place) >= min_size:
            kept[j] = True
            taken.insert(at, place)
    return kept


def shift_table(
    rows: Rows, alpha: float, count: int, kind: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All the rows' shifts, how many each row has, and its noise. A `count` of -1 tests them."""
    values = rows.read_moderate()
    found = np.empty((rows.count, rows.n // MIN_SIDE), CHANGE)
    noise, work = np.empty(rows.count, NOISE), np.empty((WORK_ROWS, rows.n + 1))
    priors = priors_for(kind)
    numbers = interruptible(
        lambda: find_level_shifts(
            values, math.log(alpha), count, SHAPES, priors, work, found, noise
        ),
        values.size,
    )
    if rows.count == 1:
        return found[0, : numbers[0]], numbers, noise
    return found[:, : (most := numbers.max())][np.arange(most) < numbers[:, None]], numbers, noise


def find_shifts(
    rows: Rows, alpha: float, wanted: int | None, kind: str | None, min_size: int | None
) -> list[Findings]:
    """Each row's significant shifts, or `wanted` of them if they fit, in noise of this `kind`."""
    # Some will be too close to surer ones, so more are sought than are wanted.
    count = -1 if wanted is None else min(wanted * (_SPARE if min_size else 1), rows.n)
    changes, numbers, noise = shift_table(rows, alpha, count, kind)
    places, pvalues = changes["place"].copy(), pvalues_from_logs(changes["log_p"])
    intervals = np.empty((len(changes), 2))
    intervals[:, 0], intervals[:, 1] = changes["first"], changes["last"]
    ends, results = list(accumulate(numbers.tolist())), []
    for a, b, model in zip([0, *ends], ends, noise.tolist(), strict=False):
        kept: slice | np.ndarray = slice(a, b)
        if min_size:
            kept = a + np.flatnonzero(spaced(places[a:b], pvalues[a:b], rows.n, min_size))
            kept = np.sort(kept[np.argsort(pvalues[kept], kind="stable")[:wanted]])
        own = places[kept]
        kinds = ("level",) * len(own)
        results.append(Findings(own, kinds, describe_model(*model), pvalues[kept], intervals[kept]))
    return results
