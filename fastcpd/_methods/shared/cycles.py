"""The length of a waveform's cycle, which need not keep time as a season does."""

import math
from typing import NamedTuple

import numpy as np

_VIEW, _COARSER = 1 << 15, 16
_FEWEST_CYCLES = 8
_NEARLY = 0.7  # A multiple of the cycle may repeat a little better than the cycle itself.


class Cycle(NamedTuple):
    length: int
    strength: float  # How far the autocorrelation climbs back there.


def unit_sized(values: np.ndarray) -> np.ndarray:
    """Centred and scaled, with wild values held in."""
    sample = values[:: 1 + len(values) // 2048]
    low, middle, high = np.partition(
        sample, ranks := [len(sample) // 50, len(sample) // 2, -1 - len(sample) // 50]
    )[ranks]
    scale = high - low or np.ptp(values) or 1.0
    return ((values - middle) / scale).clip(-8, 8)


def _cycle_in(values: np.ndarray) -> Cycle | None:
    n, values = len(values), unit_sized(values)
    values -= values.mean()
    reach = 4 * math.sqrt(values @ values / n)
    if not reach:
        return None
    size = 1 << (n + n // _FEWEST_CYCLES + 2).bit_length()
    spectrum = np.fft.rfft(values.clip(-reach, reach), size)
    correlations = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: n // _FEWEST_CYCLES + 2]
    correlations = (correlations / correlations[0]).round(9)
    inner = correlations[1:-1]
    peaks = 1 + np.flatnonzero((inner > correlations[:-2]) & (inner >= correlations[2:]))
    heights = correlations[peaks] - np.minimum.accumulate(correlations)[peaks].clip(0)
    if not len(peaks) or heights.max() < 4 / math.sqrt(n):
        return None
    first = np.argmax(heights >= _NEARLY * heights.max())
    return Cycle(int(peaks[first]), float(heights[first]))


def find_cycle(values: np.ndarray) -> Cycle | None:
    """From the opening, and from block means of ever longer stretches."""
    best, width = None, 1
    while True:
        count = min(len(values) // width, _VIEW)
        means = (
            values[: count * width].reshape(count, width).mean(axis=1)
            if width > 1
            else values[:count]
        )
        own = _cycle_in(means)
        if own and (best is None or (best.strength < 0.5 * own.strength and own.length > 64)):
            best = Cycle(own.length * width, own.strength)
        if count == len(values) // width or (best and best.strength >= 0.5):
            return best
        width *= _COARSER
