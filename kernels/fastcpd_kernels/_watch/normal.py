"""Recent windows against a normal that was given once: has the stream left it, or come back?

There are two views. The first is the level, or the rate of events. The second is the mean move.
"""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .rates import as_event, rate_gain
from .segment import far_variance, held_back, leave_mark, mark_at, remember
from .state import (
    AWAY,
    BACK,
    BUNCHING,
    COUNT,
    DOWN,
    EDGE,
    LEVEL,
    LEVEL_TEST,
    LEVELS,
    MARK_MOVES,
    MARK_TOTAL,
    MOVES,
    NEAR,
    NONE,
    NORMAL_COUNT,
    NORMAL_MOVE,
    ORIGIN,
    PLACE,
    RATE_CUTS,
    RATED,
    RAW,
    REACH,
    ROUGHER,
    SCREEN,
    SEEN,
    SIZE_TEST,
    SLOTS,
    TOTAL,
    UP,
    VARIANCE,
    WINDOWS,
)

_FEWEST_BACK = 24  # Samples that show a return.
_NEAR, _APART = 3.0, 16.0  # A return's squared z from the normal, and from where the stream was.
_SURE = 0.5  # Of a departure as first measured. A window is picked for being far, so it overstates.
_USUAL_MOVES = 1.1  # Beyond this, the latest moves are taken for louder noise.
_KNOWN = 1e9  # The samples behind a figure that is taken as exact.


@inlined
def absorb(state: np.ndarray, value: float) -> None:
    reach = state[REACH] * state[NORMAL_MOVE]
    state[COUNT] += 1.0
    state[MOVES] += min(abs(value - state[RAW]), reach)
    remember(state, value)
    if state[RATED]:
        state[TOTAL] += as_event(value, state[ORIGIN]) - state[ORIGIN]
    else:
        state[TOTAL] += held_back(state, value - state[ORIGIN], state[AWAY], reach)


@inlined
def _recent_moves(state: np.ndarray, count: int) -> float:
    """The mean of the last 30 or so, in normal moves."""
    first = max(((count - 1) >> 2) - 7, 0)
    earlier = state[mark_at(LEVEL_TEST, 2, first) + np.uint64(MARK_MOVES)]
    return (state[MOVES] - earlier) / (count - 4 * first) / state[NORMAL_MOVE]


@kernel
def _square(
    state: np.ndarray, view: int, level: int, back: int, gap: float, other: float, count: float
) -> float:
    """The squared z between a window's `gap` from normal and an `other` of `count` samples."""
    h = float(back << level)
    if state[RATED]:
        ones, rate = (state[ORIGIN] + gap) * h, min(max(state[ORIGIN] + other, 0.0), 1.0)
        return rate_gain(ones, h, rate * count, count) / state[BUNCHING]
    test = SIZE_TEST if view else LEVEL_TEST
    far = max(far_variance(state, test, count), far_variance(state, test, max(count, h)))
    gap = (gap - other) / (1.0 + other if view else state[NORMAL_MOVE])
    return gap * gap / (state[test + WINDOWS + 4 * (level * SLOTS + back) + NEAR] + far)


@kernel
def _departure(state: np.ndarray, view: int, level: int, back: int, gap: float) -> float:
    """Above 1 if the window has left the normal, or is twice as far from it as before."""
    limit = 2.0 * state[AWAY + view] if gap * state[AWAY + view] > 0.0 else 0.0
    if abs(gap) <= abs(limit):
        return 0.0
    window = (SIZE_TEST if view else LEVEL_TEST) + WINDOWS + 4 * (level * SLOTS + back)
    cut = state[RATE_CUTS + level if state[RATED] else window + (UP if gap > 0.0 else DOWN)]
    return _square(state, view, level, back, gap, limit, state[NORMAL_COUNT]) / cut


@kernel
def _is_back(state: np.ndarray, view: int, level: int, back: int, gap: float) -> bool:
    away = _SURE * state[AWAY + view]
    near = _square(state, view, level, back, gap, 0.0, state[NORMAL_COUNT]) < _NEAR
    return near and (away == 0.0 or _square(state, view, level, back, gap, away, _KNOWN) > _APART)


@kernel
def take_against_normal(state: np.ndarray, value: float) -> int:
    """A sample less its season, with SEEN already past it."""
    absorb(state, value)
    count, kind, highest, found = int(state[COUNT]), NONE, 1.0, 0.0
    away, sized = state[AWAY] != 0.0 or state[AWAY + 1] != 0.0, not state[RATED]
    constant = state[REACH] == np.inf
    noisier = _recent_moves(state, count) / _USUAL_MOVES
    for level in range(LEVELS):
        now = count >> level
        for back in range(3 if level == 0 else 4, SLOTS):
            mark, h = mark_at(LEVEL_TEST, level, now - back), float(back << level)
            if h > count - state[EDGE] or back > now:
                break
            shift = (state[TOTAL] - state[mark + np.uint64(MARK_TOTAL)]) / h
            louder = (state[MOVES] - state[mark + np.uint64(MARK_MOVES)]) / h / state[NORMAL_MOVE]
            # Louder noise moves the mean too. A normal that is a constant cannot get quieter.
            calmed = (
                shift / max(1.0, noisier, louder / math.sqrt(state[ROUGHER])) if sized else shift
            )
            calmed = shift if constant else calmed
            louder = max(louder - 1.0, 0.0 if constant else -1.0)
            window = WINDOWS + 4 * (level * SLOTS + back) + SCREEN
            new, excess, gap = LEVEL, 0.0, shift
            screen = state[LEVEL_TEST + window] * state[NORMAL_MOVE] ** 2 if sized else 0.0
            if calmed * calmed > screen and state[AWAY + 1] <= 0.0:
                excess = _departure(state, 0, level, back, calmed)
            if sized and level and louder * louder > state[SIZE_TEST + window]:
                of_size = _departure(state, 1, level, back, louder)
                if of_size > max(excess, 1.0) and not (constant and away):
                    new, excess, gap = VARIANCE, of_size, louder
            if away and h >= _FEWEST_BACK and kind == NONE:
                quiet = not sized or _is_back(state, 1, level, back, louder)
                if quiet and _is_back(state, 0, level, back, shift):
                    kind, state[PLACE] = BACK, state[SEEN] - h
            if excess > highest:
                kind, highest, found, state[PLACE] = new, excess, gap, state[SEEN] - h
        leave_mark(state, level, now)
        if now & 1:
            break
    if kind == BACK:
        state[AWAY] = state[AWAY + 1] = 0.0
    elif kind != NONE:
        state[AWAY + (kind == VARIANCE)] = found
    if kind != NONE:
        state[EDGE] = count
    return kind
