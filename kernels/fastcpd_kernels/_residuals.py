"""What is left of a series once its level shifts are removed, and what can be read from that."""

import numpy as np

from ._jit import kernel, summing_kernel
from ._outliers import clip_outliers


@summing_kernel
def _centre(x: np.ndarray) -> tuple[float, float]:
    """Remove the mean; return Σ t·x and Σ t² about the middle, from which a slope follows."""
    total = tilt = 0.0
    for t in range(len(x)):
        total += x[t]
    mean, middle = total / len(x), 0.5 * (len(x) - 1)
    for t in range(len(x)):
        x[t] -= mean
        tilt += (t - middle) * x[t]
    return tilt, len(x) * (float(len(x)) ** 2 - 1.0) / 12.0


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
    rows: np.ndarray, edges: np.ndarray, widths: np.ndarray, out: np.ndarray, summary: np.ndarray
) -> None:
    """Fill `out` with each row less its segments' means, outliers clipped.

    `edges[row]` is 0, the row's changes, then n as often as needed. `summary[row]` receives the
    slope common to the segments, its Σ t², and the correlation of blocks of `widths[row]`.
    """
    for row in range(len(rows)):
        x = out[row]
        clip_outliers(rows[row], x)
        tilt = spread = 0.0
        for j in range(1, edges.shape[1]):
            if edges[row, j] > edges[row, j - 1]:
                segment = x[edges[row, j - 1] : edges[row, j]]
                origin = segment[0]
                for t in range(len(segment)):
                    segment[t] -= origin  # First, so that a constant leaves exact zeros.
                own_tilt, own_spread = _centre(segment)
                tilt, spread = tilt + own_tilt, spread + own_spread
        summary[row, 0], summary[row, 1] = tilt / spread, spread
        summary[row, 2] = _block_correlation(x, widths[row])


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
            x, later, total = rows[row, start + block * width :], rows[row, start + block * width + 1 :], 0.0
            for t in range(width):
                total += 2.0 * x[t] * later[t] / (x[t] * x[t] + later[t] * later[t] + 1e-300)
            out[row, block, 0] = total
