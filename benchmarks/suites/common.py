import abc

import numpy as np
from scipy.signal import lfilter

from fastcpd_kernels._compiling.kernel import running_as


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
    """Times one call, and takes its peak memory. `setup` makes the call once, so it is compiled."""

    timeout = 300
    repeat = (5, 10, 3.0)

    @abc.abstractmethod
    def prepare(self, *parameters):
        """The call to measure."""

    def setup(self, *parameters):
        self.compiled = running_as("compiled")
        self.compiled.__enter__()
        self.call = self.prepare(*parameters)
        self.call()

    def teardown(self, *parameters):
        self.compiled.__exit__(None, None, None)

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
