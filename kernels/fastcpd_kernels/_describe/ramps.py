"""A change that takes time: one level, a straight way from there, and another level."""

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel
from .._numerics.arrays import dot, rescaled, running_sums, sum_of

_GRID, _NEAR = 12, 12


@kernel
def _fit(sums: np.ndarray, twice: np.ndarray, start: int, end: int) -> tuple[float, float, float]:
    """The squares that a ramp explains, its size, and its mean if that were 1.

    It leaves its level at `start`, and is complete at `end`. The `sums` are of centred values, and
    `twice` are the sums of those.
    """
    n, steps = len(sums) - 1, end - start + 1
    mean = (n - end + (steps - 1) / 2) / n
    norm = n - end + (steps - 1) * (2 * steps - 1) / (6 * steps) - n * mean * mean
    along = (twice[start] - twice[end + 1]) / steps
    return along * along / norm, along / norm, mean


@inner_kernel
def _noise(left: np.ndarray, width: int) -> float:
    """The variance a sample, as sums of `width` samples show it if that is more."""
    sums, squares, count = running_sums(left), 0.0, len(left) // width
    for block in range(count):
        squares += (sums[(block + 1) * width] - sums[block * width]) ** 2
    return max(dot(left, left) / len(left), squares / (width * max(count - 2, 1)))


@allocating_kernel
def best_ramp(values: np.ndarray) -> tuple[int, int, float, float, float, float]:
    """Its start and end, the levels before and after, the squares it leaves, and their noise."""
    n, centre = len(values), sum_of(values) / len(values)
    left = rescaled(values, 1.0, -centre)
    sums = running_sums(left)
    twice, start, end, top = running_sums(sums), 1, 1, -1.0
    middle, length, stride = n // 2, n // 2, max(n // (2 * _GRID), 1)
    reach = n
    while True:  # Zoom in on its middle and its length together.
        for at in range(max(middle - reach, 1), min(middle + reach, n - 1) + 1, stride):
            for span in range(max(length - 2 * reach, 0), min(length + 2 * reach, n), stride):
                first = at - span // 2
                if first >= 1 and first + span < n:
                    gain = _fit(sums, twice, first, first + span)[0]
                    if gain > top * (1.0 + 1e-12):
                        start, end, top = first, first + span, gain
        if stride == 1:
            break
        middle, length, reach = start + (end - start) // 2, end - start, 2 * stride
        stride = max(stride // 3, 1)
    _, size, mean = _fit(sums, twice, start, end)
    for t in range(n):
        left[t] -= size * (min(max((t - start + 1) / (end - start + 1), 0.0), 1.0) - mean)
    before, noise = centre - size * mean, _noise(left, (end - start) // 2 + 1)
    near = left[max(start - _NEAR, 0) : end + _NEAR]  # It may be noisier than the rest.
    noise = max(noise, dot(near, near) / len(near))
    return start, end, before, before + size, dot(left, left), noise
