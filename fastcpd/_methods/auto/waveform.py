"""Series that repeat many times over, whose cycles may change form.

The model of the level takes a cycle to be a fixed season plus noise. A heartbeat or a gait is not,
and the model would take each beat that is early, late or odd for a run of changes.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.prepare import OPENING

from ..._core.driver import Request
from ..._core.findings import NoiseModel
from ..._core.input import Rows
from ..._core.timeline import Clock
from ..._model.describe.marks import move_of_size
from ..._model.level import outline
from ..._model.outline import Change, Outline, block_means, memory
from ..._model.seasons.evidence import on_a_grid
from ..._model.seasons.waveform import Cycle, find_cycle, unit_sized
from ..registry import finder
from .plan import Plan

SHORTEST_WAVEFORM, _FEWEST_CYCLES = 500, 10
_LONGEST_SEASON = 1 << 16  # Samples. Beyond, a season that the model fits is left to it.
_LONG_CYCLE = 50
_PLAIN_CYCLE = 0.2  # In autocorrelation.
_WILD, _OFTEN = 5.0, 0.15  # Deviations by which a cycle departs, and the share that do.
_LOOSE = 0.01  # Radians.
_VISIBLE, _PLAIN_STEP = 0.1, 0.5  # Steps, in deviations of the waveform.


class Waveform(NamedTuple):
    cycle: int
    irregular: bool  # Whether it is beyond the model.


def _is_irregular(values: np.ndarray, cycle: Cycle) -> bool:
    """Whether cycles often depart from their like by far more than the noise, for some samples."""
    x, lag = unit_sized(values[: max(OPENING, 4 * _FEWEST_CYCLES * cycle.length)]), cycle.repeat
    gaps = x[lag:] - x[:-lag]
    gaps = gaps[: len(gaps) // cycle.length * cycle.length].reshape(-1, cycle.length)
    gaps = np.abs(gaps - np.median(gaps, axis=1, keepdims=True))
    wild = gaps > _WILD * 1.48 * np.median(gaps) + 0.05
    lasting = wild[:, 1:] & wild[:, :-1]
    return bool(lasting.any(axis=1).mean() > _OFTEN)


def _loses_time(values: np.ndarray, cycle: int) -> bool:
    """Whether its phase wanders, far more over many cycles than from one to the next."""
    x = unit_sized(values[: max(OPENING, 4 * _FEWEST_CYCLES * cycle)])
    cycles = x[: len(x) // cycle * cycle].reshape(-1, cycle)
    pairs = np.hstack([cycles[:-1], cycles[1:]])
    turns = 2 * np.pi * np.arange(2 * cycle) / cycle
    probe = np.sin(turns / 4) ** 2 * np.exp(1j * turns)
    rough = np.diff(cycles, axis=0).std() / (math.sqrt(2) * x.std())
    # Not `@`, which would wake BLAS's threads.
    phasors = np.einsum("ij,j", pairs - pairs.mean(axis=1, keepdims=True), probe)
    if np.abs(phasors).mean() < x.std() * max(
        0.15 * cycle, 2 * math.sqrt(cycle) * rough
    ):  # Too faint to have a phase.
        return False
    phases, times = np.unwrap(np.angle(phasors)), np.arange(len(pairs))
    phases -= np.polyval(np.polyfit(times, phases, 1), times)
    # Errors that are independent leave half the variance that their differences have.
    steady = np.abs(phases[2:] - phases[:-2]).mean() / math.sqrt(2)
    spread = np.abs(phases).mean()
    return bool(spread > max(_LOOSE, steady * (1.05 + 1.5 / math.sqrt(len(pairs)))))


def _switches(values: np.ndarray, cycle: int) -> bool:
    """Whether it is flat between one-sample jumps: those are levels, however evenly they come."""
    x, lag = values[: max(OPENING, _FEWEST_CYCLES * cycle)], cycle // 10
    near, far = np.abs(np.diff(x)), np.abs(x[lag:] - x[:-lag])
    flat = np.median(far) <= 1.5 * np.median(near)
    return bool(
        flat and np.quantile(near, 1 - 1 / cycle) >= 0.7 * np.quantile(far, 1 - lag / cycle)
    )


def find_waveform(values: np.ndarray, clock: Clock, plan: Plan) -> Waveform | None:
    """None if the user has spoken of seasons or noise, since that asks for the model."""
    rules = plan.rules
    asked = "dynamics" in plan.kinds and rules.periods is None and rules.noise is None
    if not asked or (n := len(values)) < SHORTEST_WAVEFORM:
        return None
    if clock.times is not None and clock.times[-1] < 2 * n:
        values = on_a_grid(values, clock.times)  # Gaps, closed up, would make any cycle uneven.
    if (cycle := find_cycle(values)) is None:
        return None
    if not cycle.recurs or len(values) < _FEWEST_CYCLES * cycle.length:
        return None
    calendar = any(abs(period / cycle.length - 1) < 0.02 for period in clock.cycles)
    if cycle.length >= _LONG_CYCLE and _switches(values, cycle.length):
        return None
    plain = cycle.strength >= _PLAIN_CYCLE and not calendar
    irregular = plain and (_is_irregular(values, cycle) or _loses_time(values, cycle.length))
    return Waveform(max(round(cycle.length * n / len(values)), 2), irregular)


def _labelled(change: Change, values: np.ndarray, cycle: int, plan: Plan) -> Change:
    """A waveform that plainly grows or shrinks is a change of variance."""
    reach = min(max(_FEWEST_CYCLES * cycle, 200), change.place, len(values) - change.place)
    kind, move = move_of_size(*values[change.place - reach : change.place + reach].reshape(2, -1))
    plain = move.measure == "std" and kind in plan.kinds
    return change._replace(kind=kind, move=move) if plain else change


def shape_changes(values: np.ndarray, cycle: int, plan: Plan) -> list[Change]:
    share, request = plan.share("shape"), plan.request
    found = finder("shape")(
        Rows(values[None]), Request(request.alpha * share, None, 0, request.threads)
    )[0]
    assert found.pvalues is not None
    return [
        _labelled(
            Change(place, "dynamics", math.log(p / share), place - cycle, place + cycle, move),
            values,
            cycle,
            plan,
        )
        for place, p, move in zip(
            found.places.tolist(), found.pvalues.tolist(), found.moves, strict=True
        )
    ]


def _lasting_step(values: np.ndarray, place: int, cycle: int) -> float:
    """The rise from the cycles before to those after, in deviations of the waveform."""
    count = min(place // cycle, (len(values) - place) // cycle, 5)
    if not count:
        return 0.0
    near = values[place - count * cycle : place + count * cycle].reshape(2, count, cycle)
    means = near.mean(axis=2, keepdims=True)
    rises = np.diff(means.ravel())
    drift = np.median(np.delete(rises, count - 1)) if count > 1 else 0.0
    rise = np.diff(np.median(means, axis=1).ravel())[0] - count * drift
    lasting = np.clip(rises[count - 1] - drift, min(rise, 0), max(rise, 0))
    return float(lasting / ((near - means).std() + 1e-150))


def with_shapes(
    values: np.ndarray, changes: list[Change], found: Outline, cycle: int, plan: Plan
) -> list[Change]:
    """The model's `changes`, unless the cycle changes form, which the model does not allow for.

    Then only its lasting steps stand, and whatever names and dates a change of form better.
    """
    if found.periods and (found.exact or len(values) > _LONGEST_SEASON):
        return changes
    forms = values
    if found.periods and (found.logged or not found.flat):
        # A level that rises, and takes the season's size with it, is no change of form.
        if found.logged:  # A value that is not positive was an outlier.
            forms = np.log(values.clip(min=values[values > 0].min()))
        forms = forms - found.adjusted + found.residual
    if not (shapes := shape_changes(forms, cycle, plan)):
        return changes
    steps = [change for change in changes if change.kind == "level"]
    places = np.array([step.place for step in steps])
    # Several within a cycle are the parts of a new form.
    crowded = places.searchsorted(places + cycle) - places.searchsorted(places - cycle) > 1
    lone = (step for step, among in zip(steps, crowded, strict=True) if not among)
    steps = [step for step in lone if abs(_lasting_step(values, step.place, cycle)) > _VISIBLE]
    sizes = [change for change in changes if change.kind == "variance"]
    faint = not found.periods and abs(memory(values)) < _PLAIN_CYCLE  # The cycle is a small part.
    kept = steps + sizes * faint
    for shape in shapes:
        # A step changes the form of a cycle too, and that is dated only to within several.
        near = any(abs(step.place - shape.place) < _FEWEST_CYCLES * cycle for step in steps)
        if not (near and found.periods) and not any(map(shape.coincides, kept)):
            sharper = (size for size in sizes if abs(shape.place - size.place) <= cycle)
            kept.append(next((size for size in sharper if size not in kept), shape))
    return sorted(kept, key=lambda change: change.place)


def _dated(values: np.ndarray, change: Change, cycle: int) -> Change:
    """From a cycle to the sample: where the gap from the cycle before is most like this step."""
    assert change.move is not None
    place, rise = change.place * cycle, change.move.after - change.move.before
    first, last = max(place - cycle, cycle), min(place + cycle, len(values) - cycle)
    gaps = values[first : last + cycle] - values[first - cycle : last]
    sums = np.append(0, math.copysign(1, rise) * gaps).cumsum()
    place = first + int((sums[cycle:] - sums[:-cycle]).argmax())
    low, high = (change.first - 0.5) * cycle, (change.last + 0.5) * cycle
    return change._replace(place=place, first=min(low, place), last=max(high, place))


def irregular_changes(values: np.ndarray, cycle: int, plan: Plan) -> tuple[list[Change], Outline]:
    """Changes of form, and plain steps in the means of whole cycles."""
    rules = replace(plan.rules, periods=(), min_size=None, bends=False, logs=False)
    means = outline(block_means(values, cycle), Clock(), rules)
    steps = [
        _dated(values, step, cycle) for step in plan.significant(means.changes, plan.share("level"))
    ]
    steps = [step for step in steps if abs(_lasting_step(values, step.place, cycle)) > _PLAIN_STEP]
    shapes = [
        mark for mark in shape_changes(values, cycle, plan) if not any(map(mark.coincides, steps))
    ]
    noise = NoiseModel("a waveform whose cycles vary", {"cycle": cycle})
    found = Outline([], noise, values, values - values.mean())
    return sorted(steps + shapes, key=lambda change: change.place), found
