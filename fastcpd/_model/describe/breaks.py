"""The describer: the changes that stand out beside the tested ones, in a series or a table."""

from collections.abc import Sequence

import numpy as np

from fastcpd_kernels._describe.plain import plain_changes
from fastcpd_kernels._describe.spells import switches
from fastcpd_kernels._describe.steady import is_featureless, steady_steps
from fastcpd_kernels._describe.strength import compared
from fastcpd_kernels._describe.views import LEVEL, LINE, ROUGHNESS, SPREAD

from ..outline import Change, block_means
from .marks import is_typical, marked, sizes_cluster
from .views import CELLS, in_cells, strengths_at, views_of

_SHORTEST, _SIZED = 8, 16  # Samples in a segment, and in one that only differs in size.
_FEWEST_SPELLS = 6
_NEARLY_PLAIN = 0.75
_UNEVEN, _CROWDED = 0.06, 6


def _steps(
    values: np.ndarray, known: list[int], width: int, floor: float, looks: float
) -> list[int]:
    """`values` has one for every `width` samples."""
    cuts = {0, len(values), *(min((at + width // 2) // width, len(values)) for at in known)}
    edges = np.array(sorted(cuts), np.int64)
    places = steady_steps(values, edges, floor, looks).tolist() if len(values) > 5 else []
    return [width * place for place in places if place not in cuts]


def steady_levels(values: np.ndarray, known: list[int], looks: float = 0.0) -> list[int]:
    """A long series is searched in block means, unless its opening is crowded with steps."""
    values = (values - values[0]) / (float(np.ptp(values[:: 1 + len(values) // CELLS])) or 1.0)
    width = -(-len(values) // CELLS)
    if width == 1 or len(_steps(values[:CELLS], known, 1, 1e-6, looks)) > _FEWEST_SPELLS:
        return _steps(values, known, 1, 1e-6, looks)
    # The means of a cycle can be far steadier than noise, and a reader sees the cycle.
    floor = 0.3 * float(values[: CELLS // width * width].reshape(-1, width).var(axis=1).mean())
    return _steps(block_means(values, width), known, width, 1e-6 + floor / width, looks)


def _spells(values: np.ndarray, known: list[int]) -> list[int]:
    """The switches between two sizes of noise, unless they come so evenly that they are a cycle."""
    if len(values) < 80 or not len(places := switches(values[:CELLS] - values[0])):
        return []
    places = places if len(values) <= CELLS else switches(values - values[0])
    rounds = np.diff(places[::2])
    usual = np.median(rounds) if len(rounds) > 1 else 0
    if usual < 4 * _SHORTEST or np.median(np.diff(places)) < _SHORTEST:
        return []
    if np.quantile(np.abs(np.diff(rounds)), 0.3) < _UNEVEN * usual:  # Some turns may be missed.
        return []
    taken = {at + gap for at in known for gap in range(-_SHORTEST, _SHORTEST + 1)}
    return [place for place in places.tolist() if place not in taken]


def _shows_nothing(values: np.ndarray) -> bool:
    """A screen that spares most noise the search. Short stays would be lost in wide blocks."""
    values, width = values.view(), -(-len(values) // CELLS)
    values.flags.writeable = False
    return is_featureless(values, width) and (width == 1 or is_featureless(values[:CELLS], 1))


def descriptive_breaks(
    channels: Sequence[np.ndarray],
    tested: list[int],
    weights: tuple[float, float, float],
    shortest: int,
    looks: float,
) -> tuple[list[Change], set[int]]:
    """The breaks, and the channels that are nothing but steps and white noise.

    No view is asked about segments below `shortest` samples, which are the parts of a cycle.
    `looks` is ln of the number of channels, with any that were passed over.
    """
    n = len(channels[0])
    if not tested and all(map(_shows_nothing, channels)):
        return [], set()
    faint: dict[int, tuple[int, int]] = {}  # By place, the channel and the view.
    for row, values in enumerate(channels):
        if weights[LEVEL]:
            steps = steady_levels(values, [*tested, *faint], looks)
            # In a table, a lone faint step is for the joint test to find.
            faint |= dict.fromkeys(steps * (len(steps) > _CROWDED or not looks), (row, LEVEL))
        if weights[SPREAD]:
            faint |= dict.fromkeys(_spells(values, [*tested, *faint]), (row, ROUGHNESS))
    views = views_of(
        lambda *span: [x[slice(*span)] for x in channels], (len(channels), n), weights=weights
    )
    known, width = in_cells(views, [*tested, *faint]), views.width
    cells = plain_changes(views, known, max(-(-max(shortest, _SHORTEST) // width), 2)).tolist()
    if not (new := [*faint, *(width * cell for cell in {*cells} - {*known.tolist()})]):
        return [], set()

    edges, sure, breaks = sorted({0, n, *tested, *new}), {*tested}, []
    for j, strengths in enumerate(strengths_at(views, edges[1:-1])):
        start, place, stop = edges[j : j + 3]
        # A tested step within a cell leaves a part of itself on the wrong side.
        if any(abs(at - place) <= 3 * width * (width > 1) for at in edges[j : j + 3] if at in sure):
            continue
        if min(place - start, stop - place) < 3:
            continue
        lead = np.unravel_index(strengths.round(6).argmax(), strengths.shape)
        row, view = faint.get(place, (int(lead[0]), int(lead[1])))
        if view > LINE and strengths[row, LEVEL] > _NEARLY_PLAIN:
            view = LEVEL  # A step that brings more noise is still a step.
        start, stop = (start, stop) if place in faint else compared(start, place, stop)
        reach = 0 if width == 1 else 2 * width
        change = marked(channels[row][start:stop], place - start, reach, view)
        if view > LINE and place not in faint and min(place - start, stop - place) < _SIZED:
            continue
        sides = np.split(channels[row][start:stop], [change.place])
        if view > LINE and not (is_typical(*sides) and sizes_cluster(channels[row], place)):
            continue
        each = strengths.max(axis=1)
        moved = [other for other in np.argsort(-each, kind="stable").tolist() if each[other] >= 1]
        breaks.append(change.moved(start)._replace(channels=(*dict.fromkeys([row, *moved]),)))
    return breaks, {row for row, view in faint.values() if view == LEVEL}
