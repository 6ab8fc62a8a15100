"""Features of channels, which are the rows of an array, summed over blocks of samples."""

import math

import numpy as np

from .._compiling.decorators import summing_kernel, twinned

ALONE = -1  # In place of a partner: the row itself is the feature.
_MEMORY = 16.0  # Samples in the local mean.
_FAINT, _STRONG = 0.1, 0.7  # Coefficients that need no filter, and that may need another.
_BOUND = 2.5  # Mean sizes at which a value counts for about 70% of the most that it can.


def _sum_products_at_once(
    rows: np.ndarray, pairs: np.ndarray, start: int, width: int, out: np.ndarray
) -> None:
    size, later = len(out) * width, rows[:, start:]
    for k, (row, partner, lag) in enumerate(pairs.tolist()):
        values = later[row, :size] * (1.0 if partner == ALONE else later[partner, lag : lag + size])
        out[:, k] = values.reshape(-1, width).sum(axis=1)


@twinned(_sum_products_at_once, sums=True)
def sum_products(
    rows: np.ndarray, pairs: np.ndarray, start: int, width: int, out: np.ndarray
) -> None:
    """Blocks × pairs, from `start` on. Each pair is a row, its partner, and the partner's lead."""
    for tile in range(0, len(out), 64):  # The rows stay in cache while each pair takes its turn.
        for k in range(len(pairs)):
            first, alone = rows[pairs[k, 0]], pairs[k, 1] == ALONE
            second = rows[pairs[k, 1], pairs[k, 2] :]
            for block in range(tile, min(tile + 64, len(out))):
                at, total = np.uint64(start + block * width), 0.0
                if alone:
                    for t in range(width):
                        total += first[at + np.uint64(t)]
                else:
                    for t in range(width):
                        total += first[at + np.uint64(t)] * second[at + np.uint64(t)]
                out[np.uint64(block), k] = total


def _accumulate_at_once(sums: np.ndarray, means: np.ndarray, scales: np.ndarray) -> None:
    np.cumsum((sums[1:] - means) * scales, axis=0, out=sums[1:])


@twinned(_accumulate_at_once)
def accumulate(sums: np.ndarray, means: np.ndarray, scales: np.ndarray) -> None:
    """Turn the blocks after a first row of zeros into running sums, centred and rescaled."""
    for t in range(1, len(sums)):
        before, own = sums[t - 1], sums[t]
        for k in range(len(means)):
            own[k] = before[k] + (own[k] - means[k]) * scales[k]


@summing_kernel
def _mean(x: np.ndarray) -> float:
    total = 0.0
    for t in range(len(x)):
        total += x[t] - x[0]  # So that a constant leaves exact zeros.
    return x[0] + total / len(x)


@summing_kernel
def _filter(x: np.ndarray) -> float:
    """Take from each sample what the one before predicts, and return that coefficient."""
    later, lagged, squares = x[1:], 0.0, 1e-300
    for t in range(len(later)):
        lagged += later[t] * x[t]
        squares += x[t] * x[t]
    coefficient = lagged / squares
    if abs(coefficient) < _FAINT:
        return coefficient
    before = x[0] / (1.0 + math.sqrt(max(1.0 - coefficient**2, 0.0))) * coefficient
    for t in range(len(x)):
        x[t], before = x[t] - coefficient * before, x[t]
    return coefficient


@summing_kernel
def fill_innovations(rows: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """Each row less its local level and slope between `edges`, and what its past predicts."""
    for row in range(len(rows)):
        for j in range(1, len(edges)):
            x, errors = rows[row, edges[j - 1] : edges[j]], out[row, edges[j - 1] : edges[j]]
            first, lag = _mean(x[:16]), 0.0
            if len(x) >= 32:
                lag = _mean(x[16:32]) - first  # How far a mean with this memory trails a slope.
            level = -1.47 * lag
            for t in range(len(x)):
                gap = x[t] - first - level
                errors[t] = gap - lag
                level = (1.0 - 1.0 / _MEMORY) * level + (x[t] - first) * (1.0 / _MEMORY)
                lag = (1.0 - 1.0 / _MEMORY) * lag + gap * (1.0 / _MEMORY)
        for _ in range(3):
            if abs(_filter(out[row])) < _STRONG:
                break


@summing_kernel
def bound(rows: np.ndarray, edges: np.ndarray) -> None:
    """Squeeze each value between -1 and 1, on the scale of its own row between `edges`."""
    for row in range(len(rows)):
        for j in range(1, len(edges)):
            x, total = rows[row, edges[j - 1] : edges[j]], 0.0
            for t in range(len(x)):
                total += abs(x[t])
            knee = (_BOUND * total / len(x)) ** 2 + 1e-300
            for t in range(len(x)):
                x[t] /= math.sqrt(x[t] * x[t] + knee)
