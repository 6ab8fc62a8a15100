"""`at=`: effects at dates that are known beforehand, beside the changes that the search found."""

from dataclasses import replace

import numpy as np

from ..._core.advice import option
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._model.verdict.effects import Effect, bend_effect, effect_of, spread_effect
from ..._model.verdict.report import NEWEST_NOTE

_SAME_EVENT = 4  # Samples beyond a found change's interval.
_EFFECTS = {"level": effect_of, "trend": bend_effect, "variance": spread_effect}


def kind_at_dates(kinds: tuple[str, ...]) -> str:
    for kind in (kind for kind in _EFFECTS if kind in kinds):
        return kind
    raise ValueError(f"at tests the kinds level, trend and variance, and not {kinds[0]}")


def _effects(rows: Rows, fitted: Findings, j: int, kind: str) -> list[Effect]:
    """In each channel. The pace of a gradual change is only known in the one that leads it."""
    lead = fitted.channels[j][0] if rows.channels else 0
    return [
        _EFFECTS[kind](rows.row(row), fitted if row == lead else replace(fitted, spans=None), j)
        for row in range(rows.count)
    ]


def at_dates(rows: Rows, found: Findings, places: list[int], kind: str, sign: int) -> Findings:
    """A found change that could be at one of the `places` gives way to it, and lends its end."""
    assert found.intervals is not None and found.pvalues is not None and found.spans is not None
    notes = [note for note in found.notes if NEWEST_NOTE not in note]
    # By place, the number of the found change that stands there, or -1.
    sources, ends = dict.fromkeys(places, -1), found.places + found.spans
    for k, (first, last) in enumerate(found.intervals.tolist()):
        same = [at for at in places if first - _SAME_EVENT <= at <= last + _SAME_EVENT]
        if np.isnan(found.pvalues[k]):
            if same and found.spans[k]:
                notes.append(
                    f"It moves gradually from about {rows.timeline.name(same[0])} to "
                    f"{rows.timeline.name(int(ends[k]))}. A drift could do the same, so only a "
                    "sudden effect was tested."
                )
            continue
        if same and found.kinds[k] == kind:
            sources[min(same, key=lambda at: abs(at - found.places[k]))] = k
        elif found.kinds[k] in ("level", "trend", kind):
            sources.setdefault(int(found.places[k]), k)
        if same and found.kinds[k] != kind and found.kinds[k] in _EFFECTS:
            notes.append(
                f"A change of {found.kinds[k]} lies at or near {rows.timeline.name(same[0])}. To "
                f"test that in place of the {kind}, pass {option('kinds', found.kinds[k])}."
            )
    edges = np.array(sorted(sources))
    kinds, moves, channels, spans = [], [], [], np.zeros(len(edges), np.int64)
    for j, place in enumerate(edges.tolist()):
        source = sources[place]
        kinds.append(kind if source < 0 or place in places else found.kinds[source])
        moves.append(None if source < 0 else found.moves[source])
        channels.append(found.channels[source] if source >= 0 and rows.channels else (0,))
        if source >= 0 and found.spans[source] and place in places:
            spans[j] = np.clip(ends[source], place, [*edges, rows.n][j + 1] - 1) - place
    fitted = replace(found, places=edges, kinds=tuple(kinds), spans=spans)
    fitted = replace(fitted, moves=tuple(moves), channels=tuple(channels))
    pvalues, sizes = np.ones(len(edges)), np.full((len(edges), 2), np.nan)
    for j in edges.searchsorted(places).tolist():
        effects = _effects(rows, fitted, j, kind)
        chances = 2 * rows.count * np.array([min(effect[3:]) for effect in effects])
        wrong_way = [effect.move.rise * sign < 0 for effect in effects]
        lead, *others = np.lexsort([chances, wrong_way]).tolist()
        pvalues[j], sizes[j] = np.clip(chances[lead], 1e-300, 1), effects[lead][1:3]
        moves[j] = effects[lead].move
        channels[j] = (lead, *(row for row in others if chances[row] < 0.05))
    return replace(
        fitted,
        pvalues=pvalues,
        intervals=np.full_like(sizes, np.nan),
        size_intervals=sizes,
        moves=tuple(moves),
        channels=tuple(channels) if rows.channels else (),
        notes=tuple(notes),
    )
