"""Accuracy and time beside the peers on the labelled benchmarks, all with their defaults.

`python -m benchmarks.beside FOLDER`, on an idle machine. Each side is warmed up, and
then timed on one pass over the set, on one thread.
"""

import contextlib
import sys
import time
from pathlib import Path

import numpy as np

import fastcpd
from fastcpd import metrics
from fastcpd_kernels._compiling.kernel import running_as

from .accuracy import table
from .labelled import adjusted_rand, labelled, matched_f1, turing_series
from .timing import rival

CHANGEFOREST = """import changeforest
call = lambda x: changeforest.changeforest(x.reshape(len(x), -1)).split_points()"""
CLASPY = """import claspy.segmentation as own
call = lambda x: list(own.BinaryClaSPSegmentation(n_jobs=1).fit_predict(x))"""
# It has no default penalty, so it gets Schwarz's, on a series of unit variance.
PELT = """import ruptures
search = lambda x: ruptures.KernelCPD("linear").fit(x / x.std())
call = lambda x: search(x).predict(pen=2 * np.log(len(x)))[:-1]"""
RIVALS = {"claspy": CLASPY, "changeforest": CHANGEFOREST, "ruptures": PELT}


def _f1(truth, found, n):
    return matched_f1(truth, found)


CASES = [
    ("tssb", metrics.covering, ["shape", "auto", "claspy"]),
    ("utsa", metrics.covering, ["shape", "auto", "claspy"]),
    ("skab", metrics.covering, ["auto", "distribution", "changeforest"]),
    ("classes", adjusted_rand, ["distribution", "changeforest"]),
    ("rtt", _f1, ["auto", "ruptures"]),
    ("tcpd", metrics.covering, ["auto", "ruptures"]),
]


def _runner(name, xs):
    def ours(count=None):
        return [fastcpd.detect(x, name, threads=1).changepoints for x in xs[:count]]

    return rival(RIVALS[name], xs) if name in RIVALS else contextlib.nullcontext(ours)


def rows(folder):
    for name, score, detectors in CASES:
        cases = (
            turing_series(folder / name) if name == "tcpd" else labelled(folder / "labelled" / name)
        )
        xs, truths = zip(*((x.astype(float), truth) for x, truth in cases), strict=True)
        for detector in detectors:
            with _runner(detector, xs) as run:
                run(1 if detector in RIVALS else None)
                began = time.perf_counter()
                found = run()
                spent = time.perf_counter() - began
            scores = np.array(
                [score(*own, len(x)) for x, *own in zip(xs, truths, found, strict=True)]
            )
            aside = scores[2::3].mean()
            yield [name, detector, f"{scores.mean():.3f}", f"{aside:.3f}", f"{spent:.3g}"]


if __name__ == "__main__":
    header = ["set", "detector", "score", "on every third series", "seconds"]
    with running_as("compiled"):
        table("The labelled benchmarks", header, rows(Path(sys.argv[1])))
