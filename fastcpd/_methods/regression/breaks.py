"""Tests breaks in a least-squares fit whose errors are dependent, and unequal in size.

Each regressor times the error is a feature with fitted noise, which says how far that coefficient
strays by chance over any stretch. As for level shifts, the noise is fitted net of a set of breaks
only when the evidence for that set pays for it.
"""

import copy
import functools
import math
from itertools import pairwise

import numpy as np

from fastcpd_kernels._joint.search import split_tests
from fastcpd_kernels._numerics.linalg import cholesky, solve_lower
from fastcpd_kernels._numerics.tails import fresh_share, log_f_tail

from ..._model.noise.features import FeatureNoise
from ..._model.noise.joint_evidence import Evidence
from ..exact.partition import counted, gains, penalised, regression_cost
from .families import least_squares

_STRETCHES = 30.0  # Tests that stretches of one length amount to, for each that fits end to end.
_WILD = 3.0  # Times the ninth decile of the errors' sizes: five deviations, if Gaussian.
_PLAIN = 50.0  # In ln evidence.


def _running(features: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(features) + 1, features.shape[1]))
    np.cumsum(features - features.mean(axis=0), axis=0, out=sums[1:])
    return sums


def _lone_excess(local: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """How far each `local` error lies beyond the wild, if its neighbours are much nearer.

    One beside a step may look so, but among the whole fit's `errors` it has a like neighbour.
    """
    sizes = np.abs(local)
    limit = _WILD * np.quantile(sizes[:: 1 + len(sizes) // 4096], 0.9)
    beside = np.maximum(np.roll(sizes, 1), np.roll(sizes, -1))
    apart = np.minimum(*(np.abs(errors - np.roll(errors, side)) for side in (1, -1))) > sizes / 3
    lone = apart & (sizes > np.maximum(limit, 3 * beside)) & (limit > 1e-9)
    return np.sign(local) * (sizes - limit) * lone


def _locally_unit(basis: np.ndarray) -> np.ndarray:
    """Each column over its own size nearby: a contrast allows for leverage that varies slowly."""
    starts = np.arange(0, max(len(basis) - 31, 1), max(32, len(basis) // 32))
    lengths = np.diff(starts, append=len(basis))
    sizes = np.sqrt(np.add.reduceat(basis * basis, starts) / lengths[:, None])
    return basis / (sizes + 1e-9 * sizes.max(axis=0) + 1e-150).repeat(lengths, axis=0)


class Breaks:
    """In the `errors` of one fit to all of `design`, whose first column is the intercept.

    If `robust`, lone outliers are pulled in. `kind` is that of the noise, if it is known.
    """

    def __init__(
        self, errors: np.ndarray, design: np.ndarray, min_size: int, robust: bool, kind: str | None
    ) -> None:
        self.n, self.size, self.min_size = *design.shape, min_size
        self.kind = kind
        self._basis = np.linalg.qr(design / np.abs(design).max(axis=0))[0]
        self._errors = errors / (np.abs(errors).max() or 1.0)
        parts = min(-(-self.n // (8 * self.size + 8)), 64)
        local = self._residuals(np.linspace(0, self.n, parts + 1).astype(int))
        if robust:
            excess = _lone_excess(local, self._errors)
            self._errors, local = self._errors - excess, local - excess
            self._errors -= self._basis @ (self._errors @ self._basis)
        self._variance = float(np.diff(local) @ np.diff(local)) / (2 * self.n)
        self.cost = regression_cost(self._errors, self._basis)
        self._slow = float(
            (((self._basis[1:] * self._basis[:-1]).sum(axis=0)[1:]).clip(0) ** 4).sum()
        )
        self._whole = np.array([0, self.n])
        self.noise = self.noise_net_of(self._whole)
        self._splits: dict[tuple[int, int], int] = {}

    def _residuals(self, edges: np.ndarray) -> np.ndarray:
        residuals = self._errors.copy()
        for start, stop in pairwise(edges.tolist() if len(edges) > 2 else []):
            own = self._basis[start:stop]
            residuals[start:stop] -= own @ least_squares(own, residuals[start:stop])
        return residuals.round(11)

    def noise_net_of(self, edges: np.ndarray) -> FeatureNoise:
        scores = _locally_unit(self._basis) * self._residuals(edges)[:, None]
        return FeatureNoise(_running(scores), edges, self.kind)

    def _evidence(self, edges: np.ndarray, plain: float) -> float:
        """ln of the odds for these breaks. Schwarz's criterion prices all but their means."""
        lengths, count = np.diff(edges), len(edges) - 2
        means = np.add.reduceat(self._errors, edges[:-1]) / lengths
        series = self._residuals(edges) + means.repeat(lengths)
        own = Evidence(_running(series[:, None]), self.kind).net(edges).likelihoods[0] - plain
        own -= 0.5 * (self.size - 1) * count * np.log(lengths).mean()
        # A slow regressor can mimic one more break in each segment.
        return own + 2 + (1 + self._slow) * (math.lgamma(count + 1) - count * math.log(self.n))

    def profile(self, start: int, stop: int) -> np.ndarray:
        """What each allowed split of a segment gains, from `start + min_size` on."""
        return gains(
            self.cost, start, np.arange(start + self.min_size, stop - self.min_size + 1), stop
        )

    def split(self, start: int, stop: int) -> int:
        if (start, stop) not in self._splits:
            own = self.profile(start, stop)
            best = int(np.argmax(own >= own.max() - self.cost.rounding))
            self._splits[start, stop] = start + self.min_size + best
        return self._splits[start, stop]

    def _thinned(self, edges: np.ndarray, count: int) -> np.ndarray:
        """Less the breaks that gain least, never two neighbours at once, until `count` are left."""
        while len(edges) - 2 > count:
            own = gains(self.cost, edges[:-2], edges[1:-1], edges[2:])
            padded = np.concatenate([[np.inf], own, [np.inf]])
            lowest = np.flatnonzero((own <= padded[:-2]) & (own < padded[2:]))
            lowest = lowest[np.argsort(own[lowest], kind="stable")]
            edges = np.delete(edges, 1 + lowest[: max(1, (len(edges) - 2 - count) // 2)])
        return edges

    def _squares(self, start: int, split: int, stop: int) -> np.ndarray:
        """A split's gain in parts: each coefficient's, given those before it."""
        left, both = self._basis[start:split], self._basis[start:stop]
        errors = self._errors[start:stop] - both @ least_squares(both, self._errors[start:stop])
        information = left.T @ left
        covariance = information - information @ np.linalg.pinv(both.T @ both, 1e-13) @ information
        covariance += 1e-12 * np.trace(information) * np.eye(self.size)
        score = errors[: split - start] @ left
        cholesky(covariance, self.size)
        solve_lower(covariance, score, self.size)
        return score * score

    def log_p(self, total: float, start: int, split: int, stop: int) -> float:
        """For the best split of a segment, whose gain would be χ² at a date fixed beforehand."""
        length = stop - start
        height = max(total - self.size + 1, 1.0) ** 2 / max(total, 1.0)
        count, share = split_tests(start, split, stop, self.min_size)
        # Every split is tried, and not only those steps.
        finer = min(max(min(split - start, stop - split) / 16, 1), 16)
        fresh = finer * fresh_share(height, 0.88 ** (1 / finer))
        # A segment gets its part of alpha, so that all segments together spend no more.
        tests = (1 + (count - 1) * fresh) * self.n / length / share
        # A side that ends at another break was picked from all stretches of about its length.
        for side, inner in ((split - start, start > 0), (stop - split, stop < self.n)):
            tests = max(tests, _STRETCHES * self.n / side * inner)
        return log_f_tail(total, float(self.size), 1e7) + math.log(tests)

    def test(self, start: int, split: int, stop: int) -> tuple[float, float]:
        """ln p for the best split of a segment, and the noise's variance as this split sees it."""
        squares = self._squares(start, split, stop)
        plain, normal = self.noise.standardised(squares, start, split, stop)
        log_p = self.log_p(float(normal.sum()), start, split, stop)
        return log_p, float(squares.sum() / (plain.sum() + 1e-300))

    def test_at(self, start: int, split: int, stop: int) -> float:
        """ln p for a split that was not searched for."""
        from scipy.special import chdtrc

        normal = self.noise.standardised(self._squares(start, split, stop), start, split, stop)[1]
        return math.log(max(chdtrc(self.size, normal.sum()), 1e-300))

    def out_of_reach(self, start: int, stop: int, alpha: float) -> int | None:
        """A significant best split of this stretch that only `min_size` rules out."""
        freer = copy.copy(self)
        freer.min_size, freer._splits = self.size + 2, {}
        if freer.min_size >= self.min_size or stop - start < 2 * freer.min_size:
            return None
        split = freer.split(start, stop)
        barred = min(split - start, stop - split) < self.min_size
        return split if barred and freer.test(start, split, stop)[0] < math.log(alpha) else None

    def _significant(self, edges: list[int], log_alpha: float) -> list[int]:
        """`edges` with the splits that pass added, and then those that fail dropped."""
        test = functools.cache(self.test)
        waiting, edges = edges[:0:-1], [0]
        while waiting:
            start, stop = edges[-1], waiting[-1]
            split = self.split(start, stop) if stop - start >= 2 * self.min_size else 0
            if split and test(start, split, stop)[0] < log_alpha:
                waiting.append(split)
            else:
                edges.append(waiting.pop())
        while True:
            logs = [-math.inf]
            for j in range(1, len(edges) - 1):
                edges[j] = self.split(edges[j - 1], edges[j + 1])
                logs.append(round(test(*edges[j - 1 : j + 2])[0], 7))
            logs.append(-math.inf)
            kept = [
                edges[j]
                for j in range(1, len(edges) - 1)
                if logs[j] < max(log_alpha, logs[j - 1]) or logs[j] <= logs[j + 1]
            ]
            if len(kept) == len(edges) - 2:
                return edges
            edges = [0, *kept, self.n]

    def _likeliest(self, edges: np.ndarray, least: float) -> tuple[np.ndarray, float]:
        """Of `edges` and ever smaller parts of them, those with the most evidence above `least`."""
        best, peak = (self._whole, least), -math.inf
        plain = (
            Evidence(_running(self._errors[:, None]), self.kind).plain[0] if len(edges) > 2 else 0
        )
        while len(edges) > 2:
            evidence = self._evidence(edges, plain)
            best = (edges, evidence) if evidence > best[1] else best
            if evidence < peak - _PLAIN and peak > 0:
                break
            peak, count = max(peak, evidence), len(edges) - 2
            edges = self._thinned(edges, count // 4 if evidence < -_PLAIN else 2 * count // 3)
        return best

    def find(self, alpha: float, wanted: int | None) -> tuple[list[int], float]:
        """The edges of the segments, and the least ln p that the evidence for the noise allows."""
        log_alpha = math.log(alpha)
        if wanted is None:
            penalty = (self.size + 1) * math.log(self.n) * self._variance
            places = penalised(
                self.cost, self.min_size, max(penalty, 1e4 * self.cost.rounding, 1e-20)
            )
        else:
            places = counted(self.cost, self.min_size, wanted)
        proposed = np.array([0, *places, self.n])
        best, evidence = self._likeliest(proposed, -log_alpha)
        if len(best) > 2:
            self.noise = self.noise_net_of(best)
        floor = -evidence if len(best) > 2 else -math.inf
        if wanted is not None:
            return proposed.tolist(), floor
        return self._significant(proposed.tolist(), log_alpha), floor
