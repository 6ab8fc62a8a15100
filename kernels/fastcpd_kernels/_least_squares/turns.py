"""A line with a few turns and jumps that outlines a series, by stepwise least squares."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, summing_kernel

MOST_TURNS = 10
_JUMP_COST = 1.5  # A jump must do this many times as well as a turn, since it can fake one.
_FORESIGHT = 0.25  # Of the cost: a gain that is taken for now, as the first turn of a wave.
_PASSES = 2
_TIED = 1.0 + 1e-7


@summing_kernel
def _remove(basis: np.ndarray, row: np.ndarray) -> float:
    """Take the orthonormal `basis` out of `row`; return the squares that are left."""
    for own in basis:
        along = 0.0
        for t in range(len(row)):
            along += own[t] * row[t]
        for t in range(len(row)):
            row[t] -= along * own[t]
    squares = 0.0
    for t in range(len(row)):
        squares += row[t] * row[t]
    return squares


@kernel
def _fit(values: np.ndarray, marks: np.ndarray, skipped: int, rows: np.ndarray) -> int:
    """Fill `rows` with an orthonormal basis of a line and the `marks`, then the residual; count it.

    A mark is the place of a turn, or minus that of a jump.
    """
    used = 0
    for j in range(-2, len(marks)):
        if j < 0 or j != skipped:
            mark, row = marks[j] if j >= 0 else 0, rows[used]
            start, jump = abs(mark), mark < 0 or j == -2
            for t in range(len(row)):
                row[t] = 0.0 if t < start else 1.0 if jump else t - start
            scale = 1.0 / math.sqrt(_remove(rows[:used], row) + 1e-300)
            for t in range(len(row)):
                row[t] *= scale
            used += 1
    for t in range(len(values)):
        rows[used, t] = values[t]
    _remove(rows[:used], rows[used])
    return used


@kernel
def _best_mark(
    values: np.ndarray,
    marks: np.ndarray,
    skipped: int,
    apart: int,
    rows: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, float]:
    """The best mark to add to all but the `skipped` one, and its gain."""
    used, n = _fit(values, marks, skipped, rows), len(values)
    for i in range(used + 1):
        sums[0, i] = sums[1, i] = 0.0
    best, top = 0, 0.0
    for place in range(n - 1, apart - 1, -1):
        after = n - place
        jump, turn = float(after), (after - 1.0) * after * (2.0 * after - 1.0) / 6.0
        for i in range(used + 1):
            sums[1, i] += sums[0, i]
            sums[0, i] += rows[i, place]
            if i < used:
                jump, turn = jump - sums[0, i] ** 2, turn - sums[1, i] ** 2
        turns = sums[1, used] ** 2 > top * _TIED * max(turn, 1e-6)
        jumps = sums[0, used] ** 2 > top * _TIED * _JUMP_COST * max(jump, 1e-6)
        if not (turns or jumps) or after < apart:
            continue
        free = True
        for j in range(len(marks)):
            free &= j == skipped or abs(abs(marks[j]) - place) >= apart
        if free and turns:
            best, top = place, sums[1, used] ** 2 / max(turn, 1e-6)
        # A jump is one only if the series makes half of it within three samples.
        move = values[min(place + 1, n - 1)] - values[place - 2]
        gain = sums[0, used] ** 2 / (_JUMP_COST * max(jump, 1e-6))
        if free and gain > top * _TIED and 2.0 * move * sums[0, used] * jump >= sums[0, used] ** 2:
            best, top = -place, gain
    return best, top


@kernel
def _settle(
    values: np.ndarray, marks: np.ndarray, apart: int, rows: np.ndarray, sums: np.ndarray
) -> int:
    """Move each mark to its best place, a few times; return the weakest."""
    weakest = 0
    for _ in range(_PASSES):
        least, moves = np.inf, 0
        for j in range(len(marks)):
            mark, gain = _best_mark(values, marks, j, apart, rows, sums)
            moves += mark != marks[j]
            marks[j] = mark if mark else marks[j]
            if gain < least:
                weakest, least = j, gain
        if not moves:
            break
    return weakest


@allocating_kernel
def find_turns(values: np.ndarray, apart: int, cost: float, marks: np.ndarray) -> int:
    """Fill `marks` so as to minimise the squared error plus `cost` for each; count them."""
    rows, sums = np.empty((len(marks) + 3, len(values))), np.empty((2, len(marks) + 3))
    trial, count = np.empty(len(marks), np.int64), 0
    while count < len(trial):
        trial[count], gain = _best_mark(values, trial[:count], -1, apart, rows, sums)
        if gain < _FORESIGHT * cost:
            break
        count += 1
    best, least = 0, np.inf
    whole = _remove(rows[:0], rows[_fit(values, trial[:0], -1, rows)])
    for size in range(count, -1, -1):
        weakest = _settle(values, trial[:size], apart, rows, sums)
        total = size * cost + _remove(rows[:0], rows[_fit(values, trial[:size], -1, rows)])
        # An outline that leaves most of the variation unexplained is no outline.
        if total < least and (size == 0 or 2.0 * (total - size * cost) < whole):
            best, least = size, total
            for j in range(size):
                marks[j] = trial[j]
        elif total > least + 2.0 * cost:
            break
        trial[weakest] = trial[max(size - 1, 0)]
    return best
