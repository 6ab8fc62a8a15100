"""Gets a monitor's state ready: from recent samples, or from a normal that it is to hold to."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .._long.level_shifts import shifts_in
from .._long.pieces import mean_of
from .._numerics.select import select
from .cuts import is_constant, set_cuts, set_rate_cuts
from .normal import absorb
from .rates import as_event, is_foreign
from .segment import restart
from .state import (
    COUNT,
    DUE,
    EXACT,
    FIXED,
    MOVES,
    NORMAL_COUNT,
    NORMAL_DEVIATION,
    NORMAL_MOVE,
    ORIGIN,
    RATED,
    RAW,
    REACH,
    READY,
    SLOPE,
    SLOPED,
    TOTAL,
)
from .update import advance_one

FEWEST = 50
_STEEP = 16.0  # The squared z of a slope that is allowed for.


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
def are_events(samples: np.ndarray) -> bool:
    """Whether they are 0 or 1, but for a few, as where two events fell together."""
    ones = foreign = 0
    for value in samples:
        ones, foreign = ones + (value == 1.0), foreign + is_foreign(value)
    return 10 * foreign <= min(ones, len(samples) - ones - foreign)


@allocating_kernel
def calibrate(state: np.ndarray, samples: np.ndarray, run_length: float, revised: bool) -> float:
    """From `samples` less their seasons, which are overwritten. Returns their slope, or 0.

    A monitor from before format 3 is not `revised`, and keeps the cuts that it had.
    """
    state[RATED] = revised and are_events(samples)
    if state[RATED]:
        rate = mean_of(samples)
        for t in range(len(samples)):
            samples[t] = as_event(samples[t], rate)
        set_rate_cuts(state, samples, run_length)
    slope = _flatten(samples)
    set_cuts(state, samples, run_length, revised)
    return 0.0 if state[RATED] else slope


@kernel
def begin(state: np.ndarray, first: float, slope: float) -> None:
    """Get ready for the sample `first`, less its season."""
    state[READY], state[SLOPE], state[SLOPED] = EXACT, slope, slope != 0.0
    for back in range(3):
        state[RAW + back] = first - (back + 1) * slope
    restart(state, True)


@allocating_kernel
def set_normal(state: np.ndarray, samples: np.ndarray, run_length: float) -> None:
    """Hold to `samples`, less their seasons, for good. Whatever they do is taken for noise."""
    n, noise = len(samples), np.empty(len(samples))
    state[RATED], centre = are_events(samples), select(samples.copy(), n // 2)
    for t in range(n):
        noise[t] = as_event(samples[t], centre) if state[RATED] else samples[t] - centre
    constant, state[NORMAL_MOVE] = is_constant(noise), 1.0
    if state[RATED]:
        centre = mean_of(noise)
        set_rate_cuts(state, noise, run_length)
    else:
        state[NORMAL_MOVE] = set_cuts(state, noise, run_length, True)
    if constant and not state[RATED]:
        state[REACH], state[NORMAL_MOVE] = np.inf, 1e-9 * abs(centre) + 1e-100
    begin(state, samples[0], 0.0)
    state[ORIGIN], squares = centre, 0.0
    for value in samples:
        before = state[TOTAL]
        absorb(state, value)
        squares += (state[TOTAL] - before) ** 2 / n
    state[NORMAL_DEVIATION] = math.sqrt(max(squares - (state[TOTAL] / n) ** 2, 0.0))
    state[ORIGIN] += 0.0 if state[RATED] else state[TOTAL] / n
    if not (constant or state[RATED]):
        state[NORMAL_MOVE] = state[MOVES] / (n - 1)
    state[NORMAL_COUNT], state[COUNT], state[TOTAL], state[MOVES] = n, 0.0, 0.0, 0.0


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
