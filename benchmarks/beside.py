"""Accuracy and time beside the peers on the labelled benchmarks, all with their defaults.

`python -m benchmarks.beside FOLDER [SET ...]`, on an idle machine. Each side is warmed up, and
then timed on one pass over the set, on one thread.
"""

import argparse
import contextlib
import time
from pathlib import Path

import numpy as np

import fastcpd
from fastcpd import metrics
from fastcpd.metrics import adjusted_rand

from .accuracy import table
from .labelled import labelled, matched_f1, turing_series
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


# Each set's score, the series that were set aside during development, and the detectors.
_THIRDS, _HALVES, _NONE = slice(2, None, 3), slice(1, None, 2), slice(0)
CASES = [
    ("tssb", metrics.covering, _THIRDS, ["shape", "auto", "claspy"]),
    ("utsa", metrics.covering, _THIRDS, ["shape", "auto", "claspy"]),
    ("skab", metrics.covering, _THIRDS, ["auto", "distribution", "changeforest"]),
    ("mocap", metrics.covering, _NONE, ["auto", "claspy"]),
    ("bees", metrics.covering, _NONE, ["auto", "changeforest"]),
    ("classes", adjusted_rand, _NONE, ["distribution", "changeforest"]),
    ("rtt", _f1, _HALVES, ["auto", "ruptures"]),
    ("tcpd", metrics.covering, _NONE, ["auto", "ruptures"]),
]


def _runner(name, xs):
    def ours(count=None):
        return [fastcpd.detect(x, name, threads=1).changepoints for x in xs[:count]]

    return rival(RIVALS[name], xs) if name in RIVALS else contextlib.nullcontext(ours)


def rows(folder, chosen):
    for name, score, aside, detectors in (own for own in CASES if own[0] in chosen or not chosen):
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
            means = (f"{own.mean():.3f}" if len(own) else "" for own in (scores, scores[aside]))
            yield [name, detector, *means, f"{spent:.3g}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="it holds the folders `labelled` and `tcpd`")
    parser.add_argument("sets", nargs="*", help=", ".join(own[0] for own in CASES))
    given = parser.parse_args()
    if not (given.folder / "labelled").is_dir():
        parser.error(f"{given.folder} has no folder named labelled")
    header = ["set", "detector", "score", "set aside", "seconds"]
    fastcpd.warm()
    table("The labelled benchmarks", header, rows(given.folder, given.sets))
