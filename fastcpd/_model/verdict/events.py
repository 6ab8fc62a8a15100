"""Changes found by different tests, merged where they are one event."""

import bisect
from collections import Counter
from collections.abc import Iterable

from ..outline import Change

# A change of level upsets the later tests, and a step is easier to see than a bend.
_PRECEDENCE = {"level": 0, "trend": 1, "variance": 2, "dynamics": 2, "correlation": 2}
_MOST_EXPLAINED = 3
_SAME_DATE = 3  # Samples.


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
        if (_PRECEDENCE[new.kind], new.log_p) < (_PRECEDENCE[old.kind], old.log_p):
            merged[j] = new
        elif new.log_p < old.log_p and new.last - new.first < (old.last - old.first) / 4:
            # The faint part of a joint change must not blur the date of the plain part.
            merged[j] = new
    unique = {own.place: own for own in reversed(merged + added)}
    return [unique[place] for place in sorted(unique)]


def merge_channels(changes: list[Change]) -> list[Change]:
    """As `merge`, kind by kind. An event lists the channels of every change in it."""
    merged: list[Change] = []
    for kind in _PRECEDENCE:
        kin: list[Change] = []
        for own in sorted((own for own in changes if own.kind == kind), key=lambda own: own.place):
            if kin and own.coincides(kin[-1]) and own.place - kin[-1].place < _SAME_DATE:
                kin[-1] = min(kin[-1], own, key=lambda own: own.log_p)  # From two tests.
            else:
                kin.append(own)
        merged = merge(merged, kin)
    places = [own.place for own in merged]
    for own in changes:
        at = bisect.bisect(places, own.place)
        j = min(
            {max(at - 1, 0), min(at, len(places) - 1)}, key=lambda j: abs(places[j] - own.place)
        )
        if own is not merged[j] and own.kind != "correlation":
            merged[j] = merged[j]._replace(
                channels=(*dict.fromkeys(merged[j].channels + own.channels),)
            )
    return merged
