"""Timing beside peers, in this process or in an environment of their own."""

import contextlib
import importlib
import json
import os
import shutil
import subprocess
import tempfile
import time
import tracemalloc
from functools import partial

import numpy as np

import fastcpd

_WORKER = """
import json, sys, numpy as np
xs = list(np.load(sys.argv[1]).values())
exec(sys.argv[2])
answers, sys.stdout, found = sys.stdout, sys.stderr, []
while print(json.dumps(found, default=int), file=answers, flush=True) or (count := input()):
    found = [call(x) for x in xs[: int(count)]]
"""


class Absent(Exception):
    pass


def peer(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        raise Absent(name) from None


def seconds(*calls, rounds=9):
    """The median time of each call. They take turns, so that a slow spell slows them all."""
    times = np.empty((rounds + 1, len(calls)))
    for turn, place in np.ndindex(times.shape):
        began = time.perf_counter()
        calls[place]()
        times[turn, place] = time.perf_counter() - began
    return np.median(times[1:], axis=0)


def r_seconds(package, call, x):
    """The time that R takes for `call` on the matrix `x`, its start-up left out."""
    code = (
        f"suppressMessages(library({package})); x <- as.matrix(read.table('stdin')); "
        f"cat(system.time({call})[['elapsed']])"
    )
    text = "\n".join(" ".join(map(str, row)) for row in np.atleast_2d(x))
    done = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", code], input=text, capture_output=True, text=True
    )
    if not done or done.returncode:
        raise Absent(f"R's {package}")
    return float(done.stdout)


def faster(what, ours, theirs):
    print(
        f"{what}: {1e3 * ours:.2f} ms against {1e3 * theirs:.1f} ms, {theirs / ours:.3g} times "
        "faster"
    )


def costs(what, ours, unit):
    print(
        f"{what}: {1e3 * ours:.2f} ms against {1e3 * unit:.2f} ms, {ours / unit:.3g} times the time"
    )


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def detect(x, method, **options):
    return partial(fastcpd.detect, x, method, threads=1, **options)


@contextlib.contextmanager
def rival(code, xs):
    """Yields a function that gives `code`'s own `call` of each of `xs`, from the Python $RIVALS."""
    if not shutil.which(python := os.environ.get("RIVALS", "")):
        raise Absent("the environment of rivals")
    one_thread = {f"{own}_NUM_THREADS": "1" for own in ("OMP", "OPENBLAS", "NUMBA", "RAYON")}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/xs.npz", *xs)
        with subprocess.Popen(
            [os.path.abspath(python), "-c", _WORKER, f"{folder}/xs.npz", code],
            cwd=folder,
            text=True,
            env=os.environ | one_thread | {"PYTHONPATH": ""},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as worker:

            def turn(count=None):
                print(count or len(xs), file=worker.stdin, flush=True)
                if not (answer := worker.stdout.readline()):
                    raise RuntimeError(f"the rival failed: {code}")
                return json.loads(answer)

            if not worker.stdout.readline():
                raise Absent(code.split()[1])
            yield turn
            print(file=worker.stdin, flush=True)
