"""The long Monte Carlo checks: false alarms, power and dates.

`python -m benchmarks.accuracy [--runs N] [--seed S]` prints Markdown tables.
"""

import importlib.util

import numpy as np

import fastcpd
from fastcpd import simulate

from .command import run_checks
from .signals import CHANGES, NOISES

NULLS = [
    ("auto", 2000),
    ("level-shift", 512),
    ("level-shift", 4096),
    ("wavelet-tsallis", 4096),
    ("ordinal", 4096),
    ("charn", 1000),
]
PLACES = (2048, 1500, 1024)


def table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(map(str, header))} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def percent(outcomes):
    return f"{100 * np.mean(outcomes):.1f}"


def any_change(rows, method):
    return percent([(own.pvalues <= 0.05).any() for own in fastcpd.detect_many(rows, method)])


def near(result, place, within):
    return (np.abs(result.changepoints - place) <= within).any()


def false_alarms(runs, rng):
    rows = (
        [name, *(any_change(draw(n, runs, rng), method) for method, n in NULLS)]
        for name, draw in NOISES.items()
    )
    table("False alarms, %", ["noise", *(f"`{method}`, {n}" for method, n in NULLS)], rows)


def weak_shifts(runs, rng):
    def measure(rows, place):
        found = [
            own.intervals
            for own in fastcpd.detect_many(rows, "level-shift")
            if len(own.changepoints)
        ]
        covered = [((own[:, 0] <= place) & (place <= own[:, 1])).any() for own in found]
        cells = [percent(len(found) / runs), percent(covered), any_change(rows, "wavelet-tsallis")]
        for method in ("level-shift", "wavelet-tsallis"):
            errors = [
                own.changepoints[0] - place
                for own in fastcpd.detect_many(rows, method, n_changes=1)
            ]
            cells.append(f"{np.sqrt(np.mean(np.square(errors))):.0f}")
        return cells

    def row(hurst):
        cells = [
            measure(
                simulate.add_shifts(simulate.fgn(4096, hurst, size=runs, seed=rng), {at: 0.6}), at
            )
            for at in PLACES
        ]
        return [hurst, *(" / ".join(own) for own in zip(*cells, strict=True))]

    header = [
        "H",
        "`level-shift` power, %",
        "its intervals cover, %",
        "`wavelet-tsallis` power, %",
        "`level-shift` RMSE",
        "`wavelet-tsallis` RMSE",
    ]
    table(
        f"A 0.6σ shift in 4,096 samples of fGn, at {' / '.join(map(str, PLACES))}",
        header,
        map(row, (0.6, 0.7, 0.8, 0.9)),
    )


def detections(runs, rng):
    def rows():
        for kind, draw in CHANGES.items():
            results = fastcpd.detect_many(draw(2000, 800, runs, rng))
            yield (
                f"`auto`: a change of {kind}, once, within 100, labelled",
                percent([own.kinds == (kind,) and near(own, 800, 100) for own in results]),
            )
        shifts = {3000: 1, 6500: -1, 9000: 1, 13_000: 1}
        results = fastcpd.detect_many(
            simulate.add_shifts(simulate.fgn(16_384, 0.7, size=runs, seed=rng), shifts),
            "level-shift",
        )
        yield (
            "`level-shift`: exactly four 1σ shifts, H = 0.7, n = 16,384",
            percent([len(own.changepoints) == 4 for own in results]),
        )
        for number in (1, 3):
            results = fastcpd.detect_many(
                simulate.thesis_example(number, size=runs, seed=rng), "ordinal"
            )
            yield (
                f"`ordinal`: thesis Example {number}, within 5% of n",
                percent([near(own, own.n // 2, own.n // 20) for own in results]),
            )
        white = NOISES["white"](1000, runs, rng)
        results = fastcpd.detect_many(simulate.add_shifts(white, {500: 0.5}), "charn")
        yield (
            "`charn`: a 0.5σ shift, n = 1,000, within 50",
            percent([near(own, 500, 50) for own in results]),
        )
        white[:, 500] += 6
        results = fastcpd.detect_many(white, "charn")
        yield (
            "`charn`: a 6σ spike is a transient, and no change is found",
            percent([500 in own.transients and not len(own.changepoints) for own in results]),
        )

    table("Other detections", ["task", "%"], rows())


def peers(runs, rng):
    if not all(map(importlib.util.find_spec, ("ruptures", "skchange"))):
        return
    import ruptures
    from skchange.detectors import FPOP

    detectors = {
        "`level-shift`": lambda x: fastcpd.detect(x, "level-shift").changepoints,
        "skchange FPOP": lambda x: FPOP().fit(x[:, None]).predict(x[:, None]),
        "ruptures PELT, penalty 2 ln n": lambda x: (
            ruptures.KernelCPD("linear").fit(x).predict(pen=2 * np.log(len(x)))[:-1]
        ),
    }
    memory = NOISES["fGn 0.8"](4096, 100, rng)
    pulse = simulate.add_shifts(NOISES["white"](4096, 100, rng), {2000: 1.5, 2020: -1.5})
    rows = (
        [
            name,
            f"{np.mean([len(own(x)) for x in memory]):.2f}",
            percent([(np.abs(np.array(own(x)) - 2010) <= 20).any() for x in pulse]),
        ]
        for name, own in detectors.items()
    )
    table(
        "Beside the peers, 100 runs",
        [
            "detector",
            "false changes a series, fGn 0.8",
            "20-sample pulse of 1.5σ in white noise found, %",
        ],
        rows,
    )


if __name__ == "__main__":
    run_checks(__doc__, (false_alarms, weak_shifts, detections, peers), 2000, 90211)
