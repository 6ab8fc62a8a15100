"""A descriptive break's kind, its date to the sample, its interval and its figures."""

import math

import numpy as np

from fastcpd_kernels._describe.views import BANDS, LEVEL, LINE, SPREAD

from ..._core.findings import Move
from ..._core.products import dot
from ..outline import LIKELY, Change, about_a_line, memory

_PLAIN_RATIO, _PLAIN_MEMORY = 1.4, 0.2
_TYPICAL, _SAMPLED = 1.6, 1 << 12


def errors_with(kind: str, values: np.ndarray, sloped: bool) -> np.ndarray:
    """The squared error with a step, or with a bend in a line, at each place but the first."""

    def later(terms: np.ndarray) -> np.ndarray:
        return terms[::-1].cumsum()[::-1][1:]

    n = len(values)
    times, counts = np.arange(n) - (n - 1) / 2, np.arange(n - 1.0, 0, -1)
    left = about_a_line(values, times)[1] if sloped or kind == "trend" else values - values.mean()
    spread, others = dot(times, times), n - counts
    if kind == "level":
        sizes = counts * others / n - sloped * (counts * others / 2) ** 2 / spread
        return dot(left, left) - later(left) ** 2 / np.maximum(sizes, 1e-3)
    sizes = (
        (counts - 1) * counts * others * (others + 1) * (2 * counts * others + counts - others + 1)
    )
    along = later(left * times) - times[1:] * later(left)
    return dot(left, left) - along**2 / np.maximum(sizes / (72 * spread), 1e-3)


def _dated(kind: str, costs: np.ndarray, near: slice, slack: float) -> Change:
    """At the least of the `costs` that are `near`. Others within `slack` of it are as likely."""
    place = near.start + int((costs[near] / (np.ptp(costs) or 1.0)).round(9).argmin())
    likely = np.flatnonzero(costs <= costs[place] + slack + 1e-9 * np.ptp(costs))
    return Change(place + 1, kind, math.nan, int(likely[0]) + 1, int(likely[-1]) + 1)


def of_level(kind: str, values: np.ndarray, near: slice, sloped: bool) -> Change:
    errors, moves = errors_with(kind, values, sloped), np.diff(values)
    error = max(float(errors[near].min()), 0.0)
    alike = max(4 * error / (dot(moves, moves) + 1e-300) - 1, 1)  # Samples that count as one.
    change = _dated(kind, errors, near, error * LIKELY * min(alike / len(values), 0.1))
    early, late = values[: change.place + (kind == "trend")], values[change.place :]
    if kind == "level" and not sloped:
        return change._replace(move=Move("level", float(early.mean()), float(late.mean())))
    if kind == "trend":
        slopes = (about_a_line(side, np.arange(len(side)))[0] for side in (early, late))
        return change._replace(move=Move("slope", *slopes))
    times = [np.arange(len(side)) - (len(side) - 1) / 2 for side in (early, late)]
    slope = (dot(times[0], early) + dot(times[1], late)) / sum(dot(t, t) for t in times)
    before, after = early.mean() + slope * len(early) / 2, late.mean() - slope * len(late) / 2
    return change._replace(move=Move("level", float(before), float(after)))


def move_of_size(before: np.ndarray, after: np.ndarray) -> tuple[str, Move]:
    """The kind, and the plainest figure, of a change that leaves the level alone."""
    spreads, memories = (float(before.std()), float(after.std())), (memory(before), memory(after))
    if max(spreads) > _PLAIN_RATIO * min(spreads):
        return "variance", Move("std", *spreads)
    if abs(memories[1] - memories[0]) > _PLAIN_MEMORY:
        return "dynamics", Move("autocorrelation", *memories)
    moves = (float(np.abs(np.diff(side)).mean()) for side in (before, after))
    return "variance", Move("mean move", *moves)


def is_typical(values: np.ndarray, start: int, place: int, stop: int) -> bool:
    """Whether a change of size is more than a few wild samples, or a chance run of them.

    The median swing or move must differ too, and the large ones must come together.
    """

    def sizes(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.abs(part - np.median(part)), np.abs(np.diff(part))

    first, last = max(place - _SAMPLED, 0), place + _SAMPLED
    sides = sizes(values[max(start, first) : place]), sizes(values[place : min(stop, last)])
    medians = [[np.median(side) for side in pair] for pair in zip(*sides, strict=True)]
    swings, moves = sizes(values[first:last])
    cluster = any(memory(size) > 3 / math.sqrt(len(size)) for size in (swings, moves[::2]))
    return cluster and any(max(pair) > _TYPICAL * min(pair) > 0 for pair in medians)


def of_size(noise: np.ndarray, place: int, near: slice) -> Change:
    """Dated by the likelihood of Laplace noise, which tails do not mislead."""
    sizes = np.abs(noise) / (np.abs(noise).mean() or 1.0) + 1e-6
    old, new = sizes[:place].mean(), sizes[place:].mean()
    costs = 2 * np.cumsum(sizes[:-1] * (1 / old - 1 / new) - math.log(new / old))
    alike = (1 + (lagged := max(memory(sizes), 0.0))) / (1.01 - lagged)
    return _dated("variance", costs, near, LIKELY * alike)


def marked(values: np.ndarray, place: int, reach: int, view: int) -> Change:
    """The break that this `view` of the `values` shows within `reach` of `place`."""

    def within(reach: int) -> slice:
        low = max(place - reach, min(3, place))
        return slice(low - 1, max(min(place + reach, len(values) - 3), place))

    if view == LEVEL:
        return of_level("level", values, within(reach), False)
    if view >= BANDS:  # Its cell is as near as a band can date it.
        kind, move = move_of_size(values[:place], values[place:])
        near = within(4 * reach)
        kind = kind if move.measure == "std" else "dynamics"
        return Change(place, kind, math.nan, near.start + 1, near.stop, move)
    if view > LINE:
        noise = values - values.mean() if view == SPREAD else np.diff(values, prepend=values[1])
        change = of_size(noise, place, within(reach))
        kind, move = move_of_size(*np.split(values, [change.place]))
        return change._replace(kind=kind, move=move)
    wide = within(max(reach, min(place, len(values) - place) // 2))
    step = errors_with("level", values, True)[within(reach)].min()
    if step < errors_with("trend", values, True)[wide].min():
        return of_level("level", values, within(reach), True)
    return of_level("trend", values, wide, True)
