"""Hand a fastcpd kernel to C as a function pointer. Needs a C compiler named cc."""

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


with tempfile.TemporaryDirectory() as folder:
    library = Path(folder) / "host.so"
    source = Path(__file__).with_name("host.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-O2", "-o", library, source], check=True)
    lowest_entropy = ctypes.CDLL(str(library)).lowest_entropy

lowest_entropy.restype = ctypes.c_double
lowest_entropy.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64]

x = np.random.default_rng(0).standard_normal(10_000)
x[4000:5000] = x[4000:5000].cumsum()
frames = x.reshape(-1, 1000)
print("from C:", lowest_entropy(entropy.address, x.ctypes.data, len(x), 1000))
print("from Python:", min(fastcpd_kernels.permutation_entropy(frame, 4, 1) for frame in frames))
