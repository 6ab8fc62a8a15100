"""Scores on what was held out: which peaks to keep, and whether that beats the default."""

from typing import NamedTuple

import numpy as np

from fastcpd_kernels._learnt.trees import peaks_of
from fastcpd_kernels._numerics.scores import COVERING, F1, scores

REACHES = (1, 3, 9, 27)  # Margins, within which a change is the highest peak.
THRESHOLDS = (0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.17, 0.23, 0.3, 0.4, 0.5)
WEIGHTS = np.array([2, 1])  # Of covering and F1, in any choice.


class Stretch(NamedTuple):
    """Of a series, or all of it. It is held out with the others of its fold."""

    series: int
    start: int
    stop: int
    fold: int


def stretches(lengths: list[int], folds: int) -> list[Stretch]:
    """Whole series if there are enough, and otherwise equal parts of each."""
    if len(lengths) >= 3:
        return [Stretch(at, 0, n, at % folds) for at, n in enumerate(lengths)]
    return [
        Stretch(at, n * part // folds, n * (part + 1) // folds, (at + part) % folds)
        for at, n in enumerate(lengths)
        for part in range(folds)
    ]


def graded(marks: np.ndarray, found: list[np.ndarray], stretch: Stretch, margin: int) -> np.ndarray:
    """The covering and the F1 of each list that was `found`, within the stretch."""
    start, stop = stretch.start, stretch.stop
    true, *lists = (own[(own > start) & (own < stop)] - start for own in (marks, *found))
    true_stops, stops = len(true) * np.arange(1, len(lists) + 1), np.cumsum([*map(len, lists)])
    given = true_stops, np.tile(true, len(lists)), stops, np.concatenate(lists)
    return scores(*given, stop - start, margin)[:, [COVERING, F1]]


def answers(chances: np.ndarray, cells_in_a_margin: int) -> list[np.ndarray]:
    """For each reach and threshold, the cells that would be changes."""
    peaks = (peaks_of(chances, reach * cells_in_a_margin, THRESHOLDS[0]) for reach in REACHES)
    return [places[chances[places] > threshold] for places in peaks for threshold in THRESHOLDS]


def best_rule(grades: np.ndarray) -> int:
    """From stretches × rules × grades. Stretches are few, so a rule's neighbours count too."""
    merits = (grades.mean(axis=0) @ WEIGHTS).reshape(len(REACHES), len(THRESHOLDS))
    padded = np.pad(merits, [(0, 0), (1, 1)], "edge")
    return int((padded[:, :-2] + 2 * merits + padded[:, 2:]).argmax())
