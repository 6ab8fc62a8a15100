"""Learnt detectors on series that took no part in the training, and what they cost.

`python -m benchmarks.learning --data DATA [--seed S] [CHECK ...]` prints Markdown tables.
"""

import statistics
import time

import numpy as np

import fastcpd
from fastcpd import metrics

from .accuracy import table
from .command import run_checks
from .suites.common import labelled
from .timing import costs, seconds

FIELDS = {"gaze": 10, "quakes": 10, "fibrillation": 10}  # With their margins.
OTHERS = {
    "arrhythmias": 1800, "mocap": 100, "skab": 20, "plant": 10, "tssb": 50, "utsa": 100, "rtt": 5,
    "warmups": 50, "bees": 8, "coriell": 2, "hasc": 100, "classes": 3,
}  # fmt: skip
_TRIPLES, _FOLDS, _MOST_TESTED = 6, 7, 12


def _alike(folder):
    """Those with the usual number of channels, each long enough. One long series is cut in six."""
    pairs = [(x, marks) for x, marks in labelled(folder) if len(x) >= 20]
    if len(pairs) == 1:
        ((x, marks),), n = pairs, len(pairs[0][0]) // 6
        starts = range(0, 6 * n, n)
        return [(x[at : at + n], marks[(marks > at) & (marks < at + n)] - at) for at in starts]
    usual = statistics.mode(x.shape[1:] for x, _ in pairs)
    return [(x, marks) for x, marks in pairs if x.shape[1:] == usual]


def _learnt(pairs, margin):
    return fastcpd.learn(*map(list, zip(*pairs, strict=True)), margin, quiet=True, threads=1)


def held_out(folder, margin, splits):
    """The covering of the model and of the default, and the share of models that use that."""
    pairs, scores, defaults = _alike(folder), [], {}
    for taught, tested in splits:
        if sum(len(pairs[at][1]) for at in taught) < 3:
            continue
        model = _learnt([pairs[at] for at in taught], margin)
        for at in tested:
            x, marks = pairs[at]
            if at not in defaults:
                defaults[at] = metrics.covering(marks, fastcpd.detect(x, threads=1), len(x))
            own = metrics.covering(marks, fastcpd.detect(x, model, threads=1), len(x))
            scores.append((own, defaults[at], model.uses_default))
    return np.mean(scores, axis=0) if scores else np.full(3, np.nan)


def _rows(data, margins, seed):
    for name, margin in margins.items():
        folder, rng = data / "labelled" / name, np.random.default_rng(seed)
        count = len(_alike(folder))
        orders, folds = [rng.permutation(count) for _ in range(_TRIPLES)], min(_FOLDS, count)
        few = [(order[:3], order[3 : 3 + _MOST_TESTED]) for order in orders if count > 3]
        many = [
            (np.delete(orders[0], slice(k, None, folds)), orders[0][k::folds]) for k in range(folds)
        ]
        scores = (held_out(folder, margin, splits) for splits in (few, many))
        yield [name, margin, *(f"{a:.2f} / {b:.2f} / {used:.0%}" for a, b, used in scores)]


def _table(data, margins, seed):
    header = ["set", "margin", "from three series", "from all the rest"]
    rows = _rows(data, margins, seed)
    table("Covering: learnt / default / models that use the default", header, rows)


def fields(data, seed):
    _table(data, FIELDS, seed)


def others(data, seed):
    _table(data, OTHERS, seed)


def speed(data, seed):
    fastcpd.warm("auto", "learnt", "study")
    for name, margin in FIELDS.items():
        pairs = _alike(data / "labelled" / name)
        cut = [(x[:10_000], marks[marks < 10_000]) for x, marks in pairs]
        _learnt(cut := sorted(cut, key=lambda pair: -len(pair[1]))[:3], margin)
        began, model = time.perf_counter(), _learnt(cut, margin)
        print(f"\n{name}: learning from three takes {time.perf_counter() - began:.1f} s")
        model._facts = model._facts._replace(uses_default=False)
        calls = (
            lambda method=method, pairs=pairs: [
                fastcpd.detect(x, method, threads=1) for x, _ in pairs
            ]
            for method in (model, "auto")
        )
        costs("  detecting, against the default", *seconds(*calls, rounds=2))


if __name__ == "__main__":
    run_checks(__doc__, (), 0, 122532, on_data=(fields, others, speed))
