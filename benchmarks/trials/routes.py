"""The ways to send a series: by each method that claims it, alone, in a table, or live."""

import numpy as np
import pandas as pd

import fastcpd

from .scenes import COUNTS

_SHORTEST_STREAM = 1000
_STEPS = ("", "step", "gradual step", "rate to zero")


def _tested(x, method, **options):
    result = fastcpd.detect(x, method, missing="drop", threads=1, **options)
    return result.changepoints[~np.isnan(result.pvalues)]


def _beside_noise(x, rng):
    return pd.DataFrame({"scene": x, "noise": rng.standard_normal(len(x))})


def _streamed(x):
    """With the run length at which one stream in twenty has a false alarm."""
    monitor = fastcpd.Monitor("auto", run_length=20 * len(x), missing="drop")
    return np.array([alarm.changepoint for alarm in monitor.update(x)], int)


def routes(scene):
    """By name, a function of the series and a generator that gives the tested changes."""
    found = {
        "auto": lambda x, rng: _tested(x, "auto"),
        "auto, table": lambda x, rng: _tested(_beside_noise(x, rng), "auto"),
    }
    if scene.n >= _SHORTEST_STREAM and "walk" not in scene.noise:
        found["auto, stream"] = lambda x, rng: _streamed(x)
    steady = scene.ground != "other" and scene.trait in ("plain", "holes", "ties", "spikes")
    if steady and scene.change != "bend":
        found["distribution"] = lambda x, rng: _tested(x, "distribution")
        found["distribution, table"] = lambda x, rng: _tested(_beside_noise(x, rng), "distribution")
    if steady and scene.change in _STEPS:
        family = "poisson" if scene.noise in COUNTS and "sales" not in scene.noise else "gaussian"
        found["level-shift"] = lambda x, rng: _tested(x, "level-shift")
        found["regression"] = lambda x, rng: _tested(x, "regression", family=family)
        if scene.ground != "long-memory" and scene.n >= 400:
            found["charn"] = lambda x, rng: _tested(x, "charn")
        if scene.ground == "long-memory" and scene.n >= 3000:
            found["wavelet-tsallis"] = lambda x, rng: _tested(x, "wavelet-tsallis")
    if steady and not scene.change and scene.n >= 400:
        found["ordinal"] = lambda x, rng: _tested(x, "ordinal")
    return found
