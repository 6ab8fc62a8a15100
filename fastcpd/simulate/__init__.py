"""Test signals and noises. Each generator takes `size=` for a batch and `seed=`."""

from ._benchmarks import garch, step_signal
from ._long_memory import add_noise, add_shifts, arfima, fbm, fgn
from ._thesis import thesis_example

__all__ = [
    "add_noise",
    "add_shifts",
    "arfima",
    "fbm",
    "fgn",
    "garch",
    "step_signal",
    "thesis_example",
]
