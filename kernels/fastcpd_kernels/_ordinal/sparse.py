"""Counting by sorting, for orders with too many patterns to give each a counter."""

import numpy as np

from .._compiling.decorators import kernel, twinned

_DIGIT = 11  # Bits. So many places being written to still fit the cache.


@kernel
def _deal(source: np.ndarray, shift: int, width: int, ends: np.ndarray, target: np.ndarray) -> None:
    """Order by one digit, keeping the order of equals. `ends` receives where each digit ends."""
    by, mask = np.uint64(shift), np.uint64((1 << width) - 1)
    for digit in range(1 << width):
        ends[digit] = 0
    for code in source:
        ends[np.uint64(code) >> by & mask] += 1
    start = 0
    for digit in range(1 << width):
        ends[digit], start = start, start + ends[digit]
    for code in source:
        own = np.uint64(code) >> by & mask
        target[np.uint64(ends[own])] = code
        ends[own] += 1


def _sort_by_numpy(codes: np.ndarray, bits: int, out: np.ndarray) -> None:
    out[:] = np.sort(codes)


@twinned(_sort_by_numpy, allocates=True)
def sort_codes(codes: np.ndarray, bits: int, out: np.ndarray) -> None:
    """Sort into `out`, spoiling `codes`: by the top digit, and then within each part, in cache.

    NumPy's own sort of integers is ten times slower on some CPUs than on others.
    """
    parts, ends = np.empty(1 << _DIGIT, np.int64), np.empty(1 << _DIGIT, np.int64)
    rest, start = max(bits - _DIGIT, 0), 0
    _deal(codes, rest, _DIGIT, parts, out)
    passes = 2 * -(-rest // (2 * _DIGIT))
    width = -(-rest // max(passes, 1))
    for stop in parts:
        part, spare = out[start:stop], codes[: stop - start]
        for turn in range(0, passes if len(part) > 1 else 0, 2):
            _deal(part, turn * width, width, ends, spare)
            _deal(spare, (turn + 1) * width, width, ends, part)
        start = int(stop)


@kernel
def merge_counts(
    codes: np.ndarray, known: np.ndarray, counts: np.ndarray, merged: np.ndarray, totals: np.ndarray
) -> int:
    """Join sorted `codes` to the distinct `known` ones and their `counts`; say how many result."""
    size = t = 0
    for at in range(len(known) + 1):
        while t < len(codes) and (at == len(known) or codes[t] < known[at]):
            if size and merged[size - 1] == codes[t]:
                totals[size - 1] += 1
            else:
                merged[size], totals[size] = codes[t], 1
                size += 1
            t += 1
        if at < len(known):
            merged[size], totals[size] = known[at], counts[at]
            size += 1
    return size
