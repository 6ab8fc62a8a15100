"""Fleets beside monitors, baselines, and streams of events.

`python -m benchmarks.fleets [--seed S] [CHECK ...]` prints Markdown tables.
"""

import time

import numpy as np

import fastcpd

from .accuracy import percent, table
from .command import run_checks
from .signals import STREAMS

_TRAIN = 500


def _ticks(update, count, ticks, rng):
    """The seconds of each tick."""
    seconds = np.empty(ticks)
    for tick in range(ticks):
        row, began = rng.standard_normal(count), time.perf_counter()
        update(row)
        seconds[tick] = time.perf_counter() - began
    return seconds


def _monitors(count):
    monitors = [fastcpd.Monitor("auto") for _ in range(count)]
    return lambda row: [own.update(x) for own, x in zip(monitors, row.tolist(), strict=True)]


def speed(runs, rng, count=2000, ticks=5000):
    fastcpd.warm("monitor")

    def row(name, update):
        seconds = _ticks(update, count, _TRAIN + ticks, rng)
        later, median = seconds[_TRAIN:], np.median(seconds[_TRAIN:])
        figures = seconds[_TRAIN - 1], 1e3 * later.mean(), 1e3 * median, later.max() / median
        return [name, *(f"{figure:.2f}" for figure in figures)]

    def rows():
        for threads in (1, 2):
            yield row(f"fleet, {threads} thread", fastcpd.Fleet(count, threads=threads).update)
        if count <= 10_000:
            yield row("monitors", _monitors(count))

    header = ["", "end of training, s", "mean tick, ms", "median, ms", "slowest over median"]
    table(f"{count:,} streams, for {ticks:,} ticks after the training", header, rows())


def large(runs, rng):
    speed(runs, rng, 100_000, 700)


def _both(x, **options):
    """The times of each stream's alarms: in a fleet, and in a monitor of its own."""
    together = [[] for _ in x]
    for alarm in fastcpd.Fleet(len(x), **options).update(x.T):
        together[alarm.stream].append(alarm.raised_at)
    alone = (fastcpd.Monitor("auto", **options).update(row) for row in x)
    return together, [[alarm.raised_at for alarm in alarms] for alarms in alone]


def agreement(runs, rng):
    def row(noise, run_length):
        x = STREAMS[noise](5 * run_length, 2 * runs, rng)
        quiet = [sum(map(len, times)) for times in _both(x, run_length=run_length)]
        x = 1.0 * STREAMS[noise](6000, 2 * runs, rng)
        x[:, 5000:] += x.std(axis=1, keepdims=True)
        delays = [
            np.median([min((t - 4999 for t in own if t >= 5000), default=1000) for own in times])
            for times in _both(x, run_length=run_length)
        ]
        return [noise, f"{run_length:,}", f"{quiet[1] / quiet[0]:.2f}", f"{np.divide(*delays):.2f}"]

    cases = [(noise, length) for noise in [*STREAMS][:4] for length in (2000, 20_000)]
    header = ["noise", "run length asked", "run length", "median delay of a 1σ shift"]
    table("A fleet's figure over the monitor's", header, (row(*case) for case in cases))


def baselines(runs, rng):
    def row(noise):
        x = STREAMS[noise](52_000, 60, rng)
        monitors = (fastcpd.Monitor("auto", baseline=own[:2000], run_length=1e4) for own in x)
        raised = [a for m, own in zip(monitors, x, strict=True) for a in m.update(own[2000:])]
        false, told = sum(alarm.kind != "recovered" for alarm in raised), []
        for own in 1.0 * STREAMS[noise](8000, runs, rng):
            own[3000:6000] += 2 * own.std()
            alarms = fastcpd.Monitor("auto", baseline=own[:2000]).update(own[2000:])
            back = [alarm.raised_at >= 4000 for alarm in alarms if alarm.kind == "recovered"]
            told.append(back == [True])
        return [noise, f"{300 / max(false, 1):.2f}", percent(told)]

    header = ["noise", "run length over that asked", "one return from 2σ, once it is back, %"]
    table("A baseline of 2,000 samples", header, map(row, STREAMS))


def events(runs, rng):
    def alarms(rates, each, count, **options):
        chances = np.repeat(rates, each)
        streams = (1.0 * (rng.random(len(chances)) < chances) for _ in range(count))
        return [fastcpd.Monitor("auto", **options).update(x) for x in streams]

    def steady(rate):
        count = sum(map(len, alarms([rate], 100_000, 60, run_length=1e4)))
        return [rate, f"{600 / max(count, 1):.2f}"]

    def rising(*rates):
        found = alarms(rates, 2000, runs)
        steps = [
            any(0 <= alarm.raised_at - 2000 * step < 2000 for alarm in own)
            for own in found
            for step in range(1, len(rates))
        ]
        counts = [*map(len, found)]
        return [", ".join(map(str, rates)), percent(steps), f"{np.mean(counts):.2f}", max(counts)]

    table("Steady events", ["rate", "run length over that asked"], map(steady, (0.002, 0.02, 0.3)))
    cases = (0.1, 0.3), (0.02, 0.04, 0.08, 0.16, 0.32), (0.1, 0.16, 0.24, 0.33, 0.43)
    header = ["rates, 2,000 samples each", "rises noticed, %", "alarms", "most"]
    table("Rising events", header, (rising(*rates) for rates in cases))


if __name__ == "__main__":
    run_checks(__doc__, (speed, agreement, baselines, events), 200, 81503, on_request=(large,))
