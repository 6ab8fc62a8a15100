"""Ordinal patterns of a stream: a sliding entropy a sample at a time, and the monitor's test."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .._numerics.linalg import cholesky, solve_lower
from .._numerics.tails import fresh_share, log_f_tail
from .codes import MAX_DENSE_ORDER

RECENT, KEPT = 4, 20  # Blocks in the window under test, and in all.
_RIDGE = 0.002
_ORDER, _DELAY, _WINDOW, _SEEN, _TOTAL, _HEADER = range(6)
_UNIT = 2.0**-56


@allocating_kernel
def ordinal_state(order: int, delay: int, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Make a state for the permutation entropy of the latest samples.

    Args:
        order: The samples in one pattern, from 2 to 8.
        delay: The distance between them.
        window: How many of the latest samples count.

    Returns:
        An opaque state, which belongs to one thread.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> state = kernels.ordinal_state(4, 1, 200)
    """
    span = (order - 1) * delay
    if order < 2 or order > MAX_DENSE_ORDER or delay < 1 or window <= span:
        raise ValueError("order must be from 2 to 8, and window over (order - 1) * delay")
    cells, length = 1, window - span
    for factor in range(2, order + 1):
        cells *= factor
    # The header, a ring of codes, the entropy's term for each count, and the counts.
    whole = np.zeros(_HEADER + 2 * length + 1 + cells, np.int64)
    whole[_ORDER], whole[_DELAY], whole[_WINDOW] = order, delay, window
    for count in range(1, length + 1):
        whole[_HEADER + length + count] = int(count / length * math.log(length / count) / _UNIT)
    return whole, np.zeros(span + 1)


@kernel
def ordinal_update(state: tuple[np.ndarray, np.ndarray], value: float) -> float:
    """Take in one sample. Allocates nothing.

    Args:
        state: From `ordinal_state`.
        value: The next sample.

    Returns:
        The window's Shannon entropy, or NaN until the window is full.

    Raises:
        ValueError: The sample is not finite.

    Examples:
        >>> state = kernels.ordinal_state(2, 1, 3)
        >>> [round(kernels.ordinal_update(state, value), 2) for value in (1.0, 2.0, 0.0)]
        [nan, nan, 0.69]
    """
    if not math.isfinite(value):
        raise ValueError("value is a NaN or an infinity")
    whole, recent = state
    order, delay, seen = whole[_ORDER], whole[_DELAY], whole[_SEEN]
    recent[seen % len(recent)] = value
    whole[_SEEN] += 1
    pattern, length = seen + 1 - len(recent), whole[_WINDOW] + 1 - len(recent)
    if pattern < 0:
        return np.nan
    code = 0
    for i in range(order - 1):
        own, digit = recent[(pattern + i * delay) % len(recent)], 0
        for later in range(i + 1, order):
            digit += 1 if recent[(pattern + later * delay) % len(recent)] < own else 0
        code = code * (order - i) + digit
    terms, counts = whole[_HEADER + length :], whole[_HEADER + 2 * length + 1 :]
    slot = _HEADER + pattern % length
    if pattern >= length:
        counts[whole[slot]] -= 1
        whole[_TOTAL] += terms[counts[whole[slot]]] - terms[counts[whole[slot]] + 1]
    whole[slot] = code
    whole[_TOTAL] += terms[counts[code] + 1] - terms[counts[code]]
    counts[code] += 1
    return whole[_TOTAL] * _UNIT if pattern + 1 >= length else np.nan


@kernel
def _contrast(ring: np.ndarray, seen: int, back: int, factor: np.ndarray, gap: np.ndarray) -> float:
    """The last `back` blocks against the others that are kept, in the metric of `factor`."""
    kept = min(seen, KEPT)
    for k in range(len(gap)):
        gap[k] = 0.0
    for age in range(kept):
        weight = 1.0 / back if age < back else -1.0 / (kept - back)
        for k in range(len(gap)):
            gap[k] += weight * ring[(seen - 1 - age) % KEPT, k]
    return solve_lower(factor, gap, len(gap)) * back * (kept - back) / kept


@allocating_kernel
def watch_blocks(
    counts: np.ndarray, dimensions: float, log_rate: float, state: np.ndarray, alarms: np.ndarray
) -> int:
    """Test the recent blocks of pattern counts against the earlier ones, after each new block.

    `state` holds a ring of blocks, the sum of outer products of their differences, and a row with
    the blocks seen since the last alarm. `alarms` receives (block raised at, blocks back).
    """
    size = counts.shape[1]
    ring, products, tally = state[:KEPT], state[KEPT : KEPT + size], state[KEPT + size]
    factor, gap = np.zeros((size, size)), np.zeros(size)
    found = 0
    for block in range(len(counts)):
        seen = int(tally[0]) + 1
        tally[0] = seen
        for k in range(size):
            gap[k] = counts[block, k] - ring[(seen - 2) % KEPT, k] if seen > 1 else 0.0
            ring[(seen - 1) % KEPT, k] = counts[block, k]
        trace = 0.0
        for row in range(size):
            for column in range(row + 1):
                products[row, column] += gap[row] * gap[column]
            trace += products[row, row]
        terms = 0.75 * (seen - 1)  # Neighbouring differences share a block.
        freedom = terms - dimensions + 1.0
        if seen < 2 * RECENT or freedom < 1.0 or trace == 0.0:
            continue
        for row in range(size):
            for column in range(row + 1):
                factor[row, column] = products[row, column] / (2.0 * (seen - 1))
            factor[row, row] += _RIDGE * trace / (2.0 * (seen - 1))
        cholesky(factor, size)
        statistic = _contrast(ring, seen, RECENT, factor, gap) * freedom / terms
        fresh = fresh_share(max(statistic - dimensions, 0.0), 1.0 - 1.2 / RECENT)
        if log_f_tail(statistic, dimensions, freedom) + math.log(fresh) < log_rate:
            best, highest = RECENT, 0.0
            for back in range(1, min(seen, KEPT) - 1):
                value = _contrast(ring, seen, back, factor, gap)
                if value > highest:
                    best, highest = back, value
            alarms[found, 0], alarms[found, 1] = block, best
            found += 1
            for row in range(len(state)):
                for k in range(size):
                    state[row, k] = 0.0
    return found
