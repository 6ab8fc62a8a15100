"""The tests that `auto` makes of several channels: of level, variance, dynamics and correlation."""

import math
from collections.abc import Callable, Container
from functools import cached_property, partial

import numpy as np

from fastcpd_kernels._joint.features import bound, fill_innovations

from ..._core.findings import Move
from ..._model.outline import Change, memory
from ..._model.prepare.combinations import decorrelating, pair_family, summaries, tamed, varying
from ..._model.prepare.features import Family, Features, alone, products
from ..._model.search.joint_shifts import Shift, Shifts
from ..._model.search.shifts import SHORTEST
from ..._model.verdict.moved import channel_squares, correlation, moved_channels, sides
from .noise import SHORTEST_FOR_NOISE
from .plan import Plan

_SHORTEST_SEGMENT, _SHORTEST_REGIME = 3, 12
_NOISE_BLOCK = 4  # Samples. Single squares and products are too skewed to test.
_MEASURES = {
    "level": "mean",
    "variance": "std",
    "dynamics": "autocorrelation",
    "correlation": "correlation",
}
_PLAIN = 12.0  # A squared z.

# From each change's squared z in each feature, to the channels that moved.
Naming = Callable[[np.ndarray], list[tuple[int, ...]]]


def _figure(kind: str, moved: tuple[int, ...], side: np.ndarray) -> float:
    if not len(lead := side[moved[0]]):
        return math.nan
    if kind == "level":
        return float(lead.sum() / len(lead))
    if kind == "variance":
        return float(lead.std())
    if len(lead) < 3:
        return 0.0
    return memory(lead) if kind == "dynamics" else correlation(side[list(moved[:2])])


def _measured(change: Change, pair: tuple[np.ndarray, ...]) -> Change:
    if change.move is not None:
        return change
    pair = tuple(side[:, ~np.isnan(side[list(change.channels[:2])]).any(axis=0)] for side in pair)
    before, after = (_figure(change.kind, change.channels, side) for side in pair)
    return change._replace(move=Move(_MEASURES[change.kind], before, after))


def measured(changes: list[Change], values: np.ndarray) -> list[Change]:
    """Each with the figure, on either side, of the channel or pair that moved most."""
    return list(map(_measured, changes, sides(values, [change.place for change in changes])))


class JointTest:
    """One kind of change in several channels, sought in these `features` of them."""

    def __init__(self, kind: str, features: Features, name: Naming, plan: Plan) -> None:
        level, rules = kind == "level", plan.rules
        shortest = rules.min_size or (_SHORTEST_SEGMENT if level else _SHORTEST_REGIME)
        noise, narrowest = (rules.noise, 1) if level else (None, _NOISE_BLOCK)
        self.kind, self._name, self._plan = kind, name, plan
        self._count = features.families[0].size
        self.search = Shifts(features, shortest, noise, plan.request.threads, narrowest)

    @cached_property
    def _significant(self) -> list[Shift]:
        return self.search.find(self._plan.request.alpha * self._plan.share(self.kind))

    @property
    def sloping(self) -> set[int]:
        """The channels in which a line fits better than a shift that was found."""
        shifts = [shift.squares for shift in self._significant if shift.drifts]
        return {row for moved in (self._name(np.array(shifts)) if shifts else []) for row in moved}

    def _is_shared(self, squares: np.ndarray) -> bool:
        """Whether it rests on more than one channel, or only shows beside the others."""
        singles, others = squares[: self._count], self._count - 1
        rest = singles.sum() - singles.max() - others
        return bool(rest > 2 * math.sqrt(2 * others) + 1 or squares.max() > 1.5 * singles.max())

    def changes(self, modelled: Container[int] = (), wanted: int | None = None) -> list[Change]:
        """The significant ones, or else `wanted` of them if there is room.

        What rests on one of the `modelled` channels alone is for that channel's model to judge.
        """
        share = self._plan.share(self.kind)
        shifts = (
            self.search.find(self._plan.request.alpha * share, wanted)
            if wanted
            else self._significant
        )
        names = self._name(np.array([shift.squares for shift in shifts])) if shifts else []
        return [
            Change(
                shift.place,
                self.kind,
                min(shift.log_p - math.log(share), 0),
                shift.first,
                shift.last,
                None,
                moved,
            )
            for shift, moved in zip(shifts, names, strict=True)
            if wanted
            or (not shift.drifts and (moved[0] not in modelled or self._is_shared(shift.squares)))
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
            (int(scores[count:].argmax()),)
            if scores[:count].max() < min(_PLAIN, scores.max() / 2)
            else moved
            for scores, moved in zip(squares, moved_channels(squares[:, :count]), strict=True)
        ]

    return JointTest("level", products(rows, alone(range(len(rows))), families), name, plan)


def _own_noise_test(kind: str, noise: np.ndarray, plan: Plan) -> JointTest:
    """Of each channel's `noise` times itself for "variance", or times the next for "dynamics"."""
    rows = np.arange(len(noise))
    pairs = np.column_stack([rows, rows, np.full(len(rows), int(kind == "dynamics"))])
    features = products(noise, pairs, [Family(len(rows), 0.5, 0.5)])
    return JointTest(kind, features, moved_channels, plan)


def _correlation_test(noise: np.ndarray, plan: Plan) -> JointTest:
    count, (pairs, family) = len(noise), pair_family(noise, 0.7)
    owners, families = pairs[:, :2], [family]
    if family.among:
        extra = len(noise) + np.arange(len(combined := summaries(noise)))
        noise = np.vstack([noise, combined])
        pairs = np.vstack([pairs, np.column_stack([extra, extra, 0 * extra])])
        families.append(Family(len(extra), 0.3, 0.0))

    def name(squares: np.ndarray) -> list[tuple[int, ...]]:
        squares = squares[:, : len(owners)]
        each = np.array([channel_squares(scores, owners, count) for scores in squares])
        leads = owners[squares.round(6).argmax(axis=1)].tolist()
        return [
            tuple(dict.fromkeys([*pair, *moved]))
            for pair, moved in zip(leads, moved_channels(each), strict=True)
        ]

    return JointTest("correlation", products(noise, pairs, families), name, plan)


def _tests(values: np.ndarray, plan: Plan, levels: JointTest) -> list[JointTest]:
    """An unwanted kind is still taken out, or it would upset the others."""

    def edges(changes: list[Change]) -> np.ndarray:
        return np.array([0, *(change.place for change in changes), values.shape[1]], np.int64)

    def noise_between(changes: list[Change]) -> np.ndarray:
        fill_innovations(values, edges(levels.changes()), noise := np.empty(values.shape))
        bound(noise, edges(changes))
        return noise

    if values.shape[1] < SHORTEST_FOR_NOISE or {*plan.kinds} <= {"level", "trend"}:
        return [levels]
    tests = [levels, _own_noise_test("variance", noise := noise_between([]), plan)]
    noise = noise_between(sizes) if (sizes := tests[1].changes()) else noise
    tests += [_own_noise_test("dynamics", noise, plan)] if "dynamics" in plan.kinds else []
    wanted = "correlation" in plan.kinds and len(values) > 1
    return [*tests, _correlation_test(noise, plan)] if wanted else tests


def joint_changes(
    values: np.ndarray,
    complete: np.ndarray,
    plan: Plan,
    modelled: set[int],
    levels: JointTest | None,
) -> tuple[list[list[Change]], Callable[[int], list[Change]]]:
    """Each test's changes in the `complete` samples, and a source of so many likeliest ones."""
    values = values if len(complete) == values.shape[1] else values.take(complete, axis=1)
    if len(complete) < max(SHORTEST, 2 * plan.rules.shortest) or not len(live := varying(values)):
        return [], lambda count: []
    values = values if levels else tamed(values[live])
    tests = _tests(values, plan, levels or level_test(values, plan))
    tests = [test for test in tests if test.kind in plan.kinds] or tests[:1]

    def listed(test: JointTest, wanted: int | None = None) -> list[Change]:
        judged = (
            []
            if test.kind == "correlation"
            else np.flatnonzero(np.isin(live, [*modelled])).tolist()
        )
        return [
            change.among(complete)._replace(channels=tuple(live[list(change.channels)].tolist()))
            for change in test.changes(judged, wanted)
        ]

    return [listed(test) for test in tests if test.kind in plan.kinds], partial(listed, tests[0])
