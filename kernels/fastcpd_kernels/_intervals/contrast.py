"""What one change in an interval takes from its squared error: a step, or a bend of joined lines.

`sums` has the running sums of x in its first row and, for lines, those of t·x in a second.
"""

from typing import Any

import numpy as np

from .._compiling.decorators import inlined, kernel, twinned


@inlined
def step_gain(sums: np.ndarray, start: int, place: int, stop: int) -> float:
    """The squared CUSUM statistic."""
    length, before = float(stop - start), float(place - start)
    gap = (sums[place] - sums[start]) * length - (sums[stop] - sums[start]) * before
    return gap * gap / (length * before * (length - before))


@inlined
def _bend_gain(
    later: float, tilt_later: float, mean: float, slope: float, before: float, after: float
) -> float:
    """With so many samples `before` and `after` the corner. The sums are over those after."""
    length, ramp = before + after + 1.0, 0.5 * after * (after + 1.0)
    along = ramp * ((2.0 * after + 1.0) / 3.0 + 0.5 * (before - after))
    fit = tilt_later - before * later - mean * ramp - slope * along
    norm = before * (before + 1.0) * ramp * (2.0 * before * after + length + 1.0)
    return fit * fit * 3.0 * length * (length * length - 1.0) / norm


@inlined
def _line(sums: np.ndarray, start: int, stop: int) -> tuple[float, float]:
    """The mean and the slope."""
    length, total = float(stop - start), sums[0, stop] - sums[0, start]
    tilt = sums[1, stop] - sums[1, start] - 0.5 * (start + stop - 1.0) * total
    return total / length, 12.0 * tilt / (length * (length * length - 1.0))


@inlined
def _key(gain: float, mask: int, k: int) -> int:
    """A gain's bits order as it does. With its place in the lowest, their maximum vectorises."""
    return (int(np.float64(gain).view(np.int64)) | mask) - k


def _best_by_numpy(sums: np.ndarray, start: int, stop: int, least: int) -> tuple[int, float]:
    places = np.arange(start + least, stop - least + 1)
    if len(sums) == 1:
        length, before, totals = stop - start, places - float(start), sums[0] - sums[0, start]
        gaps = totals[places] * length - totals[stop] * before
        gains = gaps * gaps / (before * (length - before))
    else:
        later, tilts = sums[:, stop, None] - sums[:, places]
        sides: Any = places - float(start), stop - 1.0 - places
        gains = _bend_gain(later, tilts - start * later, *_line(sums, start, stop), *sides)
    mask = (1 << len(places).bit_length()) - 1
    best = int(((gains.view(np.int64) | mask) - np.arange(len(places))).argmax())
    return int(places[best]), float(gains[best]) / (stop - start if len(sums) == 1 else 1)


@twinned(_best_by_numpy)
def best_split(sums: np.ndarray, start: int, stop: int, least: int) -> tuple[int, float]:
    """Its place and gain, with at least so many samples on either side: two or more, for lines."""
    first, count, length = start + least, stop - start - 2 * least + 1, float(stop - start)
    mask, key, totals = 1, 0, sums[0, first:]
    while mask < count:
        mask += mask + 1
    if len(sums) == 1:
        base, total = sums[0, start], sums[0, stop] - sums[0, start]
        for k in range(count):
            before = float(np.int32(least + k))
            gap = (totals[k] - base) * length - total * before
            key = max(key, _key(gap * gap / (before * (length - before)), mask, k))
        place = first + mask - (key & mask)
        return place, step_gain(sums[0], start, place, stop)
    (mean, slope), tilts = _line(sums, start, stop), sums[1, first:]
    total, tilt = sums[0, stop], sums[1, stop]
    for k in range(count):
        later, before = total - totals[k], float(np.int32(least + k))
        tilt_later = tilt - tilts[k] - start * later
        gain = _bend_gain(later, tilt_later, mean, slope, before, length - 1.0 - before)
        key = max(key, _key(gain, mask, k))
    k = mask - (key & mask)
    later, before = total - totals[k], float(np.int32(least + k))
    tilt_later = tilt - tilts[k] - start * later
    return first + k, _bend_gain(later, tilt_later, mean, slope, before, length - 1.0 - before)


@kernel
def _explained_by_steps(sums: np.ndarray, edges: np.ndarray) -> float:
    total = 0.0
    for j in range(1, len(edges)):
        total += (sums[edges[j]] - sums[edges[j - 1]]) ** 2 / (edges[j] - edges[j - 1])
    return total


@kernel
def explained(sums: np.ndarray, edges: np.ndarray) -> float:
    """The sum of squares of the fit that changes at `edges`, which begin with 0 and end with n."""
    if len(sums) == 1:
        return _explained_by_steps(sums[0], edges)
    # Each corner has a hat function. Their Gram matrix is tridiagonal, and is solved in passing.
    total = pivot = target = 0.0
    for j in range(1, len(edges)):
        start, stop = edges[j - 1], edges[j]
        width, level = float(stop - start), sums[0, stop] - sums[0, start]
        rising = (sums[1, stop] - sums[1, start] - start * level) / width
        up = (width - 1.0) * (2.0 * width - 1.0) / (6.0 * width)
        shared = 0.5 * (width - 1.0) - up
        pivot, target = pivot + up + 1.0, target + level - rising
        total += target * target / pivot
        pivot, target = up - shared * shared / pivot, rising - shared * target / pivot
    return total + target * target / pivot
