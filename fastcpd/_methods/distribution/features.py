"""Features of ranks, whose means between them pin a distribution down."""

import math

import numpy as np

from ..shared.joint import Family, Features, decorrelating, pair_family, summaries, tamed

_WAVES = 8
_FAINT = 0.15
_STRETCHES, _WANDERS = 24, 1.0
_BOUND = 2.5  # Normal scores are held within this.
_VALUES_AT_ONCE = 1 << 16


def _normal_scores(rows: np.ndarray) -> np.ndarray:
    """Of unit size. Equal values share the middle of their ranks."""
    from scipy.special import ndtri

    scores, n = np.empty(rows.shape), rows.shape[1]
    for values, out in zip(rows, scores, strict=True):
        order = np.argsort(values)
        starts = np.flatnonzero(np.diff(values[order], prepend=-np.inf))
        sizes = np.diff(starts, append=n)
        out[order] = ndtri((starts + sizes / 2) / n).clip(-_BOUND, _BOUND).repeat(sizes)
        out -= out.mean()
        out /= math.sqrt(out @ out / n) or 1.0
    return scores


def _memories(scores: np.ndarray) -> np.ndarray:
    """Each row's lag-1 coefficient if it is plainly not 0, from differences, which shifts hardly
    touch. It is 1 where long stretches typically differ more than neighbouring samples do."""
    count, n = scores.shape
    stride, width = 1 + n // 4096, max(2, n // _STRETCHES)
    near, far = (
        np.abs(scores[:, lag::stride] - scores[:, :-lag:stride]).mean(axis=1) + 1e-12
        for lag in (1, 3)
    )
    memories = np.sqrt(np.maximum((far / near) ** 2 - 0.75, 0)) - 0.5  # That is 1 + φ + φ².
    memories = np.where(memories > max(_FAINT, 3 / math.sqrt(n)), memories.clip(0, 1), 0)
    means = np.einsum("kbt->kb", scores[:, : n // width * width].reshape(count, -1, width)) / width
    return np.where(np.median(np.abs(np.diff(means)), axis=1) > _WANDERS * near, 1, memories)


def _unit(rows: np.ndarray) -> np.ndarray:
    rows = rows - rows[:, :1]
    return rows / np.abs(rows).max(axis=1, keepdims=True)


class RankFeatures:
    """Location, spread, finer shape, pairs, and random waves for whatever those miss.

    `aspects` says which of these each feature is, and `owners` its one or two channels, or -1.
    """

    def __init__(self, rows: np.ndarray, seed: int) -> None:
        count, own = len(rows), np.arange(len(rows))
        self._levels = self._scores = scores = _normal_scores(rows)
        if len(slow := np.flatnonzero(memories := _memories(scores))):
            # Other features of a slow channel would rise and fall in spells, as if it changed.
            self._levels, wanders = scores.copy(), memories == 1
            self._levels[wanders] = tamed(_unit(rows[wanders]))
            own = np.where(wanders[slow, None], _unit(rows[slow]), scores[slow])
            moves = own[:, 1:] - memories[slow, None] * own[:, :-1]
            scores[slow] = _normal_scores(np.hstack([moves[:, :1], moves]).round(12))
        self._orders = range(3, 7 if count <= 2 else 5 if count <= 32 else 3)
        self._apart = decorrelating(self._levels, 0.5)
        self._pairs, paired = pair_family(scores, 0.15)
        self._summaries = summaries(scores) if paired.among else scores[:0]
        waves = _WAVES * (count > 1)
        self._frequencies = np.random.default_rng(seed).standard_normal((waves, count))
        self._frequencies *= np.geomspace(1, 2.5, waves)[:, None] / math.sqrt(count)
        parts = [
            ("location", own, Family(count, 0.1, 0.1)),
            ("location", own[: len(self._apart)], Family(len(self._apart), 0.05, 0.15)),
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
        self.features = Features(rows.shape[1], [family for *_, family in parts], self._sums)

    def _at(self, span: slice) -> np.ndarray:
        levels, z = self._levels[:, span], self._scores[:, span]
        # Single precision is several times faster, and ranks need no more.
        phases = (self._frequencies @ z).astype(np.float32)
        angles = ((z / _BOUND + 1) * (math.pi / 2)).astype(np.float32)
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
