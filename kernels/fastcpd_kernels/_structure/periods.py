"""The period that a series most likely has, from the calendar or from its periodogram."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel
from .._numerics.arrays import extremes, first_reaching, rescale, rescaled
from .._numerics.elementary import log_in_place
from .._numerics.fourier import cosine_series, power_spectrum, smooth_length
from .prepare import ranked
from .seasons import weigh_harmonics

FEWEST_CYCLES = 3.5  # Two or three swings are changes.
_FEWEST_CALENDAR_CYCLES = 2
_CALENDAR_ODDS, _OTHER_ODDS = 0.5, 5.0  # ln evidence needed; the latter on top of ln n.
_PADDING = 3.5  # At least.
_NARROWEST_BAND = 48


@allocating_kernel
def weigh_period(whitened: np.ndarray, period: float) -> tuple[float, np.ndarray, np.ndarray]:
    """ln evidence for it, 1 for each harmonic that stands out, and the periodogram at each.

    Over whole cycles, a season lies on multiples of their number, and leaks nowhere else.
    """
    cycles = int((len(whitened) + 0.49) / period)
    recent = whitened[-round(cycles * period) :]
    power = power_spectrum(recent, len(recent))
    count = min(int(period / 2 + 1e-9), (len(power) - 1) // cycles)
    kept, peaks = np.zeros(count), np.empty(count)
    evidence, any_kept = weigh_harmonics(power, cycles, period % 2 == 0, kept), False
    for j in range(count):
        peaks[j], any_kept = power[(j + 1) * cycles], any_kept or kept[j] > 0
    return evidence if any_kept else -np.inf, kept, peaks


@kernel
def divide_by_line(values: np.ndarray, first: float, rise: float) -> None:
    for k in range(len(values)):
        values[k] /= first + k * rise


@inner_kernel
def _peaks(whitened: np.ndarray) -> np.ndarray:
    """The padded periodogram over its running median, so that noise is about exponential."""
    power = power_spectrum(whitened, 2 * smooth_length(int(_PADDING / 2 * len(whitened))))
    work, floor = rescaled(power, 1.0, 0.0), 1e-12 * extremes(power)[1] + 1e-300
    start, done, before = 0, 0, 0.0
    while start < len(power):
        stop = start + _NARROWEST_BAND + start // 2
        stop = stop if stop + _NARROWEST_BAND + stop // 2 < len(power) else len(power)
        level = ranked(work[start:stop], (stop - start) // 2) / math.log(2) + floor
        before, middle = before if start else level, (start + stop + 1) // 2
        divide_by_line(power[done:middle], before, (level - before) / (middle - done))
        start, done, before = stop, middle, level
    divide_by_line(power[done:], before, 0.0)
    return power


@kernel
def sharpened(peaks: np.ndarray, period: float) -> float:
    """The nearby period whose harmonics hold the most power. Higher ones pin it down better."""
    last, most = len(peaks) - 1, max(1, int(period / 2))
    rate, count, reach = 2 * last / period, 0, 2.0
    while count < most:
        count, centre, top = min(max(4 * count, 4), most), rate, -1.0
        for step in range(-16, 17):
            trial, total = centre + step * reach / 16, 0.0
            for order in range(1, count + 1):
                at = min(order * trial, last)
                below = min(int(at), last - 1)
                total += peaks[below] + (at - below) * (peaks[below + 1] - peaks[below])
            if total > top * (1.0 + 1e-9):
                rate, top = trial, total
        reach = 4.0 / count
    return max(2.0, 2 * last / rate)


@inner_kernel
def _suggested(whitened: np.ndarray) -> np.ndarray:
    """Periods of which the highest peak is a harmonic, and the lag at which the series repeats.

    Then come the whole numbers that are near those. What is no suggestion is 0.
    """
    n, peaks, periods = len(whitened), _peaks(whitened), np.zeros(8)
    size, longest = 2 * (len(peaks) - 1), n / FEWEST_CYCLES
    lowest = int(size / longest)
    if len(peaks) <= lowest or longest < 2:
        return periods
    height = extremes(peaks[lowest:])[1]
    for j in range(3 * (height > math.log(n) + 3)):
        periods[j] = (j + 1) * size / (lowest + first_reaching(peaks[lowest:], height))
    # In logarithms, many faint harmonics count for more than one strong one.
    logs = np.empty((1, len(peaks)))
    rescale(logs[0], peaks, 1.0, 1.0)
    log_in_place(logs[0])
    echoes = cosine_series(logs)[0, 4 : int(longest) + 1]
    height = extremes(echoes)[1] if len(echoes) else 0.0
    if height * math.sqrt(n) / 0.42 > math.sqrt(2 * math.log(n)) + 0.7:
        lag = first_reaching(echoes, 0.8 * height)
        periods[3] = 4 + lag + first_reaching(echoes[lag:], extremes(echoes[lag : lag + 3])[1])
    for j in range(4):
        periods[j] = period = sharpened(peaks, periods[j]) if 0 < periods[j] <= longest else 0.0
        periods[4 + j] = round(period) * (abs(round(period) - period) * n < period**2 / 3)
    return periods


@inner_kernel
def _likeliest(whitened: np.ndarray, periods: np.ndarray, longest: float) -> tuple[float, float]:
    best, top = 0.0, -np.inf
    for j in range(len(periods)):
        new = 2 <= periods[j] <= longest
        for earlier in periods[:j]:
            new &= abs(earlier - periods[j]) > 1e-9
        evidence = weigh_period(whitened, periods[j])[0] if new else -np.inf
        if evidence > top + 1e-6:
            best, top = periods[j], evidence
    return best, top


@allocating_kernel
def likeliest_period(whitened: np.ndarray, cycles: np.ndarray, search: bool) -> tuple[float, bool]:
    """0 if none has enough evidence; and whether it is one of the calendar's `cycles`."""
    n, periods = len(whitened), np.zeros(2)
    for cycle in cycles:
        periods[0], periods[1] = min(cycle, round(cycle)), max(cycle, round(cycle))
        period, evidence = _likeliest(whitened, periods, n / _FEWEST_CALENDAR_CYCLES)
        if evidence > _CALENDAR_ODDS:
            return period, True
    if not search:
        return 0.0, False
    period, evidence = _likeliest(whitened, _suggested(whitened), n / FEWEST_CYCLES)
    return period * (evidence >= math.log(n) + _OTHER_ODDS), False
