"""`method="level-shift"` with its defaults, for users' own compiled code."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._level.models import PRIORS, SHAPES
from .._level.pvalues import MIN_SIDE
from .._level.shifts import CHANGE, NOISE, WORK_ROWS, find_level_shifts
from .pieces import (
    FEWEST_BLOCKS,
    FIGURES,
    LONG,
    MEAN,
    PIECE,
    PIECES_SHARE,
    is_repeat,
    layout,
    mean_of,
    piece_start,
    refined,
    summarise,
)


@inner_kernel
def checked(x: np.ndarray) -> np.ndarray:
    values = np.empty(len(x))
    for t in range(len(x)):
        values[t] = x[t]
        if not abs(values[t]) < 1e100:
            raise ValueError("x has a NaN, an infinity, or a value beyond ±1e100")
    return values


@allocating_kernel
def shifts_in(values: np.ndarray, alpha: float) -> np.ndarray:
    """A CHANGE for each shift, all in one search."""
    n = len(values)
    found, work = np.empty((1, n // MIN_SIDE), CHANGE), np.empty((WORK_ROWS, n + 1))
    rows, noise = np.expand_dims(values, 0), np.empty(1, NOISE)
    return found[
        0, : find_level_shifts(rows, math.log(alpha), -1, SHAPES, PRIORS, work, found, noise)[0]
    ]


@allocating_kernel
def _in_pieces(x: np.ndarray, alpha: float) -> list[int]:
    """The steps of the façade's `_model/pieces`, which also reads files and uses threads."""
    n = len(x)
    count, width, margin = layout(n, PIECE)
    figures, edges, latest = np.empty((FIGURES, n // width)), [0], -np.inf
    for piece in range(count):
        start, stop = piece_start(n, count, width, piece), piece_start(n, count, width, piece + 1)
        offset, earlier = max(start - margin, 0), edges[-1]
        values, own = (
            checked(x[offset : stop + margin]),
            np.empty((FIGURES, (stop - start) // width)),
        )
        summarise(values[start - offset : stop - offset], width, float(x[0]), own)
        for block in range(own.shape[1]):
            figures[MEAN, start // width + block] = own[MEAN, block]
        reach = latest
        for change in shifts_in(values, alpha * PIECES_SHARE / count):
            place, first = offset + change["place"], float(offset + change["first"])
            inside = start - margin // 2 <= place < stop + margin // 2 and place > edges[-1]
            if inside and not (earlier and is_repeat(place, first, earlier, reach, start, margin)):
                edges.append(place)
                latest = float(offset + change["last"])
    edges.append(n)
    places = edges[:0]
    for j in range(1, len(edges)):
        first, last = -(-edges[j - 1] // width) + (j > 1), edges[j] // width - (j < len(edges) - 1)
        if last - first >= FEWEST_BLOCKS:
            means = figures[MEAN, first:last]
            found = shifts_in(means, alpha * (1.0 - PIECES_SHARE) * (last - first) / (n // width))
            for k in range(len(found)):
                at, begin = found[k]["place"], found[k - 1]["place"] if k else 0
                end = found[k + 1]["place"] if k + 1 < len(found) else len(means)
                before, after = mean_of(means[begin:at]) + x[0], mean_of(means[at:end]) + x[0]
                start = (first + at - 1) * width
                places.append(start + refined(checked(x[start : start + 2 * width]), before, after))
        places.append(edges[j])
    return places[:-1]


@allocating_kernel
def level_shifts(x: np.ndarray, alpha: float) -> np.ndarray:
    """Find the shifts in the mean, as `detect(x, "level-shift")` does.

    Args:
        x: The samples, as a 1-D array.
        alpha: The chance of any change in a series that has none.

    Returns:
        Their positions, as int64.

    Raises:
        ValueError: A sample is not finite, or an argument is outside its range.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 9], 200)
        >>> kernels.level_shifts(x, 0.05)
        array([200])
    """
    if len(x) < 2 * MIN_SIDE or not 1e-100 < alpha < 1.0:
        raise ValueError("x needs at least 6 samples, and alpha must be between 0 and 1")
    if len(x) > LONG:
        return np.array(_in_pieces(x, alpha), np.int64)
    found = shifts_in(checked(x), alpha)
    places = np.empty(len(found), np.int64)
    for j in range(len(found)):
        places[j] = found[j]["place"]
    return places
