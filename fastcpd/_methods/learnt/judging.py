"""Scores on what was held out: which peaks to keep, and whether that beats the default."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._learnt.trees import peaks_of
from fastcpd_kernels._numerics.scores import COVERING, F1, scores

REACHES = (1, 3, 9, 27)  # Margins, within which a change is the highest peak.
_SHARES = (1.0, 0.7)  # Changes for each mark. Where marks are hard to find, fewer do better.
_FAINTEST = 1e-6  # Of the chances that count as peaks.
_WEIGHTS = np.array([2, 1])  # Of covering and F1.


class Stretch(NamedTuple):
    """Of a series, or all of it. It is held out with the others of its fold."""

    series: int
    start: int
    stop: int
    fold: int

    def holds(self, places: np.ndarray) -> np.ndarray:
        return (places > self.start) & (places < self.stop)


class Peaks(NamedTuple):
    places: np.ndarray
    heights: np.ndarray


def _edges(n: int, marks: np.ndarray, folds: int, margin: int) -> list[int]:
    """Of about equal parts. A mark beside an edge would count in no part, so edges keep clear."""

    def room(edge: int) -> int:
        return int(np.abs(marks - edge).min(initial=2 * margin))

    even = (n * part // folds for part in range(1, folds))
    return [0, *(max(at, at - 3 * margin, at + 3 * margin, key=room) for at in even), n]


def stretches(
    lengths: list[int], marks: list[np.ndarray], folds: int, margin: int
) -> list[Stretch]:
    """Whole series if there are enough, and otherwise parts of each."""
    if len(lengths) >= 3:
        return [Stretch(at, 0, n, at % folds) for at, n in enumerate(lengths)]
    return [
        Stretch(at, start, stop, (at + part) % folds)
        for at, n in enumerate(lengths)
        for part, (start, stop) in enumerate(pairwise(_edges(n, marks[at], folds, margin)))
    ]


def graded(marks: np.ndarray, found: list[np.ndarray], stretch: Stretch, margin: int) -> np.ndarray:
    """The covering and the F1 of each list that was `found`, within the stretch."""
    start, stop = stretch.start, stretch.stop
    true, *lists = (own[stretch.holds(own)] - start for own in (marks, *found))
    true_stops, stops = len(true) * np.arange(1, len(lists) + 1), np.cumsum([*map(len, lists)])
    given = true_stops, np.tile(true, len(lists)), stops, np.concatenate(lists)
    return scores(*given, stop - start, margin)[:, [COVERING, F1]]


def peaks_in(stretch: Stretch, chances: np.ndarray, width: int, margin: int) -> list[Peaks]:
    """For each reach. The `chances` are at the edges of cells of this `width`."""
    found = (peaks_of(chances, reach * (margin // width), _FAINTEST) for reach in REACHES)
    inside = (cells[stretch.holds(cells * width)] for cells in found)
    return [Peaks(cells * width, chances[cells]) for cells in inside]


def threshold_for(peaks: Sequence[Peaks], count: int) -> float:
    """One that passes so many peaks.

    A search for the best score would follow the luck of a few marks, and do worse on new series.
    """
    heights = np.concatenate([np.full(count + 1, _FAINTEST), *(own.heights for own in peaks)])
    return float(np.sqrt(np.sort(heights)[::-1][count - 1 : count + 1].prod()))


def best_rule(
    peaks: list[list[Peaks]],
    held: list[Stretch],
    marks: list[np.ndarray],
    defaults: list[np.ndarray],
    margin: int,
) -> tuple[int, float, np.ndarray]:
    """Its reach and threshold; and for each stretch, its grades, the default's and no change's."""
    count = sum(map(len, marks))
    rules = [
        (at, threshold_for(alike, round(share * count)))
        for share in _SHARES
        for at, alike in enumerate(zip(*peaks, strict=True))
    ]
    grades = np.empty((len(held), len(rules) + 2, 2))
    for stretch, own, row in zip(held, peaks, grades, strict=True):
        found = [own[at].places[own[at].heights > threshold] for at, threshold in rules]
        found += [defaults[stretch.series], np.empty(0, np.int64)]
        row[:] = graded(marks[stretch.series], found, stretch, margin)
    at, threshold = rules[best := int((grades[:, :-2].mean(axis=0) @ _WEIGHTS).argmax())]
    return REACHES[at], threshold, grades[:, [best, -2, -1]]


def beats_the_default(grades: np.ndarray) -> bool:
    """By a standard error, since the best of several rules on a few stretches is often lucky."""
    leads = grades[:, 0] - grades[:, 1]
    merits = leads @ _WEIGHTS
    error = merits.std(ddof=1) / np.sqrt(len(merits))
    return bool(merits.mean() >= error and leads[:, 0].mean() >= 0)
