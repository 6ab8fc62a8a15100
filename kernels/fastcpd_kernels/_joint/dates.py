"""Dates a shift on the one combination of features, `direction`, that shows it best.

`logs` holds ln of that combination's Haar variances, by octave of blocks. `work` has WORK_ROWS
rows, each longer than the stretch, and `curve` is room for a noise curve.
"""

import math

import numpy as np

from .._compiling.decorators import kernel, twinned
from .._level.dates import date_shift
from .._level.noise_fit import HAAR
from .._level.pvalues import MIN_SIDE

WORK_ROWS = 5
_ENOUGH_TO_MEASURE = 32


def _project_at_once(table: np.ndarray, direction: np.ndarray, out: np.ndarray) -> None:
    out[: len(table)] = (table - table[0]) @ direction


@twinned(_project_at_once)
def _project(table: np.ndarray, direction: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(table)):
        total = 0.0
        for k in range(len(direction)):
            total += (table[t, k] - table[0, k]) * direction[k]
        out[t] = total


@kernel
def _finest(sums: np.ndarray, split: int) -> float:
    """ln of the Haar variance of neighbours, less the pair that the shift falls between."""
    n, total = len(sums) - 1, 0.0
    for t in range(1, n):
        total += (sums[t + 1] - 2.0 * sums[t] + sums[t - 1]) ** 2 if t != split else 0.0
    shift = (sums[n] - sums[split]) / (n - split) - (sums[split] - sums[0]) / split
    return math.log(0.5 * total / max(n - 2, 1) + 1e-18 * shift * shift + 1e-250)


@kernel
def _posterior(n: int, split: int, curve: np.ndarray, work: np.ndarray) -> tuple[int, int, int]:
    if n < 2 * MIN_SIDE:
        return split, split, split
    return date_shift(work[4, : n + 1], curve, 0, split, n, work)


@kernel
def date_in_blocks(
    sums: np.ndarray,
    direction: np.ndarray,
    logs: np.ndarray,
    split: int,
    curve: np.ndarray,
    work: np.ndarray,
) -> tuple[int, int, int]:
    """The mean date and its 95% interval. `logs` is rescaled to what these blocks show."""
    n = len(sums) - 1
    _project(sums, direction, work[4])
    # The features overlap, which their own variances do not show.
    offset = _finest(work[4, : n + 1], split) - logs[0] if n >= _ENOUGH_TO_MEASURE else 0.0
    for octave in range(len(logs)):
        logs[octave] += offset
    for octave in range(curve.shape[1]):
        curve[HAAR, octave] = logs[min(octave, len(logs) - 1)]
    return _posterior(n, split, curve, work)


@kernel
def date_in_samples(
    values: np.ndarray,
    direction: np.ndarray,
    logs: np.ndarray,
    width: int,
    split: int,
    curve: np.ndarray,
    work: np.ndarray,
) -> tuple[int, int, int]:
    """The same from the features of single samples, `width` of which made a block."""
    n, sums, octaves = len(values), work[4], math.log2(width)
    _project(values, direction, sums[1:])
    sums[0] = 0.0
    for t in range(n):
        sums[t + 1] += sums[t]
    finest = _finest(sums[: n + 1], split)
    for octave in range(curve.shape[1]):
        coarse = logs[min(max(int(octave - octaves + 0.5), 0), len(logs) - 1)] - math.log(width)
        curve[HAAR, octave] = finest + min(octave / octaves, 1.0) * (coarse - finest)
    return _posterior(n, split, curve, work)


@kernel
def drifts(sums: np.ndarray, direction: np.ndarray, split: int, work: np.ndarray) -> bool:
    """Whether a straight line fits better than a step at `split`."""
    n, own, area = len(sums) - 1, work[4], 0.0
    _project(sums, direction, own)
    for t in range(n):
        area += own[t] - t * own[n] / n
    step = (own[split] - split * own[n] / n) ** 2 * n / (split * float(n - split))
    return 12.0 * area * area / (float(n) ** 3 - n) > step * (1.0 + 1e-9)
