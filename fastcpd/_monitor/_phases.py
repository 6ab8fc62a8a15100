"""Keeps the seasons of a given normal in step with the stream.

A period that was estimated is never exact, so its table would drift ever further out of phase.
Only such a drift is corrected. The shape and size of a season stay those of the normal, and a
jump in its phase is a change.
"""

import math

import numpy as np

from fastcpd_kernels._watch.state import NORMAL_COUNT, NORMAL_DEVIATION, PERIODS, PHASES

from ._seasons import looked_up, nearest_cells, season_at, table_of

_PARTS = 5  # Enough to tell a drift from a jump.
_PLAIN = 9.0  # A squared z.


def _resampled(table: np.ndarray, cells: int, turn: float = 0.0) -> np.ndarray:
    """By its harmonics, since interpolating would blur it a little more each time."""
    spectrum = np.fft.rfft(table) * (cells / len(table))
    if cells > len(table) and len(table) % 2 == 0:
        spectrum[-1] /= 2  # In a longer table this harmonic is counted twice.
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * turn * np.arange(len(spectrum))), cells)


def _best_lag(
    table: np.ndarray, cycles: np.ndarray, values: np.ndarray, reach: float
) -> tuple[float, float]:
    """The share of a cycle by which `values` lead the table, and its inverse variance.

    The latter is 0 if they do not show the season. Outliers are pulled in to `reach`.
    """
    values = np.clip(values - np.median(values), -reach, reach)
    cells, values = len(table), values - values.mean()
    places = nearest_cells(cycles, cells)
    counts, totals = (np.fft.rfft(np.bincount(places, own, cells)).conj() for own in (None, values))
    shape, squared = np.fft.rfft([table, table**2])
    # At each lag, the sums over the samples of the table, its square, and it times the values.
    sums, squares, products = np.fft.irfft(
        [counts * shape, counts * squared, totals * shape], cells
    )
    gains = 2 * products - (squares - sums**2 / len(values))
    best = int(gains.argmax())
    left, peak, right = gains.take([best - 1, best, best + 1], mode="wrap")
    variance = max(np.sum(values**2) - peak, 1e-9 * peak) / len(values)
    bend = peak - (left + right) / 2
    if peak <= _PLAIN * variance or bend <= 0:
        return 0.0, 0.0
    return (best + (right - left) / (4 * bend)) / cells, bend / variance * cells**2


def _drift(ages: np.ndarray, lags: np.ndarray, weights: np.ndarray, least: float) -> float:
    """The rate at which the lags have grown from 0 at age 0, if that has a z² of `least`.

    It is 0 if one lag that came or went in a jump explains them clearly better.
    """
    lags = np.unwrap(lags, period=1)
    lags -= np.round(lags[0])
    rate = np.sum(weights * ages * lags) / np.sum(weights * ages**2)
    explained = rate * np.sum(weights * ages * lags)
    by_jump = max(
        np.max(np.cumsum((weights * lags)[first:]) ** 2 / np.cumsum(weights[first:]))
        for first in range(len(lags))
    )
    return float(rate) if explained > max(least, by_jump - _PLAIN) else 0.0


def keep_in_step(
    state: np.ndarray, k: int, samples: np.ndarray, times: np.ndarray, in_step_at: float
) -> float:
    """Correct the period of season `k` by its drift in `samples`, none of which is missing.

    It was last in step at `in_step_at`, which is before all the `times`. Returns that time anew.
    """
    period, table = float(state[PERIODS + k]), table_of(state, k)
    count = min(_PARTS, int(len(times) / period))
    if not count:
        return in_step_at
    values = samples - season_at(state, times) + looked_up(table, times, period)
    # What is finer than a sample is mostly the table's error, and would make each lag seem exact.
    smooth = _resampled(table, min(len(table), math.ceil(period) | 1))
    fine = _resampled(smooth, max(len(table), PHASES // 4))
    reach = np.ptp(table) + 3 * state[NORMAL_DEVIATION]
    split = zip(np.array_split(times, count), np.array_split(values, count), strict=True)
    parts = np.array(
        [(at.mean() - in_step_at, *_best_lag(fine, at / period, own, reach)) for at, own in split]
    )
    ages, lags, weights = parts[parts[:, 2] > 0].T
    if len(ages) <= count / 2:
        return in_step_at
    # The table's own phase is known only as well as the normal's samples tell it.
    rate = _drift(ages, lags, weights, _PLAIN * (1 + len(times) / state[NORMAL_COUNT]))
    if not rate:
        return in_step_at
    state[PERIODS + k] = 1 / (1 / period + rate)
    turned = table_of(state, k)
    turned[:] = _resampled(table, len(turned), -rate * in_step_at % 1)
    return in_step_at + float(np.average(ages, weights=weights))
