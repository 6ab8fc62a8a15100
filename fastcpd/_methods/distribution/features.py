"""Features of ranks, whose means between them pin a distribution down."""

import math

import numpy as np

from ..._core.products import dot
from ..._model.prepare.combinations import decorrelating, pair_family, summaries, tamed
from ..._model.prepare.features import Family, Features

_WAVES = 8
_STRETCHES, _SLOW = (96, 32), 1.6  # Their means differ this much more than in white noise.
_LOCAL = 11  # Samples.
_BOUND = 2.5  # Normal scores are held within this.
_HALF_TURN = 3.5  # The score at which the cosines for finer shape end.
_VALUES_AT_ONCE = 1 << 16


def _normal_scores(rows: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Of unit size: with equal values sharing the middle of their ranks, and in a random order.

    The second are Gaussian however sparse a column is, so no feature of them is mostly outliers.
    """
    from scipy.special import ndtri

    def in_order(starts: np.ndarray) -> np.ndarray:
        sizes = np.diff(starts, append=n)
        own = ndtri((starts + sizes / 2) / n).clip(-_BOUND, _BOUND).repeat(sizes)
        own -= own.mean()
        return own / (math.sqrt(dot(own, own) / n) or 1.0)

    shared, n = np.empty(rows.shape), rows.shape[1]
    untied, drawn = in_order(np.arange(n)), {}
    for row, values in enumerate(rows):
        steps = np.diff(values[order := np.argsort(values)])
        shared[row, order] = (
            untied if steps.all() else in_order(np.flatnonzero(np.append(1, steps)))
        )
        if not steps.all():
            drawn[row] = np.lexsort([rng.random(n), values])
    apart = shared.copy() if drawn else shared
    for row, order in drawn.items():
        apart[row, order] = untied
    return shared, apart


def _slowness(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which rows have any memory, and which wander, by figures that shifts hardly touch."""
    count, n = scores.shape
    stride = 1 + n // 4096
    near, far = (np.abs(scores[:, lag::stride] - scores[:, :-lag:stride]) for lag in (1, 3))
    usual = np.median(far, axis=1)
    cap = 2.5 * np.maximum(near.mean(axis=1), usual)[:, None]
    near, far = (np.minimum(own, cap).mean(axis=1) + 1e-12 for own in (near, far))
    slow, typical = far > near * (1 + max(0.08, 1.5 / math.sqrt(n))), near
    for stretches in _STRETCHES:
        width = max(2, n // stretches)
        means = np.einsum("kbt->kb", scores[:, : n // width * width].reshape(count, -1, width))
        typical = np.median(np.abs(np.diff(means)), axis=1) / width
        slow |= (typical * math.sqrt(width) > _SLOW * near) & (width >= 8)
    return slow | (typical > near), typical > near


def _innovations(rows: np.ndarray) -> np.ndarray:
    """Less the local mean, and then what the sample before predicts."""
    from scipy.ndimage import uniform_filter1d

    rows = rows - uniform_filter1d(rows, _LOCAL, mode="nearest")
    lagged = np.einsum("ij,ij->i", rows[:, 1:], rows[:, :-1]) / (
        np.einsum("ij,ij->i", rows, rows) + 1e-300
    )
    rows[:, 1:] -= lagged[:, None] * rows[:, :-1]
    return rows.round(10)


def _unit(rows: np.ndarray) -> np.ndarray:
    rows = rows - rows[:, :1]
    return rows / np.abs(rows).max(axis=1, keepdims=True)


class RankFeatures:
    """Location, spread, finer shape, pairs, and random waves for whatever those miss.

    `aspects` says which of these each feature is, and `owners` its one or two channels, or -1.
    """

    def __init__(self, rows: np.ndarray, seed: int) -> None:
        count, own = len(rows), np.arange(len(rows))
        rng = np.random.default_rng(seed)
        self._levels, scores = _normal_scores(rows, rng)
        self._scores, (slow, wanders) = scores, _slowness(scores)
        self._sparse = bool(np.abs(self._levels).max() > 1.4 * _BOUND)
        if slow.any():  # Their other features would rise and fall in spells, as if they changed.
            self._levels = self._levels.copy()
            self._levels[wanders] = tamed(_unit(rows[wanders]))
            scores[slow] = _normal_scores(_innovations(self._levels[slow]), rng)[1]
        self._orders = range(3, 7 if count <= 2 else 5 if count <= 32 else 3)
        self._apart = decorrelating(self._levels, 0.5)
        self._pairs, paired = pair_family(scores, 0.15)
        self._summaries = summaries(scores) if paired.among else scores[:0]
        waves = _WAVES * (count > 1)
        self._frequencies = np.random.default_rng(seed).standard_normal((waves, count))
        self._frequencies *= np.geomspace(1, 2.5, waves)[:, None] / math.sqrt(count)
        parts = [
            ("location", own, Family(count, 0.1, 0.1)),
            ("apart", own[: len(self._apart)], Family(len(self._apart), 0.05, 0.15)),
            ("spread", own, Family(count, 0.1, 0.1)),
            (
                "shape",
                np.tile(own, len(self._orders)),
                Family(count * len(self._orders), 0.04, 0.06),
            ),
            ("pair", self._pairs[:, :2], paired),
            ("pair", np.full(len(self._summaries), -1), Family(len(self._summaries), 0.05, 0.0)),
            ("shape", np.full(2 * waves, -1), Family(2 * waves, 0.02, 0.03)),
        ]
        self.aspects = [aspect for aspect, _, family in parts for _ in range(family.size)]
        self.owners = np.vstack([np.column_stack([at, at])[:, :2] for _, at, _ in parts])
        self._families = [family for *_, family in parts]

    def features(self) -> Features:
        (count, n), families = self._levels.shape, self._families
        sources = 2 * self.owners @ [count, 1]
        sources[: count + len(self._apart)] += 1
        marginal = sum(own.size for own in families[:4]), 0.35
        return Features(n, families, self._sums, sources, marginal, self._sparse)

    def _at(self, span: slice) -> np.ndarray:
        levels, z = self._levels[:, span], self._scores[:, span]
        # Single precision is several times faster, and ranks need no more.
        phases = (self._frequencies @ z).astype(np.float32)
        angles = ((z / _HALF_TURN + 1) * (math.pi / 2)).astype(np.float32)
        return np.vstack(
            [
                *(levels, self._apart @ levels, z * z / (4 + z * z)),
                *(np.cos(order * angles) for order in self._orders),
                *(z[self._pairs[:, 0]] * z[self._pairs[:, 1]], self._summaries[:, span] ** 2),
                *(np.cos(phases), np.sin(phases)),
            ]
        )

    def _sums(self, start: int, width: int, out: np.ndarray) -> None:
        step = max(8, _VALUES_AT_ONCE // (width * out.shape[1]))
        for first in range(0, len(out), step):
            part = out[first : first + step]
            values = self._at(slice(start + first * width, start + (first + len(part)) * width))
            part[:] = np.einsum("kbt->bk", values.reshape(len(values), -1, width))
