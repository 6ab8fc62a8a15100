"""Pulls lone outliers in, so that one wild value neither looks like a change nor hides one."""

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel
from .select import select

REACH = 4  # The usual one.
_SHORTEST_SEGMENT = 3
_LIMIT = 4.0  # Standard deviations from the local median.
_SAMPLED_STEPS = 2048
_FEW_MOVES = 12
_GLANCE = 64  # Steps that are checked together, in vectors.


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


@kernel
def _restore_end(x: np.ndarray, out: np.ndarray, reach: int, end: int, inwards: int) -> None:
    """Samples that stand out together at an end have not come back, so they may be a segment."""
    run = 0
    while (
        run < reach
        and (x[end + run * inwards] - out[end + run * inwards]) * (x[end] - out[end]) > 0.0
    ):
        run += 1
    for k in range(run if run >= _SHORTEST_SEGMENT else 0):
        out[end + k * inwards] = x[end + k * inwards]


@inlined
def _is_calm(x: np.ndarray, big_step: float) -> bool:
    later, wild = x[1:], False
    for t in range(_GLANCE):
        wild |= not abs(later[t] - x[t]) <= big_step
    return not wild


@allocating_kernel
def clip_outliers(x: np.ndarray, reach: int, out: np.ndarray) -> float:
    """Copy `x`, with samples near a big step held within a few deviations of their neighbours.

    Runs of up to `reach` samples count as outliers, and longer ones as segments. Returns the
    deviation.
    """
    n = len(x)
    for t in range(n):
        out[t] = x[t]
    deviation = 0.886 * _typical_step(x)
    if n <= 2 * reach or deviation == 0.0 or reach == 0:
        return deviation
    big_step = _LIMIT * deviation
    near = np.zeros(2 * reach + 1)
    done = step = 0
    while step < n - 1:
        if step % _GLANCE == 0 and step + _GLANCE < n and _is_calm(x[step:], big_step):
            step += _GLANCE
            continue
        step += 1
        if abs(x[np.uint64(step)] - x[np.uint64(step - 1)]) <= big_step:
            continue
        stop = n if step >= n - reach else step + (reach + 1) // 2
        for t in range(max(done, 0 if step <= reach else step - (reach + 1) // 2), stop):
            first = min(max(t - reach, 0), n - len(near))
            # Counting shows that most samples are near the median, without finding it.
            above = below = 0
            for k in range(len(near)):
                near[k] = x[first + k]
                above += near[k] >= x[t] - big_step
                below += near[k] <= x[t] + big_step
            if min(above, below) > reach:
                continue
            median = select(near, reach)
            for k in range(len(near)):
                near[k] = abs(near[k] - median)
            allowed = _LIMIT * max(deviation, 1.48 * select(near, reach))
            out[t] = min(max(x[t], median - allowed), median + allowed)
        done = stop
    _restore_end(x, out, reach, n - 1, -1)
    _restore_end(x, out, reach, 0, 1)
    return deviation
