"""The evidence for a season of a given period, and which of its harmonics stand out."""

from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure import periods
from fastcpd_kernels._structure.seasons import whiten

from .fit import Season

GROWTH_ODDS = 3.0  # ln evidence needed for a drift.


class Candidate(NamedTuple):
    evidence: float
    season: Season
    peaks: np.ndarray  # The periodogram at each harmonic, after filtering by `rho`.
    rho: float

    @property
    def power(self) -> np.ndarray:
        """Of each harmonic, before that filter."""
        angles = np.arange(1, len(self.peaks) + 1) * (np.pi / self.season.period)
        return self.peaks / ((1 - self.rho) ** 2 + 4 * self.rho * np.sin(angles) ** 2)


def on_a_grid(values: np.ndarray, times: np.ndarray | None) -> np.ndarray:
    """At every whole time, with gaps bridged. A grid that is mostly gaps is cut short."""
    if times is None:
        return values
    return np.interp(np.arange(min(int(times[-1]) + 1, 8 * len(values))), times, values)


def flattened(values: np.ndarray, times: np.ndarray | None) -> tuple[np.ndarray, float]:
    """On an even grid, and with most of the fall of the spectrum taken out."""
    values = on_a_grid(values, times)
    result = np.empty(len(values))
    return result, whiten(values if values.flags.writeable else values.copy(), result)[0]


def weigh_period(whitened: np.ndarray, rho: float, period: float) -> Candidate:
    evidence, kept, peaks = periods.weigh_period(whitened, float(period))
    return Candidate(evidence, Season(period, tuple((kept.nonzero()[0] + 1).tolist())), peaks, rho)


def weigh_drift(left: np.ndarray, times: np.ndarray | None, period: float) -> Candidate:
    """A season whose size or phase moves leaves one in what is `left`, once that is tilted back."""
    whitened, rho = flattened(left, times)
    return weigh_period(
        whitened * (np.arange(len(whitened)) - (len(whitened) - 1) / 2), rho, period
    )
