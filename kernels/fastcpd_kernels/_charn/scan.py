"""The CHARN detector: one pass, bounded memory, resumable at any sample.

Every model reaches this kernel as a regression. A row of `design` is the gradient of T, the
response, and the weight 1/V that both already carry. The mean model needs no design.
docs/charn.md derives the statistic ϑ.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel
from .._numerics.gram import absorb, eliminate, predict
from .._numerics.tails import log_f_tail
from .block import block_square, contrast_blocks, last_look
from .state import (
    COUNT,
    COUNTERS,
    FACTOR,
    GRAM,
    LAST_POSITION,
    LAST_SQUARE,
    ORIGIN,
    ROW,
    RUN,
    RUN_START,
    SKIP,
    SPACING,
    SPARE,
    STEPS,
    ZERO,
    Rule,
    new_state,
    restart,
)

_TRUSTED_FROM = 8  # Degrees of freedom before a residual can be called critical.
_JUDGED_FROM = 20  # Rows of warm-up.
_LASTING = 4  # Critical points in a row, beyond the model's memory, that make a change.
# Kinds of event.
TRANSIENT, CONTRAST, JUMP = 0, 1, 2
# Columns of an event.
KIND, PLACE, RAISED, MARGIN = range(4)


@inlined
def _load(x: np.ndarray, design: np.ndarray, t: int, rule: Rule, state: np.ndarray) -> float:
    """Put row t in place, measured from the segment's first row; return its weight."""
    if len(design) == 0:
        weight = state[ROW, 0] = 1.0
        state[ROW, 1] = x[t]
    else:
        weight = design[t, rule.size]
        for i in range(rule.size):
            state[ROW, i] = design[t, i]
    if rule.centred:
        for i in range(1, rule.size):
            if state[COUNTERS, COUNT] == 0.0:
                state[ORIGIN, i] = state[ROW, i]
            state[ROW, i] -= state[ORIGIN, i]
    return weight


@inlined
def _influence(error: float, variance: float, student: float) -> float:
    """The error as the score sees it, scaled so that least squares on it is Fisher scoring."""
    if student == 0.0 or variance == 0.0:
        return error
    return (
        error * (student - 2.0) * (student + 3.0) / student / (student - 2.0 + error**2 / variance)
    )


@inlined
def _information(student: float) -> float:
    return student * (student + 1.0) / ((student - 2.0) * (student + 3.0)) if student else 1.0


@inlined
def _forecast(state: np.ndarray, rule: Rule, freedom: float) -> tuple[float, float, float, float]:
    """The loaded row's prediction error, the variance, its leverage, and its ARCH weight."""
    if freedom < 1.0:
        return 0.0, 0.0, 0.0, 1.0
    variance = (
        eliminate(state, GRAM, ZERO, FACTOR, rule.size) / freedom * _information(rule.student)
    )
    calm = 1.0
    if rule.arch and freedom >= _TRUSTED_FROM and variance > 0.0:
        calm = (1.0 - rule.arch + rule.arch * state[COUNTERS, LAST_SQUARE] / variance) ** -0.5
        for i in range(rule.size):
            state[ROW, i] *= calm
    error, leverage = predict(state, FACTOR, ROW, SPARE, rule.size)
    state[COUNTERS, LAST_SQUARE] = (error / calm) ** 2
    return error, variance, leverage, calm


@inlined
def _point_square(error: float, variance: float, leverage: float, rule: Rule) -> float:
    """ϑ² between the fits without and with one row."""
    felt = _information(rule.student) * _influence(error, variance, rule.student) ** 2
    return felt * leverage / (1.0 + leverage) / variance if felt else 0.0


@inlined
def _is_critical(
    error: float, variance: float, leverage: float, freedom: float, rule: Rule
) -> bool:
    if not rule.block and rule.threshold < np.inf:
        return _point_square(error, variance, leverage, rule) > rule.threshold
    if not error * error > rule.cut * variance:
        return False
    if rule.exact_cut:
        return True
    widened = freedom * math.expm1(min(rule.cut / max(freedom - 1.0, 1.0), 50.0))
    if rule.student:  # Its cut is already far out, and the formula is for Gaussian tails.
        widened = rule.cut * (1.0 + 10.0 / freedom)
    return error * error > widened * variance * (1.0 + leverage)


@inlined
def _spoilt_warmup(state: np.ndarray, rule: Rule) -> bool:
    """Note the newest row; say whether the warm-up ends with nearly all its movement in one spot.

    Such an outlier came too early to be called critical, and would leave the segment deaf.
    """
    steps, count, response = state[STEPS], state[COUNTERS, COUNT], state[ROW, rule.size - 1]
    size = abs(response - steps[0]) if count > 1.0 else 0.0
    steps[0], steps[1], steps[2] = response, steps[1] + size, steps[2] + size * size
    return count == rule.warmup >= _JUDGED_FROM and steps[1] ** 2 < 3.0 * steps[2]


@inlined
def _coast(x: np.ndarray, t: int, stop: int, cut: float, state: np.ndarray) -> int:
    """Absorb samples of the plain mean model for as long as none can be critical."""
    count, total, squares = state[GRAM, 0], state[GRAM, 1], state[GRAM, 3]
    origin = state[ORIGIN, 1]
    while t < stop:
        value = x[np.uint64(t)] - origin
        # error² > cut · variance, cleared of divisions, with a margin for rounding.
        gap = value * count - total
        if gap * gap * (count - 1.0) > 0.999 * cut * count * (squares * count - total * total):
            break
        count += 1.0
        total += value
        squares += value * value
        t += 1
    state[GRAM, 0], state[GRAM, 1], state[GRAM, 3] = count, total, squares
    state[COUNTERS, COUNT] = count
    return t


@inlined
def _record(
    events: np.ndarray, at: int, kind: int, place: float, raised: int, margin: float
) -> int:
    events[at, KIND], events[at, PLACE] = kind, place
    events[at, RAISED], events[at, MARGIN] = raised, margin
    return at + 1


@kernel
def scan(
    x: np.ndarray,
    design: np.ndarray,
    offset: int,
    stop: int,
    rule: Rule,
    log_rates: np.ndarray,
    state: np.ndarray,
    events: np.ndarray,
    trace: np.ndarray,
) -> tuple[int, int]:
    """Take in `x[:stop]`, which begins at position `offset`; later samples are for confirmation.

    `events` receives (kind, position, position when raised, margin), and `trace`, unless it is
    empty, each sample's ϑ². Returns the samples taken, fewer if `events` filled, and the events.
    """
    size, counters = rule.size, state[COUNTERS]
    plain = len(design) == 0 and rule.arch == 0.0 and rule.student == 0.0 and len(trace) == 0
    t = found = 0
    while t < stop and found + rule.memory + _LASTING < len(events):
        count = int(counters[COUNT])
        if plain and count >= rule.warmup and counters[RUN] == 0.0:
            until = min(stop, t + SPACING - count % SPACING) if rule.block else stop
            by_power = not rule.block and rule.threshold < np.inf
            t = _coast(x, t, until, rule.threshold * count if by_power else rule.cut, state)
        if counters[COUNT] == count:
            position = offset + t
            weight, freedom = _load(x, design, t, rule, state), count - size + 1.0
            error, variance, leverage, calm = _forecast(state, rule, freedom)
            watching = count >= rule.warmup or (rule.block and freedom >= _TRUSTED_FROM)
            felt = _influence(error, variance, rule.student) if count >= rule.warmup else error
            if len(trace):
                own = _point_square(error, variance, leverage, rule) if watching else 0.0
                trace[t] = block_square(state) if rule.block else own
            t += 1
            if watching and _is_critical(error, variance, leverage, freedom, rule):
                counters[SKIP] = rule.memory
                if rule.block:
                    if counters[RUN] == 0.0:
                        counters[RUN_START] = position
                    counters[RUN] += 1.0
                    if counters[RUN] < rule.memory + _LASTING:
                        continue
                    found = _record(events, found, JUMP, counters[RUN_START], position, np.nan)
                else:
                    lasting = t + rule.confirm <= len(x)
                    for later in range(t, t + rule.confirm if lasting else t):
                        instead = error + (x[later] - x[t - 1]) * weight * calm
                        lasting &= _is_critical(instead, variance, leverage, freedom, rule)
                    if not lasting:
                        found = _record(events, found, TRANSIENT, float(position), position, np.nan)
                        continue
                    square = error**2 / (variance * (1.0 + leverage) + 1e-300)
                    margin, raised = log_f_tail(square, 1.0, freedom), position + rule.confirm
                    found = _record(events, found, JUMP, float(position), raised, margin)
                    t -= 1  # The sample opens the next segment.
                restart(state)
                if rule.pause:
                    break
                continue
            if counters[RUN]:
                # Only the first is reported: the model's memory makes it echo in the others.
                found = _record(events, found, TRANSIENT, counters[RUN_START], position, np.nan)
                counters[RUN] = 0.0
            if counters[SKIP]:
                counters[SKIP] -= 1.0
                continue
            state[ROW, size - 1] += felt - error
            absorb(state, GRAM, ROW, size)
            counters[COUNT] += 1.0
            if count < rule.warmup and _spoilt_warmup(state, rule):
                restart(state)
                continue
        if rule.block and int(counters[COUNT]) % SPACING == 0:
            counters[LAST_POSITION] = offset + t - 1
            margin, place = contrast_blocks(state, rule, log_rates, False)
            if len(trace):
                trace[t - 1] = block_square(state)
            if margin < 0.0:
                found = _record(events, found, CONTRAST, place, offset + t - 1, margin)
                restart(state)
                if rule.pause:
                    break
    return t, found


@allocating_kernel
def find_quiet(
    rows: np.ndarray, design: np.ndarray, rule: Rule, log_rates: np.ndarray, quiet: np.ndarray
) -> None:
    """Mark the rows in which a scan finds nothing. `design` is that of the rows end to end."""
    n = rows.shape[1] - rule.memory
    state, events, trace = new_state(rule.size), np.empty((rule.memory + 8, 4)), np.empty(0)
    for row in range(len(rows)):
        own = design[row * rows.shape[1] :] if len(design) else design
        _, found = scan(rows[row, rule.memory :], own, 0, n, rule, log_rates, state, events, trace)
        quiet[row] = found + state[COUNTERS, RUN] == 0 and not (
            rule.block and last_look(state, rule, log_rates)[0] < 0.0
        )
        restart(state)
