"""Lehmer codes of ordinal patterns, and their counts.

A pattern's code is Σ dᵢ·(order-1-i)!, where dᵢ counts the later values strictly below value i.
So of two equal values the earlier is the smaller.
"""

import math

import numpy as np

from ._jit import allocating_kernel, inlined, kernel
from ._prefetch import prefetch

MAX_ORDER = 20  # 20! is the last factorial that fits 63 bits.
MAX_DENSE_ORDER = 8  # Up to here an array of order! counters stays in cache.
_BLOCK = 1024  # The samples and codes of one block share the L1 cache.
_LANES = 4  # Copies of each counter, so that a run of one pattern does not wait on itself.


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
def _digit(x: np.ndarray, last: int, back: int, delay: int, weight: int) -> int:
    """The weighted digit of the value that stands `back` places before a pattern's last."""
    value = x[np.uint64(last - back * delay)]
    digit = 0
    for later in range(back):
        if x[np.uint64(last - later * delay)] < value:
            digit += weight
    return digit


@inlined
def _fill_dense(x: np.ndarray, order: int, delay: int, codes: np.ndarray) -> bool:
    # With a constant order this unrolls into one branch-free run of vector comparisons.
    span = (order - 1) * delay
    not_finite = False
    for t in range(len(codes)):
        code = 0
        for back, weight in ((1, 1), (2, 2), (3, 6), (4, 24), (5, 120), (6, 720), (7, 5040)):
            if back < order:
                code += _digit(x, t + span, back, delay, weight)
        codes[t] = code
        not_finite |= x[t] - x[t] != 0
    for t in range(len(codes), len(codes) + span):
        not_finite |= x[t] - x[t] != 0
    return not not_finite


@kernel
def fill_codes(x: np.ndarray, order: int, delay: int, codes: np.ndarray) -> bool:
    """Code the first `len(codes)` patterns, for orders 2 to 8; say whether they are finite."""
    if order == 2:
        return _fill_dense(x, 2, delay, codes)
    if order == 3:
        return _fill_dense(x, 3, delay, codes)
    if order == 4:
        return _fill_dense(x, 4, delay, codes)
    if order == 5:
        return _fill_dense(x, 5, delay, codes)
    if order == 6:
        return _fill_dense(x, 6, delay, codes)
    if order == 7:
        return _fill_dense(x, 7, delay, codes)
    return _fill_dense(x, 8, delay, codes)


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
    block = max(_BLOCK, order * delay)
    buffer = np.empty(block, np.uint32)
    lanes = np.zeros(len(counts) * _LANES, np.int64)
    finite = True
    for start in range(0, total, block):
        size = min(block, total - start)
        finite &= fill_codes(x[start:], order, delay, buffer[:size])
        for group in range(size // 8):
            prefetch(x, start + block + 8 * group)
            for t in range(8):
                lanes[np.uint64(buffer[np.uint64(8 * group + t)] * _LANES + t % _LANES)] += 1
        for t in range(size - size % 8, size):
            counts[buffer[t]] += 1
    for cell in range(len(lanes)):
        counts[cell // _LANES] += lanes[cell]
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
