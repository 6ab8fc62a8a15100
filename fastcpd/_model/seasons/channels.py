"""The seasons of many channels: a quick look at all, and a fit to those that show a peak."""

import numpy as np

from ..._core.timeline import Clock
from .fit import Seasons
from .long import find_long_seasons

_VIEW, _COARSER = 1 << 11, 64
_NEIGHBOURS, _GAP = 12, 2  # Frequencies that set the background on each side, and those skipped.
_PEAK = 25.0


def _has_peak(rows: np.ndarray) -> np.ndarray:
    """Whether any frequency stands far above those on both sides of it."""
    moves = np.diff(rows, axis=1)
    moves = (moves / (6 * np.abs(moves).mean(axis=1, keepdims=True) + 1e-150)).clip(-1, 1)
    spectrum = np.fft.rfft(moves - moves.mean(axis=1, keepdims=True), rows.shape[1])[:, 1:]
    # Differences keep a drifting level from leaking into other frequencies. They are then undone.
    size = spectrum.shape[1]
    powers = (spectrum.real**2 + spectrum.imag**2) / np.sin(
        np.arange(1, size + 1) * (np.pi / 2 / size)
    ) ** 2
    reach = _GAP + _NEIGHBOURS
    sums = np.pad(powers, ((0, 0), (reach + 1, reach))).cumsum(axis=1)
    counts = np.pad(np.ones(size), (reach + 1, reach)).cumsum()
    means = (sums[:, _NEIGHBOURS:] - sums[:, :-_NEIGHBOURS]) / np.maximum(
        counts[_NEIGHBOURS:] - counts[:-_NEIGHBOURS], 1
    )
    background = np.maximum(means[:, :size], means[:, -size:])
    # A step or two leave gaps among the slowest, which would make their lobes look like peaks.
    slowest = np.maximum.accumulate(powers[:, : min(reach, size) - 2], axis=1)
    background[:, 2 : 2 + slowest.shape[1]] += slowest
    return (powers > _PEAK * background + 1e-12)[:, 2:].any(axis=1)


def seasonal_suspects(rows: np.ndarray) -> np.ndarray:
    """The rows that are worth a search for seasons."""
    count, suspects = len(rows), np.zeros(len(rows), bool)
    while True:
        suspects |= _has_peak(rows[:, :_VIEW])
        if (width := min(-(-rows.shape[1] // _VIEW), _COARSER)) == 1:
            return np.flatnonzero(suspects)
        blocks = rows[:, : rows.shape[1] // width * width].reshape(count, -1, width)
        rows = np.einsum("kbt->kb", blocks)


def without_seasons(
    rows: np.ndarray, clock: Clock, periods: tuple[float, ...] | None
) -> tuple[np.ndarray, tuple[float, ...]]:
    """`rows` less the given `periods`, or those that each is found to have; and the periods."""
    if periods == ():
        return rows, ()
    adjusted, found = rows, list[float]()
    for row in range(len(rows)) if periods else seasonal_suspects(rows).tolist():
        values = rows[row] - rows[row, 0]
        if members := find_long_seasons(values, clock.times, clock.cycles, periods):
            adjusted = rows.copy() if adjusted is rows else adjusted
            # What a clean season leaves is rounding, and no noise to test against.
            grain = 1e-9 * np.ptp(values)
            rest = Seasons(members, len(values), clock.times).remove(values)
            adjusted[row] = rows[row, 0] + (rest / grain).round() * grain
            found += [
                own.period
                for own in members
                if all(abs(own.period / at - 1) > 0.01 for at in found)
            ]
    return adjusted, tuple(sorted(found))
