"""The tests that `auto` makes of several channels: of level, variance, dynamics and correlation."""

import math
from collections.abc import Callable

import numpy as np

from ..._core.findings import Move
from ..._core.products import dot
from ..._model.outline import Change
from ..._model.prepare.combinations import decorrelating, pair_family, summaries
from ..._model.prepare.features import Family, Features, alone, products
from ..._model.search.joint_shifts import Shifts
from ..._model.verdict.moved import channel_squares, correlation, moved_channels, sides
from .plan import Plan

_SHORTEST_SEGMENT, _SHORTEST_REGIME = 3, 12
_NOISE_BLOCK = 4  # Samples. Single squares and products are too skewed to test.
_MEASURES = {
    "level": "mean",
    "trend": "slope",
    "variance": "std",
    "dynamics": "autocorrelation",
    "correlation": "correlation",
}
_SAME_SIZE, _OTHER_MEMORY = 1.2, 0.2  # A ratio of deviations; a difference of autocorrelations.
_PLAIN = 12.0  # A squared z.

# From each change's squared z in each feature, to the channels that moved.
Naming = Callable[[np.ndarray], list[tuple[int, ...]]]


def _figure(kind: str, moved: tuple[int, ...], side: np.ndarray) -> float:
    own = side[moved[0]]
    if kind == "level":
        return float(own.sum() / len(own))
    if kind == "trend":
        times = np.arange(len(own)) - (len(own) - 1) / 2
        return float(dot(times, own - own[0]) / (dot(times, times) or 1.0))
    if kind == "variance":
        return float(own.std())
    if len(own) < 3:
        return 0.0
    return correlation(
        np.stack([own[1:], own[:-1]]) if kind == "dynamics" else side[list(moved[:2])]
    )


def _measured(change: Change, pair: tuple[np.ndarray, np.ndarray]) -> Change:
    before, after = (_figure(change.kind, change.channels, side) for side in pair)
    if change.kind == "variance" and max(before, after) < _SAME_SIZE * min(before, after):
        # What was tested is the part that the past does not predict, which dynamics change too.
        other = _measured(change._replace(kind="dynamics"), pair)
        if other.move and abs(other.move.after - other.move.before) > _OTHER_MEMORY:
            return other
    return change._replace(move=Move(_MEASURES[change.kind], before, after))


def measured(changes: list[Change], values: np.ndarray) -> list[Change]:
    """Each with the figure, on either side, of the channel or pair that moved most."""
    return list(map(_measured, changes, sides(values, [own.place for own in changes])))


class JointTest:
    """One kind of change in several channels, sought in these `features` of them."""

    def __init__(self, kind: str, features: Features, name: Naming, plan: Plan) -> None:
        level, rules = kind == "level", plan.rules
        shortest = rules.min_size or (_SHORTEST_SEGMENT if level else _SHORTEST_REGIME)
        noise, narrowest = (rules.noise, 1) if level else (None, _NOISE_BLOCK)
        self.kind, self._name, self._plan = kind, name, plan
        self.sloping: set[int] = set()  # Channels in which a line fitted better than a shift.
        self.search = Shifts(features, shortest, noise, plan.request.threads, narrowest)

    def changes(self, wanted: int | None = None) -> list[Change]:
        """The significant ones, or else `wanted` of them if there is room."""
        kind, share = self.kind, self._plan.share(self.kind)
        shifts = self.search.find(self._plan.request.alpha * share, wanted)
        names = self._name(np.array([own.squares for own in shifts])) if shifts else []
        self.sloping = {moved[0] for own, moved in zip(shifts, names, strict=True) if own.drifts}
        return [
            Change(
                own.place,
                kind,
                min(own.log_p - math.log(share), 0),
                own.first,
                own.last,
                None,
                moved,
            )
            for own, moved in zip(shifts, names, strict=True)
            if wanted is not None or not own.drifts
        ]


def level_test(values: np.ndarray, plan: Plan) -> JointTest:
    """Of each channel, and where they are related, of what the others leave unexplained in it."""
    rows, count = values, len(values)
    families = [Family(count, 0.5, 0.5)]
    if len(apart := decorrelating(rows, 1.0)):
        rows = np.vstack([rows, apart @ (rows - rows[:, :1])])
        families = [Family(count, 0.3, 0.3), Family(count, 0.3, 0.1)]

    def name(squares: np.ndarray) -> list[tuple[int, ...]]:
        # A shift in one channel also shows, less, in what it explains of the others.
        return [
            (int(own[count:].argmax()),)
            if own[:count].max() < min(_PLAIN, own.max() / 2)
            else moved
            for own, moved in zip(squares, moved_channels(squares[:, :count]), strict=True)
        ]

    return JointTest("level", products(rows, alone(range(len(rows))), families), name, plan)


def own_noise_test(kind: str, noise: np.ndarray, plan: Plan) -> JointTest:
    """Of each channel's `noise` times itself for "variance", or times the next for "dynamics"."""
    own = np.arange(len(noise))
    pairs = np.column_stack([own, own, np.full(len(own), int(kind == "dynamics"))])
    features = products(noise, pairs, [Family(len(own), 0.5, 0.5)])
    return JointTest(kind, features, moved_channels, plan)


def correlation_test(noise: np.ndarray, plan: Plan) -> JointTest:
    count, (pairs, family) = len(noise), pair_family(noise, 0.7)
    owners, families = pairs[:, :2], [family]
    if family.among:
        extra = len(noise) + np.arange(len(combined := summaries(noise)))
        noise = np.vstack([noise, combined])
        pairs = np.vstack([pairs, np.column_stack([extra, extra, 0 * extra])])
        families.append(Family(len(extra), 0.3, 0.0))

    def name(squares: np.ndarray) -> list[tuple[int, ...]]:
        squares = squares[:, : len(owners)]
        each = np.array([channel_squares(own, owners, count) for own in squares])
        leads = owners[squares.round(6).argmax(axis=1)].tolist()
        return [
            tuple(dict.fromkeys([*pair, *moved]))
            for pair, moved in zip(leads, moved_channels(each), strict=True)
        ]

    return JointTest("correlation", products(noise, pairs, families), name, plan)
