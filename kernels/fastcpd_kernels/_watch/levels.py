"""Recent windows of every length against all that came before in the segment.

The level is watched in the values, and the variance in the size of their moves, which a shift or
a slope hardly touches.
"""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .segment import far_variance, held_back, leave_mark, mark_at, remember, restart
from .state import (
    AT,
    CLIPPED,
    COUNT,
    DOWN,
    EXACT,
    LEVEL,
    LEVEL_TEST,
    LEVELS,
    MARK_MOVES,
    MARK_TILT,
    MARK_TOTAL,
    MOVES,
    NEAR,
    NONE,
    ORIGIN,
    PLACE,
    RAW,
    REACH,
    READY,
    ROUGHER,
    SCREEN,
    SEEN,
    SETTLING,
    SIZE_COUNT,
    SIZE_TEST,
    SIZE_TOTAL,
    SLOPE,
    SLOPED,
    SLOTS,
    START,
    TILT,
    TOTAL,
    TREND,
    UP,
    VARIANCE,
    WINDOWS,
)

_SHORTEST_RAMP, _LONG_RAMP = 12, 48  # Samples.
_DOUBT = 0.04  # A short ramp must fit this much better than a step.


@inlined
def _fitted_slope(state: np.ndarray) -> float:
    n = state[COUNT]
    return (state[TILT] - 0.5 * (n - 1.0) * state[TOTAL]) * 12.0 / (n * (n * n - 1.0))


@kernel
def _excess(state: np.ndarray, test: int, window: int, earlier: float, gap: float) -> float:
    """A squared z over its cut, for a `gap` between two means in mean moves."""
    far = far_variance(state, test, earlier)
    return gap * gap / (state[window + NEAR] + far) / state[window + (UP if gap > 0.0 else DOWN)]


@inlined
def _level_moved(state: np.ndarray, count: int, size: float) -> bool:
    n, total, moved = float(count), state[TOTAL], False
    slope = _fitted_slope(state) if state[SLOPED] and count > 2 else 0.0
    for level in range(LEVELS):
        now = count >> level
        for back in range(3 if level == 0 else 4, min(SLOTS, now // 2 + 1)):
            mark, h = mark_at(LEVEL_TEST, level, now - back), float(back << level)
            window = LEVEL_TEST + WINDOWS + 4 * (level * SLOTS + back)
            # The gap between the two means, times h·(n - h).
            gap, weight = (total - state[mark + np.uint64(MARK_TOTAL)]) * n - total * h, h * (n - h)
            if state[SLOPED]:
                gap = (gap - 0.5 * slope * weight * n) / math.sqrt(
                    1.0 - 3.0 * weight / (n * n - 1.0)
                )
            if gap * gap > state[np.uint64(window + SCREEN)] * (weight * size) ** 2:
                local = (state[MOVES] - state[mark + np.uint64(MARK_MOVES)]) / h
                # A size that rests on few moves may be too small.
                square = max(
                    size * size * (1.0 + 20.0 / state[SIZE_COUNT]), local * local / state[ROUGHER]
                )
                moved |= (
                    _excess(
                        state, LEVEL_TEST, window, n - h, gap / weight / math.sqrt(square + 1e-280)
                    )
                    > 1.0
                )
        leave_mark(state, level, now)
        if now & 1:
            break
    return moved


@inlined
def _size_moved(state: np.ndarray, count: int) -> bool:
    n, total, highest = float(count), state[SIZE_TOTAL], 1.0
    for level in range(1, LEVELS):
        now = count >> level
        for back in range(4, min(SLOTS, now // 2 + 1)):
            mark, h = mark_at(SIZE_TEST, level, now - back), float(back << level)
            window, earlier = (
                SIZE_TEST + WINDOWS + 4 * (level * SLOTS + back),
                state[mark + np.uint64(MARK_TOTAL)],
            )
            gap, unit = (total - earlier) * (n - h) - earlier * h, earlier * h
            if gap * gap > state[np.uint64(window + SCREEN)] * unit * unit and n - h >= SETTLING:
                # On the scale of both sides, or an early lull would make later noise loud.
                unit = max(unit, total * h * (n - h) / n) if n - h < 8.0 * h else unit
                excess = _excess(state, SIZE_TEST, window, n - h, gap / unit) if unit > 0.0 else 0.0
                if excess > highest:
                    highest, state[PLACE] = excess, state[mark + np.uint64(AT)]
        mark = mark_at(SIZE_TEST, level, now)
        state[mark + np.uint64(AT)], state[mark + np.uint64(MARK_TOTAL)] = state[SEEN], total
        if now & 1:
            break
    return highest > 1.0


@kernel
def _step_or_bend(state: np.ndarray) -> int:
    """Which fits the segment better. Its date goes to PLACE, and a bend's turn to SLOPE."""
    n, count, mean = state[COUNT], int(state[COUNT]), state[TOTAL] / state[COUNT]
    spread, line = n * (n * n - 1.0) / 12.0, _fitted_slope(state)
    slope = line if state[SLOPED] else 0.0
    step, step_place = 0.0, state[SEEN] - 1.0
    # A ramp that an earlier alarm took for a step is a line through the whole segment.
    bend, bend_place, turn = (line - slope) ** 2 * spread, state[START], line
    for level in range(LEVELS):
        now = count >> level
        for back in range(1 if level == 0 else 3, min(SLOTS, now)):
            mark, before = mark_at(LEVEL_TEST, level, now - back), float((now - back) << level)
            h, later = n - before, state[TOTAL] - state[mark + np.uint64(MARK_TOTAL)]
            along = 0.5 * h * before
            norm = h * before / n - state[SLOPED] * along * along / spread
            gain = (later - h * mean - slope * along) ** 2 / norm if norm > 1e-9 else 0.0
            if gain > step * (1.0 + 1e-9):
                step, step_place = gain, state[mark + np.uint64(AT)]
            ramp, squares = 0.5 * h * (h + 1.0), h * (h + 1.0) * (2.0 * h + 1.0) / 6.0
            along = squares + (before - 1.0 - 0.5 * (n - 1.0)) * ramp
            norm = squares - ramp * ramp / n - state[SLOPED] * along * along / spread
            fit = state[TILT] - state[mark + np.uint64(MARK_TILT)] - (before - 1.0) * later
            fit -= ramp * mean + slope * along
            gain = fit * fit / norm / (1.0 + _DOUBT * (h < _LONG_RAMP)) if norm > 1e-9 else 0.0
            if h >= _SHORTEST_RAMP and before >= 3.0 and gain > bend * (1.0 + 1e-9):
                bend, bend_place, turn = gain, state[mark + np.uint64(AT)], slope + fit / norm
    if bend > step:
        state[PLACE], state[SLOPE], state[SLOPED] = bend_place, state[SLOPE] + turn, 1.0
        return TREND
    state[PLACE] = step_place
    return LEVEL


@inlined
def take_value(state: np.ndarray, value: float) -> int:
    """A sample less its season, with SEEN already past it."""
    n, moves = state[COUNT], state[SIZE_COUNT]
    size = state[SIZE_TOTAL] / max(moves, 1.0)
    reach = state[REACH] * size if moves >= SETTLING and size > 0.0 else np.inf
    move = min(abs(value - state[RAW] - state[SLOPE]), reach)
    remember(state, value)
    value -= state[ORIGIN] + state[SLOPE] * n
    level = state[TOTAL] / (n + 1.0)
    if state[SLOPED] and n >= 8.0:
        level = state[TOTAL] / n + _fitted_slope(state) * 0.5 * (n + 1.0)
    value = held_back(state, value, level, reach)
    run = state[CLIPPED]
    state[COUNT], state[SIZE_COUNT] = n + 1.0, moves + 1.0
    state[TOTAL] += value
    state[TILT] += n * value
    state[MOVES] += move
    state[SIZE_TOTAL] += move
    # Both tests run, since each must leave its marks.
    louder = int(moves) & 1 == 1 and _size_moved(state, int(moves) + 1)
    shifted = _level_moved(state, int(n) + 1, size) and moves >= SETTLING
    if not (shifted or louder):
        return NONE
    kind = VARIANCE if louder else _step_or_bend(state)
    if kind == LEVEL and abs(run) >= 3.0 and state[READY] == EXACT:
        state[PLACE] = min(state[PLACE], state[SEEN] - min(abs(run), 6.0))
    if kind != TREND and state[SLOPED] and n >= 64.0:
        state[SLOPE] += _fitted_slope(state)
    restart(state, louder or size == 0.0)  # After a constant, any noise is new.
    return kind
