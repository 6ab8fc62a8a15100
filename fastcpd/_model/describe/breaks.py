"""The describer: the changes that stand out beside the tested ones, in a series or a table."""

import math
from collections.abc import Sequence

import numpy as np

from fastcpd_kernels._describe.plain import plain_changes
from fastcpd_kernels._describe.steady import is_featureless
from fastcpd_kernels._describe.strength import bar_for, compared
from fastcpd_kernels._describe.views import BANDS, LEVEL, LINE, ROUGHNESS, SPREAD

from ..._core.input import frozen
from ..outline import Change
from .faint import CROWD, brief_levels, spells, steady_levels
from .marks import is_typical, marked
from .views import CELLS, SHORTEST, in_cells, strengths_at, views_of

_NEARLY_PLAIN = 0.75


def _shows_nothing(values: np.ndarray) -> bool:
    """A screen that spares most noise the search. Short stays would be lost in wide blocks."""
    values, width = frozen(values), -(-len(values) // CELLS)
    return is_featureless(values, width) and (width == 1 or is_featureless(values[:CELLS], 1))


def descriptive_breaks(
    channels: Sequence[np.ndarray],
    tested: list[int],
    weights: Sequence[float],
    shortest: int,
    among: int,
    drifting: bool,
) -> tuple[list[Change], set[int]]:
    """The breaks, and the channels that are nothing but steps and white noise.

    `weights` are those of level, line and size. No view is asked about segments below `shortest`
    samples, which are the parts of a cycle. The channels were picked from `among` so many.
    """
    n, bar, shortest = len(channels[0]), bar_for(among), max(shortest, SHORTEST)
    if not tested and all(map(_shows_nothing, channels)):
        return [], set()
    faint: dict[int, tuple[int, int]] = {}  # By place, the channel and the view.
    white = set[int]()
    for row, values in enumerate(channels):
        if weights[LEVEL]:
            steps = steady_levels(values, [*tested, *faint], math.log(among))
            # In a table, a lone faint step is for the joint test to find.
            if len(steps) > CROWD * (among > 1):
                white.add(row)
            else:
                steps = brief_levels(values, [*tested, *faint], shortest, bar)
            faint |= dict.fromkeys(steps, (row, LEVEL))
        if weights[SPREAD] and not drifting:  # A drift draws the eye.
            faint |= dict.fromkeys(spells(values, [*tested, *faint], bar), (row, ROUGHNESS))
    weights = [weight * bar_for(len(channels)) / bar for weight in weights]
    views = views_of(
        lambda *span: [x[slice(*span)] for x in channels], (len(channels), n), weights=weights
    )
    known, width = in_cells(views, [*tested, *faint]), views.width
    cells = plain_changes(views, known, max(-(-shortest // width), 2)).tolist()
    if not (new := [*faint, *(width * cell for cell in {*cells} - {*known.tolist()})]):
        return [], set()

    edges, sure, breaks = sorted({0, n, *tested, *new}), {*tested}, []
    for j, strengths in enumerate(strengths_at(views, edges[1:-1])):
        start, place, stop = edges[j : j + 3]
        # A tested step within a cell leaves a part of itself on the wrong side.
        reach = 2 * width * (width > 1)
        blur = 1.5 * reach * (place not in faint)
        if (
            any(abs(at - place) <= max(2, blur * (at in sure)) for at in (start, stop))
            or place in sure
        ):
            continue
        lead = np.unravel_index(strengths.round(6).argmax(), strengths.shape)
        row, view = faint.get(place, (int(lead[0]), int(lead[1])))
        if view > LINE and strengths[row, LEVEL] > _NEARLY_PLAIN:
            view = LEVEL  # A step that brings more noise is still a step.
        start, stop = (start, stop) if place in faint else compared(start, place, stop)
        change = marked(channels[row][start:stop], place - start, reach, view)
        if LINE < view < BANDS and not is_typical(channels[row], start, start + change.place, stop):
            continue
        each = strengths.max(axis=1)
        moved = [other for other in np.argsort(-each, kind="stable").tolist() if each[other] >= 1]
        breaks.append(change.moved(start)._replace(channels=(*dict.fromkeys([row, *moved]),)))
    return breaks, white
