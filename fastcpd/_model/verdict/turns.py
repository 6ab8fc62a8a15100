"""Descriptive breaks in a series that drifts: the turns that a reader would mark."""

import math

import numpy as np

from fastcpd_kernels._least_squares.turns import MOST_TURNS, find_turns
from fastcpd_kernels._structure.sizes import POINTS

from ..._core.findings import Move
from ..._core.timeline import Clock
from ..outline import LIKELY, Change, Outline, about_a_line, block_means
from ..rules import Rules

_SHARE = 0.05  # Of the variation about one straight line: what a turn must account for.
_VISIBLE = 0.015  # Of a plot's height: the error, in the mean, that a turn must take away.


def plot_scale(n: int, rules: Rules) -> tuple[int, int]:
    """The samples in one point of a plot, and the fewest points that make a stretch."""
    width = -(-n // POINTS)
    return width, max(3, n // (25 * width), -(-(rules.min_size or 0) // width))


def _errors(values: np.ndarray, times: np.ndarray, kind: str, sloped: bool = True) -> np.ndarray:
    """The squared error with a step, or with a bend in a line, at each place but the first."""

    def later(terms: np.ndarray) -> np.ndarray:
        return terms[::-1].cumsum()[::-1][1:]

    n, times = len(values), times - times.mean()
    counts, at = np.arange(n - 1, 0, -1), times[1:]
    left = about_a_line(values, times)[1] if sloped or kind == "trend" else values - values.mean()
    sums, squares = later(times), later(times * times)
    if kind == "level":
        sizes = counts * (n - counts) / n - sloped * sums * sums / (times @ times)
        return left @ left - later(left) ** 2 / np.maximum(sizes, 1e-3)
    sizes = squares - 2 * at * sums + at * at * counts - (sums - at * counts) ** 2 / n
    sizes -= (squares - at * sums) ** 2 / (times @ times)
    return left @ left - (later(left * times) - at * later(left)) ** 2 / np.maximum(sizes, 1e-3)


def _marked(values: np.ndarray, times: np.ndarray, place: int, kind: str, sloped: bool) -> Change:
    """With its figures, and an interval that allows for how slowly the error about it varies."""
    sides = slice(place + (kind == "trend")), slice(place, None)
    (before, early), (after, late) = (about_a_line(values[side], times[side]) for side in sides)
    if kind == "level" and sloped:
        before, after = float(values[place - 1] - early[-1]), float(values[place] - late[0])
    elif kind == "level":
        before, after = (float(values[side].mean()) for side in sides)
    errors, moves = _errors(values, times, kind, sloped), np.diff(values)
    error = max(errors[place - 1], 0.0)
    alike = max(4 * error / (moves @ moves + 1e-300) - 1, 1)  # Samples that count as one, in AR(1).
    limit = error * (1 + LIKELY * min(alike / len(values), 0.1)) + 1e-9 * errors.max()
    first, last = 1 + np.flatnonzero(errors <= max(limit, error))[[0, -1]]
    move = Move("slope" if kind == "trend" else kind, before, after)
    return Change(place, kind, math.nan, first, last, move)


def _corners(values: np.ndarray, times: np.ndarray, apart: int) -> list[tuple[int, str]]:
    """The corners and jumps of a broken line."""
    left = about_a_line(values, times)[1] / (float(np.ptp(values)) or 1.0)
    moves = left[1:] - left[:-1]
    noise = 1.5 * math.log(len(left)) * (moves @ moves) / len(left)  # What white noise could gain.
    cost = max(_SHARE * (left @ left), len(left) * _VISIBLE**2, noise)
    marks = np.empty(MOST_TURNS, np.int64)
    marks = marks[: find_turns(left, apart, float(cost), marks)]
    return sorted((abs(mark), "trend" if mark > 0 else "level") for mark in marks.tolist())


def _likeliest(
    values: np.ndarray, times: np.ndarray, apart: int, found: Outline
) -> list[tuple[int, str]]:
    """The one step or bend that fits best, unless the series is plainly a straight line."""
    inner = slice(apart - 1, len(values) - apart)
    steps, bends = (_errors(values, times, kind, False)[inner] for kind in ("level", "trend"))
    line = float(np.sum(about_a_line(values, times)[1] ** 2))
    close = line < 0.1 * len(values) * values.var() or not (found.wanders or found.curved)
    if close and line < steps.min():
        return []
    errors, kind = (steps, "level") if steps.min() < 1.25 * bends.min() else (bends, "trend")
    return [(apart + int((errors / line).round(9).argmin()), kind)]


def turns(found: Outline, clock: Clock, rules: Rules) -> list[Change]:
    """With no tested change, there is one at least, or else `found` is marked as straight."""
    width, apart = plot_scale(n := len(found.adjusted), rules)
    if n // width < 2 * apart:
        return []
    values, times = block_means(found.adjusted, width), block_means(clock.at(n), width)
    # The eye sees the series' own scale. But steady growth is straight in logarithms.
    seen = np.exp(values.clip(max=300)) if found.logged else values
    grows = found.logged and about_a_line(values, times)[1].var() < 0.025 * values.var()
    marks = _corners(seen, times, apart) if (found.wanders or found.curved) and not grows else []
    if not (sloped := bool(marks)) and not found.changes:
        marks = _likeliest(values, times, apart, found)
        found.straight = not marks
    edges, breaks = [0, *(place for place, _ in marks), len(values)], []
    for (place, kind), start, stop in zip(marks, edges, edges[2:], strict=False):
        mark = _marked(seen[start:stop], times[start:stop], place - start, kind, sloped).moved(
            start
        )
        first, last = (mark.first - 1) * width + 1, (mark.last + 1) * width - 1
        breaks.append(mark._replace(place=place * width, first=first, last=last))
    return breaks
