"""Changes found by different tests, merged where they are one event."""

import bisect
import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..._core.findings import Move
from ..outline import Change, Outline
from .moved import sides

# A change of level upsets the later tests, and a step is easier to see than a bend.
_PRECEDENCE = {"level": 0, "trend": 1, "variance": 2, "dynamics": 2, "correlation": 2}
_MOST_EXPLAINED = 3


def _neighbours(kept: list[Change], others: Iterable[Change]) -> list[tuple[Change, list[int]]]:
    """Each of `others`, with those of `kept` beside it that may be the same event.

    One whose date is so vague that it spans several of them is none of them.
    """
    places, pairs = [own.place for own in kept], []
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
    places = [own.place for own in kept]
    for new, near in _neighbours(kept, others):
        if not near:
            added.append(new)
            continue
        j = min(near, key=lambda j: abs(places[j] - new.place))
        old = merged[j]
        lead, other = sorted([old, new], key=lambda own: (_PRECEDENCE[own.kind], own.log_p))
        # The faint part of an event must not blur the date of the plain part.
        sharper = (
            other.log_p < lead.log_p and other.last - other.first < (lead.last - lead.first) / 4
        )
        merged[j] = (other if sharper else lead)._replace(
            kind=lead.kind, move=lead.move, log_p=min(old.log_p, new.log_p)
        )
    unique = {own.place: own for own in reversed(merged + added)}
    return [unique[place] for place in sorted(unique)]


def with_plain_steps(changes: list[Change], found: Outline) -> list[Change]:
    """A step that brings more noise is still a step, and at a known date it is easier to see."""
    named = list(changes)
    for j, pair in enumerate(sides(found.adjusted[None], [change.place for change in changes])):
        if changes[j].kind == "variance" and min(side.size for side in pair) > 16:
            move, error = Move("level", *(float(side.mean()) for side in pair)), 0.0
            for (side,) in pair:  # More than for AR(1) noise, so that no drift passes.
                variance, moves = side.var(), np.mean(np.diff(side) ** 2) + 1e-300
                error += variance * max(4 * variance / moves - 1, 1) ** 2 / len(side)
            if (move.after - move.before) ** 2 > 25 * error:
                named[j] = changes[j]._replace(
                    kind="level", move=move.unlogged() if found.logged else move
                )
    return named


def _reach(change: Change) -> float:
    return max(change.place - change.first, change.last - change.place)


def _event(members: list[Change]) -> Change:
    """The sharpest, which is first, dates it; the one that explains the others names it."""
    tested = sorted((own for own in members if own.tested), key=lambda own: own.log_p) or members
    lead = min(tested, key=lambda own: _PRECEDENCE[own.kind])
    moved = [
        row
        for own in (lead, *tested)
        if own is lead or own.kind != "correlation"
        for row in own.channels
    ]
    return members[0]._replace(
        kind=lead.kind, log_p=tested[0].log_p, move=lead.move, channels=(*dict.fromkeys(moved),)
    )


def merge_channels(sources: list[list[Change]]) -> list[Change]:
    """The changes of several channels or tests, as events that hold one at most from each."""
    listed = [(change, source) for source, changes in enumerate(sources) for change in changes]
    listed.sort(key=lambda pair: (not pair[0].tested, _reach(pair[0]), pair[0].place))
    places: list[int] = []
    events: list[dict[int, Change]] = []
    for new, source in listed:
        at = bisect.bisect(places, new.place)
        for j in sorted(
            {*range(len(places))[max(at - 1, 0) : at + 1]}, key=lambda j: abs(places[j] - new.place)
        ):
            # Of many dates for one event, some will miss their 95% intervals.
            slack = 3 + 1.5 * math.hypot(_reach(new), _reach(next(iter(events[j].values()))))
            if abs(places[j] - new.place) <= slack * (source not in events[j]):
                events[j].setdefault(source, new)
                break
        else:
            places.insert(at, new.place)
            events.insert(at, {source: new})
    return [_event(list(members.values())) for members in events]
