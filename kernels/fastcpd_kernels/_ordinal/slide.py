"""Pattern counts in a sliding window. Counting knows nothing of the entropy formulas.

A window is `length` consecutive codes, and each window starts `shift` codes after the last.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel


@allocating_kernel
def slide_sum(
    codes: np.ndarray, cells: int, length: int, steps: np.ndarray, unit: float, out: np.ndarray
) -> None:
    """Σ f(count) for each window at shift 1.

    `steps[c]` is f(c+1) - f(c) as a whole number of `unit`s. Integers never drift, so a window's
    value does not depend on where the slide began.
    """
    one = np.uint64(1)
    counts = np.zeros(cells, np.uint64)
    total = 0
    for t in range(length - 1):
        total += steps[counts[codes[t]]]
        counts[codes[t]] += one
    entering = codes[length - 1 :]
    for t in range(len(out)):
        code = entering[t]
        count = counts[code]
        counts[code] = count + one
        total += steps[count]
        out[t] = total * unit
        code = codes[t]
        count = counts[code] - one
        counts[code] = count
        total -= steps[count]


@allocating_kernel
def slide_sums(
    codes: np.ndarray,
    cells: int,
    length: int,
    shift: int,
    steps: np.ndarray,
    units: np.ndarray,
    out: np.ndarray,
) -> None:
    """As `slide_sum`, for any shift and one function per column of `steps` and `out`."""
    counts = np.zeros(cells, np.int64)
    totals = np.zeros(len(units), np.int64)
    head = tail = 0
    for window in range(len(out)):
        start = window * shift
        for t in range(tail, min(start, head)):
            counts[codes[t]] -= 1
            count = np.uint64(counts[codes[t]])
            for column in range(len(totals)):
                totals[column] -= steps[count, column]
        for t in range(max(start, head), start + length):
            count = np.uint64(counts[codes[t]])
            counts[codes[t]] += 1
            for column in range(len(totals)):
                totals[column] += steps[count, column]
        tail, head = start, start + length
        for column in range(len(totals)):
            out[window, column] = totals[column] * units[column]


@allocating_kernel
def slide_tallies(
    codes: np.ndarray, cells: int, length: int, shift: int, tallies: np.ndarray
) -> int:
    """Each window's distinct counts, largest first, and how many patterns have each.

    `tallies[window, j]` is (count, patterns); a count of 0 ends the list. Returns the largest.
    The counts are kept sorted at constant cost: a pattern that reaches count c takes the rank
    just after all those that have at least c.
    """
    one = np.uint32(1)
    counts = np.zeros(cells, np.uint32)
    at_least = np.zeros(length + 1, np.uint32)
    ranked = np.zeros(min(cells, length) + 1, np.uint32)
    head = tail = largest = 0
    for window in range(len(tallies)):
        start = window * shift
        for code in codes[tail : min(start, head)]:
            count = np.uint32(counts[code])
            counts[code] = count - one
            at_least[count] -= one
            ranked[at_least[count]] = count - one
        for code in codes[max(start, head) : start + length]:
            count = np.uint32(counts[code] + one)
            counts[code] = count
            ranked[at_least[count]] = count
            at_least[count] += one
        tail, head = start, start + length
        rank = entry = 0
        while ranked[rank]:
            count = ranked[rank]
            tallies[window, entry, 0] = count
            tallies[window, entry, 1] = at_least[count] - rank
            rank = int(at_least[count])
            entry += 1
        tallies[window, entry, 0] = 0
        largest = max(largest, int(ranked[0]))
    return largest


@allocating_kernel
def slide_counts(
    codes: np.ndarray, cells: int, length: int, shift: int, tallies: np.ndarray
) -> int:
    """As `slide_tallies`, unsorted, one pattern an entry: cheaper if shift exceeds cells."""
    counts = np.zeros(cells, np.int64)
    head = tail = largest = 0
    for window in range(len(tallies)):
        start = window * shift
        if 2 * shift >= length:
            counts[:] = 0
            head = tail = start
        for code in codes[tail:start]:
            counts[code] -= 1
        for code in codes[head : start + length]:
            counts[code] += 1
        tail, head = start, start + length
        entry = 0
        for count in counts:
            tallies[window, entry, 0] = count
            tallies[window, entry, 1] = 1
            entry += int(count > 0)
            largest = max(largest, int(count))
        tallies[window, entry, 0] = 0
    return largest


@allocating_kernel
def number_counts(tallies: np.ndarray, largest: int) -> np.ndarray:
    """Replace each count by a 1-based row number; return the counts that the rows stand for."""
    rows = np.zeros(largest + 1, np.int64)
    found = np.empty(largest, np.int64)
    size = 0
    for window in range(len(tallies)):
        entry = 0
        while tallies[window, entry, 0]:
            count = tallies[window, entry, 0]
            if rows[count] == 0:
                found[size] = count
                size += 1
                rows[count] = size
            tallies[window, entry, 0] = rows[count]
            entry += 1
    return found[:size]


@kernel
def sum_terms(tallies: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    """Σ patterns · term for each window and column, from numbered tallies."""
    for window in range(len(tallies)):
        out[window, :] = 0.0
        entry = 0
        while tallies[window, entry, 0]:
            row = np.uint64(tallies[window, entry, 0] - 1)
            patterns = float(tallies[window, entry, 1])
            for column in range(out.shape[1]):
                out[window, column] += patterns * terms[row, column]
            entry += 1


@kernel
def log_sum_terms(tallies: np.ndarray, log_terms: np.ndarray, out: np.ndarray) -> None:
    """ln Σ patterns · exp(log term), for terms that would underflow, such as p^1000."""
    for window in range(len(tallies)):
        size = 0
        top = -math.inf
        while tallies[window, size, 0]:
            top = max(top, log_terms[tallies[window, size, 0] - 1])
            size += 1
        total = 0.0
        for entry in range(size):
            gap = log_terms[tallies[window, entry, 0] - 1] - top
            if gap > -60.0:
                total += tallies[window, entry, 1] * math.exp(gap)
        out[window] = top + math.log(total)
