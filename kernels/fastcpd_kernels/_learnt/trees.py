"""Boosted trees that are stored as arrays, and the peaks of their scores."""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, twinned
from .._intervals.candidates import is_peak

DEPTH = 5


class Trees(NamedTuple):
    """Each is complete. From node k, which starts at 1, go to 2k; or above its limit, to 2k + 1."""

    features: np.ndarray  # Trees × 2^DEPTH.
    limits: np.ndarray
    leaves: np.ndarray  # Each one's part of the ln odds of a change.


def _by_numpy(trees: Trees, rows: np.ndarray, chances: np.ndarray) -> None:
    odds, every = np.zeros(len(rows)), np.arange(len(rows))
    for features, limits, leaves in zip(*trees, strict=True):
        nodes = np.ones(len(rows), np.int64)
        for _ in range(DEPTH):
            nodes = 2 * nodes + (rows[every, features[nodes]] > limits[nodes])
        odds += leaves[nodes - (1 << DEPTH)]
    chances[:] = 1 / (1 + np.exp(-odds))


@twinned(_by_numpy)
def predict(trees: Trees, rows: np.ndarray, chances: np.ndarray) -> None:
    """Nothing here branches, so the walks down many trees overlap."""
    features, limits, leaves = trees
    for row in range(len(rows)):
        odds = 0.0
        for tree in range(len(features)):
            node = np.uint64(1)
            for _ in range(DEPTH):
                value = rows[row, np.uint64(features[tree, node])]
                node = node + node + np.uint64(value > limits[tree, node])
            odds += leaves[tree, node - np.uint64(1 << DEPTH)]
        chances[row] = 1.0 / (1.0 + math.exp(-odds))


@allocating_kernel
def peaks_of(scores: np.ndarray, reach: int, threshold: float) -> np.ndarray:
    """The places, from 1, that are above the threshold and the highest within `reach`."""
    places, count = np.empty(len(scores), np.int64), 0
    for place in range(1, len(scores)):
        if scores[place] > threshold and is_peak(scores, place, reach):
            places[count], count = place, count + 1
    return places[:count]
