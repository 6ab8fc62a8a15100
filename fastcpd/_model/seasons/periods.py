"""Periods that the data suggest, and their exact lengths."""

import functools
import math
from itertools import pairwise

import numpy as np

from ..atoms import FLOOR
from .evidence import GROWTH_ODDS, Candidate, weigh_drift
from .fit import Season, Seasons

FEWEST_CYCLES = 3.5  # Two or three swings are changes.
_PADDING = 4


@functools.lru_cache(maxsize=64)
def _background_bands(size: int) -> np.ndarray:
    edges = [0]
    while edges[-1] < size:
        edges.append(edges[-1] + _PADDING * 12 + edges[-1] // 2)
    return np.array([*edges[: max(1, len(edges) - 2)], size])


def _peaks(whitened: np.ndarray) -> np.ndarray:
    """The padded periodogram over its running median, so that noise is about exponential."""
    power = np.abs(np.fft.rfft(whitened, _PADDING * len(whitened))) ** 2
    edges = _background_bands(len(power)).tolist()
    pairs = list(pairwise(edges))
    levels = [np.partition(power[a:b], (b - a) // 2)[(b - a) // 2] / math.log(2) for a, b in pairs]
    background = np.interp(np.arange(len(power)), [(a + b) / 2 for a, b in pairs], levels)
    return power / (background + 1e-12 * power.max() + 1e-300)


def _sharpened(peaks: np.ndarray, period: float) -> float:
    """The nearby period whose harmonics hold the most power. Higher ones pin it down better."""
    size, grid = 2 * (len(peaks) - 1), np.arange(len(peaks))
    rate, count, reach = size / period, 1, 2.0
    while True:
        count = min(4 * count, max(1, int(period / 2)))
        trials = rate + np.linspace(-reach, reach, 33)
        totals = np.interp(np.outer(trials, np.arange(1, count + 1)), grid, peaks).sum(axis=1)
        rate, reach = trials[totals.argmax()], 4.0 / count
        if count >= int(period / 2):
            return max(2.0, float(size / rate))


def suggested_periods(whitened: np.ndarray) -> list[float]:
    """Periods of which the highest peak is a harmonic, and the lag at which the series repeats."""
    n, peaks = len(whitened), _peaks(whitened)
    lowest, longest = int(_PADDING * FEWEST_CYCLES), n / FEWEST_CYCLES
    if len(peaks) <= lowest or longest < 2:
        return []
    top = lowest + int(peaks[lowest:].argmax())
    periods = []
    if peaks[top] > math.log(n) + 3:
        periods = [j * _PADDING * n / top for j in (1, 2, 3)]
    # In logarithms, many faint harmonics count for more than one strong one.
    echoes = np.fft.irfft(np.log1p(peaks))[: int(longest) + 1] * math.sqrt(n) / 0.42
    if len(echoes) > 4 and echoes[4:].max() > math.sqrt(2 * math.log(n)) + 0.7:
        lag = 4 + int((echoes[4:] > 0.8 * echoes[4:].max()).argmax())
        periods.append(float(lag + echoes[lag : lag + 3].argmax()))
    periods = [_sharpened(peaks, own) for own in periods if own <= longest]
    periods += [float(round(own)) for own in periods if abs(round(own) - own) * n < own**2 / 3]
    return [own for own in dict.fromkeys(round(own, 9) for own in periods) if own <= longest]


def _polished(values: np.ndarray, times: np.ndarray | None, found: Candidate) -> Season:
    """A fractional period to the precision that the data allow, by Gauss and Newton's steps."""
    period, harmonics, _ = found.season
    power = found.power
    orders = np.array(sorted(harmonics, key=lambda j: -power[j - 1])[:12], float)
    clock = np.arange(float(len(values))) if times is None else times
    clock, moves = clock - clock[-1] / 2, np.diff(values)
    # The taper keeps the harmonics that are left out from pulling at these.
    taper = np.cos(np.pi * clock[1:] / (clock[-1] * 2))
    for _ in range(3):
        angles = np.outer(orders, clock) * (2 * np.pi / period)
        basis = np.concatenate([np.cos(angles), np.sin(angles), [clock / clock[-1]]])
        design = np.diff(basis) * taper
        fitted = np.linalg.lstsq(design @ design.T, design @ (moves * taper), rcond=1e-12)[0]
        a, b = fitted[:-1].reshape(2, -1) * orders
        drift = np.diff(2 * np.pi * clock * (np.append(b, -a) @ basis[:-1])) * taper
        design = np.concatenate([design, [drift * (unit := 1 / (np.abs(drift).max() + 1e-300))]])
        step = np.linalg.lstsq(design @ design.T, design @ (moves * taper), rcond=1e-12)[0][-1]
        limit = 0.2 / clock[-1] / orders.min()
        period = max(2.0, 1 / (1 / period + min(max(float(step * unit), -limit), float(limit))))
    return Season(period, tuple(j for j in harmonics if j <= period / 2) or (1,))


def exact_season(values: np.ndarray, times: np.ndarray | None, found: list[Candidate]) -> Season:
    """The best candidate, at a whole period unless the phase would then drift."""
    best = max(found, key=lambda own: round(own.evidence, 6))
    fractional = _polished(values, times, best)
    period = float(round(fractional.period))
    if abs(period - fractional.period) * len(values) > period**2 / 2:
        return fractional
    whole = Season(period, tuple(j for j in best.season.harmonics if j <= period / 2) or (1,))
    drifts = []
    for season in (whole, fractional):
        left = Seasons((season,), len(values), times).remove(values)
        drifts.append(max(0.0, weigh_drift(left, times, season.period).evidence))
        if left.max() - left.min() < FLOOR or not drifts[0]:
            return season
    return fractional if drifts[0] > drifts[1] + GROWTH_ODDS else whole


def inner_period(found: Candidate) -> float | None:
    """A shorter cycle within this one, such as the day in a week: it has a name of its own."""
    (period, harmonics, _), power = found.season, found.power
    for j in reversed(harmonics[:64]):
        if j > 1 and power[j - 1 :: j].sum() > 0.9 * power[np.array(harmonics) - 1].sum():
            return period / j
    for j in harmonics:
        divides = 5 <= j < len(power) and (period % 1 or period % j == 0)
        if divides and power[j - 1] > max(10 * (power[j - 2] + power[j]), 0.1 * power.sum()):
            return period / j
    return None


def rhythm(times: np.ndarray, span: float) -> float | None:
    """The period of a season whose edges most of the steps at `times` could be, if there is one."""
    for lag in (1, 2) if len(times) > 5 else ():
        distances = np.sort(times[lag:] - times[:-lag])
        usual = float(distances[len(distances) // 2])
        alike = distances[np.abs(distances / usual - 1) < 0.05]
        period = float(np.median(alike)) * 2 / lag  # A rise and a fall, or two of a kind.
        if len(alike) > max(3, len(distances) / 2) and FEWEST_CYCLES * period <= span:
            return period
    return None
