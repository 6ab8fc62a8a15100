"""Splits a stretch of a waveform where cycles stop finding matches on the other side."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._shape.split import WORK_ROWS, best_split, split_log_p

from ..._core.findings import LIKENESS, Move
from .links import Links

SHORTEST = 3  # Blocks.
_SHORTEST_PART = 24
_PART_DISCOUNT = 0.7  # Parts of a segment show brief regimes, but there are many of them.
_WEAK = 4.0, 9.0  # The range of z in which drift makes most of its splits,
_DRIFT_POWER = 1.3  # and how the strongest grows with their number.
_BRIEF = 12  # A side is brief if so many fit into the stretch.
_SURPRISE = 1.2  # The most that one cycle can lower ln p.
_GAP = 2.5
_WORTH_TESTING = 2.5


class Split(NamedTuple):
    score: float  # The z at which it was proposed.
    block: int
    log_p: float = 0.0


class Splitter:
    def __init__(self, links: Links, width: int) -> None:
        self._links, self._width, self.blocks = links, width, len(links.counts)
        self._room = np.empty_like(links.counts), np.empty((WORK_ROWS, self.blocks))
        # A cache of bound methods would be a cycle, which keeps the arrays until it is collected.
        self._splits: dict[tuple[int, int], Split] = {}
        self._tests: dict[tuple[int, ...], tuple[int, float]] = {}

    def _split(self, start: int, stop: int) -> Split:
        if (start, stop) not in self._splits:
            links, allowed = self._links, (start + SHORTEST, stop - SHORTEST)
            block, z, *_ = best_split(links.counts, start, stop, links.band, *allowed, *self._room)
            self._splits[start, stop] = Split(round(z, 7), block)
        return self._splits[start, stop]

    def _best(self, start: int, stop: int) -> Split | None:
        if stop - start < 2 * SHORTEST:
            return None
        best, size = self._split(start, stop), self.blocks // 2
        while size >= _SHORTEST_PART and best.score < _WEAK[1]:
            for at in range(0, self.blocks - size + 1, size // 2):
                if start <= at <= stop - size:
                    z, block, _ = self._split(at, at + size)
                    best = max(best, Split(_PART_DISCOUNT * z, block))
            size //= 2
        return best

    def proposals(self, wanted: int | None) -> list[Split]:
        """Best first: `wanted` of them, or else all that could be significant."""
        found: list[Split] = []
        offers = {(0, self.blocks): self._best(0, self.blocks)}
        while len(found) != wanted and (ready := [(own, at) for at, own in offers.items() if own]):
            own, (start, stop) = max(ready)
            if wanted is None and own.score < _WORTH_TESTING:
                break
            del offers[start, stop]
            found.append(own)
            for pair in ((start, own.block), (own.block, stop)):
                offers[pair] = self._best(*pair)
        return found

    def _test(self, start: int, block: int, stop: int) -> tuple[int, float]:
        """The best place near `block`, and its ln p. A segment gets its part of alpha."""
        (centred, work), links, n = self._room, self._links, stop - start
        reach = min(block - start, stop - block) // 2
        allowed = max(start + SHORTEST, block - reach), min(stop - SHORTEST, block + reach)
        block, *figures = best_split(links.counts, start, stop, links.band, *allowed, centred, work)
        log_p = split_log_p(centred, n, block - start, links.band, SHORTEST, *figures)
        log_p += math.log(self.blocks / n)
        # A few odd cycles in a row are one event, however odd, and it could have come anywhere.
        for side, inner in ((block - start, start > 0), (stop - block, stop < self.blocks)):
            places = math.log(self.blocks / side) * inner
            log_p = max(log_p + places * (side * _BRIEF < self.blocks), places - _SURPRISE * side)
        return block, round(log_p, 7)

    def tested(self, proposals: list[Split], log_alpha: float) -> list[Split]:
        """In order, each tested between its neighbours, less the weakest until all pass.

        A strong one keeps its best p-value, which a faint neighbour would spoil once it is gone.
        """
        splits = sorted(proposals, key=lambda own: own.block)
        while True:
            edges = [0, *(own.block for own in splits), self.blocks]
            for j, own in enumerate(splits):
                if (around := tuple(edges[j : j + 3])) not in self._tests:
                    self._tests[around] = self._test(*around)
                edges[j + 1], log_p = self._tests[around]
                log_p = min(log_p, own.log_p) if own.score > _WEAK[1] else log_p
                splits[j] = Split(own.score, edges[j + 1], log_p)
            if not (failed := [own for own in splits if own.log_p > log_alpha]):
                return splits
            splits.remove(min(failed))

    def leanings(self, start: int, block: int, stop: int) -> np.ndarray:
        """How far each block's links favour the later side, beyond its own popularity."""
        links, (centred, work) = self._links, self._room
        best_split(links.counts, start, stop, links.band, block, block, centred, work)
        return centred[: stop - start, block - start : stop - start].sum(axis=1)

    def dated(self, start: int, block: int, stop: int) -> tuple[int, Move]:
        """The sample at which subsequences begin to lean to the later side, and how far they do."""
        sides, width = np.zeros(self.blocks), self._width
        sides[start:block], sides[block:stop] = -1.0, 1.0
        places, leanings = self._links.leanings(sides, start * width, stop * width)
        later = places >= block * width
        before, after = leanings[~later].mean(), leanings[later].mean()
        near = np.abs(places - block * width) <= 1.5 * width
        totals = np.append(0, (leanings[near] - (before + after) / 2).cumsum()).round(6)
        lowest = np.flatnonzero(totals == totals.min())
        bounds = np.concatenate([places[near][:1], places[near], places[near][-1:]])
        place = (bounds[lowest[0]] + bounds[lowest[-1] + 1] + 1) // 2
        counts = self._links.counts[start:stop, start:stop]
        shares = counts[:, : block - start].sum(axis=1), counts.sum(axis=1)
        likeness = (
            shares[0][part].sum() / max(shares[1][part].sum(), 1e-9)
            for part in (slice(block - start), slice(block - start, None))
        )
        return int(place), Move(LIKENESS, *map(float, likeness))


def drift_level(proposals: list[Split]) -> float:
    """The z that drift could reach. It can be split anywhere, so many weak splits foretell a few
    strong ones: but not across a wide gap in their strengths, and never the strongest."""
    scores = sorted(own.score for own in proposals if own.score > _WEAK[0])
    weak = sum(own < _WEAK[1] for own in scores)
    level = 0.0
    for own, stronger in pairwise(scores):
        if weak < 3 or own >= _WEAK[0] * weak**_DRIFT_POWER:
            break
        level = own
        if stronger > _GAP * own:
            break
    return level
