"""Pulls lone outliers in, so that one wild value neither looks like a change nor hides one."""

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .select import select

_REACH = 4  # Runs of up to this many samples count as outliers; longer ones as segments.
_LIMIT = 4.0  # Standard deviations from the local median.
_SAMPLED_STEPS = 2048
_FEW_MOVES = 12


@kernel
def _typical_step(x: np.ndarray) -> float:
    """The mean size of a step that is neither zero nor wild. Ties say nothing about scale."""
    stride = (len(x) // _SAMPLED_STEPS) | 1
    cap = np.inf
    while True:
        total = moves = 0.0
        smallest = np.inf
        for t in range(1, len(x), stride):
            size = abs(x[np.uint64(t)] - x[np.uint64(t - 1)])
            total += min(size, cap)
            moves += size > 0.0
            smallest = min(smallest, size if size > 0.0 else np.inf)
        if moves < min(_FEW_MOVES, len(x) / stride / 4):
            return smallest if moves else 0.0  # With next to no noise, most steps may be wild.
        if 3.0 * total / moves >= 0.9 * cap:
            return total / moves
        cap = 3.0 * total / moves


@allocating_kernel
def clip_outliers(x: np.ndarray, out: np.ndarray) -> None:
    """Copy `x`, with samples near a big step held within a few deviations of their neighbours."""
    n = len(x)
    for t in range(n):
        out[t] = x[t]
    deviation = 0.886 * _typical_step(x)
    if n <= 2 * _REACH or deviation == 0.0:
        return
    big_step = _LIMIT * deviation
    near = np.zeros(2 * _REACH + 1)
    done = 0
    for step in range(1, n):
        if abs(x[np.uint64(step)] - x[np.uint64(step - 1)]) <= big_step:
            continue
        for t in range(max(done, step - _REACH // 2), min(n, step + _REACH // 2)):
            first = min(max(t - _REACH, 0), n - len(near))
            # Counting shows that most samples are near the median, without finding it.
            above = below = 0
            for k in range(len(near)):
                near[k] = x[first + k]
                above += near[k] >= x[t] - big_step
                below += near[k] <= x[t] + big_step
            if min(above, below) > _REACH:
                continue
            median = select(near, _REACH)
            for k in range(len(near)):
                near[k] = abs(near[k] - median)
            allowed = _LIMIT * max(deviation, 1.48 * select(near, _REACH))
            out[t] = min(max(x[t], median - allowed), median + allowed)
        done = step + _REACH // 2
