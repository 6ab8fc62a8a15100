"""Where changes may be: the best splits of given intervals, or the peaks of moving sums."""

import math

import numpy as np

from .._compiling.decorators import inner_kernel, kernel, twinned
from .contrast import best_split, step_gain

# The columns of a candidate. It is ruled out by a change strictly between its start and its stop.
START, STOP, PLACE, GAIN, COLUMNS = range(5)
_REACH = 0.4  # Of a bandwidth. A peak is the highest so near, and has no finer one there.


@kernel
def _put(found: np.ndarray, count: int, start: int, stop: int, place: int, gain: float) -> int:
    found[count, START], found[count, STOP] = start, stop
    found[count, PLACE], found[count, GAIN] = place, gain
    return count + 1


@inner_kernel
def _with_room(found: np.ndarray, count: int) -> np.ndarray:
    if count < len(found):
        return found
    more = np.empty((4 * count, COLUMNS))
    for j in range(count):
        for column in range(COLUMNS):
            more[j, column] = found[j, column]
    return more


@inner_kernel
def best_splits(sums: np.ndarray, intervals: np.ndarray, least: int, floor: float) -> np.ndarray:
    """Those that gain more than `floor`."""
    found, count = np.empty((len(intervals), COLUMNS)), 0
    for j in range(len(intervals)):
        start, stop = int(intervals[j, 0]), int(intervals[j, 1])
        place, gain = best_split(sums, start, stop, least)
        if gain > floor:
            count = _put(found, count, start, stop, place, gain)
    return found[:count]


def _seeded_by_numpy(n: int, decay: float, shortest: int) -> np.ndarray:
    layers, parts = [], 1.0
    while n / parts >= shortest - 1e-9:
        count, length = 2 * math.ceil(parts - 1e-9) - 1, n / parts
        starts = np.arange(count) * ((n - length) / max(count - 1, 1))
        layers.append(np.column_stack([starts + 1e-9, np.ceil(starts + length - 1e-9).clip(0, n)]))
        parts /= decay
    return np.concatenate(layers).astype(np.int32)


@twinned(_seeded_by_numpy, allocates=True)
def seeded_intervals(n: int, decay: float, shortest: int) -> np.ndarray:
    """Layers of evenly shifted intervals, each layer's shorter than the last by the `decay`."""
    total, parts = 0, 1.0
    while n / parts >= shortest - 1e-9:
        total, parts = total + 2 * math.ceil(parts - 1e-9) - 1, parts / decay
    intervals, done, parts = np.empty((total, 2), np.int32), 0, 1.0
    while done < total:
        count, length = 2 * math.ceil(parts - 1e-9) - 1, n / parts
        shift = (n - length) / max(count - 1, 1)
        for j in range(count):
            intervals[done + j, 0] = int(j * shift + 1e-9)
            intervals[done + j, 1] = min(math.ceil(j * shift + length - 1e-9), n)
        done, parts = done + count, parts / decay
    return intervals


def _moving_by_numpy(sums: np.ndarray, width: int, limit: float, gains: np.ndarray) -> int:
    places = np.arange(1, len(sums) - 1)
    starts, stops = (places - width).clip(0), (places + width).clip(0, len(sums) - 1)
    length, before = stops - 1.0 * starts, places - 1.0 * starts
    gaps = (sums[places] - sums[starts]) * length - (sums[stops] - sums[starts]) * before
    gains[places] = gaps * gaps / (length * before * (length - before))
    return int(np.count_nonzero(gains[places] > limit))


@twinned(_moving_by_numpy)
def moving_gains(sums: np.ndarray, width: int, limit: float, gains: np.ndarray) -> int:
    """At each place, between the `width` samples on either side, or as many as there are.

    Returns how many are above `limit`.
    """
    n, over, share = len(sums) - 1, 0, 0.5 / width
    middle, later, inner = sums[width:], sums[2 * width :], gains[width:]
    for k in range(n - 2 * width + 1):
        gap = later[k] - 2.0 * middle[k] + sums[k]
        inner[k] = gap * gap * share
        over += gap * gap * share > limit
    for k in range(1, width):
        gains[k] = step_gain(sums, 0, k, k + width)
        gains[n - k] = step_gain(sums, n - k - width, n - k, n)
        over += (gains[k] > limit) + (gains[n - k] > limit)
    return over


@kernel
def is_peak(gains: np.ndarray, place: int, reach: int) -> bool:
    for step in range(1, reach + 1):
        if place > step and gains[place - step] >= gains[place] * (1.0 - 1e-9):
            return False
        if place + step < len(gains) and gains[place + step] * (1.0 - 1e-9) > gains[place]:
            return False
    return True


@inner_kernel
def peaks(sums: np.ndarray, widths: np.ndarray, limits: np.ndarray, unit: float) -> np.ndarray:
    """Of the moving sums of each of the `widths`, where they gain more than its limit, in `unit`s.

    An interval reaches `reach_of` its width from the peak.
    """
    found, count, gains = np.empty((64, COLUMNS)), 0, np.zeros(sums.shape[1] - 1)
    for j in range(len(widths)):
        limit, reach = limits[j] * unit, reach_of(widths[j])
        for place in range(1, len(gains) if moving_gains(sums[0], widths[j], limit, gains) else 0):
            if gains[place] > limit and is_peak(gains, place, reach):
                found = _with_room(found, count)
                count = _put(found, count, place - reach, place + reach, place, gains[place])
    return found[:count]


@kernel
def reach_of(width: int) -> int:
    return max(int(_REACH * width + 0.5), 1)
