"""A quick look at many series, for those that are worth a search for seasons."""

import numpy as np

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
