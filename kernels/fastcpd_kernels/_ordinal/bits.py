"""The comparisons within patterns, a bit for each, and what can be made of them a word at a time.

Overlapping patterns share their comparisons, so each sample is compared order - 1 times, in its
own type. The rows of `pairs` say where the later of two values is lower, for the pairs
(0, 1), (0, 2), …, (1, 2), ….
"""

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel
from .._compiling.prefetch import prefetch
from .._compiling.vectors import LANES, compare_lanes, weigh_lanes

_WORDS = 64  # In a block, whose rows and codes share the L1 cache.
_AHEAD = 6  # Words.
_ALL = np.uint64(2**64 - 1)


@allocating_kernel
def new_room(patterns: int, order: int, delay: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`lower` and `pairs` for one block, and each pair's weight in a Lehmer code."""
    shared = (order - 2) * delay // LANES + 2
    words = min(max(_WORDS, 2 * shared - 4), (patterns + LANES - 1) // LANES)
    weights, weight, row = np.empty(order * (order - 1) // 2, np.int64), 1, order * (order - 1) // 2
    for later in range(1, order):
        weight *= later
        for _ in range(later):
            row -= 1
            weights[row] = weight
    lower = np.zeros((order - 1, words + shared), np.uint64)
    return lower, np.empty((len(weights), words), np.uint64), weights


@kernel
def compare(x: np.ndarray, count: int, delay: int, lower: np.ndarray) -> bool:
    """Row k says where the sample k + 1 delays on is lower, for all that `count` patterns hold."""
    lags, size, finite = len(lower), x.itemsize, True
    reach = count + lags * delay
    whole = min((reach + LANES - 1) // LANES, (len(x) - lags * delay) // LANES, lower.shape[1])
    source, target = np.int64(x.ctypes.data), np.int64(lower.ctypes.data)
    for word in range(whole):
        at = source + word * LANES * size
        for line in range(size):
            prefetch(x, (word + _AHEAD) * LANES + line * (LANES // size))
        finite &= compare_lanes(x, (at, delay * size, lags, target + 8 * word, lower.strides[0]))
    for word in range(whole, min((reach + LANES - 1) // LANES, lower.shape[1])):
        for lag in range(lags):
            own, later = x[word * LANES :], x[word * LANES + (lag + 1) * delay :]
            bits = np.uint64(0)
            for t in range(min(LANES, len(later))):
                bits |= np.uint64(later[t] < own[t]) << np.uint64(t)
            lower[lag, word] = bits
    for t in range(whole * LANES, reach):
        finite &= x[t] - x[t] == 0
    return finite


@kernel
def align(lower: np.ndarray, delay: int, count: int, pairs: np.ndarray) -> None:
    """Shift each comparison to the place of the pattern that holds it."""
    row, words = 0, (count + LANES - 1) // LANES
    for first in range(len(lower)):
        skip, shift = first * delay // LANES, np.uint64(first * delay % LANES)
        for lag in range(len(lower) - first):
            low, high, out = lower[lag, skip:], lower[lag, skip + 1 :], pairs[row]
            for w in range(words):
                out[w] = low[w] >> shift | high[w] << np.uint64(1) << np.uint64(63) - shift
            row += 1


@kernel
def weigh(pairs: np.ndarray, weights: np.ndarray, codes: np.ndarray) -> None:
    out, words, at = np.int64(codes.ctypes.data), np.int64(pairs.ctypes.data), weights.ctypes.data
    for w in range(len(codes) // LANES):
        target = out + w * LANES * codes.itemsize
        weigh_lanes(codes, (target, words + 8 * w, pairs.strides[0], np.int64(at), len(weights)))
    for t in range(len(codes) - len(codes) % LANES, len(codes)):
        code = 0
        for row in range(len(weights)):
            code += weights[row] * np.int64(
                pairs[row, t // LANES] >> np.uint64(t % LANES) & np.uint64(1)
            )
        codes[t] = code


@inlined
def _ones(word: np.uint64) -> np.uint64:
    """LLVM knows this as the population count."""
    word -= word >> np.uint64(1) & np.uint64(0x5555555555555555)
    fours = np.uint64(0x3333333333333333)
    word = (word & fours) + (word >> np.uint64(2) & fours)
    word = word + (word >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return word * np.uint64(0x0101010101010101) >> np.uint64(56)


@kernel
def _spell_digit(bits: np.ndarray, words: int, digit: np.ndarray) -> None:
    """Row k of `digit` says where just k of the rows of `bits` are set."""
    for w in range(words):
        digit[0, w] = _ALL
    for row in range(len(bits)):
        new = bits[row]
        for k in range(row + 1, 0, -1):
            own, fewer, stays = digit[k], digit[k - 1], _ALL * np.uint64(k <= row)
            for w in range(words):
                own[w] = own[w] & ~new[w] & stays | fewer[w] & new[w]
        none = digit[0]
        for w in range(words):
            none[w] &= ~new[w]


@kernel
def count_in_bits(
    pairs: np.ndarray, order: int, count: int, room: np.ndarray, counts: np.ndarray
) -> None:
    """For few patterns, a mask of where each occurs costs less than one increment a sample.

    `room` has order + (order - 1)! rows.
    """
    words, digit, masks = (count + LANES - 1) // LANES, room[:order], room[order:]
    for w in range(words):
        masks[0, w] = _ALL
    masks[0, words - 1] >>= np.uint64(words * LANES - count)
    known, row = 1, len(pairs)
    for later in range(1, order):
        row -= later
        _spell_digit(pairs[row : row + later], words, digit)
        for value in range(later, -1, -1):
            for rest in range(known):
                own, mask = digit[value], masks[rest]
                if later == order - 1:
                    total = np.uint64(0)
                    for w in range(words):
                        total += _ones(own[w] & mask[w])
                    counts[value * known + rest] += np.int64(total)
                elif value:
                    out = masks[value * known + rest]
                    for w in range(words):
                        out[w] = own[w] & mask[w]
                else:  # In place, which the loop above could not vectorise.
                    for w in range(words):
                        mask[w] &= own[w]
        known *= later + 1
