"""Pattern counts of many short series at once, and of one series at many scales."""

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, twinned
from .._compiling.vectors import LANES
from .bits import align, compare, count_in_bits, new_room, weigh
from .codes import COUNTED_IN_BITS, fill_codes, tally

_STRETCH = 1 << 14  # Samples whose sums at every scale stay in cache.


def _count_by_numpy(line: np.ndarray, n: int, order: int, delay: int, counts: np.ndarray) -> bool:
    span, codes = (order - 1) * delay, np.zeros(len(counts) * n, np.uint16)
    finite = fill_codes(line, order, delay, codes[:-span])
    cells = codes.reshape(-1, n)[:, :-span] + counts.shape[1] * np.arange(len(counts))[:, None]
    counts += np.bincount(cells.ravel(), minlength=counts.size).reshape(counts.shape).astype("u4")
    return finite


@twinned(_count_by_numpy, allocates=True)
def count_rows(line: np.ndarray, n: int, order: int, delay: int, counts: np.ndarray) -> bool:
    """Add the patterns of each `n` samples to their row of `counts`; say whether all are finite."""
    total, finite = n - (order - 1) * delay, True
    lower, pairs, weights = new_room(total, order, delay)
    block, cells, masked = pairs.shape[1] * LANES, counts.shape[1], order <= COUNTED_IN_BITS
    masks = np.empty((masked * (order + cells // order), pairs.shape[1]), np.uint64)
    codes, wide = np.empty(block, np.uint16), np.zeros(cells * masked, np.int64)
    for row in range(len(counts)):
        for start in range(0, total, block):
            size = min(block, total - start)
            # The comparisons run on into the next series, since whole words of them are quick.
            finite &= compare(line[row * n + start :], size, delay, lower)
            align(lower, delay, size, pairs)
            if masked:
                count_in_bits(pairs, order, size, masks, wide)
            else:
                weigh(pairs, weights, codes[: -(-size // LANES) * LANES])
                tally(codes[:size], counts[row])
        for cell in range(len(wide)):
            counts[row, cell] += wide[cell]
            wide[cell] = 0
    return finite


def _sum_by_numpy(x: np.ndarray, scales: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> None:
    for scale, first, own in zip(scales.tolist(), firsts.tolist(), out, strict=True):
        count = (len(x) - first) // scale
        blocks, own[:count] = x[first : first + count * scale].reshape(count, scale), 0.0
        for width in (1 << bit for bit in range(scale.bit_length()) if scale >> bit & 1):
            part = blocks[:, scale % width :][:, :width]
            while part.shape[1] > 1:
                part = part[:, ::2] + part[:, 1::2]
            own[:count] += part[:, 0]


@kernel
def _gather(room: np.ndarray, parts: np.ndarray, step: np.uint64, out: np.ndarray) -> None:
    """The sums of every `step`-th value from each of the `parts` on. Few are added in one pass."""
    a, b, c = room[parts[0] :], room[parts[1 % len(parts)] :], room[parts[2 % len(parts)] :]
    if step == 1:
        for j in range(len(out)):
            out[j] = a[j]
    elif len(parts) == 1:
        for j in range(len(out)):
            out[j] = a[np.uint64(j) * step]
    elif len(parts) == 2:
        for j in range(len(out)):
            out[j] = a[np.uint64(j) * step] + b[np.uint64(j) * step]
    else:
        for j in range(len(out)):
            out[j] = a[np.uint64(j) * step] + b[np.uint64(j) * step] + c[np.uint64(j) * step]
    for part in parts[3:]:
        more = room[part:]
        for j in range(len(out)):
            out[j] += more[np.uint64(j) * step]


@twinned(_sum_by_numpy, allocates=True)
def sum_blocks(x: np.ndarray, scales: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> None:
    """For each scale, the sums of all whole blocks of `x` from its first sample on.

    A sum is put together from moving sums of 1, 2, 4, … samples, which all scales share. Unlike
    differences of a running sum, they keep a huge value out of the other blocks.
    """
    n, bits = len(x), 1
    while 1 << bits <= min(scales.max(), n):
        bits += 1
    room, parts = np.empty(bits * n), np.empty(bits, np.int64)
    for t in range(n):
        room[t] = x[t]
    for bit in range(1, bits):
        moving, doubled = room[(bit - 1) * n :], room[bit * n : (bit + 1) * n - (1 << bit) + 1]
        later = moving[1 << (bit - 1) :]
        for t in range(len(doubled)):
            doubled[t] = moving[t] + later[t]
    for k in range(len(scales)):
        scale, count = scales[k], 0
        for bit in range(bits):
            if scale >> bit & 1:
                parts[count], count = bit * n + firsts[k] + scale % (1 << bit), count + 1
        if n - firsts[k] >= scale:
            _gather(room, parts[:count], np.uint64(scale), out[k, : (n - firsts[k]) // scale])


@allocating_kernel
def sum_blocks_of_rows(rows: np.ndarray, scale: int, out: np.ndarray) -> None:
    scales, firsts = np.full(1, scale), np.zeros(1, np.int64)
    for row in range(len(rows)):
        sum_blocks(rows[row], scales, firsts, out[row : row + 1])


@allocating_kernel
def count_scales(
    x: np.ndarray, at: int, size: int, scales: np.ndarray, order: int, delay: int, out: np.ndarray
) -> bool:
    """Count, at each scale, the patterns of block sums that begin in the first `size` samples.

    `x` begins at sample `at` of its series, and goes on as far as those patterns do.
    """
    span, finite = (order - 1) * delay, True
    beyond = (span + 1) * scales.max() + LANES
    stretch = max(_STRETCH, 2 * beyond)
    sums, firsts = np.empty((len(scales), min(stretch + beyond, len(x)))), np.empty_like(scales)
    for start in range(0, size, stretch):
        part, own = x[start : start + stretch + beyond], min(stretch, size - start)
        for k in range(len(scales)):
            firsts[k] = min(-(at + start) % scales[k], len(part))
        sum_blocks(part, scales, firsts, sums)
        for k in range(len(scales)):
            whole = (len(part) - firsts[k]) // scales[k]
            n = min(-((firsts[k] - own) // scales[k]) + span, whole)
            if n > span:
                finite &= count_rows(sums[k, :whole], n, order, delay, out[k : k + 1])
    return finite
