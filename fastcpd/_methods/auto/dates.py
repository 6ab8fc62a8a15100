"""`at=`: steps at dates that are known beforehand, beside the changes that the search found."""

from dataclasses import replace

import numpy as np

from ..._core.findings import Findings
from ..._core.input import Rows
from ..._model.verdict.effects import effect_of
from ..._model.verdict.report import NEWEST_NOTE

_SAME_EVENT = 4  # Samples beyond a found change's interval.


def at_dates(rows: Rows, found: Findings, places: list[int]) -> Findings:
    """A found change of level that could be at one of the `places` gives way to it."""
    assert found.intervals is not None
    others = {
        place: kind
        for place, kind, (first, last) in zip(
            found.places.tolist(), found.kinds, found.intervals.tolist(), strict=True
        )
        if kind in ("level", "trend")
        and not any(
            first - _SAME_EVENT <= at <= last + _SAME_EVENT for at in places if kind == "level"
        )
    }
    kinds = dict(sorted((others | dict.fromkeys(places, "level")).items()))
    count, nothing = len(kinds), np.full((len(kinds), 2), np.nan)
    fitted = replace(found, places=np.array([*kinds]), kinds=(*kinds.values(),), spans=None)
    pvalues, sizes, moves, channels = np.ones(count), nothing.copy(), [], list[tuple[int, ...]]()
    for j, place in enumerate(kinds):
        if place not in places:
            moves.append(found.moves[k := int(found.places.searchsorted(place))])
            channels += found.channels[k : k + 1]
            continue
        effects = [effect_of(rows.row(row), fitted, j) for row in range(rows.count)]
        chances = 2 * rows.count * np.array([min(effect[3:]) for effect in effects])
        order = np.argsort(chances, kind="stable").tolist()
        pvalues[j], sizes[j] = np.clip(chances.min(), 1e-300, 1), effects[order[0]][1:3]
        moves.append(effects[order[0]].move)
        channels += [tuple(order[: max(1, np.count_nonzero(chances < 0.05))])] * bool(rows.channels)
    return replace(
        fitted,
        pvalues=pvalues,
        intervals=nothing,
        size_intervals=sizes,
        moves=tuple(moves),
        channels=tuple(channels),
        notes=tuple(note for note in found.notes if NEWEST_NOTE not in note),
    )
