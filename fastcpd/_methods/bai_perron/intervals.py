"""Bai's 95% intervals for least-squares break dates, with a variance for each segment."""

import functools
import math

import numpy as np

_MOST_UNEVEN = 1e4  # A ratio of variances.


def _tail(x: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """P(the estimate errs by over x into a segment), in units of its variance over the shift².

    `ratio` is that segment's variance over the other one's.
    """
    from scipy.special import log_ndtr, ndtr

    root = np.sqrt(x)
    weight = (1 + 2 * ratio) / (ratio * (1 + ratio))
    crossing = np.exp(ratio * (1 + ratio) * x / 2 + log_ndtr(-(0.5 + ratio) * root))
    slope = (1 + 2 * ratio) * weight - 2 + x / 2
    return slope * ndtr(-root / 2) - np.sqrt(x / (2 * np.pi)) * np.exp(-x / 8) - weight * crossing


@functools.cache
def _quantiles() -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of ratios, and the 97.5% point for each."""
    logs = np.linspace(-math.log(_MOST_UNEVEN), math.log(_MOST_UNEVEN), 2001)
    ratios, low, width = np.exp(logs), np.zeros_like(logs), 32.0
    for _ in range(22):
        width /= 2
        low += width * (_tail(low + width, ratios) > 0.025)
    return logs, low


def break_intervals(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Rows × breaks × 2, for `edges` that are 0, a row's breaks, then n as often as needed."""
    count, n = values.shape
    sizes = np.diff(edges, axis=1)
    used = sizes > 0
    starts = (edges[:, :-1] + n * np.arange(count)[:, None])[used]
    means, variances = np.zeros(sizes.shape), np.zeros(sizes.shape)
    means[used] = np.add.reduceat(values.ravel(), starts) / sizes[used]
    errors = values.ravel() - np.repeat(means[used], sizes[used])
    variances[used] = np.add.reduceat(errors * errors, starts) / sizes[used]
    variances[variances < 1e-26] = 0.0

    real = used[:, 1:]
    sides = np.stack([variances[:, :-1][real], variances[:, 1:][real]], axis=1)
    ratios = (sides + 1e-30) / (sides[:, ::-1] + 1e-30)
    shifts = np.maximum(np.diff(means, axis=1)[real] ** 2, 1e-100)[:, None]
    # An estimate that strays into the later segment means that the break came earlier.
    reach = np.ceil(np.interp(np.log(ratios), *_quantiles()) * sides / shifts)[:, ::-1] * [-1, 1]
    intervals = np.full((*real.shape, 2), np.nan)
    intervals[real] = np.clip(edges[:, 1:-1][real][:, None] + reach, 1, n - 1)
    return intervals
