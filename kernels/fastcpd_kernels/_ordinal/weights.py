"""Patterns that count by the variance of their samples, as in weighted permutation entropy.

Weights are only ever added, never taken away again. So no sum drifts, and a huge weight leaves
no trace in the windows that it has left.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, twinned
from .codes import fill_codes

_BLOCK = 1 << 11  # Patterns whose codes and weights share the fastest cache.
_COPIES = 4  # Of a small table, so that an addition need not wait for the one before.
_MOST_COPIED = 720
_FALL = 64.0  # A window that is so much lighter than an earlier one is summed afresh.


def _fill_by_numpy(x: np.ndarray, order: int, delay: int, weights: np.ndarray) -> None:
    gaps = [x[at * delay :][: len(weights)] - x[: len(weights)] for at in range(1, order)]
    weights[:] = sum(gap * gap for gap in gaps) - sum(gaps) ** 2 * (1.0 / order)


@twinned(_fill_by_numpy, allocates=True)
def fill_weights(x: np.ndarray, order: int, delay: int, weights: np.ndarray) -> None:
    """Each pattern's squares about its mean. Gaps from its first sample lose no digits."""
    sums, share = np.empty(min(_BLOCK, len(weights))), 1.0 / order
    for start in range(0, len(weights), _BLOCK):
        own, first = weights[start : start + _BLOCK], x[start:]
        second, last = first[delay:], first[(order - 1) * delay :]
        if order == 2:
            for t in range(len(own)):
                gap = last[t] - first[t]
                own[t] = gap * gap - gap * gap * share
            continue
        for t in range(len(own)):
            sums[t] = gap = second[t] - first[t]
            own[t] = gap * gap
        for at in range(2, order - 1):
            later = first[at * delay :]
            for t in range(len(own)):
                gap = later[t] - first[t]
                sums[t] += gap
                own[t] += gap * gap
        for t in range(len(own)):
            gap = last[t] - first[t]
            own[t] = own[t] + gap * gap - (sums[t] + gap) * (sums[t] + gap) * share


def _weigh_by_numpy(x: np.ndarray, order: int, delay: int, totals: np.ndarray) -> bool:
    codes = np.empty(len(x) - (order - 1) * delay, np.uint16)
    _fill_by_numpy(x, order, delay, weights := np.empty(len(codes)))
    finite = fill_codes(x, order, delay, codes)
    totals += np.bincount(codes, weights, len(totals))
    return finite


@twinned(_weigh_by_numpy, allocates=True)
def weigh_patterns(x: np.ndarray, order: int, delay: int, totals: np.ndarray) -> bool:
    """Add each pattern's weight to its one of the order! `totals`; say whether `x` is finite."""
    count, finite = len(x) - (order - 1) * delay, True
    block = max(_BLOCK, 4 * (order - 1) * delay)
    codes, weights = np.empty(block, np.uint16), np.empty(block)
    apart = np.uint64(len(totals) if len(totals) <= _MOST_COPIED else 0)
    table = np.zeros(len(totals) * (_COPIES if apart else 1))
    for start in range(0, count, block):
        size = min(block, count - start)
        finite &= fill_codes(x[start:], order, delay, codes[:size])
        fill_weights(x[start:], order, delay, weights[:size])
        for group in range(size // _COPIES):
            for copy in range(_COPIES):
                t = np.uint64(_COPIES * group + copy)
                table[np.uint64(copy) * apart + np.uint64(codes[t])] += weights[t]
        for rest in range(size - size % _COPIES, size):
            table[codes[rest]] += weights[rest]
    for first in range(0, len(table), len(totals)):
        for cell in range(len(totals)):
            totals[cell] += table[first + cell]
    return finite


@kernel
def _begin(
    codes: np.ndarray, weights: np.ndarray, old: np.ndarray, new: np.ndarray, later: np.ndarray
) -> float:
    """Sum one window backwards into `old`, and return its whole weight.

    `later[t]` receives what is left of pattern t's cell, and of the whole, once it has gone.
    """
    for code in codes:
        old[code] = new[code] = 0.0
    total = 0.0
    for t in range(len(codes) - 1, -1, -1):
        later[t, 0], later[t, 1] = old[codes[t]], total
        old[codes[t]] += weights[t]
        total += weights[t]
    return total


@allocating_kernel
def slide_shares(
    codes: np.ndarray, weights: np.ndarray, cells: int, length: int, shift: int, shares: np.ndarray
) -> None:
    """Each window's patterns' shares of its weight, in any order, and then zeros.

    A window is what is left of the last one that was summed whole, and what has come since. One
    that has no weight is taken to hold a single pattern.
    """
    old, new, later = np.zeros(cells), np.zeros(cells), np.empty((length, 2))
    seen = np.full(cells, -1)
    first = tail = head = -length
    left = come = 0.0
    for window in range(len(shares)):
        start, own = window * shift, shares[window]
        if start - first >= length:
            for t in range(max(tail, 0), head + length if window else 0):
                old[codes[t]] = new[codes[t]] = 0.0
            first = tail = head = start
            come, left = (
                0.0,
                _begin(codes[start : start + length], weights[start:], old, new, later),
            )
        for t in range(tail, start):
            old[codes[t]], left = later[t - first, 0], later[t - first, 1]
        for t in range(head + length, start + length):
            new[codes[t]] += weights[t]
            come += weights[t]
        tail = head = start
        total, size = left + come, 0
        for t in range(min(cells, length) if total else 0):
            cell = t if cells <= length else np.int64(codes[start + t])
            if seen[cell] != window:
                seen[cell], own[size] = window, min((old[cell] + new[cell]) / total, 1.0)
                size += 1
        for entry in range(size, len(own)):
            own[entry] = 1.0 if entry == 0 else 0.0


@kernel
def _term(weight: float) -> float:
    return weight * math.log(weight) if weight > 0.0 else 0.0


@allocating_kernel
def slide_shannon(
    codes: np.ndarray, weights: np.ndarray, cells: int, length: int, shift: int, out: np.ndarray
) -> None:
    """Shannon's entropy of `slide_shares`, at a cost that does not grow with the cells.

    It is (W ln W - Σ w ln w) / W, and a pattern that comes or goes changes one term of that sum.
    """
    old, new, terms = np.zeros(cells), np.zeros(cells), np.zeros(cells)
    later = np.empty((length, 2))
    first = at = -length
    left = come = running = heaviest = unit = 0.0
    for window in range(len(out)):
        start = window * shift
        stale = start - first >= length
        for t in range(at, at if stale else start):
            leaving, entering = codes[t], codes[t + length]
            old[leaving], left = later[t - first, 0], later[t - first, 1]
            new[entering] += weights[t + length]
            come += weights[t + length]
            for code in (leaving, entering):
                term = _term((old[code] + new[code]) * unit)
                running += term - terms[code]
                terms[code] = term
            heaviest = max(heaviest, left + come)
        rescaled = heaviest > 0.0 and not 0.0 < heaviest * unit < _FALL**8
        if stale or rescaled or (left + come) * _FALL < heaviest:
            for t in range(max(at, 0), at + length if stale else 0):
                old[codes[t]] = new[codes[t]] = terms[codes[t]] = 0.0
            own = codes[start : start + length]
            heaviest = left = _begin(own, weights[start:], old, new, later)
            first, come, running, unit = start, 0.0, 0.0, 1.0 / left if left else 0.0
            for code in own:
                terms[code] = math.nan
            for code in own:
                if math.isnan(terms[code]):
                    terms[code] = _term(old[code] * unit)
                    running += terms[code]
        at, total = start, (left + come) * unit
        lone = old[codes[start]] + new[codes[start]] == left + come
        out[window] = 0.0 if lone else max((_term(total) - running) / total, 0.0)
