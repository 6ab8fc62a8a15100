"""The scores of many replications at once. `fastcpd.metrics` defines each."""

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel

HAUSDORFF, PRECISION, RECALL, F1, COVERING, ADJUSTED_RAND, SCORES = range(7)


@kernel
def _farthest(edges: np.ndarray, others: np.ndarray) -> int:
    farthest = at = 0
    for edge in edges:
        while others[at + 1] < edge:
            at += 1
        farthest = max(farthest, min(edge - others[at], others[at + 1] - edge))
    return farthest


@kernel
def _claimed(true: np.ndarray, found: np.ndarray, margin: int, taken: np.ndarray) -> int:
    count = first = 0
    for at in range(len(found)):
        taken[at] = False
    for mark in true:
        while first < len(found) and found[first] < mark - margin:
            first += 1
        best, at = -1, first
        while at < len(found) and found[at] <= mark + margin:
            if not taken[at] and (best < 0 or abs(found[at] - mark) < abs(found[best] - mark)):
                best = at
            at += 1
        if best >= 0:
            taken[best], count = True, count + 1
    return count


@kernel
def _pairs(edges: np.ndarray) -> float:
    total = 0.0
    for j in range(1, len(edges)):
        total += 0.5 * (edges[j] - edges[j - 1]) * (edges[j] - edges[j - 1] - 1.0)
    return total


@kernel
def _overlaps(true: np.ndarray, found: np.ndarray, out: np.ndarray) -> None:
    covered, shared, at, n = 0.0, 0.0, 0, float(true[-1])
    for j in range(1, len(true)):
        start, stop, best = true[j - 1], true[j], 0.0
        while at + 1 < len(found) and found[at] < stop:
            both = min(stop, found[at + 1]) - max(start, found[at])
            best = max(best, both / (max(stop, found[at + 1]) - min(start, found[at])))
            shared += 0.5 * both * (both - 1.0)
            if found[at + 1] > stop:
                break
            at += 1
        covered += best * (stop - start)
    chance = _pairs(true) * (_pairs(found) / (0.5 * n * (n - 1.0)))
    most = 0.5 * (_pairs(true) + _pairs(found))
    out[COVERING] = covered / n
    out[ADJUSTED_RAND] = (shared - chance) / (most - chance) if most > chance else 1.0


@kernel
def _edges(places: np.ndarray, stops: np.ndarray, row: int, n: int, edges: np.ndarray) -> int:
    """Fill in those of a row, from 0 to n. Returns how many."""
    first = stops[row - 1] if row else 0
    for at in range(first, stops[row]):
        edges[at - first + 1] = places[at]
    edges[0], edges[stops[row] - first + 1] = 0, n
    return stops[row] - first + 2


@allocating_kernel
def scores(
    true_stops: np.ndarray,
    true: np.ndarray,
    found_stops: np.ndarray,
    found: np.ndarray,
    n: int,
    margin: int,
) -> np.ndarray:
    """Replications × SCORES. Each one's changes are in order, and end at its stop."""
    out, taken = np.empty((len(true_stops), SCORES)), np.empty(len(found) + 2, np.bool_)
    room_a, room_b = np.empty(len(true) + 2, np.int64), np.empty(len(found) + 2, np.int64)
    for row in range(len(out)):
        a = room_a[: _edges(true, true_stops, row, n, room_a)]
        b = room_b[: _edges(found, found_stops, row, n, room_b)]
        matched = _claimed(a[:-1], b[:-1], margin, taken)
        out[row, HAUSDORFF] = max(_farthest(a, b), _farthest(b, a))
        out[row, PRECISION], out[row, RECALL] = matched / (len(b) - 1), matched / (len(a) - 1)
        out[row, F1] = 2.0 * matched / (len(a) + len(b) - 2)
        _overlaps(a, b, out[row])
    return out


@allocating_kernel
def level_errors(
    rows: np.ndarray, means: np.ndarray, found_stops: np.ndarray, found: np.ndarray
) -> np.ndarray:
    """Of replications × samples × channels. The `means` may be one for all the replications."""
    count, n, channels = rows.shape
    errors, edges = np.zeros(count), np.empty(len(found) + 2, np.int64)
    for row in range(count):
        x, mean, squares = rows[row], means[row % len(means)], 0.0
        for j in range(1, _edges(found, found_stops, row, n, edges)):
            start, stop = np.uint64(edges[j - 1]), np.uint64(edges[j])
            for channel in range(channels):
                level = 0.0
                for t in range(start, stop):
                    level += x[t, channel]
                level /= edges[j] - edges[j - 1]
                for t in range(start, stop):
                    squares += (level - mean[t, channel]) ** 2
        errors[row] = squares / (n * channels)
    return errors
