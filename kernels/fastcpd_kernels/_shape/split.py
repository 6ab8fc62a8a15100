"""Tests whether the blocks on each side of a split prefer their own side.

`links` counts how often two blocks were each other's neighbours, and is 0 within `band` of its
diagonal. With no change their order is arbitrary, and the total of the links within one side has
known moments over all such orders.
"""

import math

import numpy as np

from .._compiling.decorators import kernel, twinned
from .._numerics.tails import fresh_share, log_f_tail

WORK_ROWS = 3
_NEAR = 6  # Lags beyond the band at which blocks may still be alike, with no change.
_SPILL = 1.6  # The least ratio of the long-run variance to that of single cells, as simulated.
_FEWEST_SQUARES = 10
_SAMPLED_ROWS = 16
_LEAN = 0.6


@kernel
def _pairs(n: int, band: int) -> float:
    """The ordered pairs of n blocks that are more than `band` apart."""
    return max(n - band, 1.0) * max(n - band - 1.0, 0.0)


@kernel
def _square(squares: float, n: int, band: int) -> float:
    return squares / max(_pairs(n, band) - 2.0 * n, 1.0) + 1e-12


def _centre_at_once(
    links: np.ndarray, start: int, stop: int, band: int, out: np.ndarray, work: np.ndarray
) -> tuple[float, float]:
    n = stop - start
    own, apart = links[start:stop, start:stop], np.abs(np.arange(n)[:, None] - np.arange(n)) > band
    effects = np.zeros(n)
    for _ in range(4):
        steps = (own.sum(axis=1) - apart @ effects) / apart.sum(axis=1) - effects
        effects += steps - 0.5 * steps.mean()
    out[:n, :n] = own = (own - effects[:, None] - effects) * apart
    work[0, :n] = np.tril(own).sum(axis=1)
    return (own * own).sum(), (own * own * own).sum()


@twinned(_centre_at_once, sums=True)
def _centre(
    links: np.ndarray, start: int, stop: int, band: int, out: np.ndarray, work: np.ndarray
) -> tuple[float, float]:
    """Take out each block's own popularity. Returns the sums of squares and cubes that are left.

    `work[0]` receives each block's total with earlier ones.
    """
    n, totals, effects, steps = stop - start, work[0], work[1], work[2]
    for i in range(n):
        row, total = links[start + i, start:stop], 0.0
        for j in range(n):
            total += row[j]
        totals[i], effects[i] = total, 0.0
    everyone = 0.0
    for _ in range(4):
        mean = 0.0
        for i in range(n):
            low, high, others = max(i - band, 0), min(i + band + 1, n), everyone
            for j in range(low, high):
                others -= effects[j]
            steps[i] = (totals[i] - others) / (n - high + low) - effects[i]
            mean += steps[i] / n
        for i in range(n):
            effects[i] += steps[i] - 0.5 * mean
        everyone += 0.5 * mean * n
    squares = cubes = 0.0
    for i in range(n):
        row, target, total = links[start + i, start:stop], out[i], 0.0
        for j in range(n):
            target[j] = row[j] - effects[j] - effects[i]
        for j in range(max(i - band, 0), min(i + band + 1, n)):
            target[j] = 0.0
        for j in range(i):
            total += target[j]
            squares += 2.0 * target[j] ** 2
            cubes += 2.0 * target[j] ** 3
        totals[i] = total
    return squares, cubes


def _triangles_at_once(centred: np.ndarray, n: int) -> float:
    rows = centred[: n : 1 + n // _SAMPLED_ROWS, :n]
    return ((rows @ centred[:n, :n]) * rows).sum() * n / len(rows)


@twinned(_triangles_at_once, sums=True)
def _triangles(centred: np.ndarray, n: int) -> float:
    """The trace of the cube, from a sample of its diagonal."""
    total, count = 0.0, 0
    for i in range(0, n, 1 + n // _SAMPLED_ROWS):
        own, count = centred[i], count + 1
        for j in range(n):
            other, inner = centred[j], 0.0
            for k in range(j):
                inner += other[k] * own[k]
            total += 2.0 * inner * own[j]
    return total * n / count


@kernel
def _nearness(centred: np.ndarray, n: int, split: int, band: int, within: float) -> float:
    """What the likeness of nearby blocks adds to the total of one side, beyond `within` there."""
    total, count, lags = 0.0, 0.0, min(_NEAR, n // 10)
    for lag in range(band + 1, band + lags + 1):
        for i in range(n - lag):
            if not i < split <= i + lag:
                share = (n - split) / split if i < split else split / (n - split)
                total, count = total + centred[i, i + lag] - within * share, count + 1.0
    return 2.0 * lags * total / max(count, 1.0) * split * (n - split) / n


def _accumulate_at_once(centred: np.ndarray, n: int) -> None:
    centred[:n, :n] = centred[:n, :n].cumsum(axis=0).cumsum(axis=1)


@twinned(_accumulate_at_once)
def _accumulate(centred: np.ndarray, n: int) -> None:
    """Running sums along both axes."""
    for i in range(n):
        row, total = centred[i], 0.0
        for j in range(n):
            total += row[j]
            row[j] = total + (centred[i - 1, j] if i else 0.0)


def _cell_variance_at_once(sums: np.ndarray, n: int, band: int, size: int) -> float:
    at = np.arange(0, n - 2 * size, max(1, size // 2))
    rows = sums[at + 2 * size, :n] - 2.0 * sums[at + size, :n] + sums[at, :n]
    cells = rows[:, at + 2 * size] - 2.0 * rows[:, at + size] + rows[:, at]
    cells = cells[at[:, None] - at >= 2 * size + band]
    return (cells * cells).sum() / (4.0 * size * size * max(len(cells), 1))


@twinned(_cell_variance_at_once, sums=True)
def _cell_variance(sums: np.ndarray, n: int, band: int, size: int) -> float:
    """From differences along both axes of squares of `size` cells, in which changes cancel."""
    total, count, stride = 0.0, 0, max(1, size // 2)
    for i in range(0, n - 2 * size, stride):
        a, b, c = sums[i], sums[i + size], sums[i + 2 * size]
        for start in range(0, i - 2 * size - band + 1, stride):
            j, k, m = np.uint64(start), np.uint64(start + size), np.uint64(start + 2 * size)
            cell = a[j] - 2.0 * b[j] + c[j] - 2.0 * (a[k] - 2.0 * b[k] + c[k])
            total += (cell + a[m] - 2.0 * b[m] + c[m]) ** 2
            count += 1
    return total / (4.0 * size * size * max(count, 1))


@kernel
def _long_run_variance(centred: np.ndarray, n: int, band: int, square: float) -> float:
    """A match tends to go on into the next block, so neighbouring cells are related."""
    if n < 2 * _FEWEST_SQUARES:
        return _SPILL * 0.9 * square
    _accumulate(centred, n)
    size = min(1 << int(math.log2(n / _FEWEST_SQUARES)), 8)
    finest = _cell_variance(centred, n, band, 1)
    finer = _cell_variance(centred, n, band, size // 2) if size > 2 else finest
    coarse = _cell_variance(centred, n, band, size)
    growth = min(max(coarse / (finer + 1e-12), 1.0), 2.0)
    return max(_SPILL * finest, coarse * growth**1.5, 0.1 * square)


@kernel
def best_split(
    links: np.ndarray,
    start: int,
    stop: int,
    band: int,
    low: int,
    high: int,
    centred: np.ndarray,
    work: np.ndarray,
) -> tuple[int, float, float, float]:
    """The best split from `low` to `high` of the blocks from `start` to `stop`, and its z.

    That z takes the cells to be independent. Their sums of squares and cubes follow it.
    """
    n = stop - start
    squares, cubes = _centre(links, start, stop, band, centred, work)
    variance = 2.0 * _square(squares, n, band) / _pairs(n, band)
    best, z, total = low - start, -np.inf, 0.0
    for split in range(1, high - start + 1):
        total += 2.0 * work[0, split - 1]
        if split >= low - start:
            value = total / math.sqrt(variance * _pairs(split, band) * _pairs(n - split, band))
            if value > z + 1e-9:
                best, z = split, value
    return start + best, z, squares, cubes


@kernel
def split_log_p(
    centred: np.ndarray,
    n: int,
    split: int,
    band: int,
    shortest: int,
    z: float,
    squares: float,
    cubes: float,
) -> float:
    """ln p for so good a split anywhere, from what `best_split` returned and left in `centred`."""
    if z < 1.0:
        return -1e-3 * max(z, 0.0)
    square, pairs = _square(squares, n, band), _pairs(n, band)
    left, right = _pairs(split, band), _pairs(n - split, band)
    deviation = math.sqrt(2.0 * square * left * right / pairs)
    within = z * deviation / (split * (n - split))
    nearness = max(_nearness(centred, n, split, band, within), 0.0) / deviation

    # The split itself is one large eigenvalue, which says nothing of the rest.
    own = min(within * n, math.sqrt(0.9 * squares))
    skew = max(_triangles(centred, n) - own**3, 0.0) * math.sqrt(8.0) / (squares - own * own) ** 1.5
    sides = (1.0 - split / n) ** 3 / math.sqrt(left) + (split / n) ** 3 / math.sqrt(right)
    skew += math.sqrt(2.0) * max(cubes, 0.0) / pairs / square**1.5 * sides
    inflation = _long_run_variance(centred, n, band, square) / square
    # Blocks that lean on those before raise the total's spread about as much as its mean.
    z = (z - nearness) / max(
        math.sqrt(inflation), math.sqrt(min(inflation, _SPILL)) + nearness * _LEAN
    )
    freedom = 8.0 / min(max(skew * math.sqrt(max(inflation, 1.0)), 0.05), math.sqrt(8.0)) ** 2
    statistic = freedom + max(z, 0.0) * math.sqrt(2.0 * freedom)
    height = (statistic - freedom + 1.0) ** 2 / statistic
    count = min(8.0 * math.log(n / shortest - 1.0), n - 2.0 * shortest)
    tests = 1.0 + count * fresh_share(height, 0.88)
    return min(log_f_tail(statistic, freedom, 1e7) + math.log(tests), -1e-3 * z)
