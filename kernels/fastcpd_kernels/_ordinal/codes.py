"""Lehmer codes of ordinal patterns, and their counts.

A pattern's code is Σ dᵢ·(order-1-i)!, where dᵢ counts the later values strictly below value i.
So of two equal values the earlier is the smaller.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel
from .._compiling.prefetch import prefetch

MAX_ORDER = 20  # 20! is the last factorial that fits 63 bits.
MAX_DENSE_ORDER = 8  # Up to here an array of order! counters stays in cache.
_BLOCK = 1024  # The samples and codes of one block share the L1 cache.
_NIBBLES = tuple((lag, 0x1111111 << 4 * (lag - 1) & 0x1111111) for lag in range(1, MAX_DENSE_ORDER))
_WEIGHTS = tuple((back, math.factorial(back)) for back in range(1, MAX_DENSE_ORDER))


@kernel
def pattern_code(x: np.ndarray, start: int, order: int, delay: int) -> int:
    """The Lehmer code of the one pattern that begins at `x[start]`. Allocates nothing."""
    code = 0
    for i in range(order - 1):
        value = x[start + i * delay]
        digit = 0
        for later in range(i + 1, order):
            digit += 1 if x[start + later * delay] < value else 0
        code = code * (order - i) + digit
    return code


@inlined
def _fill_dense(
    x: np.ndarray, order: int, delay: int, tallies: np.ndarray, codes: np.ndarray
) -> bool:
    """Overlapping patterns share their comparisons, so each sample is compared order - 1 times.

    Nibble k of a sample's tally counts the smaller values among the next k + 1. A pattern's digits
    are one nibble of each of its samples' tallies. With a constant order, both loops vectorise.
    """
    span, not_finite = (order - 1) * delay, False
    whole = min(len(tallies), len(x) - span)
    for t in range(whole):
        tally = 0
        for lag, nibbles in _NIBBLES:
            if lag < order and x[np.uint64(t + lag * delay)] < x[t]:
                tally += nibbles
        tallies[t] = tally
        not_finite |= x[t] - x[t] != 0
    for t in range(whole, len(tallies)):
        tallies[t] = 0
        for lag in range(1, min(order, (len(x) - 1 - t) // delay + 1)):
            if x[t + lag * delay] < x[t]:
                tallies[t] += 0x1111111 << 4 * (lag - 1) & 0x1111111
        not_finite |= x[t] - x[t] != 0
    for t in range(len(codes)):
        code = 0
        for back, weight in _WEIGHTS:
            if back < order:
                tally = tallies[np.uint64(t + span - back * delay)]
                code += (tally >> 4 * (back - 1) & 15) * weight
        codes[t] = code
    return not not_finite


@kernel
def _fill_block(
    x: np.ndarray, order: int, delay: int, tallies: np.ndarray, codes: np.ndarray
) -> bool:
    tallies = tallies[: len(codes) + (order - 1) * delay]
    if order == 2:
        return _fill_dense(x, 2, delay, tallies, codes)
    if order == 3:
        return _fill_dense(x, 3, delay, tallies, codes)
    if order == 4:
        return _fill_dense(x, 4, delay, tallies, codes)
    if order == 5:
        return _fill_dense(x, 5, delay, tallies, codes)
    if order == 6:
        return _fill_dense(x, 6, delay, tallies, codes)
    if order == 7:
        return _fill_dense(x, 7, delay, tallies, codes)
    return _fill_dense(x, 8, delay, tallies, codes)


@allocating_kernel
def fill_codes(x: np.ndarray, order: int, delay: int, codes: np.ndarray) -> bool:
    """Code the first `len(codes)` patterns, for orders 2 to 8; say whether they are finite."""
    block = max(_BLOCK, 2 * order * delay)
    tallies = np.empty(block + (order - 1) * delay, np.uint32)
    finite = True
    for start in range(0, len(codes), block):
        finite &= _fill_block(x[start:], order, delay, tallies, codes[start : start + block])
    return finite


@kernel
def fill_wide_codes(x: np.ndarray, order: int, delay: int, codes: np.ndarray) -> bool:
    """As `fill_codes`, for any order up to 20, into 64-bit `codes`."""
    for t in range(len(codes)):
        codes[t] = pattern_code(x, t, order, delay)
    not_finite = False
    for t in range(len(codes) + (order - 1) * delay):
        not_finite |= x[t] - x[t] != 0
    return not not_finite


@allocating_kernel
def count_patterns(x: np.ndarray, order: int, delay: int, counts: np.ndarray) -> bool:
    """Add every pattern of `x` to the order! cells of `counts`; say whether `x` is finite."""
    total = len(x) - (order - 1) * delay
    block = max(_BLOCK, 2 * order * delay)
    codes, tallies = np.empty(block, np.uint32), np.empty(block + (order - 1) * delay, np.uint32)
    # Few patterns get several copies of each counter, so that a run of one does not wait on itself.
    copies = 4 if len(counts) <= 120 else 1
    cells = np.zeros(len(counts) * copies, np.uint32)
    apart = len(counts) if copies > 1 else 0
    second, third, fourth = cells[apart:], cells[2 * apart :], cells[3 * apart :]
    finite, held = True, 0
    for start in range(0, total, block):
        size = min(block, total - start)
        finite &= _fill_block(x[start:], order, delay, tallies, codes[:size])
        for group in range(size // 8):
            prefetch(x, start + block + 8 * group)
            for t in (np.uint64(8 * group), np.uint64(8 * group + 4)):
                cells[codes[t]] += 1
                second[codes[t + np.uint64(1)]] += 1
                third[codes[t + np.uint64(2)]] += 1
                fourth[codes[t + np.uint64(3)]] += 1
        for rest in range(size - size % 8, size):
            cells[codes[rest]] += 1
        held += size
        if held > 1 << 30 or start + size == total:  # Before a 32-bit counter could overflow.
            for cell in range(len(cells)):
                counts[cell % len(counts)] += cells[cell]
                cells[cell] = held = 0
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
    """The Lehmer code of every pattern of `x`, as int64."""
    codes = np.empty(_check_pattern(x, order, delay), np.int64)
    if order <= MAX_DENSE_ORDER:
        finite = fill_codes(x, order, delay, codes)
    else:
        finite = fill_wide_codes(x, order, delay, codes)
    if not finite:
        raise ValueError("x holds a NaN or an infinity")
    return codes


@allocating_kernel
def permutation_entropy(x: np.ndarray, order: int, delay: int) -> float:
    """The Shannon entropy, in nats, of the ordinal patterns of `x`."""
    total = _check_pattern(x, order, delay)
    if order <= MAX_DENSE_ORDER:
        cells = 1
        for factor in range(2, order + 1):
            cells *= factor
        counts = np.zeros(cells, np.int64)
        if not count_patterns(x, order, delay, counts):
            raise ValueError("x holds a NaN or an infinity")
    else:
        codes = pattern_codes(x, order, delay)
        codes.sort()
        counts = np.zeros(total, np.int64)
        run = 0
        for t in range(total):
            if codes[t] != codes[run]:
                run = t
            counts[run] += 1
    entropy = 0.0
    for count in counts:
        if count:
            entropy += count / total * math.log(total / count)
    return entropy
