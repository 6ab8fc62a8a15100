"""The plain changes: every view proposes dates at every scale, and the weakest are dropped."""

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._numerics.arrays import extremes, first_reaching, order_of
from .strength import Views, compared, plainness, strengths_of, usual_gains
from .views import BANDS, LEVEL, LINE, ROUGHNESS, SPREAD, fill_gains

_FREE, _PROPOSED, _KNOWN = range(3)
_WORTH_A_LOOK = 0.5  # The lenient strength of a proposal.
# The usual gains rise as false cuts go, so the bar is raised in rounds.
_ROUNDS = (0.5, 0.75, 1.0, 1.0)
_GRID = 16


@inner_kernel
def _edges(marks: np.ndarray) -> np.ndarray:
    edges, count = np.zeros(len(marks), np.int64), 0
    for cell in range(len(marks)):
        if marks[cell]:
            edges[count], count = cell, count + 1
    return edges[:count]


@inner_kernel
def _propose(views: Views, shortest: int, marks: np.ndarray) -> None:
    """Mark the peaks of a lenient strength, unless a higher one is near."""
    cells, usual, columns = len(marks) - 1, usual_gains(views, _edges(marks)), views.sums.shape[2]
    gains = np.empty(columns if columns > BANDS else ROUGHNESS + 1)
    heights, sides, scores = np.zeros(cells), np.zeros(cells, np.int64), np.empty(cells + 2)
    for octave in range(2, len(usual)):
        side = 1 << octave
        stride = max(side // 4, 2)
        count = ((cells - 2 * side) // stride + 1) * (shortest <= 2 * side <= cells)
        for k in range(count + 2):
            scores[k] = 0.0
        for row in range(len(views.sums) * (count > 0)):
            units = np.zeros(len(gains))
            for view in range(len(gains) if side * views.width >= 8 else 1):
                noise = usual[octave - 1, row, view] ** 0.5
                units[view] = plainness(views, view, side, 1.0, noise) ** 2
            for k in range(count):
                at = k * stride + side
                fill_gains(views.sums[row], views.width, at - side, at, at + side, gains)
                for view in range(len(gains)):
                    scores[k + 1] = max(scores[k + 1], gains[view] * units[view])
        for k in range(count):
            at, score = k * stride + side, scores[k + 1]
            if score > max(_WORTH_A_LOOK**2, scores[k + 2], heights[at]) and score >= scores[k]:
                heights[at], sides[at] = score, side
    peaks = _edges(sides)
    keys = np.empty(len(peaks))
    for j in range(len(peaks)):
        keys[j] = -round(heights[peaks[j]], 6)
    for j in order_of(keys):
        at, taken = peaks[j], False
        for cell in range(at - sides[at] // 2, at + sides[at] // 2 + 1):
            taken |= marks[cell] != _FREE
        marks[at] = marks[at] if taken else _PROPOSED


@inner_kernel
def best_cut(views: Views, lead: int, start: int, stop: int, low: int, high: int) -> int:
    """From `low` to `high`, by zooming in on a grid. `lead` numbers a channel's view.

    A change of size is dated by all that changed in all channels.
    """
    row, view = divmod(lead, views.sums.shape[2])
    first, last = (row, row + 1) if view < SPREAD else (0, len(views.sums))
    best, top, gains = (
        low,
        -np.inf,
        np.empty(views.sums.shape[2] if view >= BANDS else ROUGHNESS + (view >= SPREAD)),
    )
    while True:
        stride = max(1, (high - low) // _GRID)
        for cut in range(low, high + 1, stride):
            gain = 0.0
            for row in range(first, last):
                fill_gains(views.sums[row], views.width, start, cut, stop, gains)
                gain += (
                    gains[LEVEL] + gains[SPREAD] + gains[-1] if LINE < view < BANDS else gains[view]
                )
            if gain > top + 1e-6:
                best, top = cut, gain
        if stride == 1:
            return best
        low, high = max(low, best - stride), min(high, best + stride)


@inner_kernel
def _weigh(
    views: Views, usual: np.ndarray, around: np.ndarray, shortest: int, bar: float, redate: bool
) -> float:
    """The strength of the middle one of three edges. One near the `bar` may move to do better."""
    start, cut, stop = around[0], around[1], around[2]
    side = min(cut - start, stop - cut)
    if side < shortest:
        return 1e-9 * side
    each = strengths_of(views, usual, start, cut, stop).ravel()
    strength = round(extremes(each)[1], 6)
    if strength > bar / 2 and (redate or strength < bar):
        (first, last), lead = compared(start, cut, stop), first_reaching(each, strength - 1e-6)
        low, high = max(first + shortest, cut - 2 * side), min(last - shortest, cut + 2 * side)
        moved = best_cut(views, lead, first, last, low, high)
        if moved != cut:
            other = round(extremes(strengths_of(views, usual, start, moved, stop).ravel())[1], 6)
            if redate or other > strength:
                around[1], strength = moved, other
    return strength


@allocating_kernel
def plain_changes(views: Views, known: np.ndarray, shortest: int) -> np.ndarray:
    """The cells at which they come, among the `known` ones. Sides have `shortest` cells or more."""
    marks = np.zeros(views.sums.shape[1], np.int64)
    marks[0] = marks[-1] = _KNOWN
    for cell in known:
        marks[cell] = _KNOWN
    _propose(views, shortest, marks)
    edges = _edges(marks)
    strengths, count, loose = np.zeros(len(edges)), len(edges), 0
    for j in range(count):
        strengths[j] = np.inf if marks[edges[j]] == _KNOWN else 0.0
        loose += strengths[j] == 0.0
    for bar in _ROUNDS:
        if not loose:
            break
        usual = usual_gains(views, edges[:count])
        for j in range(count):
            if strengths[j] < np.inf:
                strengths[j] = _weigh(views, usual, edges[j - 1 :], shortest, bar, True)
        while True:
            weakest = 0
            for j in range(count):
                weakest = j if strengths[j] < strengths[weakest] else weakest
            if strengths[weakest] >= bar:
                break
            count, loose = count - 1, loose - 1
            for j in range(weakest, count):
                edges[j], strengths[j] = edges[j + 1], strengths[j + 1]
            for j in (weakest - 1, weakest):
                if strengths[j] < np.inf:
                    strengths[j] = _weigh(views, usual, edges[j - 1 :], shortest, bar, False)
    return edges[1 : count - 1]
