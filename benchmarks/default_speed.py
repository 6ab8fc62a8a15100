"""What the default costs on batches and on recordings, against simpler work in the same run."""

from functools import partial

import numpy as np

import fastcpd

from .command import run_checks
from .suites.common import BATCHES, RECORDINGS, batch, labelled
from .timing import costs, detect, faster, seconds


def batches(runs, rng):
    for kind in BATCHES:
        many = partial(fastcpd.detect_many, batch(kind, runs, rng))
        calls = partial(many, threads=1), partial(many, threads=2)
        one, two, shifts = seconds(*calls, partial(many, "level-shift", threads=1), rounds=5)
        costs(f"A batch of {kind} against level-shift", one, shifts)
        faster("  and on two threads", two, one)


def white_noise(runs, rng):
    x = rng.standard_normal(10**6)
    costs(
        "1e6 of white noise against level-shift",
        *seconds(detect(x, "auto"), detect(x, "level-shift")),
    )


def recordings(data, seed):
    rng = np.random.default_rng(0)

    def each(series):
        return lambda: [fastcpd.detect(x, threads=1) for x in series]

    for name in RECORDINGS:
        series = [x for x, _ in labelled(data / "labelled" / name)]
        noise = [rng.standard_normal(x.shape) for x in series]
        costs(f"{name} against white noise", *seconds(each(series), each(noise), rounds=1))


if __name__ == "__main__":
    fastcpd.warm("auto", "level-shift")
    run_checks(__doc__, (batches, white_noise), 400, 0, on_data=(recordings,))
