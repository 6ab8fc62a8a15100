"""The evidence for a season, and the removal of one of any shape in linear time."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, twinned
from .._numerics.fourier import from_cosines, to_cosines

_NEIGHBOURS = 7  # Frequencies on each side that measure the noise at a harmonic.
_SLAB = 5.0  # The typical ln likelihood ratio of a harmonic that is real.
_SHAPES = 5


@kernel
def _cycle_mean(x: np.ndarray, start: int, period: int) -> float:
    total = 0.0
    for t in range(start, start + period):
        total += x[t] - x[0]
    return total / period


@allocating_kernel
def remove_phase_means(x: np.ndarray, ticks: np.ndarray, period: int, out: np.ndarray) -> None:
    """`x` less the mean, at each phase, of how far it lies from its moving average over a period.

    `ticks` are the samples' whole times from 0, or empty if they are 0, 1, 2, …. Within half a
    period of an end, the line through the last two cycles stands for that average.
    """
    n, half = len(x), period // 2
    totals, counts = np.zeros(period), np.zeros(period)
    head, tail = _cycle_mean(x, 0, period), _cycle_mean(x, n - period, period)
    head_slope = (_cycle_mean(x, period, period) - head) / period
    tail_slope = (tail - _cycle_mean(x, n - 2 * period, period)) / period
    window, phase, ends = 2 * half * _cycle_mean(x, 0, 2 * half), 0, 0.5 - 0.5 * (period % 2)
    for t in range(n):
        if t < half:
            level = head + head_slope * (t - 0.5 * (period - 1))
        elif t >= n - half:
            level = tail + tail_slope * (t - n + 0.5 * (period + 1))
        else:
            oldest, newest = x[np.uint64(t - half)] - x[0], x[np.uint64(t + half)] - x[0]
            level = (window + newest - ends * (oldest + newest)) * (1 / period)
            window += newest - oldest
        if len(ticks):
            phase = ticks[t] % period
        totals[phase] += x[t] - x[0] - level
        counts[phase] += 1.0
        phase = 0 if phase + 1 == period else phase + 1
    mean = seen = 0.0
    for phase in range(period):
        totals[phase] /= max(counts[phase], 1.0)
        mean, seen = mean + totals[phase], seen + min(counts[phase], 1.0)
    mean, phase = mean / seen, 0
    for t in range(n):
        if len(ticks):
            phase = ticks[t] % period
        out[t] = x[t] - (totals[phase] - mean)
        phase = 0 if phase + 1 == period else phase + 1


def _by_cosines(rows: np.ndarray, corner: float) -> np.ndarray:
    gains = 4 * np.sin(np.arange(1, rows.shape[1]) * (np.pi / (2 * rows.shape[1]))) ** 2
    return from_cosines(to_cosines(rows) * (gains / (gains + corner)))


@twinned(_by_cosines, allocates=True)
def without_slow_part(rows: np.ndarray, corner: float) -> np.ndarray:
    """Each cosine of each row, times g / (g + corner), where differencing has the squared gain g.

    That is a tridiagonal system in the row's second differences.
    """
    n, out = rows.shape[1], np.empty(rows.shape)
    factors, factor = np.empty(n), 0.0
    for t in range(n):
        factors[t] = factor = 1.0 / (corner + (t > 0) + (t < n - 1) - factor)
    for row in range(len(rows)):
        x, y, carried = rows[row], out[row], 0.0
        for t in range(n):
            bend = 2.0 * x[t] - x[max(t - 1, 0)] - x[min(t + 1, n - 1)]
            y[t] = carried = (bend + carried) * factors[t]
        for t in range(n - 2, -1, -1):
            y[t] = carried = y[t] + factors[t] * carried
    return out


@kernel
def whiten(x: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """Filter by the first autocorrelation, which flattens most spectra; return it, and the
    kurtosis of the result."""
    n, mean, squares, moves = len(x), 0.0, 1e-300, 0.0
    for t in range(n):
        mean += x[t]
    mean /= n
    for t in range(n):
        squares += (x[t] - mean) ** 2
        moves += (x[t] - x[t - 1]) ** 2 if t else 0.0
    rho = max(0.0, 1.0 - 0.5 * moves / squares)
    drift = (rho * (x[n - 1] - mean) - (x[0] - mean)) / (n - 1)
    out[0], squares, fourth = 0.0, 1e-150, 0.0
    for t in range(1, n):
        out[t] = x[t] - mean - rho * (x[t - 1] - mean) - drift
        squares, fourth = squares + out[t] ** 2, fourth + out[t] ** 4
    return rho, n * fourth / squares**2


@kernel
def _chance(shape: int, order: int) -> float:
    """That a harmonic is real, in seasons from a sinusoid to one of any form."""
    if shape >= 3:
        return 0.3 if shape == 3 else 0.9
    return 0.95 / (order**3.0 if shape == 0 else order if shape == 1 else max(order / 6.0, 1.0))


@allocating_kernel
def weigh_harmonics(power: np.ndarray, cycles: int, lone: bool, kept: np.ndarray) -> float:
    """ln evidence for a season in the periodogram of so many whole cycles. Marks its harmonics.

    Each is set against the frequencies around it. The last may be `lone`: a cosine with no sine.
    """
    logs, top = np.empty(len(kept)), 0.0
    for k in range(len(power)):
        top = max(top, power[k])
    reach = _NEIGHBOURS * cycles // (cycles - 1)
    for j in range(len(kept)):
        at, noise, count = (j + 1) * cycles, 1e-22 * top + 1e-300, 0
        for k in range(max(at - reach, 1), min(at + reach + 1, len(power))):
            if k % cycles:
                noise, count = noise + power[k], count + 1
        # By the F law, this is exponential if there is no season.
        ratio = (
            count * math.log1p(power[at] / noise) * (0.6 if lone and j == len(kept) - 1 else 1.0)
        )
        logs[j] = min(ratio + math.log(_SLAB / (_SLAB + ratio) ** 2), 600.0)
    best, best_shape = -np.inf, 0
    for shape in range(_SHAPES):
        total = 0.0
        for j in range(len(kept)):
            total += math.log1p(_chance(shape, j + 1) * math.expm1(logs[j]))
        if total > best:
            best, best_shape = total, shape
    for j in range(len(kept)):
        chance = _chance(best_shape, j + 1)
        kept[j] = 3.0 * chance * math.exp(logs[j]) > 1.0 - chance
    return best - math.log(_SHAPES)
