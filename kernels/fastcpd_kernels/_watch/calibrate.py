"""Fits the noise to recent samples, and from it sets every window's variance and cuts."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .._level.models import PRIORS, SHAPES
from .._level.noise_fit import FREEDOM, HAAR, TAIL_FREEDOM, fit_noise, haar_variances
from .._long.level_shifts import shifts_in
from .._numerics.select import select
from .state import (
    DOWN,
    DUE,
    EXACT,
    FAR,
    FIXED,
    LEVEL_TEST,
    LEVELS,
    NEAR,
    NODES,
    OCTAVES,
    PHI,
    RAW,
    REACH,
    READY,
    ROUGHER,
    SCREEN,
    SIZE_TEST,
    SLOPE,
    SLOPED,
    SLOTS,
    UP,
    WINDOWS,
)
from .update import advance_one, restart

FEWEST = 50
_LEVEL_SHARE = 0.65  # Of the false alarms.
_INDEPENDENT = 0.0021  # Times ln² of a window's chance: the share that count, as simulated.
_FADING = 2.0**-0.4  # Each level's share of the alarms, against the one before.
_LEAST_REACH = 3.3  # Mean moves: 3.7 deviations of white noise.
_CLUSTERED, _IN_SPELLS = 0.04, 0.7  # A correlation of the moves, and ROUGHER from there on.
_STEEP = 16.0  # The squared z of a slope that is allowed for.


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
def _finer_part(curve: np.ndarray, length: float) -> float:
    """What averaging `length` samples takes from a sample's variance."""
    octave, total = int(math.log2(length)), 0.0
    for finer in range(octave):
        total += _haar_at(curve, 2.0**finer) / 2.0 ** (finer + 1)
    own, fraction = _haar_at(curve, 2.0**octave), math.log2(length) - octave
    ratio = 0.5 * _haar_at(curve, 2.0 ** (octave + 1)) / own
    share = fraction if abs(ratio - 1.0) < 1e-6 else (1.0 - ratio**fraction) / (1.0 - ratio)
    return total + share * own / 2.0 ** (octave + 1)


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


@allocating_kernel
def _fill_test(
    test: np.ndarray, values: np.ndarray, first_level: int, run_length: float, overlap: float
) -> float:
    """Returns the excess kurtosis."""
    curve, skew, kurtosis = _noise_curve(values)
    for node in range(NODES * OCTAVES):
        length = 2.0 ** min(node / NODES, curve.shape[1] - 2.0)
        test[FAR + node] = 2.0 * _haar_at(curve, length) / length + _finer_part(curve, length)
    used = min(max(int(math.log2(run_length / 16.0)), first_level + 1), LEVELS)
    shares = (1.0 - _FADING ** (used - first_level)) / (1.0 - _FADING)
    for level in range(first_level, LEVELS):
        rate = _FADING ** (level - first_level) / shares / run_length
        chance = min(rate * (1 << level) / 4.0, 0.002)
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
            window[NEAR], lowest = -_finer_part(curve, h), np.inf
            for node in range(int(NODES * math.log2(h) + 0.5), NODES * OCTAVES):
                lowest = min(lowest, test[FAR + node])
            window[SCREEN] = min(window[UP], window[DOWN]) * (window[NEAR] + lowest)
            window[SCREEN] = window[SCREEN] if level < used else np.inf
    return kurtosis


@allocating_kernel
def _flatten(values: np.ndarray) -> float:
    """Take out the shifts, or else a slope if that fits as well; return the slope."""
    n, mean, tilt, gain, start = len(values), 0.0, 0.0, 0.0, 0
    for t in range(n):
        mean += values[t] / n
        tilt += (t - 0.5 * (n - 1)) * (values[t] - values[0])
    spread = n * (float(n) * n - 1.0) / 12.0
    level = np.empty(n)
    for t in range(n):
        level[t] = values[t] - mean - tilt / spread * (t - 0.5 * (n - 1))
    width, slow = n // 16, 0.0  # The noise of a slope, from the means of sixteen stretches.
    for part in range(15):
        gap = 0.0
        for t in range(part * width, (part + 1) * width):
            gap += level[t + width] - level[t]
        slow += gap * gap / (30.0 * width)
    shifts = shifts_in(values, 0.002)
    for j in range(len(shifts) + 1):
        stop, own = shifts[j]["place"] if j < len(shifts) else n, 0.0
        for t in range(start, stop):
            own += (values[t] - values[start]) / (stop - start)
        own += values[start]
        for t in range(start, stop):
            values[t] -= own
        gain, start = gain + (own - mean) ** 2 * (stop - start), stop
    line = tilt * tilt / spread
    if not (line > 4.0 * _STEEP * slow and line > gain - len(shifts) * 8.0 * slow):
        return 0.0
    for t in range(n):
        values[t] = level[t]
    return tilt / spread


@kernel
def _is_constant(samples: np.ndarray) -> bool:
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


@allocating_kernel
def calibrate(state: np.ndarray, samples: np.ndarray, run_length: float, revised: bool) -> float:
    """From `samples` less their seasons, which are overwritten. Returns their slope, or 0.

    A monitor from before format 3 is not `revised`, and keeps the cuts that it had.
    """
    slope, n = _flatten(samples), len(samples)
    if _is_constant(samples):  # Any noise to come is taken to be white.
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
    return slope


@kernel
def begin(state: np.ndarray, first: float, slope: float) -> None:
    """Get ready for the sample `first`, less its season."""
    state[READY], state[SLOPE], state[SLOPED] = EXACT, slope, slope != 0.0
    for back in range(3):
        state[RAW + back] = first - (back + 1) * slope
    restart(state, True)


@allocating_kernel
def monitor_state(training: np.ndarray, run_length: float) -> np.ndarray:
    """Make a state for watching a stream. It holds to the noise that it fits now.

    Args:
        training: At least 50 samples with no change.
        run_length: The mean number of samples that you want between false alarms.

    Returns:
        An opaque state, which belongs to one thread.

    Raises:
        ValueError: A sample is not finite, or an argument is outside its range.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 9], 200)
        >>> state = kernels.monitor_state(x[:150], 1e6)
    """
    if len(training) < FEWEST or not 100.0 <= run_length <= 1e15:
        raise ValueError("training needs at least 50 samples, and run_length must be 100 to 1e15")
    state, samples = np.zeros(FIXED), np.empty(len(training))
    for t in range(len(training)):
        samples[t] = training[t]
        if not abs(samples[t]) < 1e100:
            raise ValueError("training has a NaN, an infinity, or a value beyond ±1e100")
    state[DUE] = -1.0
    begin(state, samples[0], calibrate(state, samples.copy(), float(run_length), True))
    for t in range(len(samples)):
        advance_one(state, samples[t])
    return state
