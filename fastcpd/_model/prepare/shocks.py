"""Shocks that die away. One is news; many that fade at one rate are part of the noise."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastcpd_kernels._numerics.outliers import REACH
from fastcpd_kernels._structure.atoms import MOST_SPIKES
from fastcpd_kernels._structure.prepare import decayed
from fastcpd_kernels._structure.white import robust_deviation

from ..._core.products import dot
from ..outline import Change

_SLOWEST, _FASTEST = 0.98, 0.6  # The share of a shock that is left after one sample.
_PLAIN = 3.5  # Deviations.
_LEFT_OVER = 0.4  # Of its size. A jump that keeps more than this for good is a step.


class Shocks(NamedTuple):
    places: np.ndarray
    curve: np.ndarray  # Their sum at each sample.
    life: float  # The samples until one is gone.

    def leave(self, changes: list[Change]) -> list[Change]:
        """Those that are not a shock too small to be told from the noise, with its return."""
        kept: list[Change] = []
        for new in changes:
            old = kept[-1] if kept and new.place - kept[-1].place < self.life else None
            if old and old.move and new.move and old.move.rise * new.move.rise < 0:
                kept.pop()
            else:
                kept.append(new)
        return kept


def _rough_rate(values: np.ndarray, jumps: np.ndarray) -> float:
    """From what is left of the larger jumps once a spike would be over."""
    jumps = jumps[(np.diff(jumps, prepend=-REACH) > 2) & (jumps + 1 + REACH < len(values))]
    if len(jumps) <= MOST_SPIKES:
        return 0.0
    sizes = values[jumps + 1] - values[jumps]
    shares = ((values[jumps + 1 + REACH] - values[jumps]) / sizes)[np.argsort(np.abs(sizes))]
    return float(max(np.median(shares[len(shares) // 2 :]), 0.0) ** (1 / REACH))


def _impulses(values: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's shock, or 0 everywhere if most jumps last, and the others' news."""
    news = np.append(0.0, values[1:] - rate * values[:-1] - (1 - rate) * values[0])
    apart = news - np.sort(sliding_window_view(np.pad(news, 3, "reflect"), 7))[:, 3]
    limit = _PLAIN * robust_deviation(news[3:] - news[:-3])[1] / 2**0.5
    wild = 1 + np.flatnonzero(np.abs(apart[1:-1]) > limit)
    if len(wild) <= MOST_SPIKES:
        return np.zeros(len(values)), news
    sizes = apart[wild]
    impulses, reach = np.zeros(len(values)), int(2 / (1 - rate))
    impulses[wild] = sizes
    sums = np.append(0.0, (news - impulses).cumsum())
    first, last = np.maximum(wild - reach, 0), np.minimum(wild + reach, len(values))
    before = (sums[wild] - sums[first]) / (wild - first)
    after = (sums[last] - sums[wild + 1]) / (last - wild - 1)
    kept = np.abs(after - before)
    fades = kept < _LEFT_OVER * (1 - rate) * np.abs(sizes)
    # A spike or a pulse is a jump and its opposite.
    paired = (np.diff(wild) < reach) & (np.abs(sizes[1:] + sizes[:-1]) < 0.7 * np.abs(sizes[:-1]))
    lone, large = ~(np.append(paired, False) | np.append(False, paired)), np.abs(sizes) > 2 * limit
    mostly = np.count_nonzero(fades & lone & large) > max(MOST_SPIKES, 0.6 * large.sum())
    fades |= kept < 6 * np.median(kept)
    impulses[wild] = (news[wild] - (before + after) / 2) * fades * mostly
    news[wild] = (before + after) / 2
    return impulses, news


def decaying_shocks(values: np.ndarray, jumps: np.ndarray, deviation: float) -> Shocks | None:
    """`jumps` are the samples from which the series moves far, for noise of this `deviation`."""
    large = np.abs(values[jumps + 1] - values[jumps]) > 2 * _PLAIN * deviation
    if np.count_nonzero(large) <= MOST_SPIKES:
        return None
    rate, curve = _rough_rate(values, jumps), np.empty(len(values))
    for _ in range(2):
        if not _FASTEST < rate < _SLOWEST:
            return None
        impulses, news = _impulses(values, rate)
        if not impulses.any():
            return None
        decayed(impulses, rate, curve)
        # An error in the rate leaves that share of the curve in the next sample's news.
        sizes = (curve[:-1] - curve.mean()) / np.abs(curve).max()
        rate += dot(sizes, news[1:]) / dot(sizes, curve[:-1])
    return Shocks(np.flatnonzero(impulses), curve, 4 / (1 - min(rate, _SLOWEST)))
