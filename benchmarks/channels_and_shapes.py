"""The long checks of several channels, `distribution`, `shape` and `regression`.

`python -m benchmarks.channels_and_shapes [--runs N] [--seed S] [--data FOLDER] [CHECK ...]`
"""

from functools import partial

import numpy as np

import fastcpd
from fastcpd.metrics import adjusted_rand

from . import recordings, signals
from .accuracy import near, percent, table
from .command import run_checks
from .labelled import coverings, table_indexes


def _alarms(draws, method):
    return percent([(fastcpd.detect(x, method, **own).pvalues <= 0.05).any() for x, own in draws])


def channels(runs, rng):
    cells = [(method, count) for method in ("auto", "distribution") for count in (2, 10, 100)]

    def rate(noise, method, count):
        draws = range(runs // 2 if count == 100 else runs)
        return _alarms(
            ((signals.mixed_channels(noise, 1000, count, rng), {}) for _ in draws), method
        )

    rows = ([noise, *(rate(noise, *own) for own in cells)] for noise in signals.CHANNEL_NOISES)
    table("False alarms, %", ["noise", *(f"`{method}`, {count}" for method, count in cells)], rows)


def channel_power(runs, rng):
    def one(x):
        x[:, 7] += 1

    def faint(x):
        x += 0.15

    def pair(x):
        x[:, 1] = 0.7 * x[:, 0] + 0.51**0.5 * x[:, 1]

    def measure(change, count, moved, method):
        outcomes = []
        for _ in range(runs // 2):
            x = rng.standard_normal((1000, count))
            change(x[400:])
            result = fastcpd.detect(x, method)
            found = near(result, 400, 50)
            outcomes.append((found, found and result.channels == (moved,)))
        return " / ".join(map(percent, np.transpose(outcomes)))

    cases = {
        "1σ in one of 40": (one, 40, (7,)),
        "0.15σ in all 40": (faint, 40, tuple(range(40))),
        "a correlation of 0.7 in one pair of 8": (pair, 8, (0, 1)),
        "the same in one pair of 40": (pair, 40, (0, 1)),
    }
    methods = "auto", "distribution"
    rows = ([name, *(measure(*own, method) for method in methods)] for name, own in cases.items())
    table("Found within 50 / and exactly its channels named, %", ["change", *methods], rows)


def waveforms(runs, rng):
    cells = [("shape", 1000), ("shape", 5000), ("auto", 2000)]
    rows = (
        [name, *(_alarms(((draw(n, rng), {}) for _ in range(runs)), method) for method, n in cells)]
        for name, draw in signals.WAVEFORMS.items()
    )
    table("False alarms, %", ["series", *(f"`{method}`, {n}" for method, n in cells)], rows)


def channel_forms(runs, rng):
    noises = {
        "AR(1) 0.8": signals.WAVEFORMS["AR(1) 0.8"],
        "jittered cycles": signals.WAVEFORMS["wave, 5% jitter"],
    }
    methods = "ordinal", "shape", "auto"

    def draws(draw, shared):
        for _ in range(runs):
            x = np.column_stack([draw(2000, rng) for _ in range(4)])
            yield x[:, :1] + rng.normal(0, 0.2 * x.std(), x.shape) if shared else x, {}

    rows = (
        [f"{name}, {how}", *(_alarms(draws(draw, how == "related"), own) for own in methods)]
        for name, draw in noises.items()
        for how in ("unrelated", "related")
    )
    table("False alarms in 2,000 samples of 4 channels, %", ["channels", *methods], rows)


def states(runs, rng):
    def right(draw):
        results = (fastcpd.detect(draw(rng)) for _ in range(runs))
        return percent([np.array_equal(own.states, recordings.ORDER) for own in results])

    kinds = recordings.RETURNS
    table("`states` is A B A C B, %", [*kinds], [list(map(right, kinds.values()))])


def regressions(runs, rng):
    lengths = 100, 500, 2000
    rows = (
        [name, *(_alarms((draw(n, rng) for _ in range(runs)), "regression") for n in lengths)]
        for name, draw in signals.REGRESSIONS.items()
    )
    table("False alarms of `regression`, %", ["series", *lengths], rows)


def labelled(data, seed):
    folder = data / "labelled"

    def split(scores):
        """Every third series was set aside."""
        aside = np.arange(len(scores)) % 3 == 2
        return [f"{own.mean():.3f}" for own in (scores, scores[~aside], scores[aside])]

    pairs = [(name, method) for name in ("tssb", "utsa") for method in ("shape", "auto")]
    rows = (
        [name, method, *split(coverings(folder / name, partial(fastcpd.detect, method=method)))]
        for name, method in [
            *pairs,
            ("skab", "auto"),
            ("skab", "distribution"),
            ("mocap", "auto"),
            ("bees", "auto"),
        ]
    )
    table("Covering", ["set", "method", "all", "in view", "set aside"], rows)

    def points(x):
        return fastcpd.detect(x, "distribution").changepoints

    rng = np.random.default_rng(77413)
    scores = {name: own.mean() for name, own in table_indexes(folder / "classes", points).items()}
    for name, draw in signals.DISTRIBUTION_CASES.items():
        draws = (draw(rng) for _ in range(200))
        scores[name] = np.mean([adjusted_rand(truth, points(x), len(x)) for x, truth in draws])
    scores["mean of the six"] = np.mean([*scores.values()])
    table(
        "Adjusted Rand index of `distribution`",
        [*scores],
        [[f"{own:.3f}" for own in scores.values()]],
    )


if __name__ == "__main__":
    every = channels, channel_power, waveforms, channel_forms, states, regressions
    run_checks(__doc__, every, 400, 77413, on_data=(labelled,))
