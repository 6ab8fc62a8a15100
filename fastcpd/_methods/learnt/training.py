"""From marked series to trees, a rule for their peaks, and scores on what was held out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._learnt.trees import Trees

from ..._core.input import Rows
from . import boosting, judging
from .reading import Reading

MOST_FOLDS = 4
_ROUNDING = 1e-5


class Trained(NamedTuple):
    trees: Trees
    reach: int
    threshold: float
    grades: np.ndarray  # Stretches × (the trees, the default, no change) × (covering, F1).


def fold_count(series: int) -> int:
    return 3 if series == 3 else MOST_FOLDS


def trained(
    series: list[Rows],
    marks: list[np.ndarray],
    defaults: list[np.ndarray],
    margin: int,
    seed: int,
    threads: int,
    advance: Callable[[], None],
) -> Trained:
    """`defaults` are the changes that the default finds. `advance` is told of each fit."""
    readings, rng = [Reading(rows, margin) for rows in series], np.random.default_rng(seed)
    share, folds = boosting.share_for(readings), fold_count(len(series))
    parts = [
        boosting.examples(*pair, margin, share, rng) for pair in zip(readings, marks, strict=True)
    ]
    places, rows, targets = map(np.concatenate, zip(*parts, strict=True))
    # A window of two samples has no skewness, and trees must not learn from its rounding errors.
    rows[:, np.abs(rows).mean(axis=0) < _ROUNDING] = 0
    owners = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    stretches, peaks = judging.stretches([one.n for one in series], marks, folds, margin), []
    stretches.sort(key=lambda stretch: stretch.fold)

    def fitted(taken: np.ndarray) -> Trees:
        trees = boosting.as_arrays(boosting.boosted(rows[taken], targets[taken], seed, threads))
        advance()
        return trees

    for fold in range(folds):
        held, taken = [one for one in stretches if one.fold == fold], np.ones(len(rows), bool)
        for at, start, stop, _ in held:
            taken &= (owners != at) | (places < start - 2 * margin) | (places > stop + 2 * margin)
        trees = fitted(taken)
        for stretch in held:
            reading = readings[stretch.series]
            chances = np.concatenate([reading.scores(trees, *part) for part in reading.parts()])
            peaks.append(judging.peaks_in(stretch, chances, reading.width, margin))
    reach, threshold, grades = judging.best_rule(peaks, stretches, marks, defaults, margin)
    return Trained(fitted(np.ones(len(rows), bool)), reach, threshold, grades)
