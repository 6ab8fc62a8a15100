import abc

import numpy as np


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
        self.call = self.prepare(*parameters)
        self.call()

    def time_call(self, *parameters):
        self.call()

    def peakmem_call(self, *parameters):
        self.call()
