"""What records cost a large study, and `level-shift` on the two noises that referees try.

`python -m benchmarks.studies [--runs N] [--seed S] [CHECK ...]` prints the figures.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import fastcpd
from fastcpd import simulate, study

from .accuracy import near, percent, table
from .command import run_checks
from .timing import costs


def records(runs, rng):
    fastcpd.warm("tree", "study")
    signal, seconds = {"generator": "white", "n": 100, "shift": 1}, {True: [], False: []}
    for kept in (True, False, False, True):
        spec = {"replications": 10**6, "records": kept, "signals": signal, "detectors": "tree"}
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            study.run(spec, folder, threads=1, plots=False)
            seconds[kept].append(time.perf_counter() - began)
            size = sum(path.stat().st_size for path in Path(folder).rglob("*.*"))
    costs("1e6 replications with records against none", min(seconds[True]), min(seconds[False]))
    print(f"  {size / 1e6:.1f} MB on disk")


def hard_noises(runs, rng):
    def found(rows):
        return fastcpd.detect_many(rows, "level-shift")

    quiet = simulate.arfima(1000, ma=[-0.9], size=runs, seed=rng)
    stepped = simulate.add_shifts(simulate.arfima(1000, ma=[-0.9], size=runs, seed=rng), {500: 0.3})
    rows = [
        ["MA(1) -0.9: false alarms", percent([len(own.changepoints) > 0 for own in found(quiet)])],
        ["  a step of 0.3, within 50", percent([near(own, 500, 50) for own in found(stepped)])],
    ]
    for name, size in (("the noise's", 1.5 / 0.75**0.5), ("an innovation's", 1.5)):
        x = simulate.arfima(2000, ar=[0.5], size=runs, seed=rng) + size * (
            np.arange(2000) // 125 % 2
        )
        right = percent([len(own.changepoints) == 15 for own in found(x)])
        rows.append([f"AR(1) 0.5: exactly 15 shifts of 1.5 times {name} deviation", right])
    table("`level-shift`", ["case", "%"], rows)


if __name__ == "__main__":
    run_checks(__doc__, (hard_noises, records), 1000, 0)
