"""What it costs, in seconds, to compile a kernel, to load it, or to run it as Python.

The figures are those of one machine, and are scaled by how fast this one runs Python.
"""

import functools
import time

from . import store

STEP, TWIN_STEP = 3e-7, 2e-8  # One turn of a light loop; one value in NumPy.
A_BYTE = 2.5e-9  # For each byte of a kernel's bytecode, and each value of its first array.
REPEATED = 0.1  # Of the price of loading. Work that comes back after costing so much will go on.
_START = 0.5  # Importing Numba, and its own preparations for a first function.
_LOAD = 0.005
_COMPILE, _COMPILE_A_BYTE = 0.05, 3.5e-4  # A function, and each byte of its bytecode.
_PROBE = 1.4e-4  # The loop in `_slowness`.


class _Ledger:
    edition = 0  # Rises whenever a kernel is loaded or compiled, which changes the prices.


ledger = _Ledger()


@functools.cache
def _slowness() -> float:
    def probe() -> float:
        began = time.perf_counter()
        sum(len(str(number)) for number in range(2000))
        return time.perf_counter() - began

    return min(max(min(probe() for _ in range(5)) / _PROBE, 0.5), 5.0)


def quote(kernels: list[tuple[str, int]]) -> tuple[float, bool]:
    """For kernels of these names and sizes: the wait for them, and whether all are on disk."""
    stored = store.names()
    new = [size for name, size in kernels if name not in stored]
    seconds = _START * (not ledger.edition) + _LOAD * len(kernels)
    return _slowness() * (seconds + _COMPILE * len(new) + _COMPILE_A_BYTE * sum(new)), not new
