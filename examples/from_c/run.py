"""Hand fastcpd's kernels to C as function pointers. Needs a C compiler named cc."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numba
import numpy as np

import fastcpd_kernels


@numba.cfunc("float64(CPointer(float64), int64, int64)")
def entropy(pointer, n, order):
    # An exception cannot cross into C, so bad input has to come back as a value.
    try:
        return fastcpd_kernels.permutation_entropy(numba.carray(pointer, n), order, 1)
    except Exception:
        return np.nan


@numba.cfunc("int64(CPointer(float64), int64, float64, CPointer(int64), int64)")
def level_shifts(pointer, n, alpha, out, room):
    """The number of shifts, of which the first `room` are written to `out`; -1 for bad input."""
    try:
        places = fastcpd_kernels.level_shifts(numba.carray(pointer, n), alpha)
    except Exception:
        return -1
    for j in range(min(len(places), room)):
        out[j] = places[j]
    return len(places)


with tempfile.TemporaryDirectory() as folder:
    library = Path(folder) / "host.so"
    source = Path(__file__).with_name("host.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-O2", "-o", library, source], check=True)
    host = ctypes.CDLL(str(library))

lowest_entropy, last_shift = host.lowest_entropy, host.last_shift
last_shift.restype = ctypes.c_int64
last_shift.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64]
lowest_entropy.restype = ctypes.c_double
lowest_entropy.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64]

x = np.random.default_rng(0).standard_normal(10_000)
x[4000:5000] = x[4000:5000].cumsum()
frames = x.reshape(-1, 1000)
print("from C:", lowest_entropy(entropy.address, x.ctypes.data, len(x), 1000))
print("from Python:", min(fastcpd_kernels.permutation_entropy(frame, 4, 1) for frame in frames))

x = np.random.default_rng(0).standard_normal(10_000) + np.repeat([0, 1, 3], [3000, 4000, 3000])
print("from C:", last_shift(level_shifts.address, x.ctypes.data, len(x)))
print("from Python:", fastcpd_kernels.level_shifts(x, 0.01)[-1])
