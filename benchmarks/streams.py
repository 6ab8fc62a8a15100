"""The long checks of monitors and of long signals.

`python -m benchmarks.streams [--runs N] [--seed S] [CHECK ...]` prints Markdown tables. The runs
are the alarms that are expected in each cell.
"""

import importlib.util

import numpy as np

import fastcpd
from fastcpd import metrics

from .accuracy import percent, table
from .command import run_checks
from .signals import STREAMS

WANTED = (1000, 10_000, 100_000)
_STREAMS = 10
_QUIET = 2000  # Samples before the shift whose delay is measured.


def _run_length(draw, wanted, alarms, rng, method, **options):
    n = max(1, alarms // _STREAMS) * wanted
    monitors = (fastcpd.Monitor(method, run_length=wanted, **options) for _ in range(_STREAMS))
    raised = sum(len(own.update(draw(n, 1, rng)[0])) for own in monitors)
    return _STREAMS * n / max(raised, 1)


def run_lengths(alarms, rng):
    cases = [("`auto`", noise, "auto", {}) for noise in STREAMS]
    cases += [(f"`{own}`", "white", own, {}) for own in ("charn", "ordinal", "wavelet-tsallis")]
    cases += [("`charn`, pointwise", "white", "charn", {"rule": "pointwise"})]

    def row(name, noise, method, options):
        lengths = (
            _run_length(STREAMS[noise], own, alarms, rng, method, **options) / own for own in WANTED
        )
        return [name, noise, *(f"{own:.2f}" for own in lengths)]

    header = ["monitor", "noise", *(f"{own:,}" for own in WANTED)]
    table("Run length over that asked", header, (row(*own) for own in cases))


def _focus_records(x):
    """The samples at which FOCuS's statistic is higher than ever, and its values there."""
    from changepoint_online import Focus, Gaussian

    detector, records = Focus(Gaussian()), [(0, 0.0)]
    for t, value in enumerate(x):
        detector.update(value)
        if (statistic := detector.statistic()) > records[-1][1]:
            records.append((t, statistic))
    return np.transpose(records)


def _focus_threshold(run_length, streams, rng):
    """That which a share 1/e of streams as long as the run length stay under."""
    n = round(run_length)
    highest = [_focus_records(rng.standard_normal(n).tolist())[1, -1] for _ in range(streams)]
    return np.quantile(highest, 1 / np.e)


def delays(alarms, rng):
    if not importlib.util.find_spec("changepoint_online"):
        return

    def row(wanted):
        measured = _run_length(STREAMS["white"], wanted, 5 * alarms, rng, "auto")
        threshold, ours, theirs = _focus_threshold(measured, alarms, rng), [], []
        for x in rng.standard_normal((5 * alarms, _QUIET + 300)):
            x[_QUIET:] += 1
            raised = fastcpd.Monitor("auto", run_length=wanted).update(x)
            times, statistics = _focus_records(x.tolist())
            for own, seen in ((raised, ours), (times[statistics > threshold].astype(int), theirs)):
                if metrics.run_length(own, _QUIET) == np.inf:
                    seen.append(metrics.delay([_QUIET], own)[0] + 1)
        missed = " / ".join(str(np.isnan(own).sum()) for own in (ours, theirs))
        ours, theirs = np.nanmean(ours), np.nanmean(theirs)
        return [f"{measured:,.0f}", f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}", missed]

    header = ["run length", "`auto`", "FOCuS", "ratio", "streams with no alarm in 300"]
    table("Samples to find a 1σ shift, with no false alarm before", header, map(row, WANTED[:2]))


def frequent_changes(alarms, rng):
    def row(n):
        count, found, extra = n // 2000, [], 0
        for _ in range(10**7 // n):
            places = np.arange(1, count + 1) * (n // (count + 1)) + rng.integers(-500, 500, count)
            loud = np.searchsorted(places, np.arange(n), "right") % 2
            result = fastcpd.detect(rng.standard_normal(n) * 3 ** (loud / 2))
            near = np.abs(metrics.location_error(places, result)) <= 200
            found += near.tolist()
            extra += len(result.changepoints) - near.sum()
        return [f"{count:,} in {n:,}", percent(found), percent(extra / len(found))]

    header = ["changes", "found within 200, %", "others for each 100"]
    table("Threefold changes of variance", header, map(row, (10**6, 10**7)))


if __name__ == "__main__":
    run_checks(__doc__, (run_lengths, delays, frequent_changes), 200, 60317)
