"""How high 1 - entropy climbs in shift-free fGn, and the Hurst index that this depends on.

The default transform's heights are stored in peak_heights.json, which
scripts/build_peak_heights.py rebuilds. Any other transform is simulated on first use.
"""

import functools
import json
import math
from pathlib import Path

import numpy as np

from .._core.input import Rows
from .._core.threads import spans
from ..simulate import fgn
from ._transform import Transform

TABLE_PATH = Path(__file__).with_name("peak_heights.json")
HURSTS = np.array([0.02, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 0.99])
TAILS = np.array([0.99, 0.8, 0.5, 0.2, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003])
_DOUBT = (-0.8, 0.8)  # Standard errors.
_SIMULATED_SAMPLES = 1 << 24
_HURST_SAMPLES = 1 << 19


def scan_step(window: int) -> int:
    """About 32 starts to a window's length: a peak is wider than that."""
    return 1 << max(0, window.bit_length() - 6)


def logit(heights: np.ndarray) -> np.ndarray:
    heights = np.clip(heights, 1e-15, 1 - 1e-15)
    return np.log(heights / (1 - heights))


def simulate_heights(transform: Transform, hurst: float, runs: int, seed: int) -> np.ndarray:
    """Logits of the typical height, then of the peaks that a window's length of starts exceeds
    with each chance in TAILS."""
    generator = np.random.default_rng([seed, transform.window, round(100 * hurst)])
    firsts, peaks = [], []
    for start, stop in spans(runs, max(1, (1 << 20) // transform.window)):
        rows = Rows(fgn(2 * transform.window - 1, hurst, size=stop - start, seed=generator)).read()
        heights = logit(1 - transform.slide(rows, scan_step(transform.window))[..., 0])
        firsts.append(heights[:, 0])
        peaks.append(heights.max(axis=1))
    quantiles = np.quantile(np.concatenate(peaks), 1 - TAILS)
    # Where too few runs reach, continue the last well-measured slope.
    last = max(2, int((TAILS * runs >= 10).sum()) - 1)
    slope = (quantiles[last] - quantiles[last - 2]) / math.log(TAILS[last - 2] / TAILS[last])
    quantiles[last:] = quantiles[last] + slope * np.log(TAILS[last] / TAILS[last:])
    return np.append(np.median(np.concatenate(firsts)), quantiles)


@functools.cache
def _stored() -> dict[str, list[list[float]]]:
    return json.loads(TABLE_PATH.read_text())


@functools.lru_cache(maxsize=1024)
def _heights(transform: Transform, column: int, seed: int) -> np.ndarray:
    usual = (transform.wavelet, transform.p, transform.q) == ("haar", 2, 5)
    if usual and (stored := _stored().get(str(transform.window))):
        return np.array(stored[column])
    runs = min(max(_SIMULATED_SAMPLES // transform.window, 400), 10_000)
    return simulate_heights(transform, HURSTS[column], runs, seed)


def _interpolated(transform: Transform, hursts: np.ndarray, seed: int) -> np.ndarray:
    place = np.interp(hursts, HURSTS, np.arange(len(HURSTS)))
    below = np.minimum(place.astype(int), len(HURSTS) - 2)
    table = np.zeros((len(HURSTS), 1 + len(TAILS)))
    for column in np.union1d(below, below + 1).tolist():
        table[column] = _heights(transform, column, seed)
    return table[below] + (place - below)[:, None] * (table[below + 1] - table[below])


class NullHeights:
    """The null distribution for each of several series, given estimates of their Hurst indexes."""

    def __init__(
        self, transform: Transform, hursts: np.ndarray, errors: np.ndarray, seed: int
    ) -> None:
        # Heights rise both ways from about H = ½, so take the worse side of the estimate.
        mixed = np.maximum(*(_interpolated(transform, hursts + k * errors, seed) for k in _DOUBT))
        self.baselines = 1 / (1 + np.exp(-mixed[:, 0]))
        # One more knot, far out on the last slope. The true tail falls faster, so this is safe.
        slope = (mixed[:, -1] - mixed[:, -3]) / math.log(TAILS[-3] / TAILS[-1])
        self._logits = np.column_stack([mixed[:, 1:], mixed[:, -1] + 700 * slope])
        self._surprises = np.append(-np.log(TAILS), 700 - math.log(TAILS[-1]))

    def cuts(self, chance: float) -> np.ndarray:
        """For each series, the logit that a window's length of starts exceeds with this chance."""
        knots = np.arange(len(self._surprises))
        place = np.interp(-math.log(chance), self._surprises, knots)
        return self._logits @ np.maximum(0, 1 - np.abs(knots - place))

    def log_chance(self, row: int, logits: np.ndarray) -> np.ndarray:
        return -np.interp(logits, self._logits[row], self._surprises)


def cautious_hursts(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Each row's Hurst index from the Haar variances of short blocks, and its standard error.

    Blocks with several times the usual energy hold a shift or an outlier, and are left out.
    """
    block = min(64, 1 << rows.n.bit_length() - 3)
    transform = Transform(block, "haar", 2.0, 0.0)
    pieces = spans(rows.n // block * block, 1 << 14)
    pieces = pieces[:: -(-rows.n // _HURST_SAMPLES)]
    moments = np.concatenate(
        [transform.slide(rows.read_moderate(*span), block) for span in pieces], 1
    )
    sizes = block / 2.0 ** np.arange(1, transform.levels + 1)
    energies = (moments * sizes).sum(axis=2)
    usual = np.quantile(energies, 0.7, axis=1, keepdims=True, method="lower")
    ordinary = energies <= 5 * usual
    totals = (moments * ordinary[..., None]).sum(axis=1)
    logs = np.log2(totals + 1e-12 * totals.max(axis=1, keepdims=True) + 1e-300)
    centred = np.arange(len(sizes)) - np.average(np.arange(len(sizes)), weights=sizes)
    information = (sizes * centred**2).sum()
    hursts = 0.5 + 0.5 * (logs * sizes * centred).sum(axis=1) / information
    errors = np.sqrt(0.5 / (information * ordinary.sum(axis=1))) / math.log(2)
    return np.clip(hursts, HURSTS[0], HURSTS[-1]), errors
