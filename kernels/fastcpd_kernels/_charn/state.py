"""The CHARN detector's settings, and the layout of its state. Saved monitors hold this layout."""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel

# Rows of the state. Each level of the block rule then has SLOTS marks and its latest ϑ².
COUNTERS, ZERO, ORIGIN, GRAM, FACTOR, ROW, SPARE, STEPS, MARKS = range(9)
COUNT, RUN, RUN_START, SKIP, LAST_SQUARE, LAST_POSITION = range(6)
LEVELS, SLOTS = 40, 8
SPACING = 4  # Rows between the marks of level 0; each level doubles it.


class Rule(NamedTuple):
    size: int  # Regressors, plus one.
    memory: int  # Samples of the past that a row depends on.
    centred: bool  # The first regressor is an intercept.
    arch: float  # The share of the variance that follows the last squared error.
    student: float  # Degrees of freedom of the score; 0 is Gaussian.
    block: bool
    warmup: int
    confirm: int
    cut: float  # On the squared standardised residual.
    exact_cut: bool  # Otherwise it is widened while the scale is poorly known.
    threshold: float  # On ϑ², in place of the automatic rule; infinite if unused.
    pause: bool  # Return after each change.


@allocating_kernel
def new_state(size: int) -> np.ndarray:
    return np.zeros((MARKS + LEVELS * (SLOTS + 1), size * size + 2))


@kernel
def restart(state: np.ndarray) -> None:
    levels = int(math.log2(state[COUNTERS, COUNT] + 1.0)) + 1
    for row in range(MARKS + min(levels, LEVELS) * (SLOTS + 1)):
        for cell in range(state.shape[1]):
            state[row, cell] = 0.0
