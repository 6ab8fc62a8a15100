"""Descriptive breaks: the turns that a reader would mark in a series that trends or wanders."""

import math

import numpy as np

from fastcpd_kernels._least_squares.turns import MOST_TURNS, find_turns

from ..._core.findings import Move
from ..._core.products import dot
from ..._core.timeline import Clock
from ..outline import Change, Outline
from ..pieces.windows import block_means

_POINTS = 500  # About what a plot shows.
_SHARE = 0.05  # Of the variation about one straight line: what a break must account for.
_VISIBLE = 0.015  # Of a plot's height: the error, in the mean, that a break must take away.
_SHORTEST = 0.04  # Of the series.


def _slope(values: np.ndarray, times: np.ndarray) -> float:
    times = times - times.sum() / len(times)
    return float(dot(times, values) / dot(times, times))


def _marks(values: np.ndarray, times: np.ndarray, apart: int) -> list[int]:
    left = (
        values
        - values.sum() / len(values)
        - _slope(values, times) * (times - times.sum() / len(times))
    )
    left /= float(values.max() - values.min()) or 1.0
    moves = left[1:] - left[:-1]
    # What white noise could gain.
    noise = 1.5 * math.log(len(left)) * dot(moves, moves) / len(left)
    cost = max(_SHARE * dot(left, left), len(left) * _VISIBLE**2, noise)
    marks = np.empty(MOST_TURNS, np.int64)
    return sorted(marks[: find_turns(left, apart, float(cost), marks)].tolist(), key=abs)


def turns(found: Outline, clock: Clock, min_size: int | None) -> list[Change]:
    n = len(found.adjusted)
    width = -(-n // _POINTS)
    apart = max(3, int(_SHORTEST * n / width), -(-(min_size or 0) // width))
    # Steady growth by a factor is straight in logarithms, and so has no turn.
    if not (found.wanders or found.curved) or n // width < 2 * apart:
        return []
    values = block_means(found.adjusted, width)
    values = (
        np.exp(values.clip(max=300)) if found.logged else values
    )  # The eye sees the series' own scale.
    times = block_means(np.arange(float(n)) if clock.times is None else clock.times, width)
    marked = _marks(values, times, apart)
    edges, breaks = [0, *map(abs, marked), len(values)], []
    for mark, start, at, stop in zip(marked, edges, edges[1:], edges[2:], strict=False):
        if mark > 0:
            sides = slice(start, at + 1), slice(at, stop)
            kind, move = "trend", Move("slope", *(_slope(values[own], times[own]) for own in sides))
        else:
            kind, move = "level", Move("level", float(values[at - 2]), float(values[at + 1]))
        place, reach = at * width, apart * width
        breaks.append(Change(place, kind, math.nan, place - reach, place + reach, move))
    return breaks
