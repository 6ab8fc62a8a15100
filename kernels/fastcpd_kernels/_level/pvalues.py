"""P-values for one level shift under a fitted noise curve. `sums` are the series' running sums.

Alpha is shared between three kinds of search: central splits of a whole segment, splits near
its ends, and pairs of adjacent windows of each dyadic length. A test that plainly cannot bring
ln p below `needed` returns infinity early.
"""

import math

import numpy as np

from .._compiling.decorators import kernel, summing_kernel
from .._numerics.tails import fresh_share, log_f_tail
from .noise_fit import FREEDOM, HAAR, bridge_variance

MIN_SIDE = 3
FIRST_OCTAVE = 2
_CENTRE_SHARE, _ENDS_SHARE, _WINDOWS_SHARE = 0.8, 0.08, 0.12
# Central splits are so alike that the bound on their number overcounts by this much, as simulated.
_OVERCOUNT = 1.45
_CENTRE = 0.15  # Splits at least this far from both ends are central.


@summing_kernel
def _local_scale(sums: np.ndarray, curve: np.ndarray, start: int, split: int, stop: int) -> float:
    """How much rougher than the whole series these two sides are; never below 1."""
    variance = 0.0
    for first, last in ((start, split), (split, stop)):
        side = sums[first : last + 1]
        middle, right = side[1:], side[2:]
        total = 0.0
        for t in range(len(right)):
            total += (right[t] - 2.0 * middle[t] + side[t]) ** 2
        variance += (1.0 - (last - first) / (stop - start)) * total / (2.0 * len(right))
    return max(1.0, variance * math.exp(-curve[HAAR, 0]))


@kernel
def bridge(sums: np.ndarray, start: int, split: int, stop: int) -> float:
    """The sum before `split`, less its share of the segment's total."""
    return sums[split] - sums[start] - (split - start) / (stop - start) * (sums[stop] - sums[start])


@kernel
def split_gain(sums: np.ndarray, start: int, split: int, stop: int) -> float:
    """How much a split lowers the segment's squared error."""
    return bridge(sums, start, split, stop) ** 2 * (stop - start) / (split - start) / (stop - split)


@kernel
def best_split(sums: np.ndarray, start: int, stop: int, low: int, high: int) -> int:
    """The least-squares split of a segment, from `low` to `high`, by zooming in on a grid."""
    low, high = max(low, start + MIN_SIDE), min(high, stop - MIN_SIDE)
    best = (low + high) // 2
    best_value = 0.0
    while True:
        stride = max(1, (high - low) // 32)
        for split in range(low, high + 1, stride):
            value = split_gain(sums, start, split, stop)
            if value > best_value:
                best, best_value = split, value
        if stride == 1:
            return best
        low, high = max(low, best - 2 * stride), min(high, best + 2 * stride)


@kernel
def window_tests(n: int, octave: int) -> float:
    """ln of the number of window pairs in an octave, over that octave's share of alpha."""
    half = 1 << octave
    octaves = max(1.0, math.log2(n) - FIRST_OCTAVE - 1)
    return math.log(((n - 2 * half) // max(2, half // 4) + 1) * octaves / _WINDOWS_SHARE)


@kernel
def window_log_p(
    sums: np.ndarray, curve: np.ndarray, split: int, octave: int, needed: float
) -> float:
    """The test of the 2^octave samples before `split` against as many after."""
    half = 1 << octave
    gap = sums[split + half] - 2.0 * sums[split] + sums[split - half]
    statistic = gap * gap / (2.0 * half * math.exp(curve[HAAR, octave]))
    log_tests = window_tests(len(sums) - 1, octave)
    if log_tests - 0.5 * statistic - math.log(2.0 + statistic) >= needed:
        return np.inf
    statistic /= _local_scale(sums, curve, split - half, split, split + half)
    return log_f_tail(statistic, 1.0, curve[FREEDOM, octave]) + log_tests


@kernel
def _split_variance(curve: np.ndarray, side: int, length: int) -> float:
    # The floor guards against interpolation error when the noise is close to a random walk.
    floor = 0.2 * side * math.exp(curve[HAAR, int(math.log2(side))])
    return max(bridge_variance(curve, 0, side, length), floor)


@kernel
def _next_side(side: int, length: int) -> int:
    """Splits are tried at even steps in ln(side / rest), outwards from the middle."""
    steps = 4 if side >= _CENTRE * length else 2
    return side - max(1, int(side / steps * (1.0 - side / length)))


@kernel
def _independent_splits(curve: np.ndarray, length: int, central: bool, statistic: float) -> float:
    """How many independent tests the central splits, or the others, amount to at this height."""
    tests, side = 1.0, length // 2
    variance = _split_variance(curve, side, length)
    while True:
        outer = _next_side(side, length)
        if outer < MIN_SIDE or (central and outer < _CENTRE * length):
            return tests
        outer_variance = _split_variance(curve, outer, length)
        if central == (outer >= _CENTRE * length):
            shared = variance + outer_variance - bridge_variance(curve, outer, side, length)
            tests += 2.0 * fresh_share(
                statistic, 0.5 * shared / math.sqrt(variance * outer_variance)
            )
        side, variance = outer, outer_variance


@kernel
def segment_log_p(
    sums: np.ndarray, curve: np.ndarray, start: int, stop: int, needed: float
) -> tuple[float, int]:
    """The test of a whole segment for one shift: ln p, and roughly where."""
    length = stop - start
    best_log_p, best = np.inf, start + length // 2
    side, peak, place = length // 2, -1.0, best
    while side >= MIN_SIDE:
        variance = _split_variance(curve, side, length)
        for split in (start + side, stop - side):
            statistic = bridge(sums, start, split, stop) ** 2 / variance
            if statistic > peak:
                peak, place = statistic, split
        central = side >= _CENTRE * length
        side = _next_side(side, length)
        if side < MIN_SIDE or (central and side < _CENTRE * length):
            # A segment gets its part of alpha, so that all segments together spend no more.
            share = (
                length / (len(sums) - 1) * (_CENTRE_SHARE * _OVERCOUNT if central else _ENDS_SHARE)
            )
            freedom = curve[FREEDOM, int(math.log2(min(place - start, stop - place)))]
            if log_f_tail(peak, 1.0, freedom) - math.log(share) < min(needed, best_log_p):
                peak /= _local_scale(sums, curve, start, place, stop)
                tests = _independent_splits(curve, length, central, peak)
                log_p = log_f_tail(peak, 1.0, freedom) + math.log(tests / share)
                if log_p < best_log_p:
                    best_log_p, best = log_p, place
            peak = -1.0
    return best_log_p, best


@kernel
def change_log_p(
    sums: np.ndarray, curve: np.ndarray, start: int, split: int, stop: int, enough: float
) -> float:
    """The best test of a change between its neighbours, or the first with ln p below `enough`."""
    side = min(split - start, stop - split)
    log_p = np.inf
    for octave in range(int(math.log2(side)), FIRST_OCTAVE - 1, -1):
        log_p = min(log_p, window_log_p(sums, curve, split, octave, log_p))
        if log_p < enough:
            return log_p
    return min(log_p, segment_log_p(sums, curve, start, stop, log_p)[0])
