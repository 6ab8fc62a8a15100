import abc
import os
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import fastcpd


def noise(n):
    return np.random.default_rng(0).standard_normal(n)


# Shapes that a search could be slow on, by length.
SHAPES = {
    "noise": noise,
    "walk": lambda n: noise(n).cumsum(),
    "line": lambda n: 0.37 * np.arange(n),
    "parabola": lambda n: (np.arange(n) / n - 0.3) ** 2,
    "sine": lambda n: np.sin(np.arange(n) * (2 * np.pi / 50.3)),
    "square": lambda n: np.arange(n) // 50 % 2 * 1.0,
}


class Case(abc.ABC):
    """Times one call, and takes its peak memory. `setup` warms it, and makes it once."""

    warms = ""  # By default, the first parameter.
    timeout = 300
    repeat = (5, 10, 3.0)

    @abc.abstractmethod
    def prepare(self, *parameters):
        """The call to measure."""

    def needs(self, *parameters):
        """The name to warm."""
        return self.warms or parameters[0]

    def setup(self, *parameters):
        fastcpd.warm(self.needs(*parameters))
        self.call = self.prepare(*parameters)
        self.call()

    def time_call(self, *parameters):
        self.call()

    def peakmem_call(self, *parameters):
        self.call()


def decaying_shocks(n, rng):
    shocks = (rng.random(n) < 0.01) * rng.exponential(20, n)
    return rng.standard_normal(n) + lfilter([1], [1, -0.9], shocks)


def smooth_motion(n, rng):
    return lfilter([1], np.poly([0.97] * 3), rng.standard_t(2, n)) + rng.normal(0, 0.01, n)


# Series that the model of the level fits badly, or that crowd it.
HARD_SHAPES = {
    "decaying shocks": decaying_shocks,
    "a walk of t(3) steps": lambda n, rng: rng.standard_t(3, n).cumsum(),
    "a step in every 100": lambda n, rng: (
        rng.standard_normal(n) + rng.choice([-3, 3], n // 100).cumsum().repeat(100)
    ),
    "smooth motion": smooth_motion,
}


BATCHES = ("plain series", "seasonal series", "counts", "1,000 samples")


def batch(kind, count, rng):
    """Rows with one step."""
    t = np.arange(1000 if kind == "1,000 samples" else 144)
    level = 5 + 2 * (2 * t >= len(t)) + 3 * np.sin(t * np.pi / 6) * (kind == "seasonal series")
    return (rng.poisson if kind == "counts" else rng.normal)(level, size=(count, len(t)))


RECORDINGS = ("arrhythmias", "fibrillation", "quakes", "gaze")


def folder_of_data():
    """The real series, which their licences keep out of the repository."""
    return Path(os.environ.get("FASTCPD_DATA", Path(__file__).parents[3] / "shared" / "data"))


def labelled(folder):
    """Each series with its changes, in the order of their names."""
    return [(file["x"], file["changes"]) for file in map(np.load, sorted(folder.glob("*.npz")))]
