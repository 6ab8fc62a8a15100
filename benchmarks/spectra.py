"""The long checks of `spectrum` and `detect_grid`.

`python -m benchmarks.spectra [--runs N] [--seed S] [CHECK ...]` prints Markdown tables.
"""

import time
import tracemalloc

import numpy as np
from scipy import signal

import fastcpd
from fastcpd import simulate

from .accuracy import near, percent, table
from .backgrounds import bearing
from .command import run_checks

NOISES = {
    "white": lambda n, rng: rng.standard_normal(n),
    "AR(2) 1.8, -0.97": lambda n, rng: signal.lfilter(
        [1], [1, -1.8, 0.97], rng.normal(size=n + 999)
    )[999:],
    "fGn 0.85": lambda n, rng: simulate.fgn(n, 0.85, seed=rng),
    "t(3)": lambda n, rng: rng.standard_t(3, n),
}


def tone(n, start, frequency, decibels, rng):
    """In white noise, whose power is that of 0 dB."""
    t = np.arange(n)
    size = np.sqrt(2) * 10 ** (decibels / 20) * (t >= start)
    return rng.standard_normal(n) + size * np.sin(2 * np.pi * frequency * t)


def machines(rng):
    """Six simulated bearings, equally loud, and the joins between them."""
    parts = [bearing(rng.uniform(2.5, 5), rng) for _ in range(6)]
    return np.concatenate([x / x.std() for x in parts]), np.cumsum([*map(len, parts)])[:-1]


def cube(side, rng):
    """Twenty years of months with a season and 20% holes. A square steps by 2.5σ in month 150."""
    x = rng.standard_normal((240, side, side), np.float32)
    x += 3 * np.sin(np.arange(240) * np.pi / 6)[:, None, None]
    region = np.zeros((side, side), bool)
    region[side // 3 : 2 * side // 3, : side // 3] = True
    x[150:, region] += 2.5
    x[rng.random(x.shape, np.float32) < 0.2] = np.nan
    return x, region


def false_alarms(runs, rng):
    lengths = 1000, 30_000

    def rate(draw, n):
        results = fastcpd.detect_many([draw(n, rng) for _ in range(runs)], "spectrum")
        return percent([len(result.changepoints) > 0 for result in results])

    rows = ([name, *(rate(draw, n) for n in lengths)] for name, draw in NOISES.items())
    table("False alarms of spectrum, %", ["noise", *lengths], rows)


def power(runs, rng):
    starts, joined = rng.integers(20_000, 180_000, runs), [machines(rng) for _ in range(runs // 5)]
    tones = (tone(200_000, start, rng.uniform(0.002, 0.498), -20, rng) for start in starts)
    found = [
        near(fastcpd.detect(x, "spectrum"), at, 4000) for x, at in zip(tones, starts, strict=True)
    ]
    rows = [["A tone of -20 dB, within 2% of 200,000 samples", percent(found)]]
    for method in ("spectrum", "auto"):
        right = [
            np.abs(fastcpd.detect(x, method, n_changes=5).changepoints - joins).max() < 1200
            for x, joins in joined
        ]
        rows.append([f"Six bearings' joins are the five strongest, by {method}", percent(right)])
    table("Changes of spectrum", ["task", "%"], rows)


def _seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def speed(runs, rng):
    x = rng.standard_normal(10**7)
    works = lambda: fastcpd.detect(x, "spectrum", threads=1), lambda: signal.spectrogram(x)
    ours, scipys = np.median([[*map(_seconds, works)] for _ in range(6)][1:], axis=0)
    print(
        f"\nspectrum on 10^7 samples: {ours:.2f} s, {ours / scipys:.2f} times SciPy's spectrogram"
    )


def grid(runs, rng):
    x, region = cube(300, rng)
    tracemalloc.start()
    places = fastcpd.detect_grid(x)["changepoint"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    times = [_seconds(lambda k=k: fastcpd.detect_grid(x, threads=k)) for k in (1, 2)]
    rows = [
        [
            "Marked inside the region / outside it, %",
            f"{percent(places[region] >= 0)} / {100 * np.mean(places[~region] >= 0):.2f}",
        ],
        ["Dated within two months, %", percent(np.abs(places[region] - 150) <= 2)],
        ["Seconds on one thread / two", "{:.1f} / {:.1f}".format(*times)],
        ["MB beside the cube's / the cube's", f"{peak / 1e6:.0f} / {x.nbytes / 1e6:.0f}"],
    ]
    table("A cube of 240 × 300 × 300", ["measure", "figure"], rows)


if __name__ == "__main__":
    run_checks(__doc__, (false_alarms, power, speed, grid), 100, 48213)
