"""Shifts in the means of many features, with their noise fitted from the same data.

Shifts inflate a noise fit, and removing chance shifts deflates it. So, as for one series, the
noise is fitted net of a set of shifts only when the evidence for that set pays for it.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._joint.pvalues import Noise
from fastcpd_kernels._joint.residuals import sum_roughness
from fastcpd_kernels._joint.search import (
    CHANGE,
    WORK_ROWS,
    best_change,
    fill_scores,
    find_edges,
    prune,
)
from fastcpd_kernels._level.noise_fit import TAIL_FREEDOM

from ..._core.threads import interruptible
from ..noise.joint_evidence import Evidence, overall
from ..noise.octaves import Fit
from ..noise.tables import noise_tables, tail_freedoms, total_laws

_MOST_ROUNDS = 6
_LENIENCE = 2.0  # In ln p: how much weaker than significant a proposed shift may be.
_PLAIN = 30.0  # In ln evidence.


class _Weighed(NamedTuple):
    evidence: float  # ln of the odds for a set of shifts against none.
    edges: np.ndarray
    fit: Fit


def _as_changes(edges: np.ndarray | list[int]) -> np.ndarray:
    changes = np.zeros(len(edges), CHANGE)
    changes["place"] = edges
    return changes


def _surest(changes: np.ndarray, count: int) -> np.ndarray:
    chosen = 1 + np.argsort(changes["log_p"][1:-1].round(6), kind="stable")[:count]
    return changes[[0, *np.sort(chosen), -1]]


class Search:
    """`sums` are running sums over blocks of `width` samples, centred and of about unit size.

    `heavy` says that the features may have heavy tails, and `sources` what each is a feature of.
    """

    def __init__(
        self,
        sums: np.ndarray,
        groups: np.ndarray,
        width: int,
        shortest: int,
        kind: str | None,
        heavy: bool,
        sources: np.ndarray,
    ) -> None:
        self.sums, self.groups, self.width, self.shortest = sums, groups, width, shortest
        self.n, size = len(sums) - 1, sums.shape[1]
        self._work, self._rough = np.empty((WORK_ROWS, size)), np.empty((self.n, size))
        pools = sorted({*groups["first"].tolist()})[:3]  # Levels come first, and differ most.
        self._evidence, self._sources = Evidence(sums, kind, pools), sources
        sum_roughness(sums, 0.5 / self._evidence.variances[:, 0], self._rough)
        self._tails = tail_freedoms(sums, width) if heavy else np.full(size, TAIL_FREEDOM * width)
        self._laws = total_laws(sums, np.array([0, self.n]), self._evidence.octaves, groups)

    @cached_property
    def _raw(self) -> Fit:
        return self._evidence.raw()

    @cached_property
    def fit(self) -> Fit:
        """The noise that changes are tested against. `significant` may replace it."""
        return self._raw

    @cached_property
    def noise(self) -> Noise:
        return self._noise(self.fit)

    def _noise(self, fit: Fit) -> Noise:
        return noise_tables(fit, self._rough, self._laws, self.groups, self._tails)

    def _pruned(self, noise: Noise, changes: np.ndarray, limit: float) -> np.ndarray:
        arguments = changes, len(changes), self.shortest, limit, self._work
        return changes[: prune(self.sums, noise, *arguments)]

    def _search(self, noise: Noise, limit: float) -> np.ndarray:
        edges = np.empty((2, self.n // self.shortest + 3), np.int64)
        arguments = self.sums, noise, self.shortest, limit + 1, edges, self._work
        size = interruptible(lambda: find_edges(*arguments), self.sums.size)
        return self._pruned(noise, _as_changes(edges[0, :size]), limit)

    def _weighed(self, edges: np.ndarray, rival: _Weighed) -> tuple[float, _Weighed]:
        """The evidence for the shifts at `edges`, and the better of them and `rival`."""
        net = self._evidence.net(edges)
        each = net.likelihoods - self._evidence.plain
        if (evidence := overall(each, net, self.sums, self._sources)) <= rival.evidence:
            return evidence, rival
        return evidence, _Weighed(evidence, edges, net.fit.where(each > 0, self._raw))

    def _finest_noises(self) -> Iterator[Noise]:
        """As the finest octaves show it, which shifts hardly touch: white, and then fitted."""
        variances, octaves = self._evidence.variances, self._evidence.octaves
        # Noise that alternates is weaker in long stretches than in neighbours.
        lowest = variances[:, min(2, variances.shape[1] - 1)]
        lowest = np.where(lowest < 0.7 * variances[:, 0], lowest, variances[:, 0])
        for fine in dict.fromkeys([0, 3, max(3, octaves // 2 - 1)]):
            logs = (
                self._evidence.raw(fine).logs
                if fine
                else np.log(lowest[:, None]).repeat(octaves, 1)
            )
            yield self._noise(Fit(logs, np.zeros_like(logs), logs[:, 0], logs[:, 0]))

    def _best_proposal(self, log_alpha: float) -> _Weighed | None:
        """The likeliest set of shifts. None if not even white noise would show one."""
        best, seen = None, set()
        for noise in self._finest_noises():
            changes, peak = self._search(noise, min(log_alpha + _LENIENCE, 0.0)), -np.inf
            if len(changes) == 2:
                break
            best = best or _Weighed(-log_alpha, np.array([0, self.n]), self._raw)
            while len(changes) > 2 and (key := changes["place"].tobytes()) not in seen:
                seen.add(key)
                evidence, best = self._weighed(changes["place"].copy(), best)
                logs = np.sort(changes["log_p"][1:-1])
                kept = len(logs) // 4 if evidence < -_PLAIN else 2 * len(logs) // 3
                # Dropping a third of plain shifts cannot pay.
                if 0 < peak > evidence or (evidence > _PLAIN * len(logs) and logs[kept] < -_PLAIN):
                    break
                peak = evidence
                changes = self._pruned(noise, _surest(changes, kept), np.inf)
            if best.evidence > _PLAIN * (len(best.edges) - 1):
                break
        return best

    def significant(self, log_alpha: float) -> np.ndarray:
        """The changes, with the series' two ends around them."""
        if (best := self._best_proposal(log_alpha)) is None:
            return _as_changes([0, self.n])
        for _ in range(_MOST_ROUNDS):
            if len(best.edges) > 2:
                self._laws = total_laws(self.sums, best.edges, len(self._laws), self.groups)
                self.fit, self.noise = best.fit, self._noise(best.fit)
            changes = self._search(self.noise, log_alpha)
            if len(changes) == 2 or 0 <= len(best.edges) - len(changes) <= len(changes) // 10:
                break
            if (better := self._weighed(changes["place"].copy(), best)[1]) is best:
                break
            best = better
        if len(best.edges) > 2:  # A test cannot be surer than the evidence for its noise.
            changes["log_p"] = np.maximum(changes["log_p"], -best.evidence)
        return changes

    def made_up_to(self, changes: np.ndarray, wanted: int) -> np.ndarray:
        """Without the weakest, or with the strongest further splits that there is room for."""
        if len(changes) - 2 >= wanted:
            return _surest(changes, wanted)
        edges, offers = changes["place"].tolist(), {}
        while len(edges) - 2 < wanted:
            for pair in pairwise(edges):
                if pair not in offers:
                    offers[pair] = best_change(
                        self.sums, self.noise, *pair, self.shortest, 1e9, self._work
                    )
            place, _ = offers.pop(min(offers, key=lambda pair: round(offers[pair][1], 6)))
            if not place:
                break
            edges = sorted([*edges, place])
        return self._pruned(self.noise, _as_changes(edges), np.inf)

    def scores(self, start: int, split: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Each feature's squared z for one contrast, and its shift over that shift's variance."""
        fill_scores(self.sums, self.noise, start, split, stop, self._work)
        a, b, c = self.sums[start], self.sums[split], self.sums[stop]
        shifts = (c - b) / (stop - split) - (b - a) / (split - start)
        return self._work[0].copy(), shifts * self._work[1]
