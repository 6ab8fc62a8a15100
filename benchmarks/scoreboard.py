"""One table of how the default does, in a few minutes.

`python -m benchmarks.scoreboard DATA [--seed S] [--aside] [CHECK ...]` prints it as Markdown.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import fastcpd
from fastcpd.simulate._benchmarks import STEP_SIGNALS

from . import plain_sight, questions
from .accuracy import near, percent, table
from .backgrounds import PLAIN_CHANGES, backgrounds, bearing
from .labelled import coverings, injections, labelled, rtt_scores, tcpd_scores
from .real_series import tested
from .signals import NOISES, REAL_NOISES, step_signal

IN_VIEW = ("tssb", "utsa", "mocap", "bees", "skab", "arrhythmias", "quakes", "gaze", "hasc")
SET_ASIDE = ("fibrillation", "plant")  # Scored only with --aside, once a design is finished.
_HEAVY_WALK = "walk of t(4) steps"

detect = partial(fastcpd.detect, threads=1)
detect_many = partial(fastcpd.detect_many, threads=1)


def sets(data, names, runs, rng):
    scores = []
    for name in names:
        scores.append(coverings(data / "labelled" / name, detect).mean())
        yield f"Covering: {name}", f"{scores[-1]:.3f}"
    yield "Covering: mean", f"{np.mean(scores):.3f}"


def other_sets(data, names, runs, rng):
    folder = data / "labelled"
    yield "F1: rtt", f"{rtt_scores(folder / 'rtt', detect).mean():.3f}"
    coriell = questions.pooled_f1(labelled(folder / "coriell"), min_change="3sd")
    yield "F1: coriell", f"{coriell:.3f}"
    yield "Warm-ups dated, %", percent(questions.settled(labelled(folder / "warmups")))
    yield "Turing: F1 / covering", "{:.3f} / {:.3f}".format(*tcpd_scores(data / "tcpd", detect))


def plain(data, names, runs, rng):
    quiet = [x for name in names for x in backgrounds(data / "labelled" / name)]
    for kind, put_in in PLAIN_CHANGES.items():
        found = []
        for x in quiet * max(1, runs // 100):
            changed, dates = put_in(x, int(rng.uniform(0.3, 0.6) * len(x)))
            result = detect(changed)
            found.append(all(near(result, date, 0.03 * len(x)) for date in dates))
        yield f"In {len(quiet)} backgrounds: {kind}, %", percent(found)
    bearings = [bearing(rng.choice([5, 10]), rng) for _ in range(max(4, runs // 12))]
    for name, series in (("an untouched background", quiet), ("a steady bearing", bearings)):
        marks = [len(detect(x).changepoints) for x in series]
        yield f"Marks in {name}: mean / most", f"{np.mean(marks):.2f} / {max(marks)}"


def business(data, names, runs, rng):
    monthly = (
        (untouched, stepped, place, 1)
        for untouched, _, stepped, place in injections(rng, max(1, 400 // runs))
    )
    daily = ((*case, 3) for case in plain_sight.riders(slice(0, None, 2), runs, rng))
    for name, cases in (("M3", monthly), ("daily riders", daily)):
        hits, marks = [], []
        for untouched, stepped, place, within in cases:
            quiet, found = detect(untouched), detect(stepped)
            hits.append([near(found, place, within), (abs(tested(found) - place) <= within).any()])
            marks.append([len(quiet.changepoints), len(tested(quiet))])
        yield (
            f"A step in {name}: found / as tested, %",
            " / ".join(map(percent, np.transpose(hits))),
        )
        yield (
            f"Marks in untouched {name}: all / tested",
            "{:.2f} / {:.2f}".format(*np.mean(marks, 0)),
        )


def false_alarms(data, names, runs, rng):
    cells = {(name, 2000): draw for name, draw in NOISES.items()}
    cells |= {(name, n): draw for name, (lengths, draw) in REAL_NOISES.items() for n in lengths}
    rates = {
        cell: np.mean([len(tested(result)) > 0 for result in detect_many(draw(cell[1], runs, rng))])
        for cell, draw in cells.items()
    }
    heavy = [rates.pop((_HEAVY_WALK, n)) for n in (200, 2000)]
    worst = max(rates, key=rates.get)
    yield f"False alarms in {len(rates)} noises: mean, %", percent([*rates.values()])
    yield "False alarms: worst, %", "{} ({}, {})".format(percent(rates[worst]), *worst)
    yield "False alarms in t(4) walks of 200 / 2,000, %", " / ".join(map(percent, heavy))


def faint(data, names, runs, rng):
    lengths = plain_sight.FAINT_STEPS
    label = " / ".join(map(str, lengths))
    found = (plain_sight.faint_step_found(n, 4 * runs, rng) for n in lengths)
    yield f"A faint step in {label} samples, %", " / ".join(map(percent, found))
    for name in ("white", "AR(1) 0.5", "AR(1) 0.9", "fGn 0.8"):
        marked = (plain_sight.any_break(NOISES[name](n, 2 * runs, rng)) for n in lengths)
        yield f"Any mark in {name} noise, the same, %", " / ".join(map(percent, marked))


def counts(data, names, runs, rng):
    for name, (_, places, *_) in STEP_SIGNALS.items():
        options = {"period": 0} if name == "teeth10" else {}
        results = detect_many(step_signal(name, 2 * runs, rng), **options)
        right = [len(result.changepoints) == len(places) for result in results]
        yield f"The right number of changes in {name}, %", percent(right)


CHECKS = {
    check.__name__: check
    for check in (sets, false_alarms, business, plain, other_sets, faint, counts)
}


def run_check(arguments, name):
    names = IN_VIEW + SET_ASIDE * arguments.aside
    began, rng = time.process_time(), np.random.default_rng(arguments.seed)
    rows = list(CHECKS[name](arguments.data, names, arguments.runs, rng))
    return [*rows, (f"Seconds: {name}", f"{time.process_time() - began:.1f}")]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds labelled/ and tcpd/")
    parser.add_argument("checks", nargs="*", help=f"some of: {', '.join(CHECKS)}")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--aside", action="store_true", help="also score the sets set aside")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        parts = pool.map(partial(run_check, arguments), arguments.checks or CHECKS)
        table("The default", ["measure", "figure"], (row for part in parts for row in part))
