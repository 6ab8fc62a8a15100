"""The public kernels, with pointers in place of arrays. interface.c declares and calls these.

A state's function returns the cells that it needs, and fills them if there is `room`.
"""

from typing import Annotated, Any

import numpy as np
from numba import carray, types

from .._charn.online import charn_estimates, charn_state, charn_update, local_power
from .._compiling.decorators import inner_kernel, kernel
from .._long.level_shifts import level_shifts
from .._ordinal.codes import pattern_codes, permutation_entropy
from .._ordinal.stream import ordinal_state, ordinal_update
from .._structure.embedded import steps_and_bends
from .._watch.calibrate import monitor_state
from .._watch.update import monitor_changepoint, monitor_update
from .._wavelet.stream import haar_tsallis_entropy, wavelet_state, wavelet_update

Reals = Annotated[Any, types.CPointer(types.float64)]
Wholes = Annotated[Any, types.CPointer(types.int64)]
PREFIX = "_for_"  # Of each entry's name.


@kernel
def _written(values: np.ndarray, out: Any, capacity: int) -> int:
    for at in range(min(len(values), capacity)):
        out[at] = values[at]
    return len(values)


@kernel
def _stored(state: np.ndarray, shape: Any, cells: Any, room: int) -> int:
    """Of a state with two axes."""
    rows, columns = state.shape
    if state.size <= room:
        shape[0], shape[1] = rows, columns
        for at in range(state.size):
            cells[at] = state[at // columns, at % columns]
    return state.size


@inner_kernel
def _for_level_shifts(x: Reals, n: int, alpha: float, out: Wholes, capacity: int) -> int:
    return _written(level_shifts(carray(x, n), alpha), out, capacity)


@inner_kernel
def _for_steps_and_bends(
    x: Reals, n: int, alpha: float, period: int, out: Wholes, capacity: int
) -> int:
    found = steps_and_bends(carray(x, n), alpha, period)
    for at in range(min(len(found), capacity)):
        for field in range(5):  # The p-value alone is no whole number, and goes as its bits.
            value = found[at, field]
            out[5 * at + field] = np.float64(value).view(np.int64) if field == 2 else int(value)
    return len(found)


@inner_kernel
def _for_pattern_codes(x: Reals, n: int, order: int, delay: int, out: Wholes, capacity: int) -> int:
    return _written(pattern_codes(carray(x, n), order, delay), out, capacity)


@inner_kernel
def _for_permutation_entropy(x: Reals, n: int, order: int, delay: int) -> float:
    return permutation_entropy(carray(x, n), order, delay)


@inner_kernel
def _for_haar_tsallis_entropy(x: Reals, n: int, q: float) -> float:
    return haar_tsallis_entropy(carray(x, n), q)


@inner_kernel
def _for_local_power(theta: float, critical_value: float) -> float:
    return local_power(theta, critical_value)


@inner_kernel
def _for_monitor_state(
    training: Reals, n: int, run_length: float, shape: Wholes, cells: Reals, room: int
) -> int:
    state = monitor_state(carray(training, n), run_length)
    return _stored(np.expand_dims(state, 1), shape, cells, room)


@inner_kernel
def _for_ordinal_state(
    order: int, delay: int, window: int, shape: Wholes, cells: Reals, room: int
) -> int:
    whole, recent = ordinal_state(order, delay, window)
    both = np.concatenate((whole.view(np.float64), recent))
    if _stored(np.expand_dims(both, 1), shape, cells, room) <= room:
        shape[0], shape[1] = len(whole), len(recent)
    return len(both)


@inner_kernel
def _for_wavelet_state(window: int, q: float, shape: Wholes, cells: Reals, room: int) -> int:
    state = wavelet_state(window, q)
    return _stored(state, shape, cells, room)


@inner_kernel
def _for_charn_state(order: int, shape: Wholes, cells: Reals, room: int) -> int:
    state = charn_state(order)
    return _stored(state, shape, cells, room)


@inner_kernel
def _for_monitor_update(shape: Wholes, cells: Reals, value: float) -> int:
    return monitor_update(carray(cells, shape[0]), value)


@inner_kernel
def _for_monitor_changepoint(shape: Wholes, cells: Reals) -> int:
    return monitor_changepoint(carray(cells, shape[0]))


@inner_kernel
def _for_ordinal_update(shape: Wholes, cells: Wholes, recent: Reals, value: float) -> float:
    return ordinal_update((carray(cells, shape[0]), carray(recent, shape[1])), value)


@inner_kernel
def _for_wavelet_update(shape: Wholes, cells: Reals, value: float) -> float:
    return wavelet_update(carray(cells, (shape[0], shape[1])), value)


@inner_kernel
def _for_charn_update(shape: Wholes, cells: Reals, value: float) -> float:
    return charn_update(carray(cells, (shape[0], shape[1])), value)


@inner_kernel
def _for_charn_estimates(shape: Wholes, cells: Reals, out: Reals, capacity: int) -> float:
    return charn_estimates(carray(cells, (shape[0], shape[1])), carray(out, capacity))
