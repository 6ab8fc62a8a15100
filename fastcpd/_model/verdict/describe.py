"""Descriptive breaks: what a reader would mark, though a drift or slow noise could have made it."""

import math

import numpy as np

from fastcpd_kernels._least_squares.turns import MOST_TURNS, find_turns

from ..._core.findings import Move
from ..._core.timeline import Clock
from ..atoms import Rules
from ..noise.spectra import STEADY
from ..outline import LIKELY, Change, Outline, block_means
from ..pieces.windows import coarse_clock, refined
from ..prepare.series import prepared
from ..search.white import could_shift
from ..whole import fit_whole

POINTS = 500  # About what a plot shows.
_RATE = 0.06  # The model's alpha for these. Its caution spends about half of that.
_SHARE = 0.05  # Of the variation about one straight line: what a turn must account for.
_VISIBLE = 0.015  # Of a plot's height: the error, in the mean, that a turn must take away.


def about_a_line(values: np.ndarray, times: np.ndarray) -> tuple[float, np.ndarray]:
    """The least-squares slope, and what that line leaves."""
    times, values = times - times.sum() / len(times), values - values.sum() / len(values)
    slope = float((times * values).sum() / ((times * times).sum() or 1.0))
    return slope, values - slope * times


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


def _marked(
    values: np.ndarray, times: np.ndarray, marks: list[tuple[int, str]], sloped: bool
) -> list[Change]:
    """With their figures, and intervals that allow for how slowly the error about them varies."""
    edges, breaks = [0, *(place for place, _ in marks), len(values)], []
    for (place, kind), start, stop in zip(marks, edges, edges[2:], strict=False):
        sides = slice(start, place + (kind == "trend")), slice(place, stop)
        (before, early), (after, late) = (about_a_line(values[side], times[side]) for side in sides)
        move = Move("slope", before, after)
        if kind == "level":
            ends = values[place - 1] - early[-1], values[place] - late[0]
            move = Move(
                "level", *map(float, ends if sloped else (values[side].mean() for side in sides))
            )
        errors, moves = (
            _errors(values[start:stop], times[start:stop], kind, sloped),
            np.diff(values),
        )
        error = max(errors[place - start - 1], 0.0)
        # As for AR(1) noise: its variance, times the samples that count as one.
        memory = max(4 * error / (stop - start) / (moves @ moves / len(moves) + 1e-300) - 1, 1)
        slack = LIKELY * error * min(memory / (stop - start), 0.1)
        likely = (
            start + 1 + np.flatnonzero(errors <= error * (1 + 1e-9) + slack + 1e-12 * errors.max())
        )
        breaks.append(Change(place, kind, math.nan, likely[0], likely[-1], move))
    return breaks


def _turns(values: np.ndarray, times: np.ndarray, apart: int) -> list[tuple[int, str]]:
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


def _in_steady_noise(
    found: Outline, clock: Clock, rules: Rules, width: int, apart: int, rate: float
) -> list[Change]:
    """The changes that the model finds once a drift is ruled out."""
    known = bool(found.changes)
    series = found.residual if known else found.adjusted
    # The roots of counts have noise of one size, whatever the rate.
    roots = (
        not (known or found.sloped)
        and series.min() > -1e-6
        and np.abs(series[:POINTS] - series[:POINTS].round()).max() < 1e-6
    )
    values = block_means(series := np.sqrt(series + 3 / 8) if roots else series, width)
    if found.exact or not could_shift(values, 8 * rate):
        return []
    size = apart if rules.min_size or apart > rules.shortest_inner else None
    # A faint slope is left to the step, which a reader would sooner mark.
    line = about_a_line(values, clock.at(len(values)))[1].var()
    slopes = rules.slopes and not (found.flat and len(values) * (values.var() - line) < 50 * line)
    rules = Rules(rate, STEADY, size, (), slopes=slopes, bends=slopes, logs=False, strict=True)
    steady = fit_whole(prepared(values, clock, rules), rules)
    steady.changes = [change for change in steady.changes if change.log_p <= rules.search_level]
    left = steady.residual
    memory = left[1:] @ left[:-1] / (left @ left + 1e-300)
    if not (known or steady.changes):
        found.sloped |= steady.sloped
    if not found.flat and (
        memory > 0.4 or len(steady.changes) > 2
    ):  # It has only cut the drift into stairs.
        return []
    found.plausibly_white, breaks = steady.noise.name == "white", []
    # Many faint steps are one drift, so the likeliest stands for them.
    plain = (
        [min(steady.changes, key=lambda own: own.log_p)]
        if len(steady.changes) > 3
        else steady.changes
    )
    for change in (refined(own, series, width) if width > 1 else own for own in plain):
        assert change.move is not None
        move, at = change.move, change.place - 1
        if known:
            level = float(found.adjusted[at] - found.residual[at])
            move = Move(move.measure, move.before + level, move.after + level)
        if roots and change.kind == "level":
            move = Move("level", move.before**2 - 1 / 8, move.after**2 - 1 / 8)
        breaks.append(
            change._replace(log_p=math.nan, move=move.unlogged() if found.logged else move)
        )
    return breaks


def descriptive_breaks(
    found: Outline, clock: Clock, rules: Rules, channels: int, crowded: bool
) -> list[Change]:
    """Faint steps, or else the turns of a drift. They must be plainer in a table of many
    `channels`, or in a series that is `crowded` with tested changes already.

    A level that is not steady, and has no tested change, gets a break or is marked as straight.
    """
    n = len(found.adjusted)
    clock = coarse_clock(clock.times, n, width := -(-n // POINTS))
    apart = max(3, n // (25 * width), -(-(rules.min_size or 0) // width))
    breaks = _in_steady_noise(
        found, clock, rules, width, apart, _RATE / channels / (10 if crowded else 1)
    )
    if breaks or found.flat or found.steady > 0.5 / channels**2 or n // width < 2 * apart:
        return breaks
    values, times = block_means(found.adjusted, width), clock.at(n // width) * width
    # The eye sees the series' own scale. But steady growth is straight in logarithms.
    seen = np.exp(values.clip(max=300)) if found.logged else values
    grows = found.logged and about_a_line(values, times)[1].var() < 0.025 * values.var()
    turns = marks = (
        _turns(seen, times, apart) if (found.wanders or found.curved) and not grows else []
    )
    if not (marks or found.changes):
        marks = _likeliest(values, times, apart, found)
        found.straight = not marks
    return [
        own._replace(
            place=own.place * width,
            first=own.first * width - width + 1,
            last=min(own.last * width + width - 1, n - 1),
        )
        for own in _marked(seen, times, marks, bool(turns))
    ]
