"""The CHARN detector: one pass, bounded memory, resumable at any sample.

Every model reaches this kernel as a regression. A row of `design` is the gradient of T, the
response, and the weight 1/V that both already carry. The mean model needs no design.
docs/charn.md derives the statistic ϑ.
"""

import math
from typing import NamedTuple

import numpy as np

from ._gram import absorb, eliminate, predict
from ._jit import allocating_kernel, inlined, kernel
from ._tails import log_f_tail

# Rows of the state. Each level of the block rule then has _SLOTS marks and its latest ϑ².
_COUNTERS, _ZERO, _ORIGIN, _GRAM, _FACTOR, _ROW, _SPARE, _STEPS, _MARKS = range(9)
_COUNT, _RUN, _RUN_START, _SKIP, _LAST_SQUARE, _LAST_POSITION = range(6)
LEVELS, _SLOTS = 40, 8
SPACING = 4  # Rows between the marks of level 0; each level doubles it.
_TRUSTED_FROM = 8  # Degrees of freedom before a residual can be called critical.
_JUDGED_FROM = 20  # Rows of warm-up.
_LASTING = 4  # Critical points in a row, beyond the model's memory, that make a change.
# Kinds of event.
TRANSIENT, CONTRAST, JUMP = 0, 1, 2


class Rule(NamedTuple):
    size: int  # Regressors, plus one.
    memory: int  # Samples of the past that a row depends on.
    centred: bool  # The first regressor is an intercept.
    arch: float  # The share of the variance that follows the last squared error.
    student: float  # Degrees of freedom of the score; 0 is Gaussian.
    block: bool
    warmup: int
    confirm: int
    cut: float  # On the squared standardised residual.
    exact_cut: bool  # Otherwise it is widened while the scale is poorly known.
    threshold: float  # On ϑ², in place of the automatic rule; infinite if unused.
    pause: bool  # Return after each change.


@allocating_kernel
def new_state(size: int) -> np.ndarray:
    return np.zeros((_MARKS + LEVELS * (_SLOTS + 1), size * size + 2))


@kernel
def _restart(state: np.ndarray) -> None:
    levels = int(math.log2(state[_COUNTERS, _COUNT] + 1.0)) + 1
    for row in range(_MARKS + min(levels, LEVELS) * (_SLOTS + 1)):
        for cell in range(state.shape[1]):
            state[row, cell] = 0.0


@inlined
def _load(x: np.ndarray, design: np.ndarray, t: int, rule: Rule, state: np.ndarray) -> float:
    """Put row t in place, measured from the segment's first row; return its weight."""
    if len(design) == 0:
        weight = state[_ROW, 0] = 1.0
        state[_ROW, 1] = x[t]
    else:
        weight = design[t, rule.size]
        for i in range(rule.size):
            state[_ROW, i] = design[t, i]
    if rule.centred:
        for i in range(1, rule.size):
            if state[_COUNTERS, _COUNT] == 0.0:
                state[_ORIGIN, i] = state[_ROW, i]
            state[_ROW, i] -= state[_ORIGIN, i]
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
def _is_critical(
    error: float, variance: float, leverage: float, freedom: float, rule: Rule
) -> bool:
    if not rule.block and rule.threshold < np.inf:
        felt = _influence(error, variance, rule.student) ** 2 * _information(rule.student)
        return felt * leverage > rule.threshold * variance * (1.0 + leverage)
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
    steps, count, response = state[_STEPS], state[_COUNTERS, _COUNT], state[_ROW, rule.size - 1]
    size = abs(response - steps[0]) if count > 1.0 else 0.0
    steps[0], steps[1], steps[2] = response, steps[1] + size, steps[2] + size * size
    return count == rule.warmup >= _JUDGED_FROM and steps[1] ** 2 < 3.0 * steps[2]


@inlined
def _coast(x: np.ndarray, t: int, stop: int, cut: float, state: np.ndarray) -> int:
    """Absorb samples of the plain mean model for as long as none can be critical."""
    count, total, squares = state[_GRAM, 0], state[_GRAM, 1], state[_GRAM, 3]
    origin = state[_ORIGIN, 1]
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
    state[_GRAM, 0], state[_GRAM, 1], state[_GRAM, 3] = count, total, squares
    state[_COUNTERS, _COUNT] = count
    return t


@inlined
def _squared_error(state: np.ndarray, less: int, size: int) -> float:
    if size > 2:
        return eliminate(state, _GRAM, less, _FACTOR, size)
    total = state[_GRAM, 1] - state[less, 1]
    squares = state[_GRAM, 3] - state[less, 3]
    return max(
        squares - total * total / (state[_GRAM, 0] - state[less, 0]), 1e-14 * state[_GRAM, 3]
    )


@kernel
def _contrast_blocks(
    state: np.ndarray, rule: Rule, log_rates: np.ndarray, final: bool
) -> tuple[float, float]:
    """Test the candidates that are due, and leave a mark. Returns the best's margin and position.

    A level is visited when the count is a multiple of its spacing, and tests the marks 4 to 7
    spacings back. So a candidate of any age is within a quarter of it, at constant mean cost.
    The margin is ln(p-value / allowed rate): negative means an alarm.
    """
    count, size = int(state[_COUNTERS, _COUNT]), rule.size
    cells = size * size
    whole = _squared_error(state, _ZERO, size)
    best, place = np.inf, 0.0
    for level in range(LEVELS):
        spacing = SPACING << level
        if count < spacing or (count & (spacing - 1) and not final):
            break
        first, now = _MARKS + level * (_SLOTS + 1), count >> (level + 2)
        highest = 0.0
        for back in range(2 if level == 0 else 4, _SLOTS):
            before = (now - back) * spacing
            if before < rule.warmup or count - before < 2 * size:
                continue
            mark = first + ((now - back) & (_SLOTS - 1))
            early, late = state[mark, cells], _squared_error(state, mark, size)
            # The later block's own scale counts if it is the larger: louder noise is no shift.
            variance = max(
                (early + late) / (count - 2 * size + 2), late / (count - before - size + 1)
            )
            square = (whole - early - late) / variance if variance > 0.0 else 0.0
            highest = max(highest, square)
            if rule.threshold < np.inf:
                margin = rule.threshold - square
            elif square > -2.0 * log_rates[level] - 8.0:
                margin = log_f_tail(square, size - 1.0, count - 2.0 * size + 2.0) - log_rates[level]
            else:
                continue
            if margin < best:
                best, place = margin, state[mark, cells + 1]
        if not final:
            state[first + _SLOTS, 0] = highest
            mark = first + (now & (_SLOTS - 1))
            for cell in range(cells):
                state[mark, cell] = state[_GRAM, cell]
            state[mark, cells], state[mark, cells + 1] = whole, state[_COUNTERS, _LAST_POSITION] + 1
    return best, place


@inlined
def _block_square(state: np.ndarray) -> float:
    highest = 0.0
    for level in range(int(math.log2(state[_COUNTERS, _COUNT] + 1.0))):
        highest = max(highest, state[_MARKS + level * (_SLOTS + 1) + _SLOTS, 0])
    return highest


@inlined
def _record(
    events: np.ndarray, at: int, kind: int, place: float, raised: int, margin: float
) -> int:
    events[at, 0], events[at, 1], events[at, 2], events[at, 3] = kind, place, raised, margin
    return at + 1


@kernel
def last_look(state: np.ndarray, rule: Rule, log_rates: np.ndarray) -> tuple[float, float]:
    """At the end of a series, test the levels that were not yet due."""
    if state[_COUNTERS, _COUNT] <= rule.warmup:
        return np.inf, 0.0
    return _contrast_blocks(state, rule, log_rates, True)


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
    size, counters = rule.size, state[_COUNTERS]
    plain = len(design) == 0 and rule.arch == 0.0 and rule.student == 0.0 and len(trace) == 0
    t = found = 0
    while t < stop and found + rule.memory + _LASTING < len(events):
        count = int(counters[_COUNT])
        if plain and count >= rule.warmup and counters[_RUN] == 0.0:
            until = min(stop, t + SPACING - count % SPACING) if rule.block else stop
            by_power = not rule.block and rule.threshold < np.inf
            t = _coast(x, t, until, rule.threshold * count if by_power else rule.cut, state)
        if counters[_COUNT] == count:
            position = offset + t
            weight = _load(x, design, t, rule, state)
            freedom = count - size + 1.0
            error = variance = leverage = 0.0
            if freedom >= 1.0:
                squares = eliminate(state, _GRAM, _ZERO, _FACTOR, size)
                variance = squares / freedom * _information(rule.student)
                if rule.arch and freedom >= _TRUSTED_FROM and variance > 0.0:
                    calm = (1.0 - rule.arch + rule.arch * counters[_LAST_SQUARE] / variance) ** -0.5
                    for i in range(size):
                        state[_ROW, i] *= calm
                    weight *= calm
                error, leverage = predict(state, _FACTOR, _ROW, _SPARE, size)
                counters[_LAST_SQUARE] = (error / state[_ROW, 0]) ** 2 if rule.arch else 0.0
            watching = count >= rule.warmup or (rule.block and freedom >= _TRUSTED_FROM)
            felt = _influence(error, variance, rule.student) if count >= rule.warmup else error
            if len(trace):
                trace[t] = 0.0
                if rule.block:
                    trace[t] = _block_square(state)
                elif watching and felt != 0.0:
                    trace[t] = (
                        _information(rule.student)
                        * felt**2
                        * leverage
                        / (1.0 + leverage)
                        / variance
                    )
            t += 1
            if watching and _is_critical(error, variance, leverage, freedom, rule):
                counters[_SKIP] = rule.memory
                if rule.block:
                    if counters[_RUN] == 0.0:
                        counters[_RUN_START] = position
                    counters[_RUN] += 1.0
                    if counters[_RUN] < rule.memory + _LASTING:
                        continue
                    found = _record(events, found, JUMP, counters[_RUN_START], position, np.nan)
                else:
                    lasting = t + rule.confirm <= len(x)
                    for later in range(t, t + rule.confirm if lasting else t):
                        instead = error + (x[later] - x[t - 1]) * weight
                        lasting &= _is_critical(instead, variance, leverage, freedom, rule)
                    if not lasting:
                        found = _record(events, found, TRANSIENT, float(position), position, np.nan)
                        continue
                    margin = log_f_tail(
                        error**2 / (variance * (1.0 + leverage) + 1e-300), 1.0, freedom
                    )
                    found = _record(
                        events,
                        found,
                        JUMP,
                        float(position),
                        position + rule.confirm,
                        margin,
                    )
                    t -= 1  # The sample opens the next segment.
                _restart(state)
                if rule.pause:
                    break
                continue
            if counters[_RUN]:
                # Only the first is reported: the model's memory makes it echo in the others.
                found = _record(events, found, TRANSIENT, counters[_RUN_START], position, np.nan)
                counters[_RUN] = 0.0
            if counters[_SKIP]:
                counters[_SKIP] -= 1.0
                continue
            state[_ROW, size - 1] += felt - error
            absorb(state, _GRAM, _ROW, size)
            counters[_COUNT] += 1.0
            if count < rule.warmup and _spoilt_warmup(state, rule):
                _restart(state)
                continue
        if rule.block and int(counters[_COUNT]) % SPACING == 0:
            counters[_LAST_POSITION] = offset + t - 1
            margin, place = _contrast_blocks(state, rule, log_rates, False)
            if len(trace):
                trace[t - 1] = _block_square(state)
            if margin < 0.0:
                found = _record(events, found, CONTRAST, place, offset + t - 1, margin)
                _restart(state)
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
        quiet[row] = found == 0 and not (rule.block and last_look(state, rule, log_rates)[0] < 0.0)
        _restart(state)
