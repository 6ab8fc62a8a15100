"""The signals of the three papers. Each generator takes `size=` for a batch and `seed=`."""

from ._long_memory import add_noise, add_shifts, arfima, fbm, fgn
from ._thesis import thesis_example

__all__ = ["add_noise", "add_shifts", "arfima", "fbm", "fgn", "thesis_example"]
