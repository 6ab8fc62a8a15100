"""Fits noise models to a series' Haar variances, one for each octave.

The variance of any contrast of means follows from those few numbers, so they are all that a test
for level shifts needs to know about the noise. Models are averaged by their posterior weight,
not picked, and the doubt that remains becomes degrees of freedom.

A fitted `curve` has three rows, with a column for each octave j: ln of the Haar variance at
half-width 2^j, its degrees of freedom, and ln of the variance of a sum of 2^j samples.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel, summing_kernel, twinned
from .._numerics.elementary import exp_in_place, log_in_place

HAAR, FREEDOM, SUM = 0, 1, 2
SPARE_OCTAVES = 2  # A curve runs this far past the series' own length.
_MOST_TRUSTED = 2500.0  # Coefficients in an octave. No real noise follows a model more closely.
_FEWEST_FITTED = 12.0  # Coefficients left to a model when the fine octaves are set free.
TAIL_FREEDOM = 6.0  # A sample. The mean of a few samples of real noise has no Gaussian tail.
_TILE = 1 << 15
_NEGLIGIBLE = 12.0  # In ln weight.


@kernel
def _mirrored(sums: np.ndarray, t: int) -> float:
    n = len(sums) - 1
    return -sums[-t] if t < 0 else -sums[2 * n - t] if t > n else sums[t]


@kernel
def _stride(n: int, half: int) -> int:
    """A power of two: coefficients closer together than this say little that is new."""
    return max(1, min(half // 2, 1 << int(math.log2(max(n // 16, 1)))))


@summing_kernel
def _inner_squares(sums: np.ndarray, half: int, stride: int, count: int) -> float:
    """Over the window pairs that start at multiples of `stride` below `count`."""
    middle, right, total = sums[half:], sums[2 * half :], 0.0
    if stride == 1:
        for t in range(count):
            total += (right[t] - 2.0 * middle[t] + sums[t]) ** 2
    else:
        for start in range(0, count, stride):
            at = np.uint64(start)
            total += (right[at] - 2.0 * middle[at] + sums[at]) ** 2
    return total


@kernel
def haar_variances(sums: np.ndarray, floor: float, out: np.ndarray) -> None:
    """The mean squared Haar coefficient of each octave, from running sums that end at zero."""
    n = len(sums) - 1
    for octave in range(len(out)):
        out[octave] = 0.0
    for first in range(0, n, _TILE):  # All octaves see a tile while it is in cache.
        for octave in range(len(out)):
            half = 1 << octave
            if first % _stride(n, half) == 0:
                count = min(_TILE, n - 2 * half + 1 - first)
                out[octave] += _inner_squares(sums[first:], half, _stride(n, half), count)
    for octave in range(len(out)):
        half = 1 << octave
        stride = _stride(n, half)
        terms = max((n - 2 * half) // stride + 1, 0)
        for offset in range(stride // 2 + (stride == 1), min(half, (n + 1) // 2), stride):
            for t in (offset, n - offset):
                gap = _mirrored(sums, t + half) - 2.0 * sums[t] + _mirrored(sums, t - half)
                out[octave] += gap * gap
                terms += 1
        out[octave] = max(out[octave] / (2.0 * half * terms), floor)


@kernel
def complete_curve(curve: np.ndarray) -> None:
    """Derive the variances of sums from the Haar variances, from the coarsest octave down."""
    top = curve.shape[1] - 1
    growth = min(math.exp(curve[HAAR, top] - curve[HAAR, top - 1]), 1.95)
    per_sample = math.exp(curve[HAAR, top]) / (2.0 - growth)
    for octave in range(top, -1, -1):
        if octave < top:
            per_sample = 0.5 * (per_sample + math.exp(curve[HAAR, octave]))
        curve[SUM, octave] = math.log(per_sample * (1 << octave))


@kernel
def _sum_variance(curve: np.ndarray, length: int) -> float:
    if length == 0:
        return 0.0
    place = math.log2(length)
    octave = int(place)
    below = curve[SUM, octave]
    return math.exp(below + (place - octave) * (curve[SUM, octave + 1] - below))


@kernel
def bridge_variance(curve: np.ndarray, start: int, stop: int, n: int) -> float:
    """The variance of the sum from `start` to `stop` of n samples, less its share of the total."""
    share = (stop - start) / n
    overlap = _sum_variance(curve, stop) - _sum_variance(curve, start)
    overlap += _sum_variance(curve, n - start) - _sum_variance(curve, n - stop)
    return _sum_variance(curve, stop - start) + share * (share * _sum_variance(curve, n) - overlap)


@inlined
def _part(free: int, count: int, few: int) -> tuple[int, int]:
    """Where the values lie of the models that may leave so many octaves `free`."""
    return (count + (free - 1) * few, count + free * few) if free else (0, count)


def _add_scaled_by_numpy(totals: np.ndarray, by: float, more: np.ndarray) -> None:
    totals += by * more


@twinned(_add_scaled_by_numpy, inline=True)
def _add_scaled(totals: np.ndarray, by: float, more: np.ndarray) -> None:
    for model in range(len(totals)):
        totals[model] += by * more[model]


def _moments_by_numpy(
    weights: np.ndarray, levels: np.ndarray, shapes: np.ndarray
) -> tuple[float, float, float]:
    return weights.sum(), weights @ (levels + shapes), weights @ (levels + shapes) ** 2


@twinned(_moments_by_numpy, sums=True)
def _moments(
    weights: np.ndarray, levels: np.ndarray, shapes: np.ndarray
) -> tuple[float, float, float]:
    mass = first = second = 0.0
    for model in range(len(weights)):
        value = levels[model] + shapes[model]
        mass += weights[model]
        first += weights[model] * value
        second += weights[model] * value * value
    return mass, first, second


@allocating_kernel
def fit_noise(
    variances: np.ndarray,
    coefficients: np.ndarray,
    models: np.ndarray,
    priors: np.ndarray,
    curve: np.ndarray,
) -> tuple[float, int, int]:
    """Fill `curve`, from variances that each rest on so many `coefficients`.

    It has no columns if only the evidence is wanted.
    Returns ln evidence relative to a perfect fit, the likeliest model, and how many octaves that
    model leaves free.
    `models[0]` holds ln Haar variances (octaves × models) and `models[1]` their inverses.
    `priors[0]` is each model's ln prior weight, and `priors[1]` the same for when it describes
    the coarse octaves only. That is how short-range structure of any kind is allowed for.
    """
    octaves, count = len(variances), priors.shape[1]
    few = count  # Only the first few models can describe the coarse octaves alone.
    while few > 1 and priors[1, few - 1] == -np.inf:
        few -= 1
    room = np.empty((2, count + octaves * few))
    levels, weights = room[0], room[1]
    sizes, logs = np.zeros(octaves + 1), np.zeros(octaves + 1)  # From this octave up.
    for model in range(count):
        levels[model] = weights[model] = 0.0
    for octave in range(octaves - 1, -1, -1):
        size = min(coefficients[octave], _MOST_TRUSTED)
        sizes[octave] = sizes[octave + 1] + size
        logs[octave] = logs[octave + 1] + size * math.log(variances[octave])
        _add_scaled(levels[:count], size * variances[octave], models[1, octave])
        _add_scaled(weights[:count], size, models[0, octave])
        if octave and sizes[octave] >= _FEWEST_FITTED:
            start, stop = _part(octave, count, few)
            level, weight = levels[start:stop], weights[start:stop]
            for model in range(few):
                level[model], weight[model] = levels[model], weights[model]

    best, best_model, best_free, cost, tried = -np.inf, 0, 0, 0.0, 0
    while tried == 0 or (sizes[tried] >= _FEWEST_FITTED and -cost > best - 3.0):
        start, stop = _part(tried, count, few)
        level, weight = levels[start:stop], weights[start:stop]
        size, own_logs, prior = sizes[tried], logs[tried], priors[min(tried, 1)]
        for model in range(len(level)):
            level[model] *= 1.0 / size
        log_in_place(level)
        for model in range(len(level)):
            fit = 0.5 * (own_logs - weight[model]) - 0.5 * size * level[model]
            weight[model] = fit + (prior[model] - cost)
        for model in range(len(level)):
            if weight[model] > best:
                best, best_model, best_free = weight[model], model, tried
        # The Occam factor of one more free variance.
        cost += 0.5 * math.log(max(size - sizes[tried + 1], 1.0)) + (2.0 if tried == 0 else 0.3)
        tried += 1

    total = 0.0
    for octave in range(curve.shape[1]):
        curve[HAAR, octave] = curve[FREEDOM, octave] = curve[SUM, octave] = 0.0
    for free in range(tried):
        start, stop = _part(free, count, few)
        level, weight = levels[start:stop], weights[start:stop]
        exp_in_place(weight, best, _NEGLIGIBLE)
        mass = _moments(weight, level, level)[0]
        total += mass
        for octave in range(curve.shape[1] if mass else 0):
            if octave >= free:
                _, first, second = _moments(weight, level, models[0, octave, : len(level)])
                size = sizes[free]
            else:
                first = mass * math.log(variances[octave])
                second = first * math.log(variances[octave])
                size = sizes[octave] - sizes[octave + 1]
            curve[HAAR, octave] += first
            curve[FREEDOM, octave] += second + mass * 2.0 / size
    for octave in range(curve.shape[1]):
        curve[HAAR, octave] /= total
        doubt = curve[FREEDOM, octave] / total - curve[HAAR, octave] ** 2
        curve[FREEDOM, octave] = 1.0 / (0.5 * doubt + 1.0 / (TAIL_FREEDOM * (1 << octave)))
    for octave in range(1, curve.shape[1]):
        # A cycle cancels over whole periods, but a sum of any other length still holds part of one.
        curve[HAAR, octave] = max(curve[HAAR, octave], curve[HAAR, octave - 1] - math.log(2.0))
    if curve.shape[1]:
        complete_curve(curve)
    return best + math.log(total), best_model, best_free
