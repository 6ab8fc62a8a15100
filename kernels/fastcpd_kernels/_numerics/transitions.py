"""Finds the samples that are on the way, where a plain step takes a few of them."""

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .select import select

SLOWEST_STEP = 8  # Samples.
_FLANK = 5  # Samples that show the level on each side.
_REACH = SLOWEST_STEP + 2


@kernel
def _at(x: np.ndarray, t: int) -> float:
    return x[min(max(t, 0), len(x) - 1)]


@kernel
def _level(x: np.ndarray, start: int, work: np.ndarray) -> float:
    for k in range(_FLANK):
        work[k] = _at(x, start + k)
    return select(work[:_FLANK], _FLANK // 2)


@kernel
def _on_the_way(x: np.ndarray, middle: int, limit: float, shares: np.ndarray) -> tuple[int, int]:
    """The start and stop of the samples between two levels, near a rise of more than `limit`."""
    start, size = middle - _REACH, len(shares)
    before = _level(x, start, shares)
    jump = _level(x, middle + _REACH - _FLANK, shares) - before
    if abs(jump) <= 0.8 * limit:
        return 0, 0
    margin, first = max(0.4 * limit / abs(jump), 1e-6), 0
    for k in range(size):
        shares[k] = (_at(x, start + k) - before) / jump
        first += shares[k] < 0.5
    stop = first
    while first > 1 and margin < shares[first - 1] < 1.0 - margin:
        first -= 1
    while stop < size - 1 and margin < shares[stop] < 1.0 - margin:
        stop += 1
    if not 0 < stop - first <= SLOWEST_STEP or first == 0:
        return 0, 0
    for k in range(size):
        if not first <= k < stop and abs(shares[k] - (k >= stop)) >= 0.1 + margin:
            return 0, 0  # One side is not level.
    rests, largest = 0, 0.0
    for k in range(first, stop + 1):
        rise = shares[k] - shares[k - 1]
        rests += first < k < stop and rise < 0.25 / (stop - first + 1)
        largest = max(largest, rise)
    # A stretch that rests half way is a level of its own. And noise beside a jump is no part of it.
    if (
        2 * rests >= max(stop - first, 6)
        or shares[stop] - shares[first - 1] - largest < 1.25 * margin
    ):
        return 0, 0
    return max(start + first, 0), min(start + stop, len(x))


@allocating_kernel
def mark_transitions(x: np.ndarray, limit: float, marks: np.ndarray) -> None:
    """Mark them with 1 wherever `x` moves by more than `limit` in SLOWEST_STEP samples."""
    shares, t, last = np.empty(2 * _REACH), 0, len(x) - SLOWEST_STEP
    while t < last:
        rise, first = x[t + SLOWEST_STEP] - x[t], t
        t += 1
        if abs(rise) > limit:
            way, ahead = 1.0 if rise > 0.0 else -1.0, t
            while ahead < min(t + 2, last):
                t = ahead + 1 if way * (x[ahead + SLOWEST_STEP] - x[ahead]) > limit else t
                ahead += 1
            start, stop = _on_the_way(x, (first + t + SLOWEST_STEP) // 2, limit, shares)
            for k in range(start, stop):
                marks[k] = 1.0
