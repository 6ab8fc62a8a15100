"""First calls, small calls, and the C library beside Numba.

`python -m benchmarks.embedding [CHECK ...]` prints ratios. Run `fastcpd compile` first.
"""

import ctypes
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numba
import numpy as np

import fastcpd
import fastcpd_kernels as kernels
from fastcpd._methods.registry import METHODS

from .command import run_checks
from .timing import costs, seconds

_CALLS = """
import time, numpy as np, fastcpd
x = np.random.default_rng(0).standard_normal({n}) + 3 * (np.arange({n}) >= {n} // 3)
{before}
for _ in range(12):
    began = time.perf_counter()
    {call}
    print(time.perf_counter() - began)
"""
_LOOP = """
#include "fastcpd.h"
double each_{name}(void *state, const double *x, long n)
{{ double last = 0; for (long t = 0; t < n; t++) last = fastcpd_{name}(state, x[t]); return last; }}
"""


def _in_a_new_process(n, call, before=""):
    code = _CALLS.format(n=n, call=call, before=before)
    return np.array(subprocess.check_output([sys.executable, "-c", code]).split(), float)


def first_calls(runs, rng):
    call = "fastcpd.ordinal.permutation_entropy(x, 4)"
    best = _in_a_new_process(10**7, call, "fastcpd.warm('ordinal')").min()
    costs(
        "A second permutation entropy of 1e7 against the best",
        _in_a_new_process(10**7, call)[1],
        best,
    )
    for method in METHODS:
        times = _in_a_new_process(2000, f"fastcpd.detect(x, {method!r})", "fastcpd.warm()")
        costs(f"A first {method} on 2,000 after warm() against the best", times[0], times.min())


def small_calls(runs, rng):
    fastcpd.warm("level-shift", "kernels")
    x = rng.standard_normal(100) + 3 * (np.arange(100) >= 40)
    calls = partial(fastcpd.detect, x, "level-shift"), partial(kernels.level_shifts, x, 0.05)
    repeated = (lambda call=call: [call() for _ in range(runs)] for call in calls)
    costs("level-shift on 100 against its kernel", *seconds(*repeated))


def _library(folder, *flags):
    command = [sys.executable, "-m", "fastcpd", "compile", "--c-library", folder, *flags]
    subprocess.run(command, check=True, capture_output=True)
    names = ("monitor_update", "ordinal_update", "wavelet_update", "charn_update")
    (folder / "loops.c").write_text("".join(_LOOP.format(name=name) for name in names))
    whole = "-Wl,--whole-archive libfastcpd.a -Wl,--no-whole-archive"
    command = f"cc -O2 -shared -fPIC -Wl,-Bsymbolic loops.c {whole} -lm -o all.so"
    subprocess.run(command.split(), cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "all.so"))


def _in_c(library, name, *given):
    def converted(value):
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return (ctypes.c_double if isinstance(value, float) else ctypes.c_int64)(value)

    return lambda: getattr(library, name)(*map(converted, given))


def _looped(update):
    @numba.njit
    def loop(state, x):
        for value in x:
            last = update(state, value)
        return last

    return loop


def c_library(runs, rng):
    x = rng.standard_normal(200_000)
    wholes = {
        "level_shifts": ((x, 0.05), (0, 0)),
        "steps_and_bends": ((x[:5000], 0.05, 0), (0, 0)),
        "permutation_entropy": ((x, 4, 1), ()),
        "pattern_codes": ((x, 4, 1), (np.empty(len(x)), len(x))),
        "haar_tsallis_entropy": ((x, 2.0), ()),
    }
    states = {"monitor": (x, 1e6), "ordinal": (4, 1, 200), "wavelet": (256, 2.0), "charn": (2,)}

    def with_lengths(given):
        return [p for one in given for p in ((one, len(one)) if np.ndim(one) else (one,))]

    for target, flags in (("native", ["--native"]), ("portable", [])):
        with tempfile.TemporaryDirectory() as folder:
            library = _library(Path(folder), *flags)
        for name, (given, room) in wholes.items():
            in_c = _in_c(library, f"fastcpd_{name}", *with_lengths(given), *room)
            costs(f"{name}, {target}", *seconds(in_c, partial(getattr(kernels, name), *given)))
        for name, given in states.items():
            block, state = np.empty(1 << 16), getattr(kernels, f"{name}_state")(*given)
            assert (
                _in_c(library, f"fastcpd_{name}_state", *with_lengths(given), block, 1 << 19)() > 0
            )
            loop = partial(_looped(getattr(kernels, f"{name}_update")), state, x)
            in_c = _in_c(library, f"each_{name}_update", block, x, len(x))
            costs(f"{name}_update, {target}", *seconds(in_c, loop))


if __name__ == "__main__":
    run_checks(__doc__, (first_calls, small_calls, c_library), 500, 0)
