"""The default method's search for steps and bends, for users' own compiled code."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._long.level_shifts import checked
from .._numerics.arrays import add_scaled, difference, rescale
from .._numerics.outliers import clip_outliers
from .atoms import limits_for
from .level import FIRST, IS_BEND, LAST, LOG_P, PLACE, Level, fit_level
from .model import Calendar, even_calendar, without_seasons
from .prepare import box_spikes, outliers_of, wild_moves
from .spectra import ANY, noise_bank

_COLUMNS = (PLACE, IS_BEND, LOG_P, FIRST, LAST)


@inner_kernel
def _calendar(n: int, period: int) -> Calendar:
    """In which each phase of the period has a mean of its own."""
    even = even_calendar(n)
    if not period:
        return even
    fast = even.left[2 * n // period - 2 :]
    rescale(fast, fast, 1.0, -period / n)
    folded, rows = np.full(1, period), even.basis
    return Calendar(even.times, even.spans, folded, even.ticks, rows, rows, even.left, n / period)


@inner_kernel
def _fit(values: np.ndarray, alpha: float, period: int) -> Level:
    n, limits = len(values), limits_for(math.log(alpha), 0, True, True, False)
    calendar, tamed = _calendar(n, period), np.empty(n)
    plain = without_seasons(values, calendar)
    deviation = clip_outliers(plain, limits.longest_spike, tamed)
    spikes = box_spikes(plain, wild_moves(plain, deviation), deviation, limits.longest_spike, tamed)
    outliers = outliers_of(plain, tamed, deviation)
    add_scaled(tamed, difference(values, plain), 1.0)
    return fit_level(tamed, tamed[:0], calendar, noise_bank(n, ANY), limits, spikes, outliers)


@allocating_kernel
def steps_and_bends(x: np.ndarray, alpha: float, period: int) -> np.ndarray:
    """Find changes of level and of trend, by the search of the default method.

    Args:
        x: The samples, as a 1-D array.
        alpha: The chance of any change in a series that has none.
        period: The samples in one cycle of a season, or 0 for none.

    Returns:
        A row for each change: its position, 1 if it is a bend, its p-value, and the two ends of its
        95% interval.

    Raises:
        ValueError: A sample is not finite, or an argument is outside its range.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 9], 200)
        >>> kernels.steps_and_bends(x, 0.05, 0)[:, :2]
        array([[200.,   0.]])
    """
    n = len(x)
    if n < 6 or not 1e-100 < alpha < 1.0:
        raise ValueError("x needs at least 6 samples, and alpha must be between 0 and 1")
    if period and not 2 <= period <= n // 2:
        raise ValueError("period must be 0, or from 2 to half the length of x")
    values, found, count, waiting = checked(x), np.empty((n // 3, 5)), 0, [(0, n)]
    while len(waiting):
        start, stop = waiting.pop()
        margin, share = (stop - start) // 4, (stop - start) / n
        first = max(start - margin, 0)
        level = _fit(values[first : stop + margin], alpha * share, period)
        if level.crowded:  # Each half is searched by itself, with some of the other.
            values, period = without_seasons(values, _calendar(len(values), period)), 0
            waiting.append(((start + stop) // 2, stop))
            waiting.append((start, (start + stop) // 2))
            continue
        earlier = found[count - 1, 4] if count else -1.0
        for change in level.changes:
            row, log_p = found[count], change[LOG_P] - math.log(share)
            for column in range(5):
                row[column] = change[_COLUMNS[column]] + first
            row[1], row[2] = change[IS_BEND], math.exp(log_p)
            inside = start - margin // 4 <= row[0] < stop + margin // 4 and row[3] > earlier
            count += inside and log_p <= math.log(alpha)
    return found[:count].copy()
