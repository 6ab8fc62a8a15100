"""Finds the changes that are significant under given noise.

`work` is scratch with WORK_ROWS rows and a column for each feature.
"""

import math

import numpy as np

from .._compiling.decorators import inlined, kernel
from .pvalues import (
    Noise,
    allow_for_roughness,
    as_normal,
    fill_overlaps,
    fill_precisions,
    fill_squares,
    scan_log_p,
    strength,
)

WORK_ROWS = 3
# A change, and the stretch whose two sides show it best.
CHANGE = np.dtype([("place", "i8"), ("log_p", "f8"), ("start", "i8"), ("stop", "i8")])
_SPLIT, _WINDOWS, _LOCAL = 0, 1, 2
_BEYOND_DOUBT = -40.0  # In ln p.
_PATIENCE = 1 << 12  # Rounds of pruning, times the changes.
_CENTRE, _CENTRE_SHARE = 0.15, 0.8  # Splits this far from both ends get this much of alpha.
_WHOLE_SHARE = 0.7  # Of alpha, for splits of a whole segment. Pairs of windows share the rest.


@kernel
def fill_scores(
    sums: np.ndarray, noise: Noise, start: int, split: int, stop: int, work: np.ndarray
) -> int:
    """Leave each feature's final squared z in `work[0]`, and return the contrast's octave."""
    octave = int(math.log2(min(split - start, stop - split)))
    fill_precisions(noise, split - start, stop - split, work[1])
    fill_squares(sums, start, split, stop, work[1], work[0])
    allow_for_roughness(noise.rough, start, split, stop, work[0])
    as_normal(work[0], noise.freedom[octave])
    return octave


@kernel
def _window_tests(n: int, half: int, shortest: int) -> tuple[float, float]:
    """The pairs of windows of this length, and ln of their share of alpha."""
    octaves = max(1.0, math.log2(n / shortest) - 2.0)
    return (n - 2 * half) // max(1, half // 4) + 1.0, math.log((1.0 - _WHOLE_SHARE) / octaves)


@kernel
def split_tests(start: int, split: int, stop: int, shortest: int) -> tuple[float, float]:
    """The number of splits like this one, central or not, and their share of a segment's alpha.

    They are counted at steps of a quarter in ln(left / right), where their correlation is 0.88.
    """
    every, central = (
        8.0 * math.log(max((stop - start) / shortest - 1.0, 1.0)),
        8.0 * math.log(1.0 / _CENTRE - 1.0),
    )
    if every <= central:
        return 1.0 + every, 1.0
    if min(split - start, stop - split) >= _CENTRE * (stop - start):
        return 1.0 + central, _CENTRE_SHARE
    return 2.0 + every - central, 1.0 - _CENTRE_SHARE


@kernel
def _log_p(
    sums: np.ndarray,
    noise: Noise,
    start: int,
    split: int,
    stop: int,
    shortest: int,
    test: int,
    work: np.ndarray,
) -> float:
    """Of a pair of windows or of a whole segment's split, as the flags in `test` say."""
    octave, n = fill_scores(sums, noise, start, split, stop, work), len(sums) - 1
    for g in range(len(noise.groups)):
        work[2, g] = 0.0
    if test & _LOCAL:
        fill_overlaps(sums, noise, start, split, stop, work)
    if test & _WINDOWS:
        count, share = _window_tests(n, split - start, shortest)
        return scan_log_p(noise, octave, work, count, 0.625) - share
    count, share = split_tests(start, split, stop, shortest)
    # A segment gets its part of alpha, so that all segments together spend no more.
    share *= _WHOLE_SHARE * (stop - start) / n
    return scan_log_p(noise, octave, work, count, 0.88) - math.log(share)


@kernel
def _best_split(
    sums: np.ndarray, noise: Noise, start: int, stop: int, low: int, high: int, work: np.ndarray
) -> int:
    """The split from `low` to `high` with the least weighted squared error, by zooming in.

    Each feature is weighted by how much of its shift, at the middle of that range, is signal.
    """
    best, weights = (low + high) // 2, work[2]
    for k in range(len(weights)):
        weights[k] *= work[0, k] / (work[0, k] + 4.0)
    while True:
        stride, best_value = max(1, (high - low) // 16), -1.0
        for split in range(low, high + 1, stride):
            fill_squares(sums, start, split, stop, weights, work[0])
            value = 0.0
            for k in range(len(weights)):
                value += work[0, k]
            value *= (split - start) * float(stop - split)
            if value > best_value * (1.0 + 1e-9):
                best, best_value = split, value
        if stride == 1:
            return best
        low, high = max(low, best - stride), min(high, best + stride)


@kernel
def _relocated(
    sums: np.ndarray,
    noise: Noise,
    start: int,
    split: int,
    stop: int,
    shortest: int,
    work: np.ndarray,
) -> int:
    fill_precisions(noise, split - start, stop - split, work[2])
    fill_squares(sums, start, split, stop, work[2], work[0])
    reach = (3 * min(split - start, stop - split)) // 4
    low, high = max(start + shortest, split - reach), min(stop - shortest, split + reach)
    return _best_split(sums, noise, start, stop, low, high, work)


@inlined
def _strength_above(
    sums: np.ndarray,
    noise: Noise,
    start: int,
    split: int,
    stop: int,
    octave: int,
    least: float,
    work: np.ndarray,
) -> float:
    """With the precisions in `work[1]`. Corrections only lower it, so the cheap come first."""
    squares = work[0]
    fill_squares(sums, start, split, stop, work[1], squares)
    if strength(noise, octave, squares) <= least:
        return -np.inf
    allow_for_roughness(noise.rough, start, split, stop, squares)
    if strength(noise, octave, squares) <= least:
        return -np.inf
    as_normal(squares, noise.freedom[octave])
    return strength(noise, octave, squares)


@kernel
def best_change(
    sums: np.ndarray,
    noise: Noise,
    start: int,
    stop: int,
    shortest: int,
    needed: float,
    work: np.ndarray,
) -> tuple[int, float]:
    """A segment's surest split and its ln p; or 0 and infinity, if not below `needed`."""
    length, offset, peak, split = stop - start, shortest, -needed, 0
    while offset <= length - shortest:
        fill_precisions(noise, offset, length - offset, work[1])
        octave = int(math.log2(min(offset, length - offset)))
        value = _strength_above(sums, noise, start, start + offset, stop, octave, peak, work)
        if value > peak + 1e-9:
            peak, split = value, start + offset
        offset += max(1, offset * (length - offset) // (4 * length))
    log_p = _log_p(sums, noise, start, split, stop, shortest, _SPLIT, work) if split else np.inf
    if not log_p < needed:
        return 0, np.inf
    return _relocated(sums, noise, start, split, stop, shortest, work), log_p


@kernel
def _scan_windows(
    sums: np.ndarray,
    noise: Noise,
    half: int,
    shortest: int,
    limit: float,
    edges: np.ndarray,
    size: int,
    work: np.ndarray,
) -> int:
    """To the `size` edges in row 0, add the changes that windows between them show, in row 1."""
    count, share = _window_tests(len(sums) - 1, half, shortest)
    cut = math.log(0.5 * count) - share - limit
    octave, stride, kept = int(math.log2(half)), max(1, half // 4), 1
    for j in range(1, size):
        t, last, peak, place = edges[0, j - 1] + half, edges[0, j] - half, cut, 0
        if t <= last:
            fill_precisions(noise, half, half, work[1])
        while t <= last + stride:
            if t <= last:
                value = _strength_above(sums, noise, t - half, t, t + half, octave, peak, work)
                if value > peak + 1e-9:
                    peak, place = value, t
            if place and (t > last or t >= place + half):
                start, stop = place - half, place + half
                if _log_p(sums, noise, start, place, stop, shortest, _WINDOWS, work) < limit:
                    place = _relocated(sums, noise, start, place, stop, shortest, work)
                    edges[1, kept], kept, t = place, kept + 1, place + half - stride
                peak, place = cut, 0
            t += stride
        edges[1, kept], kept = edges[0, j], kept + 1
    for j in range(kept):
        edges[0, j] = edges[1, j]
    return kept


@kernel
def _judge(
    sums: np.ndarray, noise: Noise, changes: np.ndarray, j: int, shortest: int, work: np.ndarray
) -> None:
    """Test change `j` between its neighbours, and move it to where its best test would have it."""
    own, start, stop = changes[j], changes[j - 1]["place"], changes[j + 1]["place"]
    split, half = own["place"], shortest
    best = _log_p(sums, noise, start, split, stop, shortest, _SPLIT, work)
    first, last, test = start, stop, _SPLIT
    while best > _BEYOND_DOUBT and half <= min(split - start, stop - split, (len(sums) - 1) // 4):
        log_p = _log_p(sums, noise, split - half, split, split + half, shortest, _WINDOWS, work)
        if log_p < best:
            best, first, last, test = log_p, split - half, split + half, _WINDOWS
        half *= 2
    if best > _BEYOND_DOUBT * len(work[0]):
        best = _log_p(sums, noise, first, split, last, shortest, test | _LOCAL, work)
    own["place"] = _relocated(sums, noise, first, split, last, shortest, work)
    own["log_p"], own["start"], own["stop"] = best, first, last


@kernel
def _copy(changes: np.ndarray, source: int, target: int) -> None:
    old, new = changes[source], changes[target]
    new["place"], new["log_p"] = old["place"], old["log_p"]
    new["start"], new["stop"] = old["start"], old["stop"]


@kernel
def prune(
    sums: np.ndarray,
    noise: Noise,
    changes: np.ndarray,
    size: int,
    shortest: int,
    limit: float,
    work: np.ndarray,
) -> int:
    """Drop changes, the weakest of each neighbourhood first, until each has ln p below `limit`.

    The first `size` of `changes` run from position 0 to n. Returns how many are left.
    """
    before = rounds = 0
    while size != before:
        rounds, dropped = rounds + 1, False
        patient = rounds < 4 or rounds * size < _PATIENCE
        for j in range(1, size - 1):
            _judge(sums, noise, changes, j, shortest, work)
        before, size, earlier = size, 1, -np.inf
        for j in range(1, before - 1):
            own, later = changes[j]["log_p"], changes[j + 1]["log_p"] if j < before - 2 else -np.inf
            # If each is weaker than the next, one goes a round; so in time every other does.
            spared = (own < earlier or own <= later) if patient else dropped
            dropped = not (own < limit or spared)
            if not dropped:
                _copy(changes, j, size)
                size += 1
            earlier = own
        _copy(changes, before - 1, size)
        size += 1
    return size


@kernel
def find_edges(
    sums: np.ndarray, noise: Noise, shortest: int, limit: float, edges: np.ndarray, work: np.ndarray
) -> int:
    """Fill row 0 of `edges` with 0, the changes with ln p below `limit`, and n. Returns how many.

    Short windows come first, so that each holds one change; then binary segmentation.
    """
    n, half, size = len(sums) - 1, shortest, 2
    edges[0, 0], edges[0, 1], edges[1, 0] = 0, n, 0
    while 4 * half <= n:
        size = _scan_windows(sums, noise, half, shortest, limit, edges, size, work)
        half *= 2
    found, waiting = edges[0], edges[1]
    for j in range(1, size):
        waiting[size - 1 - j] = found[j]
    pending, size = size - 1, 1
    while pending:
        place, _ = best_change(
            sums, noise, found[size - 1], waiting[pending - 1], shortest, limit, work
        )
        if place:
            waiting[pending], pending = place, pending + 1
        else:
            found[size], size, pending = waiting[pending - 1], size + 1, pending - 1
    return size
