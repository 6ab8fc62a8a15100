"""Keeps the seasons of a given normal in step with the stream.

A period that was estimated is never exact, so its table would drift ever further out of phase.
Only periods and phases are corrected. The shape and size of a season stay those of the normal.
"""

import numpy as np

from fastcpd_kernels._watch.state import PERIODS, PHASES

from ._seasons import looked_up, season_at, table_of

_PARTS = 5  # The median of their lags is hardly moved by a step or a burst in one.
_PLAIN = 9.0  # A squared z. Most whole periods are exact, so it takes this much to leave one.


def _resampled(table: np.ndarray, cells: int, turn: float = 0.0) -> np.ndarray:
    """By its harmonics, since interpolating would blur it a little more each time."""
    spectrum = np.fft.rfft(table) * (cells / len(table))
    if cells > len(table) and len(table) % 2 == 0:
        spectrum[-1] /= 2  # In a longer table this harmonic is counted twice.
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * turn * np.arange(len(spectrum))), cells)


def _best_lag(table: np.ndarray, cycles: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The share of a cycle by which `values` lead the table, and its z². NaN if they lack it."""
    cells, values = len(table), values - values.mean()
    places = (cycles % 1 * cells + 0.5).astype(int) % cells

    def at_each_lag(weights: np.ndarray | None, shape: np.ndarray) -> np.ndarray:
        binned = np.fft.rfft(np.bincount(places, weights, cells))
        return np.fft.irfft(binned.conj() * np.fft.rfft(shape), cells)

    squares = at_each_lag(None, table**2) - at_each_lag(None, table) ** 2 / len(values)
    gains = 2 * at_each_lag(values, table) - squares
    best = int(gains.argmax())
    left, peak, right = gains.take([best - 1, best, best + 1], mode="wrap")
    if peak <= max(0, (left + right) / 2):
        return np.nan, 0.0
    lag = (best + (right - left) / (4 * peak - 2 * (left + right))) / cells
    variance = max(np.sum(values**2) - peak, 1e-9 * peak) / len(values)
    return (lag + 0.5) % 1 - 0.5, (peak - gains[0]) / variance


def keep_in_step(
    state: np.ndarray, k: int, samples: np.ndarray, times: np.ndarray, in_step_at: float
) -> bool:
    """Turn season `k` to its phase in `samples`, by the period that explains the drift.

    It was last in step at `in_step_at`, which is before all the `times`. Returns whether
    the samples show it at all.
    """
    period, table = float(state[PERIODS + k]), table_of(state, k)
    values = samples - season_at(state, times) + looked_up(table, times, period)
    fine = _resampled(table, max(len(table), PHASES // 4))
    count = max(min(_PARTS, int(len(times) / period)), 1)
    parts = (part[~np.isnan(values[part])] for part in np.array_split(np.arange(len(times)), count))
    found = [
        (times[part].mean(), *_best_lag(fine, times[part] / period, values[part]))
        for part in parts
        if len(part) > len(times) / count / 2
    ]
    found = [own for own in found if not np.isnan(own[1])]
    if len(found) <= count / 2:
        return False
    middle, lag, square = np.median(found, axis=0)
    if period % 1 == 0 and square * len(found) < _PLAIN:
        return True
    state[PERIODS + k] = corrected = 1 / (1 / period + lag / (middle - in_step_at))
    turned = table_of(state, k)
    turned[:] = _resampled(table, len(turned), (middle / period + lag - middle / corrected) % 1)
    return True
