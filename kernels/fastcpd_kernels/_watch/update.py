"""One more sample: recent windows of every length against all that came before in the segment.

The level is watched in the values, and the variance in the size of their moves, which a shift or
a slope hardly touches.
"""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .state import (
    AT,
    ATTENTION,
    CLIPPED,
    COUNT,
    DOWN,
    DUE,
    EXACT,
    FAR,
    FIXED,
    HISTORY,
    LAST,
    LEVEL,
    LEVEL_TEST,
    LEVELS,
    MARK_MOVES,
    MARK_TILT,
    MARK_TOTAL,
    MARKS,
    MOVES,
    NEAR,
    NODES,
    NONE,
    OCTAVES,
    ORIGIN,
    PERIODS,
    PHASES,
    PHI,
    PLACE,
    RAW,
    REACH,
    READY,
    ROUGHER,
    SCREEN,
    SEASON_COUNT,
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
def _mark(test: int, level: int, number: int) -> np.uint64:
    return np.uint64(test + MARKS + 4 * (level * SLOTS + (number & (SLOTS - 1))))


@inlined
def _fitted_slope(state: np.ndarray) -> float:
    n = state[COUNT]
    return (state[TILT] - 0.5 * (n - 1.0) * state[TOTAL]) * 12.0 / (n * (n * n - 1.0))


@kernel
def _excess(state: np.ndarray, test: int, window: int, earlier: float, gap: float) -> float:
    """A squared z over its cut, for a `gap` between two means in mean moves."""
    far = state[test + FAR + min(int(NODES * math.log2(earlier) + 0.5), NODES * OCTAVES - 1)]
    return gap * gap / (state[window + NEAR] + far) / state[window + (UP if gap > 0.0 else DOWN)]


@inlined
def _level_moved(state: np.ndarray, count: int, size: float) -> bool:
    n, total, moved = float(count), state[TOTAL], False
    slope = _fitted_slope(state) if state[SLOPED] and count > 2 else 0.0
    for level in range(LEVELS):
        now = count >> level
        for back in range(3 if level == 0 else 4, min(SLOTS, now // 2 + 1)):
            mark, h = _mark(LEVEL_TEST, level, now - back), float(back << level)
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
        mark = _mark(LEVEL_TEST, level, now)
        state[mark + np.uint64(AT)], state[mark + np.uint64(MARK_TOTAL)] = state[SEEN], total
        state[mark + np.uint64(MARK_TILT)] = state[TILT]
        state[mark + np.uint64(MARK_MOVES)] = state[MOVES]
        if now & 1:
            break
    return moved


@inlined
def _size_moved(state: np.ndarray, count: int) -> bool:
    n, total, highest = float(count), state[SIZE_TOTAL], 1.0
    for level in range(1, LEVELS):
        now = count >> level
        for back in range(4, min(SLOTS, now // 2 + 1)):
            mark, h = _mark(SIZE_TEST, level, now - back), float(back << level)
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
        mark = _mark(SIZE_TEST, level, now)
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
            mark, before = _mark(LEVEL_TEST, level, now - back), float((now - back) << level)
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


@kernel
def restart(state: np.ndarray, sizes_too: bool) -> None:
    """Begin a new segment at the median of the last three samples."""
    a, b, c = state[RAW], state[RAW + 1] + state[SLOPE], state[RAW + 2] + 2.0 * state[SLOPE]
    state[ORIGIN] = max(min(a, b), min(max(a, b), c)) + state[SLOPE]
    state[COUNT] = state[TOTAL] = state[TILT] = state[MOVES] = state[LAST] = state[CLIPPED] = 0.0
    state[START] = state[SEEN]
    if sizes_too:
        state[SIZE_COUNT] = state[SIZE_TOTAL] = 0.0


@inlined
def _season(state: np.ndarray) -> float:
    total = 0.0
    for k in range(int(state[SEASON_COUNT])):
        period = state[PERIODS + k]
        cells = period if period == math.floor(period) and period <= PHASES else float(PHASES)
        cycles = state[SEEN] / period
        cell = int((cycles - math.floor(cycles)) * cells + 0.5)
        total += state[FIXED + k * PHASES + (cell if cell < cells else 0)]
    return total


@inlined
def _take(state: np.ndarray, value: float) -> int:
    """A sample less its season, with SEEN already past it."""
    n, moves = state[COUNT], state[SIZE_COUNT]
    size = state[SIZE_TOTAL] / max(moves, 1.0)
    reach = state[REACH] * size if moves >= SETTLING and size > 0.0 else np.inf
    move = min(abs(value - state[RAW] - state[SLOPE]), reach)
    state[RAW], state[RAW + 1], state[RAW + 2] = value, state[RAW], state[RAW + 1]
    value -= state[ORIGIN] + state[SLOPE] * n
    level = state[TOTAL] / (n + 1.0)
    if state[SLOPED] and n >= 8.0:
        level = state[TOTAL] / n + _fitted_slope(state) * 0.5 * (n + 1.0)
    surprise = value - level - state[PHI] * (state[LAST] - level)
    run = 0.0
    if abs(surprise) > reach:
        # One wild sample, or two, is held back. A third much like them is a new level.
        side = math.copysign(1.0, surprise)
        run = side + (state[CLIPPED] if state[CLIPPED] * side > 0.0 else 0.0)
        spread = abs(state[RAW] - state[RAW + 1]) + abs(state[RAW + 1] - state[RAW + 2])
        if abs(run) < 3.0 or spread > 2.0 * reach + 0.1 * abs(surprise):
            value -= surprise - side * reach
    state[CLIPPED], state[LAST] = run, value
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


@inlined
def advance(state: np.ndarray, value: float) -> int:
    """Take in one position, whose value may be NaN. Returns a kind, plus ATTENTION if due."""
    if len(state) > HISTORY:
        state[np.uint64(HISTORY + (int(state[SEEN]) & (len(state) - HISTORY - 1)))] = value
    value -= _season(state)
    state[SEEN] += 1.0
    kind = NONE
    if math.isnan(value):  # The baseline goes on rising.
        state[ORIGIN] += state[SLOPE]
        state[RAW] += state[SLOPE]
    elif state[READY]:
        kind = _take(state, value)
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
