"""Drives the contrast test: block sums in, changes located to the sample out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastcpd_kernels._contrast.features import accumulate_blocks, feature_width, lowest_running_sum
from fastcpd_kernels._contrast.search import BLOCK, LOG_P, MIN_SIDE, REACH, find_contrasts

from ..._core.driver import Request
from ..._core.input import CHUNK
from ..._core.threads import map_chunks, spans

MIN_FEATURES = 32
_SMALLEST_P = np.finfo(float).tiny


@dataclass(frozen=True)
class Features:
    """A feature vector at each of `length` positions of each of `rows` series.

    `add(start, stop, width, out)` adds the sums over blocks of `width` to `out`, which is
    rows × blocks × `size`. `score(row, start, stop, before, after)` says, for each position, how
    much more it looks like the mean vector `after` than like `before`.
    """

    rows: int
    length: int
    size: int
    add: Callable[[int, int, int, np.ndarray], None]
    score: Callable[[int, int, int, np.ndarray, np.ndarray], np.ndarray]


def pvalues_from_logs(log_pvalues: np.ndarray) -> np.ndarray:
    return np.maximum(np.exp(np.minimum(log_pvalues, 0.0)), _SMALLEST_P)


def find_changes(features: Features, request: Request) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each row, the positions of its changes and the logarithms of their p-values."""
    width = feature_width(features.length)
    blocks = features.length // width
    sums = np.zeros((features.rows, blocks + 1, features.size))

    def add(span: tuple[int, int]) -> None:
        part = np.zeros((features.rows, span[1] - span[0], features.size))
        features.add(span[0] * width, span[1] * width, width, part)
        sums[:, span[0] + 1 : span[1] + 1] = part

    map_chunks(add, spans(blocks, max(1, CHUNK // width)), request.threads)
    accumulate_blocks(sums)
    counted = request.n_changes is not None
    most = blocks // MIN_SIDE
    if request.n_changes is not None:
        most = min(most, request.n_changes)
    found = np.empty((features.rows, most, 3))
    log_alpha = math.inf if counted else math.log(request.alpha)
    numbers = find_contrasts(sums, width, log_alpha, most, found)
    request.require_count(int(numbers.min()))
    nothing = (np.empty(0, np.int64), np.empty(0))
    return [
        _locate(features, row, width, sums[row], found[row, :number]) if number else nothing
        for row, number in enumerate(numbers.tolist())
    ]


def _locate(
    features: Features, row: int, width: int, sums: np.ndarray, found: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    found = found[np.argsort(found[:, BLOCK])]
    edges = [0, *found[:, BLOCK].astype(int).tolist(), len(sums) - 1]
    places = np.empty(len(found), np.int64)
    for j, reach in enumerate(found[:, REACH].astype(int).tolist()):
        split = edges[j + 1]
        first, last = max(edges[j], split - reach), min(edges[j + 2], split + reach)
        before = (sums[split] - sums[first]) / ((split - first) * width)
        after = (sums[last] - sums[split]) / ((last - split) * width)
        # Halfway to each neighbour at most, so that the changes keep their order.
        radius = max(CHUNK // 32, 32 * width)
        start = max((first + split) * width // 2 + 1, split * width - radius)
        stop = min((split + last) * width // 2, split * width + radius)
        places[j] = start + lowest_running_sum(features.score(row, start, stop, before, after))
    return places, found[:, LOG_P]
