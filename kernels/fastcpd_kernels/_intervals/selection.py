"""One selection: take the candidates in turn, and skip any whose interval holds a chosen change.

The searches differ in the order, which is by gain or from the narrowest, and in where they stop.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel
from .candidates import COLUMNS, GAIN, PLACE, START, STOP, best_splits, peaks
from .contrast import best_split, explained

_STRENGTHENED = 1.01  # The power of ln n in the criterion.
_ROUNDING = 1e-12  # Of the sum of squares.
_NEXT_THRESHOLD = 1.04  # At least, on the gain, from one solution that is tried to the next.


class Search(NamedTuple):
    lines: bool
    narrowest: bool
    least: int  # Samples on either side of a change.
    threshold: float  # On the gain, in noise variances.
    by_criterion: bool  # The threshold is only a floor, and the criterion picks among the rest.
    whole_segments: bool  # Each segment between chosen changes is an interval too.
    wanted: int  # The number of changes, or -1.


@kernel
def _try_segment(sums: np.ndarray, start: int, stop: int, least: int, out: np.ndarray) -> None:
    out[START], out[STOP], out[GAIN] = start, stop, -1.0
    if stop - start >= 2 * least:
        out[PLACE], out[GAIN] = best_split(sums, start, stop, least)


@kernel
def _insert(edges: np.ndarray, count: int, place: int) -> None:
    """Among the first `count`, which are in order."""
    while edges[count - 1] > place:
        edges[count], count = edges[count - 1], count - 1
    edges[count] = place


@kernel
def _next_free(
    candidates: np.ndarray, at: int, threshold: float, following: np.ndarray, least: int
) -> int:
    """The first from `at` on that is over the threshold, and has no change in it or too near."""
    for j in range(at, len(candidates)):
        if candidates[j, GAIN] > threshold:
            start, place = np.uint64(max(candidates[j, START], 0.0)), candidates[j, PLACE]
            if following[start] >= candidates[j, STOP] and (
                following[np.uint64(place - least)] >= place + least
            ):
                return j
    return len(candidates)


@kernel
def _cut(following: np.ndarray, place: int) -> None:
    """`following` holds the first change after each position."""
    for t in range(place - 1, -1, -1):
        if following[np.uint64(t)] < place:
            break
        following[np.uint64(t)] = place


@inner_kernel
def _select(
    sums: np.ndarray, candidates: np.ndarray, threshold: float, search: Search, chosen: np.ndarray
) -> int:
    """Fill `chosen` in the order of choice, and return how many."""
    n, count, at = sums.shape[1] - 1, 0, 0
    following = np.full(n, 2 * n)
    segments = np.empty((len(chosen) + 1 if search.whole_segments else 0, COLUMNS))
    if search.whole_segments:
        _try_segment(sums, 0, n, search.least, segments[0])
    while count < len(chosen):
        at = _next_free(candidates, at, threshold, following, search.least)
        gain, whole = candidates[at, GAIN] if at < len(candidates) else threshold, -1
        for j in range(min(count + 1, len(segments))):
            gain, whole = (segments[j, GAIN], j) if segments[j, GAIN] > gain else (gain, whole)
        if not gain > threshold:
            break
        for column in range(COLUMNS):
            chosen[count, column] = candidates[at, column] if whole < 0 else segments[whole, column]
        place = int(chosen[count, PLACE])
        _cut(following, place)
        count += 1
        for j in range(min(count, len(segments))):
            start, stop = int(segments[j, START]), int(segments[j, STOP])
            if start < place < stop:
                _try_segment(sums, start, place, search.least, segments[j])
                _try_segment(sums, place, stop, search.least, segments[count])
    return count


@kernel
def _criterion(sums: np.ndarray, edges: np.ndarray, squares: float) -> float:
    """The strengthened Schwarz criterion."""
    n, left = edges[-1], max(squares - explained(sums, edges), 0.0) + _ROUNDING * squares
    return 0.5 * n * math.log(left + 1e-300) + (len(edges) - 2) * math.log(n) ** _STRENGTHENED


@inner_kernel
def _judged(sums: np.ndarray, chosen: np.ndarray, squares: float, every: bool) -> tuple[int, float]:
    """The best number of the first `chosen`, and its criterion. All, unless `every` is tried."""
    edges, best, lowest = np.zeros(len(chosen) + 2, np.int64), 0, np.inf
    edges[1] = sums.shape[1] - 1
    for count in range(len(chosen) + 1):
        if count:
            _insert(edges, count + 1, int(chosen[count - 1, PLACE]))
        if every or count == len(chosen):
            criterion = _criterion(sums, edges[: count + 2], squares)
            best, lowest = (count, criterion) if criterion < lowest else (best, lowest)
    return best, lowest


@inner_kernel
def _best_threshold(
    sums: np.ndarray, candidates: np.ndarray, squares: float, search: Search, chosen: np.ndarray
) -> float:
    """From the narrowest, solutions are not nested. NaN if none has the number wanted."""
    threshold, best, lowest, count = 0.0, np.nan, np.inf, 1
    while count:
        count = _select(sums, candidates, threshold, search, chosen)
        criterion, weakest = _judged(sums, chosen[:count], squares, False)[1], np.inf
        if criterion < lowest and search.wanted in (-1, count):
            best, lowest = threshold, criterion
        for j in range(count):
            weakest = min(weakest, chosen[j, GAIN])
        threshold = max(weakest, _NEXT_THRESHOLD * threshold)
    return best


@inner_kernel
def _undominated(candidates: np.ndarray, n: int) -> np.ndarray:
    """From the narrowest. One that holds a stronger one would be ruled out whenever its turn came.

    It is enough to catch most of those, so each is compared with one that splits where it does.
    """
    strongest, count = np.full(n, -1), 0  # Of those so far that split at each place.
    for j in range(len(candidates)):
        place = int(candidates[j, PLACE])
        rival = strongest[place]
        weaker = rival >= 0 and candidates[rival, GAIN] >= candidates[j, GAIN]
        if not (
            weaker
            and candidates[j, START] <= candidates[rival, START]
            and candidates[j, STOP] >= candidates[rival, STOP]
        ):
            for column in range(COLUMNS):
                candidates[count, column] = candidates[j, column]
            strongest[place], count = rival if weaker else count, count + 1
    return candidates[:count]


@inner_kernel
def _in_order(candidates: np.ndarray, narrowest: bool, squares: float) -> np.ndarray:
    keys, ordered = np.empty(len(candidates)), np.empty(candidates.shape)
    for j in range(len(keys)):
        width = candidates[j, STOP] - candidates[j, START]
        keys[j] = width * narrowest - candidates[j, GAIN] / (2.0 * squares + 1e-300)
    for j, source in enumerate(np.argsort(keys, kind="mergesort")):
        for column in range(COLUMNS):
            ordered[j, column] = candidates[source, column]
    return ordered


@inner_kernel
def _changes(
    sums: np.ndarray, candidates: np.ndarray, squares: float, search: Search, chosen: np.ndarray
) -> int:
    """The `candidates` are all above the threshold. Returns how many are `chosen`."""
    floor = _ROUNDING * squares
    if search.narrowest:
        ordered = _in_order(candidates, True, squares)
        if search.by_criterion:
            ordered = _undominated(ordered, sums.shape[1])
            floor = _best_threshold(sums, ordered, squares, search, chosen)
        if not math.isnan(floor):
            return _select(sums, ordered, floor, search, chosen)
    ordered = _in_order(candidates, False, squares)
    if search.wanted >= 0:
        filling = Search(search.lines, False, search.least, 0.0, False, True, search.wanted)
        return _select(sums, ordered, -0.5, filling, chosen[: search.wanted])
    count = _select(sums, ordered, max(search.threshold, floor), search, chosen)
    return _judged(sums, chosen[:count], squares, True)[0] if search.by_criterion else count


@kernel
def _fill_sums(x: np.ndarray, sums: np.ndarray) -> float:
    """Of `x` less its mean. Returns its sum of squares."""
    mean = squares = total = tilt = 0.0
    for t in range(len(x)):
        mean += x[t] - x[0]
    for t in range(len(x)):
        value = x[t] - x[0] - mean / len(x)
        squares, total, tilt = squares + value * value, total + value, tilt + t * value
        sums[-1, t + 1], sums[0, t + 1] = tilt, total
    return squares


@allocating_kernel
def search_rows(
    rows: np.ndarray,
    variances: np.ndarray,
    intervals: np.ndarray,
    widths: np.ndarray,
    limits: np.ndarray,
    search: Search,
) -> tuple[np.ndarray, np.ndarray]:
    """How many changes each row has, and then all of those, as candidates.

    They come from the `intervals`, or else from moving sums of the `widths`, over their `limits`.
    """
    n, total = rows.shape[1], 0
    sums, counts = np.zeros((1 + search.lines, n + 1)), np.empty(len(rows), np.int64)
    chosen = np.empty((max(n // max(search.least, 3), search.wanted), COLUMNS))
    found = np.empty((len(rows) * len(chosen), COLUMNS))  # Only the pages that are used count.
    for row in range(len(rows)):
        squares = _fill_sums(rows[row], sums)
        unit = max(variances[row], _ROUNDING * squares, 1e-300)
        scaled = Search(
            search.lines, search.narrowest, search.least, search.threshold * unit,
            search.by_criterion, search.whole_segments, search.wanted,
        )  # fmt: skip
        if len(widths):
            candidates = peaks(sums, widths, limits, unit)
        else:
            candidates = best_splits(sums, intervals, search.least, scaled.threshold)
        counts[row] = _changes(sums, candidates, squares, scaled, chosen)
        places = np.empty(counts[row])
        for j in range(len(places)):
            places[j] = chosen[j, PLACE]
        for source in np.argsort(places, kind="mergesort"):
            for column in range(COLUMNS):
                found[total, column] = chosen[source, column] / (unit if column == GAIN else 1.0)
            total += 1
    return counts, found[:total].copy()
