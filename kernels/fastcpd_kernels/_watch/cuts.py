"""Fits the noise to recent samples, and from it sets every window's variance and cuts."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .._level.models import PRIORS, SHAPES
from .._level.noise_fit import FREEDOM, HAAR, TAIL_FREEDOM, fit_noise, haar_variances
from .._numerics.select import select
from .state import (
    BUNCHING,
    DOWN,
    FAR,
    LEVEL_TEST,
    LEVELS,
    NEAR,
    NODES,
    OCTAVES,
    PHI,
    RATE_CUTS,
    REACH,
    ROUGHER,
    SCREEN,
    SIZE_TEST,
    SLOTS,
    UP,
    WINDOWS,
)

_LEVEL_SHARE = 0.65  # Of the false alarms.
_INDEPENDENT = 0.0021  # Times ln² of a window's chance: the share that count, as simulated.
_FADING = 2.0**-0.4  # Each level's share of the alarms, against the one before.
_LEAST_REACH = 3.3  # Mean moves: 3.7 deviations of white noise.
_CLUSTERED, _IN_SPELLS = 0.04, 0.7  # A correlation of the moves, and ROUGHER from there on.
_BUNCH = 8  # Lags.


@kernel
def _normal_quantile(chance: float) -> float:
    """The z that is exceeded in size with this chance."""
    z = math.sqrt(-2.0 * math.log(chance))
    for _ in range(8):
        tail = math.erfc(z / math.sqrt(2.0))
        z += math.log(tail / chance) * tail * math.sqrt(0.5 * math.pi) * math.exp(0.5 * z * z)
    return z


@kernel
def _haar_at(curve: np.ndarray, length: float) -> float:
    place = math.log2(length)
    octave = min(int(place), curve.shape[1] - 2)
    return math.exp(
        curve[HAAR, octave] + (place - octave) * (curve[HAAR, octave + 1] - curve[HAAR, octave])
    )


@kernel
def _finer_part(parts: np.ndarray, length: float) -> float:
    """What averaging `length` samples takes from a sample's variance, of each octave's `parts`."""
    octave, total = int(math.log2(length)), 0.0
    for finer in range(octave):
        total += parts[finer]
    fraction, ratio = math.log2(length) - octave, parts[octave + 1] / parts[octave]
    share = fraction if abs(ratio - 1.0) < 1e-6 else (1.0 - ratio**fraction) / (1.0 - ratio)
    return total + share * parts[octave]


@kernel
def _skewed(z: float, skew: float, kurtosis: float, count: float) -> float:
    """The cut for a mean of `count`: a Poisson tail of this skew, plus the kurtosis left."""
    heavier = max(kurtosis - skew * skew, 0.0) * (z**3 - 3.0 * z) / (24.0 * count)
    unit, cut = max(skew / math.sqrt(count), -0.6 / z), z
    for _ in range(8 if abs(unit) > 1e-4 else 0):
        log = math.log1p(unit * cut)
        cut -= ((1.0 + unit * cut) * log - unit * cut - 0.5 * (z * unit) ** 2) / (unit * log)
    return cut + heavier


@allocating_kernel
def _noise_curve(values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Of `values` of about unit size: their noise curve, skew and excess kurtosis."""
    n, octaves = len(values), int(math.log2(len(values))) + 1
    sums, mean, second, third, fourth = np.zeros(n + 1), 0.0, 1e-200, 0.0, 0.0
    for t in range(n):
        mean += values[t] / n
    for t in range(n):
        gap = values[t] - mean
        sums[t + 1] = sums[t] + gap
        second, third, fourth = second + gap**2 / n, third + gap**3 / n, fourth + gap**4 / n
    variances, sizes, curve = np.empty(octaves), np.zeros(octaves), np.zeros((3, LEVELS + 12))
    haar_variances(sums, 1e-20, variances)
    for octave in range(octaves):
        sizes[octave] = n / (2 << octave) if n >= 8 << octave else 0.0
    fit_noise(variances, sizes, SHAPES, PRIORS, curve)
    return curve, third / second / math.sqrt(second), fourth / second / second - 3.0


@kernel
def _levels_used(first_level: int, run_length: float) -> int:
    return min(max(int(math.log2(run_length / 16.0)), first_level + 1), LEVELS)


@kernel
def _chance(level: int, first_level: int, run_length: float) -> float:
    """Of a false alarm, for each window of this level."""
    used = _levels_used(first_level, run_length)
    shares = (1.0 - _FADING ** (used - first_level)) / (1.0 - _FADING)
    rate = _FADING ** (level - first_level) / shares / run_length
    return min(rate * (1 << level) / 4.0, 0.002)


@allocating_kernel
def _fill_test(
    test: np.ndarray, values: np.ndarray, first_level: int, run_length: float, overlap: float
) -> float:
    """Returns the excess kurtosis."""
    curve, skew, kurtosis = _noise_curve(values)
    parts, last = np.empty(curve.shape[1]), NODES * (curve.shape[1] - 2)
    for octave in range(len(parts)):
        parts[octave] = math.exp(curve[HAAR, octave]) / (2 << octave)
    for node in range(last + 1):
        length = 2.0 ** (node / NODES)
        test[FAR + node] = 2.0 * _haar_at(curve, length) / length + _finer_part(parts, length)
    for node in range(last + 1, NODES * OCTAVES):
        test[FAR + node] = test[FAR + last]
    used = _levels_used(first_level, run_length)
    for level in range(first_level, LEVELS):
        chance = _chance(level, first_level, run_length)
        # Windows overlap, the more so at a low cut, and in noise whose variance grows with length.
        growth = (curve[HAAR, level + 3] - curve[HAAR, level + 2]) / math.log(2.0)
        independent = (
            _INDEPENDENT
            * math.log(chance) ** 2
            * (1.0 - min(overlap * max(min(growth, 2.0 - growth), 0.0), 0.7))
        )
        # In skewed noise short windows can only stray one way, which then gets both shares.
        lopsided = 1.0 + min(skew * skew / 2.5, 1.5) * (first_level == 0)
        z = _normal_quantile(chance * lopsided / independent)
        for back in range(3, SLOTS):
            h, window = float(back << level), test[WINDOWS + 4 * (level * SLOTS + back) :]
            octave = int(math.log2(h))
            # The fit's own allowance for heavy tails gives way to the measured moments.
            freedom = 1.0 / max(
                1.0 / curve[FREEDOM, octave] - 1.0 / (TAIL_FREEDOM * (1 << octave)), 1e-6
            )
            for side, sign in ((UP, 1.0), (DOWN, -1.0)):
                cut = _skewed(z, sign * skew, kurtosis, h) ** 2
                window[side] = freedom * math.expm1(min(cut / max(freedom - 0.5, 1.0), 200.0))
            window[NEAR], lowest = -_finer_part(parts, h), np.inf
            for node in range(int(NODES * math.log2(h) + 0.5), last + 1):
                lowest = min(lowest, test[FAR + node])
            window[SCREEN] = min(window[UP], window[DOWN]) * (window[NEAR] + lowest)
            window[SCREEN] = window[SCREEN] if level < used else np.inf
    return kurtosis


@kernel
def is_constant(samples: np.ndarray) -> bool:
    moves = 0
    for t in range(1, len(samples)):
        moves += samples[t] != samples[t - 1]
    return moves < 4


@kernel
def _clustering(moves: np.ndarray) -> float:
    """From 0 to 1: how plainly calm and wild spells come and go. The `moves` have a mean of one."""
    n, lagged, squares, recent = len(moves), 0.0, 1e-200, 0.0
    for t in range(n - 3):
        recent += (moves[t] - 1.0 - recent) / 12.0
        lagged, squares = lagged + recent * (moves[t + 3] - 1.0), squares + (moves[t] - 1.0) ** 2
    return min(max((lagged / squares - 0.7 / math.sqrt(n)) / _CLUSTERED, 0.0), 1.0)


@kernel
def _switches(events: np.ndarray, lag: int) -> float:
    count = 0.0
    for t in range(lag, len(events)):
        count += events[t] != events[t - lag]
    return count


@kernel
def _bunching(events: np.ndarray) -> float:
    """How many times the variance of independent events their sums have.

    It rests on short lags, or a rate that has risen several times would pass for slow noise.
    """
    n, unrelated, total, first = len(events), 1e-9, 0.0, 0.0
    for lag in range(2 * _BUNCH, 4 * _BUNCH):
        unrelated += _switches(events, lag) / (n - lag) / (2 * _BUNCH)
    doubt = 2.0 / max(_switches(events, 1), 1.0)  # One switch is a change, and no bunch.
    for lag in range(_BUNCH, 0, -1):
        first = 1.0 - _switches(events, lag) / (n - lag) / unrelated - doubt
        total += first
    first -= 1.0 / math.sqrt(n)
    return max(
        1.0, (1.0 + first) / (1.0 - first), 1.0 + 2.0 * (total - 2.0 * math.sqrt(_BUNCH / n))
    )


@kernel
def set_rate_cuts(state: np.ndarray, events: np.ndarray, run_length: float) -> None:
    state[BUNCHING], used = _bunching(events), _levels_used(0, run_length)
    for level in range(LEVELS):
        chance = _chance(level, 0, run_length)
        z = _normal_quantile(chance / (_INDEPENDENT * math.log(chance) ** 2))
        state[RATE_CUTS + level] = z * z * (1.0 if level < used else 2.0)


@allocating_kernel
def set_cuts(state: np.ndarray, samples: np.ndarray, run_length: float, revised: bool) -> float:
    """From `samples` of noise about 0, which are overwritten. Returns their mean move."""
    n = len(samples)
    if is_constant(samples):  # Any noise to come is taken to be white.
        seed = 1
        for t in range(4 * n):
            seed = seed * 48271 % 2147483647
            samples[t // 4] += seed / 2147483647 - 0.5
    moves, size = np.empty(n - 1), 0.0
    for t in range(n - 1):
        moves[t] = abs(samples[t + 1] - samples[t])
    top = select(moves.copy(), (n - 1) * 99 // 100)
    for t in range(n - 1):
        size += (min(moves[t], 2.0 * top) if top > 0.0 else moves[t]) / (n - 1)
    size = size if size > 0.0 else 1.0
    state[REACH] = max(_LEAST_REACH, top / size) if top > 0.0 else float(n)
    reach, lagged, squares = state[REACH] * size, 0.0, 1e-200
    for t in range(n - 1):
        lagged += min(moves[t], 2.0 * reach) ** 2
        squares += min(samples[t] ** 2, (30.0 * reach) ** 2)
    state[PHI] = phi = min(max(1.0 - 0.5 * lagged / squares, 0.0), 1.0)
    last = samples[0] if phi > 0.5 else 0.0
    for t in range(n):  # As `advance` would count them.
        last = phi * last + min(max(samples[t] - phi * last, -reach), reach)
        samples[t] = last / size
    for t in range(n - 1):
        moves[t] = min(moves[t], reach) / size
    overlap = 1.15 if revised else 0.6
    kurtosis = _fill_test(state[LEVEL_TEST:], samples, 0, run_length / _LEVEL_SHARE, overlap)
    state[ROUGHER] = 1.6 * (1.0 + 0.5 * max(kurtosis, 0.0))  # Heavy tails are in the cuts already.
    state[ROUGHER] += (_IN_SPELLS - state[ROUGHER]) * _clustering(moves) * revised
    _fill_test(state[SIZE_TEST:], moves, 1, run_length / (1.0 - _LEVEL_SHARE), 0.6)
    return size
