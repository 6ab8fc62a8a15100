"""The long checks of sizes, `min_change`, `direction`, `since`, `at` and `holidays`.

`python -m benchmarks.questions [CHECK ...] [--runs N] [--seed S] [--data DIR]` prints Markdown.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastcpd

from .accuracy import percent, table
from .command import run_checks
from .labelled import labelled, matched_f1

GATE = {"direction": "up", "min_change": "5%", "since": -10}


def _ar(n, runs, rng):
    return lfilter([0.84**0.5], [1, -0.4], rng.standard_normal((runs, n + 50)))[:, 50:]


NOISES = {
    "white": lambda n, runs, rng: rng.standard_normal((runs, n)),
    "AR(1) 0.4": _ar,
    "fGn 0.8": lambda n, runs, rng: fastcpd.simulate.fgn(n, 0.8, size=runs, seed=rng),
    "AR(1) 0.4 on a slope of 0.01σ": lambda n, *more: _ar(n, *more) + 0.01 * np.arange(n),
    "AR(1) 0.4 on a slope of 0.05σ": lambda n, *more: _ar(n, *more) + 0.05 * np.arange(n),
    "AR(1) 0.4 and a season": lambda n, *more: _ar(n, *more) + 3 * np.sin(np.arange(n) * np.pi / 6),
    "random walk": lambda n, runs, rng: rng.standard_normal((runs, n)).cumsum(axis=1),
}
# What a commit's timing is multiplied by, in a history of 80.
COMMITS = {
    "no change": lambda t: 1.0,
    "a doubling in the last commit": lambda t: 1 + (t == 79),
    "15% slower in the last six": lambda t: 1 + 0.15 * (t >= 74),
    "3% slower in the last six": lambda t: 1 + 0.03 * (t >= 74),
    "a speed-up in the last six": lambda t: 1 - 0.3 * (t >= 74),
    "an old regression that was mended": lambda t: 1 + 0.5 * ((t >= 10) & (t < 20)),
}


def covers(result, j, size):
    return result.size_intervals[j, 0] <= size <= result.size_intervals[j, 1]


def given_dates(runs, rng):
    def row(name, draw, method):
        step, noise = np.arange(140) >= 70, draw(140, runs, rng)
        plain, moved = (fastcpd.detect_many(noise + size * step, method, at=70) for size in (0, 1))
        found = [
            covers(result, int(np.abs(result.changepoints - 70).argmin()), 7)
            for result in fastcpd.detect_many(noise + 7 * step, method)
            if (np.abs(result.changepoints - 70) <= 3).any()
        ]
        rates = ([result.pvalues[0] <= 0.05 for result in results] for results in (plain, moved))
        at = [covers(result, 0, 1) for result in moved]
        return [f"`{method}`", name, *map(percent, [*rates, at, found or [np.nan]])]

    header = [
        "method",
        "noise",
        "no step",
        "1σ step",
        "its interval covers",
        "7σ, searched, covers",
    ]
    rows = [row(name, draw, "auto") for name, draw in NOISES.items()]
    rows += [row(name, NOISES[name], "regression") for name in [*NOISES][:3]]
    table("Significant at 70 of 140, %", header, rows)


def fails(timings, count=1):
    """Whether the gate fails on each row, as one of `count` benchmarks."""
    results = fastcpd.detect_many(timings, **GATE)
    return np.array([(result.pvalues * count <= 0.05).any() for result in results])


def gate(runs, rng):
    def noise(count):
        return rng.normal(1, 0.02, (count, 80))

    def row(name, factor):
        timings = noise(runs) * factor(np.arange(80))
        return [name, percent(fails(timings)), percent(fails(timings, 200))]

    rows = [row(*case) for case in COMMITS.items()]
    suites = fails(noise(200 * (runs // 4)), 200).reshape(-1, 200).any(axis=1)
    for count in (6, 8, 12):
        timings = rng.normal(1, 0.02, (runs, count)) * np.r_[[1] * (count - 1), 1.5]
        figures = percent(fails(timings)), percent(fails(timings, 200))
        rows.append([f"50% slower in the last of only {count}", *figures])
    rows.append(["any of 200 unchanged", "", percent(suites)])
    table("The gate fails, %", ["history", "alone", "among 200"], rows)


def one_sided(runs, rng):
    def row(question):
        noise, step = rng.standard_normal((runs, 300)), 1.0 * (np.arange(300) >= 275)
        results = (
            fastcpd.detect_many(x, describe=False, **question) for x in (noise, noise + step)
        )
        return [question or "nothing", *(percent([len(r.sizes) > 0 for r in rs]) for rs in results)]

    questions = {}, {"direction": "up"}, {"since": 260}, {"direction": "up", "since": 260}
    table(
        "A tested change, %", ["asked", "no step", "1σ in the last 25 of 300"], map(row, questions)
    )


def lull(rng):
    """Three years of daily sales, and the days of their summer lull, whose depth varies."""
    days = pd.date_range("2021-01-01", periods=1095)
    off = (days.month == 8) & (days.day <= 21)
    depths = rng.uniform(0.3, 0.8, 3)[days.year - 2021]
    sales = 100 * np.where(days.day_of_week < 5, 1, 0.6) * np.where(off, depths, 1)
    return pd.Series(sales * rng.normal(1, 0.05, len(days)), days), days[off]


def lulls(runs, rng):
    results = (fastcpd.detect(x, holidays=days) for x, days in (lull(rng) for _ in range(runs)))
    print(f"\nA yearly lull gives no change: {percent([not len(r.sizes) for r in results])}%")


def pooled_f1(series, **options):
    scores, sizes = [], []
    for x, truth in series:
        found = fastcpd.detect(x, missing="drop", **options).changepoints if len(x) >= 6 else []
        scores.append(matched_f1(truth, found, 2))
        sizes.append(len(truth) + len(found))
    return np.average(scores, weights=sizes)


def settled(series):
    found = ((fastcpd.detect(x).changepoints, truth[0]) for x, truth in series)
    return np.mean([(np.abs(places - end) <= 50).any() for places, end in found])


def real(folder, seed):
    for name, score in (
        ("coriell", lambda series: pooled_f1(series, min_change="3sd")),
        ("warmups", settled),
    ):
        series = labelled(folder / "labelled" / name)
        scores = (score(part) for part in (series, series[0::2], series[1::2]))
        print("\n{}: {:.3f}; halves {:.3f}, {:.3f}".format(name, *scores))


if __name__ == "__main__":
    run_checks(__doc__, (given_dates, gate, one_sided, lulls), 400, 70211, on_data=(real,))
