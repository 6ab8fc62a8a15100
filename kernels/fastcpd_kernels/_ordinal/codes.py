"""Lehmer codes of ordinal patterns, and their counts.

A pattern's code is Σ dᵢ·(order-1-i)!, where dᵢ counts the later values strictly below value i.
So of two equal values the earlier is the smaller.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, twinned
from .._compiling.vectors import LANES
from .bits import align, compare, count_in_bits, new_room, weigh
from .sparse import merge_counts, sort_codes

MAX_ORDER = 20  # 20! is the last factorial that fits 63 bits.
MAX_DENSE_ORDER = 8  # Up to here an array of order! counters stays in cache.
COUNTED_IN_BITS = 4  # The highest such order.
_PAIRED_FROM = 1 << 18  # Patterns that pay for a table of pairs of codes.
_MOST_AT_ONCE = 1 << 31  # Patterns, so that a 32-bit counter holds them.


def _fill_by_numpy(x: np.ndarray, order: int, delay: int, codes: np.ndarray) -> bool:
    values = [x[at * delay :][: len(codes)] for at in range(order)]
    codes[:] = 0
    for at, value in enumerate(values):
        codes *= order - at
        for later in values[at + 1 :]:
            codes += later < value
    return bool(np.isfinite(x[: len(codes) + (order - 1) * delay]).all())


@twinned(_fill_by_numpy, allocates=True)
def fill_codes(x: np.ndarray, order: int, delay: int, codes: np.ndarray) -> bool:
    """Code the first `len(codes)` patterns of contiguous `x`; say whether they are finite."""
    x, finite = x[: len(codes) + (order - 1) * delay], True
    lower, pairs, weights = new_room(len(codes), order, delay)
    block = max(pairs.shape[1], 1) * LANES
    for start in range(0, len(codes), block):
        own = codes[start : start + block]
        finite &= compare(x[start:], len(own), delay, lower)
        align(lower, delay, len(own), pairs)
        weigh(pairs, weights, own)
    return finite


def _tally_by_numpy(codes: np.ndarray, cells: np.ndarray) -> None:
    np.add.at(cells, codes, 1)


@twinned(_tally_by_numpy)
def tally(codes: np.ndarray, cells: np.ndarray) -> None:
    for group in range(len(codes) // 8):
        for t in range(8):
            cells[codes[np.uint64(8 * group + t)]] += np.uint32(1)
    for t in range(len(codes) - len(codes) % 8, len(codes)):
        cells[codes[t]] += np.uint32(1)


def _count_by_numpy(x: np.ndarray, order: int, delay: int, counts: np.ndarray) -> bool:
    finite = _fill_by_numpy(x, order, delay, codes := np.empty(len(x) - (order - 1) * delay, int))
    counts += np.bincount(codes, minlength=len(counts))
    return finite


@kernel
def _add_pairs(cells: np.ndarray, counts: np.ndarray) -> None:
    for first in range(len(counts)):
        for second in range(len(counts)):
            counts[first] += cells[first << 8 | second]
            counts[second] += cells[first << 8 | second]


@twinned(_count_by_numpy, allocates=True)
def count_patterns(x: np.ndarray, order: int, delay: int, counts: np.ndarray) -> bool:
    """Add under 2³¹ patterns to the order! cells of `counts`; say whether `x` is finite."""
    total, finite = len(x) - (order - 1) * delay, True
    lower, pairs, weights = new_room(total, order, delay)
    block, masked = pairs.shape[1] * LANES, order <= COUNTED_IN_BITS
    # Two codes of a byte each are counted by one increment.
    paired = not masked and len(counts) <= 256 and total >= _PAIRED_FROM
    masks = np.empty((masked * (order + len(counts) // order), pairs.shape[1]), np.uint64)
    codes = np.empty(0 if masked else block, np.uint16)
    cells = np.zeros(len(counts) << 8 if paired else len(counts), np.uint32)
    for start in range(0, total, block):
        size = min(block, total - start)
        finite &= compare(x[start:], size, delay, lower)
        align(lower, delay, size, pairs)
        if masked:
            count_in_bits(pairs, order, size, masks, counts)
        elif paired:
            halves = codes.view(np.uint8)[:size]
            weigh(pairs, weights, halves)
            tally(codes[: size // 2], cells)
            counts[halves[-1]] += size % 2
        else:
            weigh(pairs, weights, codes[:size])
            tally(codes[:size], cells)
    if paired:
        _add_pairs(cells, counts)
    else:
        for cell in range(len(counts)):
            counts[cell] += cells[cell]
    return finite


@kernel
def _check_pattern(x: np.ndarray, order: int, delay: int) -> int:
    if order < 2 or order > MAX_ORDER or delay < 1:
        raise ValueError("order must be from 2 to 20, and delay at least 1")
    if len(x) <= (order - 1) * delay:
        raise ValueError("x needs at least (order - 1) * delay + 1 samples")
    return len(x) - (order - 1) * delay


@allocating_kernel
def pattern_codes(x: np.ndarray, order: int, delay: int) -> np.ndarray:
    """Give each pattern of `x` its Lehmer code.

    Args:
        x: The samples, as a 1-D array.
        order: The samples in one pattern, from 2 to 20.
        delay: The distance between them.

    Returns:
        The codes, as int64.

    Raises:
        ValueError: A sample is not finite, or an argument is outside its range.

    Examples:
        >>> kernels.pattern_codes(np.array([1.0, 2.0, 3.0, 0.0]), 3, 1)
        array([0, 3])
    """
    codes = np.empty(_check_pattern(x, order, delay), np.int64)
    if not fill_codes(np.ascontiguousarray(x), order, delay, codes):
        raise ValueError("x holds a NaN or an infinity")
    return codes


@allocating_kernel
def permutation_entropy(x: np.ndarray, order: int, delay: int) -> float:
    """Compute the Shannon entropy of the patterns of `x`.

    Args:
        x: The samples, as a 1-D array.
        order: The samples in one pattern, from 2 to 20.
        delay: The distance between them.

    Returns:
        The entropy, in nats.

    Raises:
        ValueError: A sample is not finite, or an argument is outside its range.

    Examples:
        >>> kernels.permutation_entropy(np.arange(9.0), 3, 1)
        0.0
    """
    total = _check_pattern(x, order, delay)
    cells = 1
    for factor in range(2, order + 1):
        cells *= factor
    if order <= MAX_DENSE_ORDER:
        counts = np.zeros(cells, np.int64)
        for start in range(0, total, _MOST_AT_ONCE):
            part = np.ascontiguousarray(x[start : start + _MOST_AT_ONCE + len(x) - total])
            if not count_patterns(part, order, delay, counts):
                raise ValueError("x holds a NaN or an infinity")
    else:
        codes, ordered = pattern_codes(x, order, delay), np.empty(total, np.int64)
        sort_codes(codes, int(math.log2(cells)) + 1, ordered)
        counts = np.empty(total, np.int64)
        counts = counts[: merge_counts(ordered, codes[:0], counts[:0], codes, counts)]
    entropy = 0.0
    for count in counts:
        if count:
            entropy += count / total * math.log(total / count)
    return entropy
