"""The exact lengths of the periods that the data suggest."""

import numpy as np

from fastcpd_kernels._structure.atoms import FLOOR
from fastcpd_kernels._structure.periods import FEWEST_CYCLES
from fastcpd_kernels._structure.polish import polished_period

from .evidence import GROWTH_ODDS, Candidate, weigh_drift
from .fit import Season, Seasons


def _polished(values: np.ndarray, times: np.ndarray | None, found: Candidate) -> Season:
    """A fractional period to the precision that the data allow."""
    period, harmonics, _ = found.season
    power = found.power
    orders = np.array(sorted(harmonics, key=lambda j: -power[j - 1])[:12], float)
    clock = np.arange(float(len(values))) if times is None else times.astype(float)
    period = polished_period(np.diff(values), clock - clock[-1] / 2, orders, period)
    return Season(period, tuple(j for j in harmonics if j <= period / 2) or (1,))


def exact_season(values: np.ndarray, times: np.ndarray | None, best: Candidate) -> Season:
    """The candidate, at a whole period unless the phase would then drift."""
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
