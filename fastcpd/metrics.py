"""Scores for change points against known or annotated ones.

F1 and covering are those of van den Burg and Williams, "An Evaluation of Change Point Detection
Algorithms" (2020). `truth` is one list of positions, or one for each annotator, in a list or a
dict. `predicted` is a list of positions or a `Detection`. `alarms` are a monitor's, or the
positions at which they were raised.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._core import checks

__all__ = ["covering", "delay", "f1", "location_error", "run_length"]


def _positions(points: Any, n: int | None = None) -> np.ndarray:
    listed = getattr(points, "changepoints", points)
    return np.unique([checks.whole("a change point", at, 0, n) for at in listed]).astype(np.int64)


def _annotators(truth: Any, n: int | None = None) -> list[np.ndarray]:
    lists = list(truth.values() if isinstance(truth, Mapping) else truth)
    if not lists or np.ndim(lists[0]) == 0:
        lists = [lists]
    return [np.union1d(_positions(marks, n), [0]) for marks in lists]


def _claimed(marks: np.ndarray, predictions: np.ndarray, margin: int) -> int:
    """How many marks find a prediction, each taking the nearest that is still free."""
    free = np.ones(len(predictions), bool)
    for mark in marks:
        distances = np.where(free, np.abs(predictions - mark), np.inf)
        if distances.min() <= margin:
            free[distances.argmin()] = False
    return int((~free).sum())


def f1(truth: Any, predicted: Any, margin: int = 5) -> float:
    """Precision against all annotators' marks together, with recall averaged over annotators.

    Position 0 counts as a change for everyone, so that an empty list has a score.
    """
    annotators, margin = _annotators(truth), checks.whole("margin", margin, 0)
    predictions = np.union1d(_positions(predicted), [0])
    precision = _claimed(np.unique(np.concatenate(annotators)), predictions, margin) / len(
        predictions
    )
    recall = np.mean([_claimed(marks, predictions, margin) / len(marks) for marks in annotators])
    return float(2 * precision * recall / (precision + recall))


def covering(truth: Any, predicted: Any, n: int) -> float:
    """Each true segment's best Jaccard overlap with a predicted one, weighted by its length."""
    n = checks.whole("n", n, 1)
    predictions = np.union1d(_positions(predicted, n), [0, n])
    scores = []
    for marks in _annotators(truth, n):
        edges = np.union1d(marks, [n])
        # Every overlap is one of the pieces into which both sets together cut the series.
        pieces = np.union1d(edges, predictions)
        true = np.searchsorted(edges, pieces[:-1], "right") - 1
        found = np.searchsorted(predictions, pieces[:-1], "right") - 1
        lengths, overlaps = np.diff(edges), np.diff(pieces)
        best = np.zeros(len(lengths))
        np.maximum.at(
            best, true, overlaps / (lengths[true] + np.diff(predictions)[found] - overlaps)
        )
        scores.append((best * lengths).sum() / n)
    return float(np.mean(scores))


def location_error(truth: Any, predicted: Any) -> np.ndarray:
    """For each true change in order, the nearest prediction less it; NaN if there is none."""
    marks, predictions = _positions(truth), _positions(predicted)
    if not len(predictions):
        return np.full(len(marks), np.nan)
    nearest = np.searchsorted((predictions[1:] + predictions[:-1]) / 2, marks)
    return (predictions[nearest] - marks).astype(float)


def _raised(alarms: Any) -> np.ndarray:
    return np.sort(
        np.array(
            [checks.whole("an alarm", getattr(own, "raised_at", own), 0) for own in alarms],
            np.int64,
        )
    )


def delay(truth: Any, alarms: Any) -> np.ndarray:
    """For each true change in order, the samples from it to the first alarm, 0 if that is at once.

    It is NaN if none is raised before the next change.
    """
    marks, raised = _positions(truth), np.append(_raised(alarms), np.inf)
    first = raised[raised.searchsorted(marks)]
    return np.where(first < np.append(marks[1:], np.inf)[: len(marks)], first - marks, np.nan)


def run_length(alarms: Any, n: int) -> float:
    """The mean samples between alarms, in `n` with no change; infinite if there is no alarm."""
    count = np.count_nonzero(_raised(alarms) < checks.whole("n", n, 1))
    return n / count if count else np.inf
