"""A stream of events, 0 or 1, watched by the likelihood of its rate."""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .segment import leave_mark, mark_at, remember, restart
from .state import (
    AT,
    BUNCHING,
    COUNT,
    LEVEL,
    LEVEL_TEST,
    LEVELS,
    MARK_TOTAL,
    NONE,
    PLACE,
    RATE_CUTS,
    RATED,
    RAW,
    SEEN,
    SIZE_COUNT,
    SLOTS,
    TOTAL,
)


@inlined
def is_foreign(value: float) -> bool:
    return value != 0.0 and value != 1.0


@inlined
def as_event(value: float, rate: float) -> float:
    """Any other value counts as the rarer outcome."""
    return (1.0 if rate < 0.5 else 0.0) if is_foreign(value) else value


@inlined
def _fit(ones: float, count: float) -> float:
    zeros = count - ones
    fit = ones * math.log(ones / count) if ones > 0.0 else 0.0
    return fit + (zeros * math.log(zeros / count) if zeros > 0.0 else 0.0)


@kernel
def rate_gain(ones: float, count: float, other_ones: float, other_count: float) -> float:
    """Twice the ln likelihood ratio of two rates against one."""
    together = _fit(ones + other_ones, count + other_count)
    return 2.0 * (_fit(ones, count) + _fit(other_ones, other_count) - together)


@kernel
def take_event(state: np.ndarray, value: float) -> int:
    """A sample, with SEEN already past it."""
    remember(state, value)
    if is_foreign(value) and is_foreign(state[RAW + 1]) and is_foreign(state[RAW + 2]):
        state[RATED], state[PLACE] = 0.0, state[SEEN] - 3.0  # These are no longer events.
        restart(state, True)
        return LEVEL
    state[TOTAL] += as_event(value, state[TOTAL] / (state[COUNT] + 1.0))
    state[COUNT] += 1.0
    state[SIZE_COUNT] += 1.0
    n, total, highest = state[COUNT], state[TOTAL], 1.0
    for level in range(LEVELS):
        now, cut = int(n) >> level, state[RATE_CUTS + level] * state[BUNCHING]
        for back in range(3 if level == 0 else 4, min(SLOTS, now)):
            mark, h = mark_at(LEVEL_TEST, level, now - back), float(back << level)
            earlier = state[mark + np.uint64(MARK_TOTAL)]
            gap = (total - earlier) * n - total * h
            # The gain is at most twice Pearson's statistic, which needs no logarithm.
            if 2.0 * gap * gap * n > cut * h * (n - h) * total * (n - total):
                excess = rate_gain(total - earlier, h, earlier, n - h) / cut
                if excess > highest:
                    highest, state[PLACE] = excess, state[mark + np.uint64(AT)]
        leave_mark(state, level, now)
        if now & 1:
            break
    if highest > 1.0:
        restart(state, False)
    return LEVEL if highest > 1.0 else NONE
