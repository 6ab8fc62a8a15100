"""What the default costs on batches and on recordings, against simpler work in the same run."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import fastcpd

from .suites.common import BATCHES, RECORDINGS, batch, labelled
from .timing import costs, detect, faster, seconds


def batches(rng):
    for kind in BATCHES:
        many = partial(fastcpd.detect_many, batch(kind, 400, rng))
        calls = partial(many, threads=1), partial(many, threads=2)
        one, two, shifts = seconds(*calls, partial(many, "level-shift", threads=1), rounds=5)
        costs(f"A batch of {kind} against level-shift", one, shifts)
        faster("  and on two threads", two, one)


def white_noise(rng):
    x = rng.standard_normal(10**6)
    costs(
        "1e6 of white noise against level-shift",
        *seconds(detect(x, "auto"), detect(x, "level-shift")),
    )


def recordings(data, rng):
    def each(series):
        return lambda: [fastcpd.detect(x, threads=1) for x in series]

    for name in RECORDINGS:
        series = [x for x, _ in labelled(data / "labelled" / name)]
        noise = [rng.standard_normal(x.shape) for x in series]
        costs(f"{name} against white noise", *seconds(each(series), each(noise), rounds=1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    fastcpd.warm("auto", "level-shift")
    rng = np.random.default_rng(given.seed)
    batches(rng)
    white_noise(rng)
    if given.data:
        recordings(given.data, rng)
