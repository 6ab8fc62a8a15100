"""Finds every level shift that is significant under a given noise curve.

`edges` holds 0, the changes in order, then n; functions return how many entries are in use.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .._numerics.select import select
from .noise_fit import HAAR
from .pvalues import (
    FIRST_OCTAVE,
    MIN_SIDE,
    best_split,
    change_log_p,
    segment_log_p,
    split_gain,
    window_log_p,
    window_tests,
)

PATIENT_ROUNDS = 100


@kernel
def copy_edges(source: np.ndarray, size: int, target: np.ndarray) -> int:
    for j in range(size):
        target[j] = source[j]
    return size


@kernel
def scan_windows(
    sums: np.ndarray, curve: np.ndarray, log_alpha: float, edges: np.ndarray, spare: np.ndarray
) -> int:
    """Short windows first, each between the changes found so far, so that each holds one change."""
    n = len(sums) - 1
    edges[0], edges[1] = 0, n
    size = 2
    for octave in range(FIRST_OCTAVE, int(math.log2(n)) - 1):
        half = 1 << octave
        stride = max(2, half // 4)
        # A little under the true cut-off: only gaps beyond it are worth a p-value.
        cut = max(2.0 * (window_tests(n, octave) - log_alpha) - 5.0, 0.0)
        cut = math.sqrt(cut * 2.0 * half * math.exp(curve[HAAR, octave]))
        spare[0], kept = 0, 1
        for j in range(1, size):
            t, last = edges[j - 1] + half, edges[j] - half
            peak, place = cut, -1
            while t <= last + stride:
                if t <= last:
                    gap = sums[np.uint64(t + half)] - 2.0 * sums[np.uint64(t)]
                    gap = abs(gap + sums[np.uint64(t - half)])
                    if gap > peak:
                        peak, place = gap, t
                if place >= 0 and (t > last or t >= place + half):
                    low, high = place - half, place + half
                    split = best_split(sums, low - 1 if low else 0, min(high + 1, n), low, high)
                    split = min(max(split, spare[kept - 1] + half), last)
                    log_p = window_log_p(sums, curve, split, octave, log_alpha)
                    if log_p >= log_alpha:
                        log_p = window_log_p(sums, curve, place, octave, log_alpha)
                    if log_p < log_alpha:
                        spare[kept] = split
                        kept += 1
                        t = split + half - stride
                    peak, place = cut, -1
                t += stride
            spare[kept] = edges[j]
            kept += 1
        size = copy_edges(spare, kept, edges)
    return size


@kernel
def split_segments(
    sums: np.ndarray,
    curve: np.ndarray,
    log_alpha: float,
    edges: np.ndarray,
    size: int,
    spare: np.ndarray,
) -> int:
    """Binary segmentation of each segment, for shifts that only a long view reveals."""
    for j in range(1, size):
        spare[size - 1 - j] = edges[j]
    pending, size = size - 1, 1
    while pending:
        start, stop = edges[size - 1], spare[pending - 1]
        log_p, place = segment_log_p(sums, curve, start, stop, log_alpha)
        if log_p < log_alpha:
            reach = min(place - start, stop - place) // 2 + 1
            spare[pending] = best_split(sums, start, stop, place - reach, place + reach)
            pending += 1
        else:
            edges[size] = stop
            size += 1
            pending -= 1
    return size


@kernel
def relocate(sums: np.ndarray, edges: np.ndarray, size: int) -> None:
    """Move each change to the least-squares place near it, given its neighbours."""
    for j in range(1, size - 1):
        start, old, stop = edges[j - 1], edges[j], edges[j + 1]
        reach = min(old - start, stop - old)
        new = best_split(sums, start, stop, old - reach, old + reach)
        if split_gain(sums, start, new, stop) > split_gain(sums, start, old, stop):
            edges[j] = new


@kernel
def drop_weakest(
    weakness: np.ndarray, limit: float, edges: np.ndarray, size: int, least: int, rounds: int
) -> int:
    """Drop changes weaker than `limit` and than both neighbours, down to `least` edges.

    If each is weaker than the next, that is one a round. So after many `rounds`, every other goes.
    """
    kept, dropped = 1, False
    for j in range(1, size - 1):
        weakest = j == 1 or weakness[j] >= weakness[j - 1]
        weakest &= j == size - 2 or weakness[j] > weakness[j + 1]
        weakest = weakest if rounds < PATIENT_ROUNDS else not dropped
        dropped = weakest and weakness[j] >= limit and kept + size - j > least
        if not dropped:
            edges[kept] = edges[j]
            kept += 1
    edges[kept] = edges[size - 1]
    return kept + 1


@kernel
def score_changes(
    sums: np.ndarray,
    curve: np.ndarray,
    edges: np.ndarray,
    size: int,
    enough: float,
    out: np.ndarray,
) -> None:
    for j in range(1, size - 1):
        out[j] = change_log_p(sums, curve, edges[j - 1], edges[j], edges[j + 1], enough)


@kernel
def search(
    sums: np.ndarray,
    curve: np.ndarray,
    log_alpha: float,
    edges: np.ndarray,
    spare: np.ndarray,
    scores: np.ndarray,
) -> int:
    """All changes that stay significant given their neighbours."""
    size = scan_windows(sums, curve, log_alpha, edges, spare)
    relocate(sums, edges, size)
    size = split_segments(sums, curve, log_alpha, edges, size, spare)
    before = rounds = 0
    while size != before:
        before, rounds = size, rounds + 1
        relocate(sums, edges, size)
        score_changes(sums, curve, edges, size, log_alpha, scores)
        size = drop_weakest(scores, log_alpha, edges, size, 2, rounds)
    return size


@allocating_kernel
def force_count(
    sums: np.ndarray,
    curve: np.ndarray,
    wanted: int,
    edges: np.ndarray,
    size: int,
    scores: np.ndarray,
) -> int:
    """Drop the weakest changes, or add the strongest splits, until there are `wanted`."""
    rounds = 0
    while size > wanted + 2:
        rounds += 1
        score_changes(sums, curve, edges, size, -np.inf, scores)
        limit = select(scores[1 : size - 1].copy(), wanted)
        size = drop_weakest(scores, limit, edges, size, wanted + 2, rounds)
        relocate(sums, edges, size)
    for j in range(1, size):
        scores[j] = np.nan
    while size < wanted + 2:
        best = 1
        for j in range(1, size):
            if math.isnan(scores[j]):
                scores[j] = segment_log_p(sums, curve, edges[j - 1], edges[j], np.inf)[0]
                scores[j] += math.log(edges[j] - edges[j - 1])  # Strength, not share of alpha.
            if scores[j] < scores[best]:
                best = j
        start, stop = edges[best - 1], edges[best]
        if stop - start < 2 * MIN_SIDE:
            break
        for j in range(size, best, -1):
            edges[j], scores[j] = edges[j - 1], scores[j - 1]
        edges[best] = best_split(sums, start, stop, start, stop)
        scores[best] = scores[best + 1] = np.nan
        size += 1
    return size
