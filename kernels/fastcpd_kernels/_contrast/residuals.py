"""What is left of a series once its level shifts are removed, and what can be read from that."""

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, summing_kernel
from .._numerics.outliers import clip_outliers


@summing_kernel
def _centre(x: np.ndarray) -> tuple[float, float]:
    """Remove the mean; return it, and Σ t·x about the middle, from which a slope follows."""
    origin, total, tilt = x[0], 0.0, 0.0
    for t in range(len(x)):
        x[t] -= origin  # First, so that a constant leaves exact zeros.
        total += x[t]
    mean, middle = total / len(x), 0.5 * (len(x) - 1)
    for t in range(len(x)):
        x[t] -= mean
        tilt += (t - middle) * x[t]
    return origin + mean, tilt


@summing_kernel
def _block_correlation(x: np.ndarray, width: int) -> float:
    """The lag-1 correlation of block sums, as 1 - mean squared step / twice the variance."""
    squares = steps = last = 0.0
    for start in range(0, len(x) - width + 1, width):
        block, total = x[start : start + width], 0.0
        for t in range(width):
            total += block[t]
        squares += total * total
        steps += (total - last) ** 2 if start else 0.0
        last = total
    return 1.0 - 0.5 * steps / squares if squares > 0.0 else 0.0


@kernel
def remove_levels(
    rows: np.ndarray,
    edges: np.ndarray,
    widths: np.ndarray,
    out: np.ndarray,
    segments: np.ndarray,
    correlations: np.ndarray,
) -> None:
    """Fill `out` with each row less its segments' means, outliers clipped.

    `edges[row]` is 0, the row's changes, then n as often as needed. `segments[row, j]` receives a
    segment's mean and Σ t·x, and `correlations[row]` that of blocks of `widths[row]` samples.
    """
    for row in range(len(rows)):
        x = out[row]
        clip_outliers(rows[row], x)
        for j in range(edges.shape[1] - 1):
            if edges[row, j + 1] > edges[row, j]:
                segments[row, j, 0], segments[row, j, 1] = _centre(
                    x[edges[row, j] : edges[row, j + 1]]
                )
        correlations[row] = _block_correlation(x, widths[row])


@allocating_kernel
def remove_local_means(rows: np.ndarray, reach: int) -> None:
    """Take from each sample the mean of those within `reach`, which is below 64.

    The mean slides, since fixed blocks would beat against a cycle of about their own length.
    """
    n, recent = rows.shape[1], np.empty(64)
    for row in range(len(rows)):
        x, total = rows[row], 0.0
        for t in range(min(reach, n)):
            total += x[t]
        for t in range(n):
            entering = x[np.uint64(t + reach)] if t + reach < n else 0.0
            total += entering - (recent[(t - reach - 1) & 63] if t > reach else 0.0)
            recent[t & 63] = x[t]
            x[t] -= total / (min(t + reach, n - 1) - max(t - reach, 0) + 1)


@summing_kernel
def sum_sizes(rows: np.ndarray, start: int, width: int, out: np.ndarray) -> None:
    """Block sums of |x|, from `start` on."""
    for row in range(len(out)):
        for block in range(out.shape[1]):
            x, total = rows[row, start + block * width :], 0.0
            for t in range(width):
                total += abs(x[t])
            out[row, block, 0] = total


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
