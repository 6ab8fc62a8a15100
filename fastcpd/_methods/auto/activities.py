"""Changes of form in several channels at once: of their cycles, or of their smooth swings."""

import math

import numpy as np

from ..._core.driver import Request
from ..._core.findings import FORM, Move
from ..._core.input import Rows
from ..._model.outline import Change
from ..._model.regimes.movement import activity_edges, swing_length
from ..._model.verdict.channels import named
from ..registry import finder
from .plan import Plan
from .waveform import SHORTEST_WAVEFORM

_PLAIN_RATIO = 1.6


def _table(values: np.ndarray) -> Rows:
    return Rows(values, channels=tuple(range(len(values))))


def _shapes(values: np.ndarray, share: float, reach: float, plan: Plan) -> list[Change]:
    request = Request(plan.request.alpha * share, None, 0, plan.request.threads)
    found = finder("shape")(_table(values), request)[0]
    assert found.pvalues is not None
    columns = found.places.tolist(), found.pvalues.tolist(), found.moves, found.channels
    return [
        Change(place, "dynamics", math.log(p / share), place - reach, place + reach, move, moved)
        for place, p, move, moved in zip(*columns, strict=True)
    ]


def joint_shapes(
    values: np.ndarray, complete: np.ndarray, rows: list[int], cycle: int, plan: Plan
) -> list[Change]:
    """In the `complete` samples of the `rows` that go through cycles."""
    if len(complete) < SHORTEST_WAVEFORM:
        return []
    changes = _shapes(values[rows][:, complete], plan.share("shape"), 2 * cycle, plan)
    return [
        own.among(complete)._replace(channels=tuple(rows[j] for j in own.channels))
        for own in changes
    ]


def _kind(change: Change, before: np.ndarray, after: np.ndarray) -> Change:
    old, new = before[change.channels[0]], after[change.channels[0]]
    sizes = sorted([old.std(), new.std()])
    if abs(new.mean() - old.mean()) > sum(sizes):
        return change._replace(kind="level", move=None)
    plain = sizes[1] > _PLAIN_RATIO * sizes[0]
    return change._replace(kind="variance", move=None) if plain else change


def activities(values: np.ndarray, complete: np.ndarray, plan: Plan) -> list[Change]:
    """The edges of the activities in a recording of movement; none if it is no such recording.

    An edge has a p-value if the test of shape finds it too, and is descriptive if not.
    """
    rules, request = plan.rules, plan.request
    free = rules.periods is None and rules.noise is None and request.n_changes is None
    asked = free and {"level", "variance", "dynamics"} <= {*plan.kinds}
    if not asked or len(complete) < SHORTEST_WAVEFORM or len(values) < 2:
        return []
    values = values if len(complete) == values.shape[1] else values[:, complete]
    if not (swing := swing_length(values)) or not len(edges := activity_edges(values, swing)):
        return []
    form = Move(FORM, math.nan, math.nan)
    changes = [
        Change(at, "dynamics", math.nan, at - swing, at + swing, form) for at in edges.tolist()
    ]
    for tested in _shapes(values, 1.0, 0, plan):
        j = int(np.abs(edges - tested.place).argmin())
        if abs(edges[j] - tested.place) <= 8 * swing and not changes[j].log_p < tested.log_p:
            changes[j] = changes[j]._replace(log_p=tested.log_p, move=tested.move)
    parts = np.split(values, edges, axis=1)
    changes = list(map(_kind, named(_table(values), changes, 0), parts, parts[1:]))
    return [own.among(complete) for own in changes if own.tested or plan.describe]
