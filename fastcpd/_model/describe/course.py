"""A level that drifts: what it does in words, its outstanding jumps, and its turns."""

import math

import numpy as np

from ..._core.findings import UNSURE, Move
from ..._core.products import dot
from ..outline import Change, Outline, about_a_line, block_means
from .marks import errors_with, of_level

_POINTS = 500  # About what a plot shows.
_JUMP, _SEEN = 3.5, 0.25  # Deviations of the moves, and of the series.
_MUCH = 0.15  # Of its variance about a line, for each turn to explain.
_MOST_TURNS, _SHORTEST_LINE = 5, 8  # More are swings; and points.
_SLOW = 0.94  # The memory of noise that looks like a level on the move.


def drifts(found: Outline) -> bool:
    slow = found.noise.name == "autoregressive" and found.noise.parameters.get("ar", 0.0) > _SLOW
    return found.wanders or found.curved or slow


def jumps(values: np.ndarray) -> list[Change]:
    """One or two single moves that stand out and last, though the tails might explain them."""
    moves = np.diff(values) - (values[-1] - values[0]) / (len(values) - 1)
    limit = max(_JUMP * math.sqrt(dot(moves, moves) / len(moves)), _SEEN * float(values.std()))
    places = (3 + np.flatnonzero(np.abs(moves[2:-2]) > limit)).tolist()
    return [
        Change(at, "level", math.nan, at, at, Move("level", *values[at - 1 : at + 1].tolist()))
        for at in places * (len(places) <= 2)
        if (values[at + 2] - values[at - 3]) / moves[at - 1] > 0.5
    ]


def _is_straight(points: np.ndarray, found: Outline) -> bool:
    line = about_a_line(points, np.arange(len(points)))[1].var()
    close = line < 0.02 * points.var() or not (found.wanders or found.curved)
    return bool(close and line * len(points) < errors_with("level", points, False).min())


def _likeliest(points: np.ndarray) -> Change:
    """The one step or bend that fits best."""
    margin = max(3, len(points) // 25)
    inner = slice(margin - 1, len(points) - margin)
    step, bend = (errors_with(kind, points, False)[inner].min() for kind in ("level", "trend"))
    return of_level("level" if step < 1.25 * bend else "trend", points, inner, False)


def _bend(points: np.ndarray, place: int) -> Change:
    return of_level("trend", points, slice(place - 1, place), True)


def _corners(points: np.ndarray) -> list[int]:
    """The ends and corners of the best outline: each is the point furthest from those before."""
    times, corners, best, least = np.arange(len(points)), [0, len(points) - 1], [], math.inf
    price = _MUCH * len(points) * about_a_line(points, times)[1].var()
    while len(corners) - 2 <= _MOST_TURNS and price * len(corners) < least:
        gaps = points - np.interp(times, corners, points[corners])
        if (cost := dot(gaps, gaps) + price * len(corners)) < least:
            best, least = corners, cost
        corners = sorted([*corners, int(np.abs(gaps / np.ptp(points)).round(9).argmax())])
    return best if np.diff(best).min() >= _SHORTEST_LINE else []


def turns(values: np.ndarray) -> list[Change]:
    """Its peaks and troughs, if a few explain the plot. Or else its likeliest step or bend."""
    points = block_means(values, width := -(-len(values) // _POINTS))
    corners = _corners(points)
    marks = [
        _bend(points[start : stop + 1], at - start).moved(start)
        for start, at, stop in zip(corners, corners[1:], corners[2:], strict=False)
    ]
    marks = marks if len(marks) > 1 else [_likeliest(points)]
    return [mark.from_blocks(width) for mark in marks]


def course_of(values: np.ndarray, found: Outline) -> str:
    """What a level with no mark does, in words."""
    if found.flat:
        return UNSURE * drifts(found)
    points = block_means(values, -(-len(values) // _POINTS))
    if not _is_straight(points, found):
        return UNSURE
    growth = "steady growth" if points[-1] > points[0] else "a steady decline"
    return f"{growth} by a factor" if found.logged else "a straight trend"
