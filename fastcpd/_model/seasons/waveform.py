"""The length of a waveform's cycle, which need not keep time as a season does."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.products import dot

_VIEW, _COARSER = 1 << 15, 16
_FEWEST_CYCLES = _PARTS = 8
_CHANCE = 3.5
_FAINT = 0.3
_NEARLY = 0.7  # A multiple of the cycle may repeat a little better than the cycle itself.


class Cycle(NamedTuple):
    length: int
    strength: float  # How far the autocorrelation climbs back there.
    recurs: bool  # Whether it does so again, a cycle later.
    repeat: int  # The lag at which the series repeats best, which may be several cycles.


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
    reach = 4 * math.sqrt(dot(values, values) / n)
    if not reach:
        return None
    # A wide stretch would outweigh the rest, and so few samples may seem to repeat by chance.
    powers = np.add.reduceat(values * values, np.arange(0, n, part := -(-n // _PARTS)))
    values /= np.sqrt(np.maximum(powers / np.median(3 * powers + 1e-300), 1)).repeat(part)[:n]
    size = 1 << (n + n // 3).bit_length()
    spectrum = np.fft.rfft(values.clip(-reach, reach), size)
    correlations = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: n // 3]
    correlations = (correlations / correlations[0]).round(9)
    inner = correlations[1:-1]
    peaks = 1 + np.flatnonzero((inner > correlations[:-2]) & (inner >= correlations[2:]))
    heights = correlations[peaks] - np.minimum.accumulate(correlations)[peaks].clip(0)
    near = heights[peaks <= n // _FEWEST_CYCLES]
    # White noise passes this at one of its lags in under one series in 1,000.
    if not len(near) or near.max() < math.sqrt(max(16, 2 * math.log(n) + 4) / n):
        return None
    first = np.argmax(near >= _NEARLY * near.max())
    length, strength = int(peaks[first]), float(near[first])
    again = correlations[length * 7 // 4 : length * 9 // 4 + 1].max()
    falling = correlations[
        1 : np.argmax((correlations[:-1] <= 0) | (np.diff(correlations) > 0)) + 1
    ]
    chance = _CHANCE * math.sqrt((1 + 2 * falling @ falling) / n)  # By Bartlett's formula.
    climb = again - correlations[length : 2 * length].min()
    recurs = strength > chance and climb > max(0.4 * strength, chance)
    # A longer lag must repeat clearly better: a week of days, or the whole of a fractional period.
    misses = (1 - correlations[peaks] / (1 - peaks / n)).clip(0) + 0.01
    best = misses.argmin() if misses.min() < 0.5 * misses[first] else first
    return Cycle(length, strength, bool(recurs), int(peaks[best]))


def find_cycle(values: np.ndarray) -> Cycle | None:
    """From the opening, and from block means of ever longer stretches."""
    best, width, view = None, 1, _VIEW if len(values) <= 2 * _VIEW else _VIEW // 4
    while True:
        count = min(len(values) // width, view)
        means = (
            values[: count * width].reshape(count, width).mean(axis=1)
            if width > 1
            else values[:count]
        )
        cycle = _cycle_in(means)
        if not best and (cycle is None or cycle.strength < _FAINT) and count > 64:
            moves = np.diff(means)  # A baseline that wanders may hide it. Rounding is no cycle.
            real = np.abs(np.diff(moves)).max() > 1e-13 * np.abs(means).max()
            sharp = _cycle_in(moves) if real else None
            cycle = sharp if sharp and sharp.strength >= _FAINT and sharp.length >= 8 else cycle
        if cycle and (best is None or (best.strength < 0.5 * cycle.strength and cycle.length > 64)):
            best = cycle._replace(length=cycle.length * width, repeat=cycle.repeat * width)
        if count == len(values) // width or (best and best.strength >= 0.5):
            return best
        width *= _COARSER
