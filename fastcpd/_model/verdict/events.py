"""Changes found by different tests, merged where they are one event."""

import bisect
import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..._core.findings import Move
from ..describe.marks import move_of_size
from ..outline import Change, Outline, memory
from .moved import sides

# A change of level upsets the later tests, and a step is easier to see than a bend.
_PRECEDENCE = {
    "level": 0,
    "distribution": 0,
    "trend": 1,
    "variance": 2,
    "dynamics": 2,
    "correlation": 2,
}
_MOST_EXPLAINED = 3


def _neighbours(kept: list[Change], others: Iterable[Change]) -> list[tuple[Change, list[int]]]:
    """Each of `others`, with those of `kept` beside it that may be the same event.

    One whose date is so vague that it spans several of them is none of them.
    """
    places, pairs = [change.place for change in kept], []
    for new in others:
        at = bisect.bisect(places, new.place)
        pairs.append(
            (new, [j for j in (at - 1, at) if 0 <= j < len(kept) and new.coincides(kept[j])])
        )
    spanned = Counter(j for _, near in pairs for j in near)
    return [(new, [j for j in near if spanned[j] <= _MOST_EXPLAINED]) for new, near in pairs]


def merge(kept: list[Change], others: Iterable[Change]) -> list[Change]:
    """`kept`, which is in order, and those of `others` that are events of their own.

    Of two that coincide the surer stands, unless their kinds say which explains the other.
    """
    merged, added = list(kept), []
    places = [change.place for change in kept]
    for new, near in _neighbours(kept, others):
        if not near:
            added.append(new)
            continue
        j = min(near, key=lambda j: abs(places[j] - new.place))
        old = merged[j]
        lead, other = sorted(
            [old, new], key=lambda change: (_PRECEDENCE[change.kind], change.log_p)
        )
        # The faint part of an event must not blur the date of the plain part.
        sharper = (
            other.log_p < lead.log_p and other.last - other.first < (lead.last - lead.first) / 4
        )
        merged[j] = (other if sharper else lead)._replace(
            kind=lead.kind, move=lead.move, log_p=min(old.log_p, new.log_p)
        )
    unique = {change.place: change for change in reversed(merged + added)}
    return [unique[place] for place in sorted(unique)]


def _renamed(change: Change, before: np.ndarray, after: np.ndarray, found: Outline) -> Change:
    variances = [float(side.var()) + 1e-300 for side in (before, after)]
    # Larger than in AR(1) noise, so that no drift passes.
    spreads = [max((1 + lag) / (1.001 - lag), 1) ** 2 for lag in map(memory, (before, after))]
    errors = np.multiply(variances, spreads) / [len(before), len(after)]
    plain = 4 * max(variances) if found.flat else math.inf
    if (after.mean() - before.mean()) ** 2 > min(16 * sum(errors), plain):
        move = Move("level", float(before.mean()), float(after.mean()))
        return change._replace(kind="level", move=move).unlogged(found.logged)
    kind, move = move_of_size(before, after)
    return change._replace(kind=kind, move=move) if found.flat and kind == "dynamics" else change


def renamed(changes: list[Change], found: Outline, kinds: tuple[str, ...]) -> list[Change]:
    """Changes of variance, as what a reader would call them once their date is known.

    A step that brings more noise is still a step. And the moves from sample to sample also change
    size with the dynamics.
    """
    pairs, named = sides(found.with_left_out[None], [change.place for change in changes]), []
    for old, ((before,), (after,)) in zip(changes, pairs, strict=True):
        roomy = old.kind == "variance" and min(len(before), len(after)) > 16
        named.append(
            new if roomy and (new := _renamed(old, before, after, found)).kind in kinds else old
        )
    return named


def _event(members: list[Change]) -> Change:
    """The sharpest, which is first, dates it; the one that explains the others names it."""
    tested = sorted(members, key=lambda member: member.log_p)
    lead = min(tested, key=lambda member: _PRECEDENCE[member.kind])
    moved = [
        row
        for member in (lead, *tested)
        if member is lead or member.kind != "correlation"
        for row in member.channels
    ]
    return members[0]._replace(
        kind=lead.kind, log_p=tested[0].log_p, move=lead.move, channels=(*dict.fromkeys(moved),)
    )


def merge_channels(alone: list[list[Change]], together: list[list[Change]]) -> list[Change]:
    """The changes of several channels or tests, as events that hold one at most from each.

    A channel's own model dates an event, unless the tests of all together are plainly sharper.
    """
    listed = [
        (change, source) for source, changes in enumerate(alone + together) for change in changes
    ]
    listed.sort(key=lambda pair: (pair[0].reach + 1.5 * (pair[1] >= len(alone)), pair[0].place))
    places: list[int] = []
    events: list[dict[int, Change]] = []
    for new, source in listed:
        at = bisect.bisect(places, new.place)
        for j in sorted(
            {*range(len(places))[max(at - 1, 0) : at + 1]}, key=lambda j: abs(places[j] - new.place)
        ):
            # Of many dates for one event, some will miss their 95% intervals.
            slack = 3 + 1.5 * math.hypot(new.reach, next(iter(events[j].values())).reach)
            if abs(places[j] - new.place) <= slack * (source not in events[j]):
                events[j].setdefault(source, new)
                break
        else:
            places.insert(at, new.place)
            events.insert(at, {source: new})
    return [_event(list(members.values())) for members in events]
