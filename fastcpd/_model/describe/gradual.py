"""A change that takes time is one change, however many steps and bends were found in it."""

import functools
import math
from collections.abc import Callable, Container
from itertools import pairwise

import numpy as np

from fastcpd_kernels._describe.ramps import best_ramp
from fastcpd_kernels._numerics.transitions import SLOWEST_STEP

from ..._core.findings import Move
from ..._core.products import dot
from ..outline import Change, about_a_line, block_means, memory

_LONGEST_RUN = 12  # Changes.
_FURTHEST = 1 << 15  # Samples on each side.
# In variances of the noise: what a ramp must gain on one step, and may lose to each further figure.
_SURE, _ALLOWED = 25.0, 2.5
_SLOWER = 3.0  # Only a tested step is kept sudden where slower noise might make the ramp.
_SUDDEN = 0.6  # Of a step, made in one move.
_WILDER, _BESIDE = 2.0, 32  # Times the usual deviation, in so many samples.
_SIZE_BLOCK, _MOST_SIZES = 4, 256


def _goes_on(old: Change, new: Change) -> bool:
    kinds = {old.kind, new.kind}
    if not (old.move and new.move and (kinds <= {"level", "trend"} or kinds == {"variance"})):
        return False
    return "trend" in kinds or old.move.rise * new.move.rise > 0


def _errors(view: np.ndarray, cuts: list[int], sloped: bool) -> float:
    parts = (view[start:stop] for start, stop in pairwise([0, *cuts, len(view)]) if start < stop)
    left = (
        about_a_line(x, np.arange(len(x)))[1] if sloped else x - x.sum() / len(x) for x in parts
    )
    return sum(dot(errors, errors) for errors in left)


def _as_one(
    run: list[Change], values: np.ndarray, start: int, stop: int, blurred: bool
) -> Change | None:
    """The `run` as one gradual change, if that fits the `values` from `start` to `stop`."""
    first, sized = run[0], run[0].kind == "variance"
    if len(run) == 1 and first.span:
        return None
    if len(run) == 1 and not sized:
        jump = values[first.place] - values[first.place - 1]
        if first.kind != "level" or not first.move or jump / (first.move.rise or 1) > _SUDDEN:
            return None
    start, stop = max(start, first.place - _FURTHEST), min(stop, run[-1].end + _FURTHEST)
    view, width = values[start:stop], 1
    if sized:
        width = max(_SIZE_BLOCK, len(view) // _MOST_SIZES)
        view = block_means(np.abs(np.diff(view)), width)
        view = np.log(view + 1e-3 * view.sum() / max(len(view), 1) + 1e-300)
    if len(view) < 6:
        return None
    unit = float(np.ptp(view)) or 1.0
    begins, ends, before, after, errors, noise = best_ramp(view := (view - view[0]) / unit)
    cuts = [(change.place + change.span // 2 - start) // width for change in run]
    span = ends - begins
    rests = begins, len(view) - ends
    slack = 2 + (span // 4 if len(run) > 1 else (first.last - first.first) // width)
    # A step can seem to take one block, or a few samples if a season was taken out around it.
    brief = int(len(run) == 1) if sized else (SLOWEST_STEP + 4) * blurred
    if not brief < span <= max(rests) or cuts[0] < begins - slack or cuts[-1] > ends + slack:
        return None
    gain = _errors(view, cuts, any(change.kind == "trend" for change in run)) - errors
    noise = noise if first.tested or sized else min(noise, _SLOWER * errors / len(view))
    # The lines between bends are fitted freely, so each has a level and a slope of its own.
    figures = sum(4 if change.kind == "trend" else 2 for change in run[1:])
    allowed = _ALLOWED * figures * (errors + gain) / len(view)
    if gain <= (-allowed if len(run) > 1 else _SURE * noise) + 1e-9 or (
        min(rests) < 3 + span // 4 and not sized
    ):
        return None
    lead = min(run, key=lambda change: change.log_p if change.tested else 1)
    if sized:
        assert first.move and run[-1].move
        same = first.move.measure == run[-1].move.measure
        move = first.move._replace(after=run[-1].move.after) if same else lead.move
    else:
        move = Move("level", values[start] + unit * before, values[start] + unit * after)
    # The start of a ramp is dated as a bend is.
    doubt = width * (12 * noise * (span / (after - before)) ** 2) ** (1 / 3)
    place, kind = start + begins * width, "variance" if sized else "level"
    low, high = max(math.floor(place - doubt), start + 1), min(math.ceil(place + doubt), stop - 1)
    moved = (*dict.fromkeys(row for change in run for row in change.channels),)
    return Change(place, kind, lead.log_p, low, high, move, moved, span * width)


def _is_a_swing(values: np.ndarray, change: Change, usual: Callable[[], float]) -> bool:
    """Whether the `change` is a smooth part of large swings on both sides."""
    at, end = change.place, change.end
    sides = values[at - _BESIDE : at], values[end : end + _BESIDE]
    before, jump, after = np.abs(np.diff(values[at - 2 : at + 2]))
    calmer = min(side.std() for side in sides)
    sudden = end == at and jump >= max(2 * before, 2 * after, calmer)
    smooth = not sudden and memory(np.concatenate(sides)) > 0.5
    return bool(smooth and calmer**2 > _WILDER**2 * usual())


def without_swings(changes: list[Change], channels: dict[int, np.ndarray]) -> list[Change]:
    """Where a wave is far larger than the noise that was tested against, a step must be sudden."""

    @functools.cache
    def usual(row: int) -> float:
        count = len(channels[row]) // _BESIDE
        blocks = channels[row][: count * _BESIDE].reshape(count, _BESIDE)[:: 1 + count // 256]
        return float(np.median(blocks.var(axis=1)))

    def stands(change: Change) -> bool:
        values = channels[row := change.lead]
        roomy = min(change.place, len(values) - change.end, len(values) // 8) >= _BESIDE
        return not (
            change.kind == "level" and roomy and _is_a_swing(values, change, lambda: usual(row))
        )

    return list(filter(stands, changes))


def with_gradual(
    changes: list[Change],
    channels: dict[int, np.ndarray],
    seasonal: Container[int],
    finished: Callable[[Change], Change],
) -> list[Change]:
    """The longest runs are tried first. Each new change is `finished` by the caller."""
    # What comes next cuts a gradual change short.
    limits = [change.place for change in changes[1:]] + [len(channels[0])]
    changes = [
        change._replace(span=stop - change.place - 1) if change.end >= stop else change
        for change, stop in zip(changes, limits, strict=False)
    ]
    kept: list[Change] = []
    j = 0
    while j < len(changes):
        last, limit, ramp = j, min(j + _LONGEST_RUN, len(changes) - 1), None
        while last < limit and _goes_on(changes[last], changes[last + 1]):
            last += 1
        values, start = channels[row := changes[j].lead], kept[-1].end if kept else 0
        for final in range(last, j - 1, -1):
            stop = changes[final + 1].place if final + 1 < len(changes) else len(values)
            if ramp := _as_one(changes[j : final + 1], values, start, stop, row in seasonal):
                break
        kept.append(finished(ramp) if ramp else changes[j])
        j = final + 1
    return kept
