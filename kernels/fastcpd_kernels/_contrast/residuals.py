"""What is left of a series once its level shifts are removed, and what can be read from that."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, summing_kernel
from .._numerics.outliers import REACH, clip_outliers


@summing_kernel
def _centre(x: np.ndarray, raw: np.ndarray, beyond: float, outliers: np.ndarray) -> float:
    """Mark where `x` was pulled far from `raw`; then remove its mean, and return it."""
    origin, total = x[0], 0.0
    for t in range(len(x)):
        outliers[t] = abs(x[t] - raw[t]) > beyond
        total += x[t] - origin  # So that a constant leaves exact zeros.
    mean = origin + total / len(x)
    for t in range(len(x)):
        x[t] -= mean
    return mean


@kernel
def remove_levels(
    x: np.ndarray, edges: np.ndarray, out: np.ndarray, means: np.ndarray, outliers: np.ndarray
) -> None:
    """Fill `out` with `x`, outliers clipped, less the `means` of its segments between `edges`."""
    beyond = clip_outliers(x, REACH, out) * (math.sqrt(2.0 * math.log(len(x))) - 3.0)
    for j in range(len(means)):
        a, b = edges[j], edges[j + 1]
        means[j] = _centre(out[a:b], x[a:b], beyond, outliers[a:b])


@allocating_kernel
def remove_local_means(x: np.ndarray, reach: int) -> None:
    """Take from each sample the mean of those within `reach`, which is below 64.

    The mean slides, since fixed blocks would beat against a cycle of about their own length.
    """
    n, recent, total = len(x), np.empty(64), 0.0
    for t in range(min(reach, n)):
        total += x[t]
    for t in range(n):
        entering = x[np.uint64(t + reach)] if t + reach < n else 0.0
        total += entering - (recent[(t - reach - 1) & 63] if t > reach else 0.0)
        recent[t & 63] = x[t]
        x[t] -= total / (min(t + reach, n - 1) - max(t - reach, 0) + 1)


@summing_kernel
def sum_agreements(rows: np.ndarray, start: int, width: int, out: np.ndarray) -> None:
    """Block sums of 2ab / (a² + b²) for neighbours a, b: their correlation, blind to scale."""
    for row in range(len(out)):
        for block in range(out.shape[1]):
            x, later, total = (
                rows[row, start + block * width :],
                rows[row, start + block * width + 1 :],
                0.0,
            )
            for t in range(width):
                total += 2.0 * x[t] * later[t] / (x[t] * x[t] + later[t] * later[t] + 1e-300)
            out[row, block, 0] = total
