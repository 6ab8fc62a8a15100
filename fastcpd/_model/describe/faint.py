"""Breaks that are too faint or too brief to be plain one by one, but that stand as a set."""

import numpy as np

from fastcpd_kernels._describe.plain import plain_changes
from fastcpd_kernels._describe.spells import switches
from fastcpd_kernels._describe.steady import steady_steps

from ..._core.threads import spans
from ..outline import block_means
from .views import CELLS, SHORTEST, views_of

CROWD = 6  # More changes than this, in a stretch, are its habit.
_UNEVEN = 0.06  # Of a round, in which two sizes each have a turn.
_LEFT = 0.25  # Of the variance. Cutting beats or swings into steps leaves more.
_ZOOMED = 0.75  # The weight of a step that one of many pieces shows.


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
    if width == 1 or len(_steps(values[:CELLS], known, 1, 1e-6, looks)) > CROWD:
        return _steps(values, known, 1, 1e-6, looks)
    # The means of a cycle can be far steadier than noise, and a reader sees the cycle.
    floor = 0.3 * float(values[: CELLS // width * width].reshape(-1, width).var(axis=1).mean())
    return _steps(block_means(values, width), known, width, 1e-6 + floor / width, looks)


def brief_levels(values: np.ndarray, known: list[int], shortest: int, bar: float) -> list[int]:
    """Steps that a plot of the whole is too coarse for, if its middle is crowded with them."""
    n, margin, taken = len(values), CELLS // 8, np.array(sorted(known), np.int64)

    def near(start: int, stop: int) -> list[int]:
        first = min(max(start - margin, 0), n - CELLS)
        piece, inside = (
            values[None, first : first + CELLS],
            taken.searchsorted([first, first + CELLS]),
        )
        views = views_of(lambda a, b: piece[:, a:b], piece.shape, weights=(_ZOOMED / bar, 0, 0))
        places = first + plain_changes(views, taken[slice(*inside)] - first, shortest)
        return [at for at in places.tolist() if start <= at < stop]

    def is_crowded(start: int, stop: int) -> bool:
        cuts = [at - start for at in sorted({*near(start, stop), *known}) if start < at < stop]
        left = sum(len(part) * part.var() for part in np.split(values[start:stop], cuts))
        return len(cuts) > CROWD and left < _LEFT * (stop - start) * values[start:stop].var()

    pieces = spans(n, CELLS - 2 * margin)
    if n < 2 * CELLS or 2 * CROWD * shortest > CELLS or not is_crowded(*pieces[len(pieces) // 2]):
        return []
    places = np.setdiff1d([at for piece in pieces for at in near(*piece)], taken).astype(np.int64)
    return places[np.diff(places, prepend=-shortest) >= shortest].tolist()  # Not twice at a border.


def spells(values: np.ndarray, known: list[int], bar: float) -> list[int]:
    """The switches between two sizes of noise, unless they come so evenly that they are a cycle."""
    if len(values) < 80 or not len(places := switches(values[:CELLS] - values[0], bar)):
        return []
    places = places if len(values) <= CELLS else switches(values - values[0], bar)
    rounds = np.diff(places[::2])
    usual = np.median(rounds) if len(rounds) > 1 else 0
    if usual < 4 * SHORTEST or np.median(np.diff(places)) < SHORTEST:
        return []
    if np.quantile(np.abs(np.diff(rounds)), 0.3) < _UNEVEN * usual:  # Some turns may be missed.
        return []
    taken = {at + gap for at in known for gap in range(-SHORTEST, SHORTEST + 1)}
    return [place for place in places.tolist() if place not in taken]
