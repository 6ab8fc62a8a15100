"""The block rule: the fit before each candidate against the fit since, on a geometric grid."""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .._numerics.gram import eliminate
from .._numerics.tails import log_f_tail
from .state import (
    COUNT,
    COUNTERS,
    FACTOR,
    GRAM,
    LAST_POSITION,
    LEVELS,
    MARKS,
    SLOTS,
    SPACING,
    ZERO,
    Rule,
)


@inlined
def _squared_error(state: np.ndarray, less: int, size: int) -> float:
    if size > 2:
        return eliminate(state, GRAM, less, FACTOR, size)
    total = state[GRAM, 1] - state[less, 1]
    squares = state[GRAM, 3] - state[less, 3]
    return max(squares - total * total / (state[GRAM, 0] - state[less, 0]), 1e-14 * state[GRAM, 3])


@kernel
def contrast_blocks(
    state: np.ndarray, rule: Rule, log_rates: np.ndarray, final: bool
) -> tuple[float, float]:
    """Test the candidates that are due, and leave a mark. Returns the best's margin and position.

    A level is visited when the count is a multiple of its spacing, and tests the marks 4 to 7
    spacings back. So a candidate of any age is within a quarter of it, at constant mean cost.
    The margin is ln(p-value / allowed rate): negative means an alarm.
    """
    count, size = int(state[COUNTERS, COUNT]), rule.size
    cells = size * size
    whole = _squared_error(state, ZERO, size)
    best, place = np.inf, 0.0
    for level in range(LEVELS):
        spacing = SPACING << level
        if count < spacing or (count & (spacing - 1) and not final):
            break
        first, now = MARKS + level * (SLOTS + 1), count >> (level + 2)
        highest = 0.0
        for back in range(2 if level == 0 else 4, SLOTS):
            before = (now - back) * spacing
            if before < rule.warmup or count - before < 2 * size:
                continue
            mark = first + ((now - back) & (SLOTS - 1))
            early, late = state[mark, cells], _squared_error(state, mark, size)
            # The later block's own scale counts if it is the larger: louder noise is no shift.
            variance = max(
                (early + late) / (count - 2 * size + 2), late / (count - before - size + 1)
            )
            square = (whole - early - late) / variance if variance > 0.0 else 0.0
            highest = max(highest, square)
            if rule.threshold < np.inf:
                margin = rule.threshold - square
            elif square > -2.0 * log_rates[level] - 8.0:
                margin = log_f_tail(square, size - 1.0, count - 2.0 * size + 2.0) - log_rates[level]
            else:
                continue
            if margin < best:
                best, place = margin, state[mark, cells + 1]
        if not final:
            state[first + SLOTS, 0] = highest
            mark = first + (now & (SLOTS - 1))
            for cell in range(cells):
                state[mark, cell] = state[GRAM, cell]
            state[mark, cells], state[mark, cells + 1] = whole, state[COUNTERS, LAST_POSITION] + 1
    return best, place


@inlined
def block_square(state: np.ndarray) -> float:
    highest = 0.0
    for level in range(int(math.log2(state[COUNTERS, COUNT] + 1.0))):
        highest = max(highest, state[MARKS + level * (SLOTS + 1) + SLOTS, 0])
    return highest


@kernel
def last_look(state: np.ndarray, rule: Rule, log_rates: np.ndarray) -> tuple[float, float]:
    """At the end of a series, test the levels that were not yet due."""
    if state[COUNTERS, COUNT] <= rule.warmup:
        return np.inf, 0.0
    return contrast_blocks(state, rule, log_rates, True)
