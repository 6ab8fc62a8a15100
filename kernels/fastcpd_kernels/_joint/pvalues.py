"""The p-value of one contrast. `sums` has a row for each position and a column for each feature.

Features come in groups, and each group has two tests: of its largest z, for a shift in one
feature, and of its total squared z, for a faint shift in many.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import inlined, kernel, twinned
from .._numerics.tails import fresh_share, log_f_tail

NODES = 4  # Tabulated lengths in an octave.
# A group's first and last column, ln of its shares of alpha, and the features it was picked from.
GROUP = np.dtype([("first", "i8"), ("last", "i8"), ("sparse", "f8"), ("dense", "f8")])
_SAMPLED = 64
_ROUGHNESS_PRIOR = 2.0  # Differences that the whole series' roughness counts for, on each side.


class Noise(NamedTuple):
    """A difference of two means has variance near[shorter side] + far[longer side]."""

    near: np.ndarray  # Lengths × features.
    far: np.ndarray
    freedom: np.ndarray  # Octaves × features: how well each variance is known.
    rough: np.ndarray  # Running sums of the squared differences of neighbours, over their mean.
    totals: np.ndarray  # Octaves × groups × 3: a total is about [0] + [1] · χ² with [2] freedoms.
    groups: np.ndarray


def _fill_precisions_at_once(noise: Noise, left: int, right: int, out: np.ndarray) -> None:
    near, far, scale = _nodes.python(left, right)  # type: ignore[attr-defined]
    out[:] = scale / (noise.near[near] + noise.far[far])


@inlined
def _nodes(left: int, right: int) -> tuple[int, int, float]:
    """The nearest tabulated lengths, and what white noise would make of the difference."""
    near = int(NODES * math.log2(min(left, right)) + 0.5)
    far = int(NODES * math.log2(max(left, right)) + 0.5)
    return near, far, (2.0 ** (-near / NODES) + 2.0 ** (-far / NODES)) / (1.0 / left + 1.0 / right)


@twinned(_fill_precisions_at_once)
def fill_precisions(noise: Noise, left: int, right: int, out: np.ndarray) -> None:
    near, far, scale = _nodes(left, right)
    for k in range(len(out)):
        out[k] = scale / (noise.near[np.uint64(near), k] + noise.far[np.uint64(far), k])


def _fill_squares_at_once(
    sums: np.ndarray, start: int, split: int, stop: int, precisions: np.ndarray, out: np.ndarray
) -> None:
    gaps = (sums[stop] - sums[split]) * (1.0 / (stop - split))
    gaps -= (sums[split] - sums[start]) * (1.0 / (split - start))
    out[:] = gaps * gaps * precisions


@twinned(_fill_squares_at_once, inline=True)
def fill_squares(
    sums: np.ndarray, start: int, split: int, stop: int, precisions: np.ndarray, out: np.ndarray
) -> None:
    """Each feature's squared z."""
    a, b, c = np.uint64(start), np.uint64(split), np.uint64(stop)
    left, right = 1.0 / (split - start), 1.0 / (stop - split)
    for k in range(len(out)):
        gap = (sums[c, k] - sums[b, k]) * right - (sums[b, k] - sums[a, k]) * left
        out[k] = gap * gap * precisions[k]


@inlined
def _side_weights(left: int, right: int) -> tuple[float, float]:
    """What each side's roughness counts for: the shorter side's mean is the noisier."""
    return (
        right / (left + right) / (left - 1 + _ROUGHNESS_PRIOR),
        left / (left + right) / (right - 1 + _ROUGHNESS_PRIOR),
    )


def _allow_for_roughness_at_once(
    rough: np.ndarray, start: int, split: int, stop: int, squares: np.ndarray
) -> None:
    left, right = _side_weights.python(split - start, stop - split)  # type: ignore[attr-defined]
    local = left * (rough[split - 1] - rough[start] + _ROUGHNESS_PRIOR)
    squares /= np.maximum(local + right * (rough[stop - 1] - rough[split] + _ROUGHNESS_PRIOR), 1.0)


@twinned(_allow_for_roughness_at_once)
def allow_for_roughness(
    rough: np.ndarray, start: int, split: int, stop: int, squares: np.ndarray
) -> None:
    """Lower the squares of the features that are rougher here than in the whole series."""
    left, right = _side_weights(split - start, stop - split)
    a, b, c, d = rough[start], rough[split - 1], rough[split], rough[stop - 1]
    for k in range(len(squares)):
        local = left * (b[k] - a[k] + _ROUGHNESS_PRIOR) + right * (d[k] - c[k] + _ROUGHNESS_PRIOR)
        squares[k] /= max(local, 1.0)


def _as_normal_at_once(squares: np.ndarray, freedom: np.ndarray) -> None:
    squares[:] = (freedom - 0.5) * np.log1p(squares / freedom)


@twinned(_as_normal_at_once)
def as_normal(squares: np.ndarray, freedom: np.ndarray) -> None:
    """Squares of Student's t as squares of normal values that are as rare."""
    for k in range(len(squares)):
        squares[k] = (freedom[k] - 0.5) * math.log1p(squares[k] / freedom[k])


def _peak_and_total_at_once(squares: np.ndarray, first: int, last: int) -> tuple[float, float]:
    return squares[first:last].max(), squares[first:last].sum()


@twinned(_peak_and_total_at_once, inline=True)
def _peak_and_total(squares: np.ndarray, first: int, last: int) -> tuple[float, float]:
    peak = total = 0.0
    for k in range(first, last):
        peak, total = max(peak, squares[np.uint64(k)]), total + squares[np.uint64(k)]
    return peak, total


@inlined
def strength(noise: Noise, octave: int, squares: np.ndarray) -> float:
    """A quick upper bound on -ln p for one contrast, by Chernoff's inequality and Mills's."""
    best = -np.inf
    for g in range(len(noise.groups)):
        group, law = noise.groups[g], noise.totals[octave, g]
        peak, total = _peak_and_total(squares, group["first"], group["last"])
        best = max(best, 0.5 * peak + 2.5 + group["sparse"])
        excess = max((total - law[0]) / (law[1] * law[2]) - 1.0, 0.0)
        rate = excess * excess / (2.0 + excess)  # At least excess - ln(1 + excess).
        best = max(best, 0.5 * law[2] * rate + 3.0 + group["dense"])
    return best


@kernel
def fill_overlaps(
    sums: np.ndarray, noise: Noise, start: int, split: int, stop: int, work: np.ndarray
) -> None:
    """For each group, how much its features move together here, in the direction of the shift.

    They may do so far more in one segment than in the whole series, which their totals' law is for.
    """
    weights, left, right = work[1], split - start, stop - split
    for k in range(len(weights)):
        gap = (sums[stop, k] - sums[split, k]) / right - (sums[split, k] - sums[start, k]) / left
        weights[k] = math.copysign(math.sqrt(work[0, k]), gap)
    first, last = (start, split) if left < right else (split, stop)
    if last - first < _SAMPLED // 2:
        first, last = max(first - _SAMPLED // 4, 0), min(last + _SAMPLED // 4, len(sums) - 1)
    stride = 1 + (last - first) // _SAMPLED
    for g in range(len(noise.groups)):
        low, high = noise.groups[g]["first"], noise.groups[g]["last"]
        length = total = 0.0
        for k in range(low, high):
            size = 0.0
            for t in range(first, last - 1, stride):
                size += (sums[t + 2, k] - 2.0 * sums[t + 1, k] + sums[t, k]) ** 2
            length += weights[k] ** 2
            weights[k] = weights[k] / math.sqrt(size) if size > 1e-16 else 0.0
        for t in range(first, last - 1, stride):
            along = 0.0
            for k in range(low, high):
                along += weights[k] * (sums[t + 2, k] - 2.0 * sums[t + 1, k] + sums[t, k])
            total += along * along
        work[2, g] = total / (length + 1e-300)


@kernel
def scan_log_p(
    noise: Noise, octave: int, work: np.ndarray, count: float, correlation: float
) -> float:
    """ln p for the best of `count` contrasts, each with this `correlation` with the next.

    `work[0]` holds the squares, and `work[2]` each group's overlap where the contrast is, or 0.
    """
    best, squares = np.inf, work[0]
    for g in range(len(noise.groups)):
        group, law = noise.groups[g], noise.totals[octave, g]
        peak, total = _peak_and_total(squares, group["first"], group["last"])
        tests = 1.0 + (count - 1.0) * fresh_share(peak, correlation)
        best = min(best, log_f_tail(peak, 1.0, 1e7) + math.log(tests) - group["sparse"])
        total -= law[0] + law[1] * law[2]
        total = max(law[2] + total / max(law[1], work[2, g]), 0.0)
        # In many dimensions a peak falls off as one of this lower height would in one.
        height = max(total - law[2] + 1.0, 1.0) ** 2 / max(total, 1.0)
        tests = 1.0 + (count - 1.0) * fresh_share(height, correlation)
        best = min(best, log_f_tail(total, law[2], 1e7) + math.log(tests) - group["dense"])
    return best
