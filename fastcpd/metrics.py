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
from ._core.docstrings import documented

__all__ = [
    "adjusted_rand", "covering", "delay", "f1", "hausdorff", "location_error", "mse", "precision",
    "recall", "run_length",
]  # fmt: skip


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


@documented
def f1(truth: Any, predicted: Any, margin: int = 5) -> float:
    """Score found changes against true ones, as the Turing Change Point Dataset does.

    Precision is against all the lists of `truth` together, and recall is averaged over them.
    Position 0 counts as a change in every list, so that an empty one has a score.

    Returns:
        The F1 score, from 0 to 1.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.f1([100, 200], [98, 203])
        1.0
    """
    right, found = precision(truth, predicted, margin), recall(truth, predicted, margin)
    return 2 * right * found / (right + found)


@documented
def precision(truth: Any, predicted: Any, margin: int = 5) -> float:
    """Give the share of the found changes that match a true one, as `f1` counts them.

    Returns:
        The share, from 0 to 1. Position 0 counts as a change in every list.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.precision([100], [98, 150, 170])
        0.5
    """
    marks = np.unique(np.concatenate(_annotators(truth)))
    predictions = np.union1d(_positions(predicted), [0])
    return _claimed(marks, predictions, checks.whole("margin", margin, 0)) / len(predictions)


@documented
def recall(truth: Any, predicted: Any, margin: int = 5) -> float:
    """Give the share of the true changes that were found, as `f1` counts them.

    Returns:
        The share, from 0 to 1. Position 0 counts as a change in every list.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.recall([100, 200, 300], [98])
        0.5
    """
    predictions, margin = np.union1d(_positions(predicted), [0]), checks.whole("margin", margin, 0)
    shares = [_claimed(marks, predictions, margin) / len(marks) for marks in _annotators(truth)]
    return float(np.mean(shares))


@documented
def hausdorff(truth: Any, predicted: Any, n: int | None = None) -> float:
    """Measure the farthest that a true change is from any found one, or a found one from any true.

    Args:
        truth: The true positions of the changes.
        n: The number of samples. If it is given, both ends of the series count in both lists.

    Returns:
        The distance, in samples. Without `n`, it is infinite if just one of the lists is empty.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.hausdorff([100, 200], [98, 203, 260])
        60.0
    """
    ends = [] if n is None else [0, checks.whole("n", n, 1)]
    lists = [[*_positions(points, n), *ends] for points in (truth, predicted)]
    errors = np.concatenate([location_error(*lists), location_error(*lists[::-1])])
    return float(np.where(np.isnan(errors), np.inf, np.abs(errors)).max(initial=0))


@documented
def adjusted_rand(truth: Any, predicted: Any, n: int) -> float:
    """Score how often two samples share a segment in both segmentations, beyond chance.

    From Hubert and Arabie, "Comparing Partitions" (1985).

    Args:
        truth: The true positions of the changes.

    Returns:
        The index: 1 for the same segments, and about 0 for unrelated ones.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.adjusted_rand([50], [], 100)
        0.0
    """
    n = checks.whole("n", n, 2)

    def pairs(*lists: np.ndarray) -> float:
        lengths = np.diff(np.unique(np.concatenate([[0.0, n], *lists])))
        return float((lengths * (lengths - 1) / 2).sum())

    marks, predictions = _positions(truth, n), _positions(predicted, n)
    chance = pairs(marks) * (pairs(predictions) / pairs())
    most = (pairs(marks) + pairs(predictions)) / 2
    return (pairs(marks, predictions) - chance) / (most - chance) if most > chance else 1.0


@documented
def mse(mean: Any, predicted: Any, x: Any) -> float:
    """Measure the mean squared error of the levels that are fitted between the found changes.

    Args:
        mean: The true mean at each sample.
        x: The series. A fitted level is its mean over a segment.

    Returns:
        The error, in the squared units of `x`.

    Raises:
        ValueError: A position is outside the series, or `mean` and `x` differ in length.

    Examples:
        >>> fastcpd.metrics.mse([0, 0, 4, 4], [2], [0, 2, 4, 4])
        0.5
    """
    mean, values = np.asarray(mean, float), np.asarray(x, float)
    if mean.shape != values.shape or not values.size:
        raise ValueError(f"mean has shape {mean.shape}, but x has {values.shape}")
    edges = np.union1d(_positions(predicted, len(values)), [0, len(values)])
    levels = (np.add.reduceat(values, edges[:-1]).T / np.diff(edges)).T
    return float(np.mean((levels.repeat(np.diff(edges), axis=0) - mean) ** 2))


@documented
def covering(truth: Any, predicted: Any, n: int) -> float:
    """Score how well the found segments overlap the true ones.

    Each true segment gets its best Jaccard overlap with a found one, weighted by its length.

    Returns:
        The covering, from 0 to 1.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.covering([50], [], 100)
        0.5
    """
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


@documented
def location_error(truth: Any, predicted: Any) -> np.ndarray:
    """Measure how far the nearest found change is from each true one.

    Args:
        truth: The true positions of the changes.

    Returns:
        For each true change in order, the nearest found position less it. NaN if none was found.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.location_error([100, 200], [98, 203])
        array([-2.,  3.])
    """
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


@documented
def delay(truth: Any, alarms: Any) -> np.ndarray:
    """Measure how long a monitor took to notice each true change.

    Args:
        truth: The true positions of the changes.
        alarms: The alarms, or the positions at which they were raised.

    Returns:
        For each true change in order, the samples until the first alarm. NaN if none came before
        the next change.

    Raises:
        ValueError: A position is not a whole number, or is outside the series.

    Examples:
        >>> fastcpd.metrics.delay([100, 200], [112])
        array([12., nan])
    """
    marks, raised = _positions(truth), np.append(_raised(alarms), np.inf)
    first = raised[raised.searchsorted(marks)]
    return np.where(first < np.append(marks[1:], np.inf)[: len(marks)], first - marks, np.nan)


@documented
def run_length(alarms: Any, n: int) -> float:
    """Measure the mean number of samples between false alarms.

    Args:
        alarms: The alarms that a stream with no change raised, or their positions.

    Returns:
        The mean. It is infinite if there was no alarm.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> float(fastcpd.metrics.run_length([310, 720], 1000))
        500.0
    """
    count = np.count_nonzero(_raised(alarms) < checks.whole("n", n, 1))
    return n / count if count else np.inf
