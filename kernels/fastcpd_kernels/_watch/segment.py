"""What every test keeps of the samples since the last alarm: totals, and marks of those."""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .state import (
    AT,
    CLIPPED,
    COUNT,
    FAR,
    LAST,
    LEVEL_TEST,
    MARK_MOVES,
    MARK_TILT,
    MARK_TOTAL,
    MARKS,
    MOVES,
    NODES,
    OCTAVES,
    ORIGIN,
    PHI,
    RAW,
    SEEN,
    SIZE_COUNT,
    SIZE_TOTAL,
    SLOPE,
    SLOTS,
    START,
    TILT,
    TOTAL,
)


@inlined
def mark_at(test: int, level: int, number: int) -> np.uint64:
    return np.uint64(test + MARKS + 4 * (level * SLOTS + (number & (SLOTS - 1))))


@inlined
def leave_mark(state: np.ndarray, level: int, number: int) -> None:
    mark = mark_at(LEVEL_TEST, level, number)
    state[mark + np.uint64(AT)] = state[SEEN]
    state[mark + np.uint64(MARK_TOTAL)] = state[TOTAL]
    state[mark + np.uint64(MARK_TILT)] = state[TILT]
    state[mark + np.uint64(MARK_MOVES)] = state[MOVES]


@inlined
def far_variance(state: np.ndarray, test: int, count: float) -> float:
    return state[test + FAR + min(int(NODES * math.log2(count) + 0.5), NODES * OCTAVES - 1)]


@inlined
def remember(state: np.ndarray, value: float) -> None:
    state[RAW], state[RAW + 1], state[RAW + 2] = value, state[RAW], state[RAW + 1]


@inlined
def held_back(state: np.ndarray, value: float, level: float, reach: float) -> float:
    """The value as it counts. One wild sample, or two, is pulled in; a third like them is not."""
    surprise, run = value - level - state[PHI] * (state[LAST] - level), 0.0
    if abs(surprise) > reach:
        side = math.copysign(1.0, surprise)
        run = side + (state[CLIPPED] if state[CLIPPED] * side > 0.0 else 0.0)
        spread = abs(state[RAW] - state[RAW + 1]) + abs(state[RAW + 1] - state[RAW + 2])
        if abs(run) < 3.0 or spread > 2.0 * reach + 0.1 * abs(surprise):
            value -= surprise - side * reach
    state[CLIPPED], state[LAST] = run, value
    return value


@kernel
def restart(state: np.ndarray, sizes_too: bool) -> None:
    """Begin a new segment at the median of the last three samples."""
    a, b, c = state[RAW], state[RAW + 1] + state[SLOPE], state[RAW + 2] + 2.0 * state[SLOPE]
    state[ORIGIN] = max(min(a, b), min(max(a, b), c)) + state[SLOPE]
    state[COUNT] = state[TOTAL] = state[TILT] = state[MOVES] = state[LAST] = state[CLIPPED] = 0.0
    state[START] = state[SEEN]
    if sizes_too:
        state[SIZE_COUNT] = state[SIZE_TOTAL] = 0.0
