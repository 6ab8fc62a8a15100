"""The long checks of `auto` on what real series have, and on labelled ones.

`python -m benchmarks.real_series [--runs N] [--seed S] [--data DIR]` prints Markdown tables.
"""

import numpy as np

import fastcpd
from fastcpd.simulate._benchmarks import STEP_SIGNALS

from .accuracy import any_change, percent, table
from .command import run_checks
from .labelled import injections, rtt_scores, tcpd_scores
from .signals import NOISES, REAL_NOISES, step_signal


def tested(result):
    return result.changepoints[~np.isnan(result.pvalues)]


def false_alarms(runs, rng):
    rows = (
        [
            name,
            " / ".join(map(str, lengths)),
            " / ".join(any_change(draw(n, runs, rng), "auto") for n in lengths),
        ]
        for name, (lengths, draw) in REAL_NOISES.items()
    )
    table("Tested false alarms", ["series", "n", "%"], rows)


def power(runs, rng):
    def found(rows, size, within, length=None, places=None):
        n = rows.shape[1]
        places = rng.integers(n // 5, 4 * n // 5, (runs, 1)) if places is None else places
        edges = np.hstack([places, places + length] if length else [places])
        results = fastcpd.detect_many(
            rows + size * ((np.arange(n) >= edges[..., None]).sum(axis=1) == 1)
        )
        errors = [
            fastcpd.metrics.location_error(own, tested(result))
            for own, result in zip(edges, results, strict=True)
        ]
        return percent((np.abs(errors) <= within).all(axis=1))

    def rows():
        for period, n in ((12, 144), (7, 182), (288, 2016)):
            seasonal = REAL_NOISES[f"season of {period}"][1](n, runs, rng)
            yield (
                f"A 2σ step under a season of {period} and sd 3σ, n = {n}, within 3",
                found(seasonal, 2, 3),
            )
        walks = REAL_NOISES["random walk"][1](500, runs, rng)
        yield "An 8σ jump in a walk of 500, to the sample", found(walks, 8, 0)
        white = NOISES["white"](4096, runs, rng)
        yield "A 20-sample pulse of 1.5σ in 4,096, both edges within 10", found(white, 1.5, 10, 20)
        last = np.full((runs, 1), 147)
        yield (
            "A 15σ step in the last 3 of 150, to the sample",
            found(white[:, :150], 15, 0, places=last),
        )

    table("Found as tested changes", ["change", "%"], rows())


def step_counts(runs, rng):
    import ruptures

    def pelt(x, deviation):
        return ruptures.KernelCPD("linear").fit(x / deviation).predict(pen=2 * np.log(len(x)))[:-1]

    detectors = {
        '`level-shift`, `noise="white"`': lambda x, _: (
            fastcpd.detect(x, "level-shift", noise="white").kinds
        ),
        "`level-shift`": lambda x, _: fastcpd.detect(x, "level-shift").kinds,
        "PELT, 2 ln n, σ known": pelt,
    }
    signals = {name: step_signal(name, runs, rng) for name in STEP_SIGNALS}

    def row(label, detector):
        right = [
            [len(detector(x, deviation)) == len(places) for x in signals[name]]
            for name, (_, places, _, deviation) in STEP_SIGNALS.items()
        ]
        return [label, *map(percent, right), percent(right)]

    header = ["detector", *STEP_SIGNALS, "mean"]
    table("The right number of changes, %", header, (row(*own) for own in detectors.items()))


def injected(runs, rng):
    outcomes, sure, lost = [], 0, 0
    for untouched, _, stepped, place in injections(rng):
        plain, found = fastcpd.detect(untouched), fastcpd.detect(stepped)
        hits = [(np.abs(own - place) <= 1).any() for own in (tested(found), found.changepoints)]
        outcomes.append([*hits, len(tested(plain)), len(plain.changepoints)])
        for x, whole in ((untouched, plain), (stepped, found)):
            shorter = fastcpd.detect(x.iloc[:-1])
            errors = fastcpd.metrics.location_error(
                shorter.changepoints[shorter.pvalues < 1e-6], tested(whole)
            )
            sure, lost = sure + len(errors), lost + np.count_nonzero(~(np.abs(errors) <= 2))
    halves = {"in view": outcomes[0::2], "set aside": outcomes[1::2], "all": outcomes}
    rows = (
        [name, len(own), *map(percent, np.array(own).T[:2]), *np.mean(own, axis=0)[2:].round(2)]
        for name, own in halves.items()
    )
    header = [
        "M3",
        "series",
        "found as tested, %",
        "found at all, %",
        "tested in an untouched one",
        "all in one",
    ]
    table("A step of 5 s added", header, rows)
    print(f"\nOne more sample removed {lost} of {sure} changes of p < 1e-6.")


def labelled(folder):
    scores = rtt_scores(folder / "labelled/rtt", fastcpd.detect)
    halves = (own.mean() for own in (scores, scores[0::2], scores[1::2]))
    print("\nrtt: F1 {:.3f}; in view {:.3f}, set aside {:.3f}".format(*halves))
    for describe in (True, False):
        f1, covering = tcpd_scores(
            folder / "tcpd", lambda x, own=describe: fastcpd.detect(x, describe=own)
        )
        print(f"TCPD, describe={describe}: F1 {f1:.3f}, covering {covering:.3f}")


if __name__ == "__main__":
    run_checks(__doc__, (false_alarms, power, step_counts, injected), 400, 52067, (labelled,))
