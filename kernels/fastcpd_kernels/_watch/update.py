"""One more sample for a monitor's state, or for many states."""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .._compiling.prefetch import prefetch
from .levels import take_value
from .normal import take_against_normal
from .rates import take_event
from .state import (
    ATTENTION,
    CELLS,
    DUE,
    FIXED,
    LEVEL_TEST,
    MARKS,
    NONE,
    NORMAL_COUNT,
    ORIGIN,
    PERIODS,
    PHASES,
    PLACE,
    RATED,
    RAW,
    READY,
    SEASON_COUNT,
    SEASONS,
    SEEN,
    SLOPE,
    SLOTS,
)

_LINE = 8  # Values in a line of the cache.


@inlined
def _cells(state: np.ndarray) -> int:
    return int(state[CELLS]) if state[CELLS] else PHASES


@inlined
def _ring_cell(state: np.ndarray) -> int:
    ring = FIXED + SEASONS * _cells(state)
    return ring + (int(state[SEEN]) & (len(state) - ring - 1))


@inlined
def _season(state: np.ndarray) -> float:
    total, width = 0.0, _cells(state)
    for k in range(int(state[SEASON_COUNT])):
        period = state[PERIODS + k]
        cells = period if period == math.floor(period) and period <= width else float(width)
        cycles = state[SEEN] / period
        cell = int((cycles - math.floor(cycles)) * cells + 0.5)
        total += state[FIXED + k * width + (cell if cell < cells else 0)]
    return total


@inlined
def advance(state: np.ndarray, value: float) -> int:
    """Take in one position, whose value may be NaN. Returns a kind, plus ATTENTION if due."""
    if len(state) > FIXED:
        state[np.uint64(_ring_cell(state))] = value
        value -= _season(state)
    state[SEEN] += 1.0
    kind = NONE
    if math.isnan(value):  # The baseline goes on rising.
        state[ORIGIN] += state[SLOPE]
        state[RAW] += state[SLOPE]
    elif state[NORMAL_COUNT]:
        kind = take_against_normal(state, value)
    elif state[RATED]:
        kind = take_event(state, value)
    elif state[READY]:
        kind = take_value(state, value)
    return kind + ATTENTION if state[SEEN] == state[DUE] else kind


@kernel
def advance_one(state: np.ndarray, value: float) -> int:
    return advance(state, value)


@kernel
def advance_into(state: np.ndarray, value: float, kinds: np.ndarray) -> int:
    """As `advance_one`. The kind is also kept, in case its caller is interrupted."""
    kinds[0] = advance(state, value)
    return kinds[0]


@kernel
def advance_all(
    rows: np.ndarray, weights: np.ndarray, states: np.ndarray, kinds: np.ndarray
) -> int:
    """Take in samples × channels until any state has something to say, in `kinds`; return how many.

    A state beyond the channels' own watches their sum with these `weights`.
    """
    for t in range(len(rows)):
        news, total = 0, 0.0
        for k in range(len(states)):
            value = rows[t, k] if k < len(weights) else total
            total += value * weights[k] if k < len(weights) else 0.0
            kinds[k] = advance(states[k], value)
            news |= kinds[k]
        if news:
            return t + 1
    return len(rows)


@kernel
def advance_until(state: np.ndarray, values: np.ndarray, start: int) -> tuple[int, int]:
    """Take in the `values` from `start` until there is news. Returns where it got to, and that."""
    for t in range(start, len(values)):
        kind = advance(state, values[t])
        if kind:
            return t + 1, kind
    return len(values), NONE


@inlined
def _fetch(state: np.ndarray, like: np.ndarray) -> None:
    """What nearly every sample needs of a state. Those of a fleet do not fit in the cache."""
    for line in range(0, 4 * SLOTS * 2, _LINE):
        prefetch(state, line)
        prefetch(state, LEVEL_TEST + MARKS + line)
    prefetch(state, LEVEL_TEST + 4 * SLOTS + 16)
    prefetch(state, RATED)
    prefetch(state, _ring_cell(like))


@kernel
def advance_streams(
    rows: np.ndarray,
    slots: np.ndarray,
    states: np.ndarray,
    done: np.ndarray,
    kinds: np.ndarray,
    start: int,
    stop: int,
) -> int:
    """Take ticks × streams into the states in their `slots`, each from the tick it has `done`.

    Each stream from `start` to `stop` goes on until it has something to say, in `kinds`. Returns
    how many have.
    """
    count = 0
    for k in range(start, stop):
        state, t, kind = states[slots[k]], done[k], NONE
        _fetch(states[slots[min(k + 1, stop - 1)]], state)
        while t < len(rows) and kind == NONE:
            kind, t = advance(state, rows[t, k]), t + 1
        done[k], kinds[k] = t, kind
        count += kind != NONE
    return count


@kernel
def monitor_update(state: np.ndarray, value: float) -> int:
    """Take in one sample. Allocates nothing.

    Args:
        state: From `monitor_state`.
        value: The next sample.

    Returns:
        0, or an alarm: 1 for the level, 2 for the variance, 3 for the slope.

    Raises:
        ValueError: The sample is not finite.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 9], 200)
        >>> state = kernels.monitor_state(x[:150], 1e6)
        >>> max(kernels.monitor_update(state, value) for value in x[150:])
        1
    """
    if not abs(value) < 1e100:
        raise ValueError("value is a NaN, an infinity, or beyond ±1e100")
    return advance_one(state, float(value))


@kernel
def monitor_changepoint(state: np.ndarray) -> int:
    """Say where the latest change is thought to be. It raises no error.

    Args:
        state: From `monitor_state`.

    Returns:
        The position, counted from the first training sample.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 9], 200)
        >>> state = kernels.monitor_state(x[:150], 1e6)
        >>> alarms = [kernels.monitor_update(state, value) for value in x[150:]]
        >>> kernels.monitor_changepoint(state)
        200
    """
    return int(state[PLACE])
