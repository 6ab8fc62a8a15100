import abc

import numpy as np


def noise(n):
    return np.random.default_rng(0).standard_normal(n)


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
