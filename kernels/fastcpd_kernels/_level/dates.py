"""The posterior of a shift's date under dependent noise.

The inverse covariance is taken to be diagonal in the undecimated Haar frame, with mirrored ends.
That gives the generalised least-squares fit of a step at every date in n log n operations.
"""

import math

import numpy as np

from .._compiling.decorators import kernel, summing_kernel
from .noise_fit import HAAR
from .pvalues import MIN_SIDE

_TAIL = 0.025
_CLEAR = 25.0  # The squared z at which a pair of windows has pinned a shift down.
_NEGLIGIBLE = 14.0
_TEMPER = 0.85  # A shift that was noticed is, on average, smaller than it looks.


@kernel
def _reach(sums: np.ndarray, curve: np.ndarray, start: int, split: int, stop: int) -> int:
    """How far from `split` the data can still move the date."""
    shift = (sums[stop] - sums[split]) / (stop - split) - (sums[split] - sums[start]) / (
        split - start
    )
    for octave in range(3, curve.shape[1]):
        if shift * shift * (1 << octave) >= 2.0 * _CLEAR * math.exp(curve[HAAR, octave]):
            return 8 << octave
    return stop - start


@summing_kernel
def _smooth(source: np.ndarray, gap: int, target: np.ndarray) -> None:
    """[1 2 1]/4 with taps `gap` apart, the ends continued by odd reflection."""
    n = len(source) - 1
    middle, right, inner = source[gap:], source[2 * gap :], target[gap:]
    for t in range(len(right)):
        inner[t] = 0.25 * (source[t] + right[t]) + 0.5 * middle[t]
    for t in range(min(gap, n + 1)):
        ahead = source[t + gap] if t + gap <= n else -source[2 * n - t - gap]
        target[t] = 0.25 * (ahead - source[gap - t]) + 0.5 * source[t]
    for t in range(max(gap, n - gap + 1), n + 1):
        target[t] = 0.25 * (source[t - gap] - source[2 * n - t - gap]) + 0.5 * source[t]


@summing_kernel
def _fill_log_likelihood(sums: np.ndarray, curve: np.ndarray, work: np.ndarray) -> None:
    """Leave in `work[0]` the log-likelihood of a step at each place, its size fitted."""
    n = len(sums) - 1
    fit, information = work[0, : n + 1], work[1, : n + 1]
    smooth, smoother = work[2, : n + 1], work[3, : n + 1]
    precision = math.exp(-curve[HAAR, 0])
    for t in range(n + 1):
        smooth[t] = sums[t] - sums[0] - t * ((sums[n] - sums[0]) / n)
        fit[t] = precision * smooth[t]
        information[t] = precision * t * (1.0 - t / n)
    octaves = int(math.log2(n)) + 1
    while octaves and abs(curve[HAAR, octaves] - curve[HAAR, 0]) < 0.05:
        octaves -= 1  # White noise needs no smoothing at all.
    for octave in range(octaves):
        _smooth(smooth, 1 << octave, smoother)
        smooth, smoother = smoother, smooth
        change = math.exp(-curve[HAAR, octave + 1]) - precision
        precision += change
        # A step's own running sum is a tent, which smoothing lowers by a known cubic.
        width = float(2 << octave)
        for t in range(n + 1):
            left, right = max(width - 2.0 * t, 0.0), max(width - 2.0 * (n - t), 0.0)
            cubic = width**3 - width - (left**3 - left) - (right**3 - right)
            fit[t] += change * smooth[t]
            information[t] += change * (t * (1.0 - t / n) - cubic / (6.0 * width * width))
    for t in range(1, n):
        fit[t] = 0.5 * fit[t] * fit[t] / information[t]


@kernel
def date_shift(
    sums: np.ndarray, curve: np.ndarray, start: int, split: int, stop: int, work: np.ndarray
) -> tuple[int, int, int]:
    """The posterior mean of the date of the shift near `split`, and its 95% interval."""
    reach = _reach(sums, curve, start, split, stop)
    start, stop = max(start, split - reach), min(stop, split + reach)
    _fill_log_likelihood(sums[start : stop + 1], curve, work)
    weights = work[0, MIN_SIDE : stop - start - MIN_SIDE + 1]
    top = total = moment = 0.0
    for t in range(len(weights)):
        top = max(top, weights[t])
    for t in range(len(weights)):
        gap = _TEMPER * (weights[t] - top)
        weights[t] = math.exp(gap) if gap >= -_NEGLIGIBLE else 0.0
        total += weights[t]
        moment += t * weights[t]
    if not total > 0.0:
        return split, split, split
    mean = low = high = int(moment / total + 0.500001)  # Rounding must not decide a tie.
    below = 0.0
    for t in range(len(weights)):
        if below <= (1.0 - _TAIL) * total and t > high:
            high = t
        below += weights[t]
        if below >= _TAIL * total and t < low:
            low = t
    first = start + MIN_SIDE
    return first + mean, first + low, first + high
