"""A decay at the start of a series, such as a program's warm-up."""

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, twinned
from .._numerics.arrays import difference, extremes, first_reaching, rescaled, running_sums
from .prepare import OPENING, ranked
from .white import robust_deviation

_FAR = 7.0  # Deviations, at its start.
_SETTLED = 1.0  # And at its end.
_FALL = 1.5  # From each part of it to the next. A line or a staircase falls by less somewhere.
_FEWEST = 24  # Samples that show the settled level.


@twinned(lambda values, limit: values.clip(-limit, limit), allocates=True, inner=True)
def _within(values: np.ndarray, limit: float) -> np.ndarray:
    out = np.empty(len(values))
    for t in range(len(values)):
        out[t] = min(max(values[t], -limit), limit)
    return out


@inner_kernel
def _middle(values: np.ndarray) -> float:
    return ranked(rescaled(values, 1.0, 0.0), len(values) // 2)


@allocating_kernel
def opening_decay(values: np.ndarray) -> tuple[int, float, float]:
    """Where it ends, or 0 if there is none; the level there; and its height in deviations."""
    values, reach = values[:OPENING], 6
    usual = robust_deviation(difference(values[1:], values[:-1]))[1]
    if len(values) < reach + _FEWEST or abs(values[0] - _middle(values)) <= _FAR / 2 * usual:
        return 0, 0.0, 0.0
    while reach + max(_FEWEST, reach) <= len(values):
        level, deviation = robust_deviation(values[reach : reach + max(_FEWEST, 2 * reach)])
        unit = max(deviation, 0.5 * usual, 1e-9 * abs(values[0] - level)) + 1e-300
        heights = rescaled(values, 1.0, -level)
        heights = rescaled(heights, (1.0 if values[0] > level else -1.0) / unit, 0.0)
        sums = running_sums(rescaled(_within(heights[:reach], 3.0), 1.0, -_SETTLED))
        end = first_reaching(sums, extremes(sums)[1] - 1e-9)
        if 3 <= end <= 2 * reach // 3:
            first, second = max(1, end // 6), max(2, end // 2)
            early, middle = _middle(heights[:first]), _middle(heights[first:second])
            falls = early > _FALL * middle > _FALL**2 * _middle(heights[second:end]) > 0
            # A season's peak, or a swing of slow noise, comes again.
            soon = heights[end : 20 * end + 4 * _FEWEST]
            if falls and early > max(_FAR, 2 * ranked(soon, len(soon) * 19 // 20)):
                return end, level, early
        reach += reach // 2
    return 0, 0.0, 0.0
