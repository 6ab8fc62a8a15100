"""For subsequences of each block of a series, the other blocks that hold the closest matches.

A subsequence is POINTS whole numbers of length at most LENGTH. Their products are exact in single
precision, so sums may be reordered and still give one answer.
"""

import math

import numpy as np

from .._compiling.decorators import twinned

POINTS, LENGTH = 12, 2000.0
NEIGHBOURS = 6
TICKETS = 512  # A match's lowest bits say whose it is, in an order that differs by query.
_NO_MATCH = -1e15


def _fill_subsequences_at_once(
    x: np.ndarray, starts: np.ndarray, offsets: np.ndarray, floor: float, out: np.ndarray
) -> None:
    windows = x[starts[:, None] + offsets]
    windows = windows - windows.sum(axis=1, keepdims=True) / len(offsets)
    scales = LENGTH / np.sqrt((windows * windows).sum(axis=1, keepdims=True) + floor)
    out[:] = 0.0
    out[:, : len(offsets)] = np.floor(windows * scales + 0.500001)
    out[:, POINTS] = -0.5 * (out[:, :POINTS] ** 2).sum(axis=1)


@twinned(_fill_subsequences_at_once)
def fill_subsequences(
    x: np.ndarray, starts: np.ndarray, offsets: np.ndarray, floor: float, out: np.ndarray
) -> None:
    """A row for each start: the subsequence, centred and scaled, and then minus half its square.

    `floor` is added to the sum of squares, so that subsequences smaller than that keep their size.
    """
    for row in range(len(starts)):
        own, target, mean, squares, total = x[starts[row] :], out[row], 0.0, 0.0, 0.0
        for k in range(len(offsets)):
            mean += own[np.uint64(offsets[k])]
        mean /= len(offsets)
        for k in range(len(offsets)):
            squares += (own[np.uint64(offsets[k])] - mean) ** 2
        scale = LENGTH / math.sqrt(squares + floor)
        for k in range(len(offsets)):
            value = np.floor((own[np.uint64(offsets[k])] - mean) * scale + 0.500001)
            target[k] = value
            total += value * value
        for k in range(len(offsets), POINTS):
            target[k] = 0.0
        target[POINTS] = -0.5 * total


def _fill_matches_at_once(block: np.ndarray, queries: np.ndarray, best: np.ndarray) -> None:
    np.max(block[:, :POINTS] @ queries + block[:, POINTS:], axis=0, out=best)


@twinned(_fill_matches_at_once, sums=True)
def _fill_matches(block: np.ndarray, queries: np.ndarray, best: np.ndarray) -> None:
    """For each query, minus half the squared distance to its best match, less a constant."""
    for q in range(len(best)):
        best[q] = _NO_MATCH
    for row in range(0, len(block), 2):  # Two at a time share the loads of the queries.
        a, b = block[row], block[min(row + 1, len(block) - 1)]
        a0, a1, a2, a3, a4, a5, a6 = a[0], a[1], a[2], a[3], a[4], a[5], a[6]
        a7, a8, a9, a10, a11, a12 = a[7], a[8], a[9], a[10], a[11], a[12]
        b0, b1, b2, b3, b4, b5, b6 = b[0], b[1], b[2], b[3], b[4], b[5], b[6]
        b7, b8, b9, b10, b11, b12 = b[7], b[8], b[9], b[10], b[11], b[12]
        for q in range(len(best)):
            q0, q1, q2, q3 = queries[0, q], queries[1, q], queries[2, q], queries[3, q]
            q4, q5, q6, q7 = queries[4, q], queries[5, q], queries[6, q], queries[7, q]
            q8, q9, q10, q11 = queries[8, q], queries[9, q], queries[10, q], queries[11, q]
            one = a12 + a0 * q0 + a1 * q1 + a2 * q2 + a3 * q3 + a4 * q4 + a5 * q5
            one += a6 * q6 + a7 * q7 + a8 * q8 + a9 * q9 + a10 * q10 + a11 * q11
            two = b12 + b0 * q0 + b1 * q1 + b2 * q2 + b3 * q3 + b4 * q4 + b5 * q5
            two += b6 * q6 + b7 * q7 + b8 * q8 + b9 * q9 + b10 * q10 + b11 * q11
            one = one if one > two else two
            best[q] = one if one > best[q] else best[q]


def _find_neighbours_at_once(
    table: np.ndarray,
    queries: np.ndarray,
    homes: np.ndarray,
    band: int,
    tickets: np.ndarray,
    keys: np.ndarray,
    best: np.ndarray,
    out: np.ndarray,
) -> None:
    matches = (table[:, :, :POINTS] @ queries + table[:, :, POINTS:]).max(axis=1)
    matches = 2.0 * TICKETS * matches.astype(float) + (tickets[:, None] ^ keys)
    matches[np.abs(np.arange(len(table))[:, None] - homes) <= band] = _NO_MATCH
    out[:-1] = -np.sort(-matches, axis=0)[: len(out) - 1]


@twinned(_find_neighbours_at_once)
def find_neighbours(
    table: np.ndarray,
    queries: np.ndarray,
    homes: np.ndarray,
    band: int,
    tickets: np.ndarray,
    keys: np.ndarray,
    best: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each query's best matches in order, from blocks more than `band` from its home block.

    `table` is blocks × starts × subsequence, and a query is a column. A match, modulo TICKETS, is
    its block's ticket xor the query's key. `best` and the last row of `out` are scratch.
    """
    new = out[len(out) - 1]
    for rank in range(len(out) - 1):
        for q in range(len(new)):
            out[rank, q] = _NO_MATCH
    for block in range(len(table)):
        _fill_matches(table[block], queries, best)
        ticket = tickets[block]
        for q in range(len(new)):
            match = 2.0 * TICKETS * best[q] + (ticket ^ keys[q])
            new[q] = match if abs(block - homes[q]) > band else _NO_MATCH
        for rank in range(len(out) - 1):  # Each query's new match sinks to its place.
            kept = out[rank]
            for q in range(len(new)):
                a, b = kept[q], new[q]
                kept[q], new[q] = a if a > b else b, b if a > b else a
