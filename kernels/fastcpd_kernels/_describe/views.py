"""A channel in cells of a few samples, and what a cut gains in each view of it.

A gain is twice a ln likelihood ratio, so a cut in white noise gains about 1 in every view.
"""

import math

import numpy as np

from .._compiling.decorators import kernel, summing_kernel

MEAN, SQUARE, MOMENT = range(3)  # The first columns of the sums,
LEVEL, LINE, SPREAD, ROUGHNESS = range(4)  # and the views. Each lag's roughness is one of both.
LAGS = (1, 3, 9, 27)
BANDS = ROUGHNESS + len(LAGS)  # Any further column is the size of one band of frequencies.
_SAMPLED = 16  # Places in a wide cell at which its roughness is measured.
# Less than these is lost on a plot. In deviations of the whole channel, or of its mean roughness.
# A likelihood grows only as the logarithm of a large contrast, and the eye is more struck by it.
_STEEP, _TALL = 0.7, 0.5
_BLUR, _BLUR_OF_A_LINE = 0.06, 0.12
_CURVED = 0.1
_ROUNDED = 0.15  # From the squared roughness on a coarse grid, to the variance that it may hide.


@summing_kernel
def fill_cells(values: np.ndarray, width: int, origin: float, cells: np.ndarray) -> None:
    """Each cell's means: of the values less `origin`, their squares, and their roughness.

    MOMENT says for now whether it opens with a repeat.
    """
    n, stride = len(values), width // _SAMPLED | 1
    for cell in range(len(cells)):
        part, total, squares = values[cell * width : (cell + 1) * width], 0.0, 0.0
        for t in range(width):
            total += part[t] - origin
            squares += (part[t] - origin) ** 2
        cells[cell, MEAN], cells[cell, SQUARE] = total / width, squares / width
        cells[cell, MOMENT] = part[0] == values[cell * width - 1]
        for view in range(ROUGHNESS, min(cells.shape[1], BANDS)):
            lag, total = LAGS[view - ROUGHNESS], 0.0
            for t in range(cell * width, (cell + 1) * width, stride):
                at = min(max(t, lag), n - 1 - lag)
                total += abs(values[at - lag] - values[at] + (values[at + lag] - values[at]))
            cells[cell, view] = total / -(-width // stride)


@kernel
def accumulate(sums: np.ndarray) -> None:
    """From a row of zeros and then the cells, to running sums in units of the whole channel."""
    count = len(sums) - 1
    for column in range(sums.shape[1]):
        for cell in range(1, count + 1):
            sums[0, column] += sums[cell, column] / count
    centre = sums[0, MEAN]
    variance = sums[0, SQUARE] - centre * centre + 1e-12 * sums[0, SQUARE] + 1e-300
    # Where values often repeat, a calm may be no more than moves that were rounded away.
    tied = sums[0, MOMENT]
    rounding = _ROUNDED * tied * sums[0, ROUGHNESS] ** 2 / (1.01 - tied) / variance
    for cell in range(1, count + 1):
        row, mean = sums[cell], sums[cell, MEAN]
        row[SQUARE] = (row[SQUARE] - centre * (2.0 * mean - centre)) / variance + rounding
        row[MEAN] = (mean - centre) / math.sqrt(variance)
        row[MOMENT] = row[MEAN] * (cell - 1)
        for view in range(ROUGHNESS, len(row)):
            row[view] = row[view] / (sums[0, view] + 1e-6 * math.sqrt(variance)) + tied
    for column in range(sums.shape[1]):
        sums[0, column] = 0.0
        for cell in range(count):
            sums[cell + 1, column] += sums[cell, column]


@kernel
def _variances(sums: np.ndarray, start: int, stop: int) -> tuple[float, float]:
    """About the stretch's mean, and about its line."""
    length = stop - start
    mean = (sums[stop, MEAN] - sums[start, MEAN]) / length
    variance = max((sums[stop, SQUARE] - sums[start, SQUARE]) / length - mean * mean, 0.0)
    lean = (sums[stop, MOMENT] - sums[start, MOMENT]) / length - mean * (start + stop - 1) / 2
    return variance, max(variance - 12.0 * lean * lean / max(length * length - 1, 1), 0.0)


@kernel
def _closer(whole: float, apart: float, blur: float) -> float:
    """The gain a sample from a fit that leaves less variance. Much of the plot's counts more."""
    return math.log((whole + blur**2) / (apart + blur**2)) * (1.0 + _TALL * (whole - apart) ** 2)


@kernel
def _uneven(share: float, before: float, after: float) -> float:
    """The gain a sample from two sizes in place of one, if this `share` comes `before`."""
    both = share * before + (1.0 - share) * after
    gain = share * math.log(both / before) + (1.0 - share) * math.log(both / after)
    return gain * (1.0 + _STEEP * gain)


@kernel
def is_a_slope(sums: np.ndarray, width: int, start: int, cut: int, stop: int) -> bool:
    """Whether one line fits better than a level on either side does."""
    apart = (cut - start) * _variances(sums, start, cut)[0]
    apart += (stop - cut) * _variances(sums, cut, stop)[0]
    return _variances(sums, start, stop)[1] * (stop - start + 2.0 / width) < apart


@kernel
def fill_gains(
    sums: np.ndarray, width: int, start: int, cut: int, stop: int, gains: np.ndarray
) -> None:
    """In as many views as `gains` has room for, which is three at least."""
    early, early_line = _variances(sums, start, cut)
    late, late_line = _variances(sums, cut, stop)
    whole, whole_line = _variances(sums, start, stop)
    n, share, blur = (stop - start) * width, (cut - start) / (stop - start), _BLUR**2
    apart = share * early + (1.0 - share) * late
    gains[LEVEL] = max(n - 2.5, 0.0) * _closer(whole, apart, _BLUR)
    apart = share * early_line + (1.0 - share) * late_line
    gains[LINE] = max(n - 4.0, 0.0) / 2 * _closer(whole_line, apart, _BLUR_OF_A_LINE)
    free = max(1.0 - 2.0 / (width * min(cut - start, stop - cut)), 0.0)
    # Beside a large move of the level, what curves about each side's line is no noise.
    blur += _CURVED * (whole - apart)
    gains[SPREAD] = n * free * _uneven(share, early_line + blur, late_line + blur)
    for view in range(ROUGHNESS, len(gains)):
        early = (sums[cut, view] - sums[start, view]) / (cut - start)
        late = (sums[stop, view] - sums[cut, view]) / (stop - cut)
        gains[view] = 2.0 * n * _uneven(share, early + _BLUR, late + _BLUR)
