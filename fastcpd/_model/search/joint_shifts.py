"""From features to their shifts, each dated to the sample."""

import math
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._joint.features import accumulate
from fastcpd_kernels._joint.pvalues import GROUP

from ..._core.findings import NoiseModel
from ..._core.input import CHUNK
from ..._core.threads import map_chunks, spans
from ..noise.octaves import describe
from ..prepare.features import Features
from .joint import Search
from .joint_dates import Dater

_BLOCKS, _WIDEST = 1 << 11, 16  # Blocks widen from one sample once there are so many.
_CELLS = 1 << 24  # Beyond this many sums, they widen again.
_MOST_WHITENED = 120
_NO_SHARE = 1e-200


class Shift(NamedTuple):
    place: int
    log_p: float
    first: float  # Of the 95% interval.
    last: float
    squares: np.ndarray  # Each feature's z².
    drifts: bool  # Whether a straight line fits better than this step.


def _groups(features: Features) -> np.ndarray:
    families, groups, first = [own for own in features.families if own.size], [], 0
    total = sum(own.sparse + own.dense for own in families) + features.together[1]
    for own in families:
        sparse, dense = (own.sparse, own.dense) if own.size > 1 else (own.sparse + own.dense, 0.0)
        shares = sparse / (own.among or own.size) / total, dense / total
        groups.append((first, first + own.size, *(math.log(own or _NO_SHARE) for own in shares)))
        first += own.size
    if features.together[0]:
        share = features.together[1] / total
        groups.insert(0, (0, features.together[0], math.log(_NO_SHARE), math.log(share)))
    return np.array(groups, GROUP)


class Shifts:
    """The search on one set of features. No shift comes within `shortest` samples of another."""

    def __init__(
        self, features: Features, shortest: int, kind: str | None, threads: int, narrowest: int = 1
    ) -> None:
        groups, n = _groups(features), features.n
        blocks = _BLOCKS if narrowest == 1 else _BLOCKS // 2
        size = int(groups["last"][-1])
        width = max(
            narrowest, min(n // blocks, _WIDEST * narrowest), min(n * size // _CELLS, n // _BLOCKS)
        )
        sums = np.zeros((n // width + 1, size))
        map_chunks(
            lambda span: features.sums(span[0] * width, width, sums[1 + span[0] : 1 + span[1]]),
            spans(n // width, max(64, 8 * CHUNK // (width * size))),
            threads,
        )
        sample = sums[1 :: 1 + len(sums) // 512]
        origin = sums[1].copy()
        sums[1:] -= origin
        self._scales = 1 / np.where((spread := np.ptp(sample, axis=0)) > 0, spread, 1.0)
        accumulate(sums, np.einsum("ij->j", sums) / (len(sums) - 1), self._scales)
        self._features, self._shortest = features, shortest
        sources = np.arange(size) if features.sources is None else features.sources
        self._search = Search(
            sums,
            groups,
            width,
            -(-shortest // width),
            kind,
            narrowest > 1 or features.heavy,
            sources,
        )

    def find(self, alpha: float, wanted: int | None = None, whiten: bool = False) -> list[Shift]:
        """The significant shifts, or else `wanted` of them if there is room.

        With `whiten`, dates allow for the features' overlap, which takes longer.
        """
        search, width = self._search, self._search.width
        changes = search.significant(math.log(alpha))
        if wanted is not None:
            changes = search.made_up_to(changes, wanted)
        if len(changes) == 2:
            return []
        if wanted is None:
            changes = _without_halves(search, changes)
        blocks, shifts = changes["place"].tolist(), []
        edges = [*(own * width for own in blocks[:-1]), self._features.n]
        tests = [
            (max(start, blocks[j]), place, min(stop, blocks[j + 2]))
            for j, (place, _, start, stop) in enumerate(changes[1:-1].tolist())
        ]
        squares, weights = map(np.array, zip(*(search.scores(*own) for own in tests), strict=True))
        dater = Dater(self._features, search, self._scales, self._shortest, 1 + whiten)
        shown = np.maximum(squares - self._chance(), squares / 8)
        for j, direction in enumerate(weights * _inclusion(squares)):
            if whiten and len(direction) <= _MOST_WHITENED:
                direction = dater.whitened(weights[j], *blocks[j : j + 3])
            edges[j + 1], first, last = dater.date(direction, *edges[j : j + 3])
            log_p, sloped = min(changes["log_p"][j + 1], 0.0), dater.drifts(direction, *tests[j])
            shifts.append(Shift(edges[j + 1], float(log_p), first, last, shown[j], sloped))
        return shifts

    def _chance(self) -> np.ndarray:
        """The squared z that each feature has from being picked among many."""
        families = [own for own in self._features.families if own.size]
        picked = [2 * math.log(max(own.among / own.size, 1)) for own in families]
        return np.repeat(picked, [own.size for own in families])

    def noise(self, columns: int) -> NoiseModel:
        """The kinds of noise among the first `columns` features, the commonest first."""
        names = [describe(own) for own in self._search.fit.models[:columns].tolist()]
        return NoiseModel.of_channels(names)


def _without_halves(search: Search, changes: np.ndarray) -> np.ndarray:
    """A shift inside a block leaves that block halfway, which is not two shifts."""
    places, kept = changes["place"].tolist(), np.ones(len(changes), bool)
    for j in range(1, len(places) - 2):
        if kept[j] and places[j + 1] - places[j] <= search.shortest + (search.width > 1):
            (first, one), (second, other) = (
                search.scores(*places[at : at + 3]) for at in (j - 1, j)
            )
            if np.sqrt(first * second) @ np.sign(one * other) > 0:
                gone, own = (j, j + 1) if first.sum() < second.sum() else (j + 1, j)
                kept[gone], changes["log_p"][own] = False, changes["log_p"][j : j + 2].min()
                changes["start"][own], changes["stop"][own] = (
                    changes["start"][j],
                    changes["stop"][j + 1],
                )
    return changes[kept]


def _inclusion(squares: np.ndarray) -> np.ndarray:
    """How much of each shift is signal: little, for a z that one among so many gets by chance."""
    rest = np.maximum(np.minimum(squares, 9.0).mean(axis=1, keepdims=True) - 1, 0.01)
    sure = 1 / (1 + np.exp(math.log(squares.shape[1]) + 2 - np.minimum(squares, 200) / 2))
    return sure + (1 - sure) * rest / (1 + rest)
