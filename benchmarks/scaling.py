"""What ten times the samples cost each method, in time and memory, on each shape of series.

`python -m benchmarks.scaling [METHOD ...]`, on an idle machine. A cell is the step from 10^5 to
10^6 samples, or from 10^4 to 10^5 where that is all that ends in seconds.
"""

import sys

import fastcpd
from fastcpd._methods.registry import METHODS

from .accuracy import table
from .suites.common import SHAPES
from .timing import detect, peak_megabytes, seconds

_SLOW = ("bai-perron", "regression")


def growth(method, shape):
    n = 10**4 if method in _SLOW else 10**5
    calls = [detect(SHAPES[shape](own), method) for own in (n, 10 * n)]
    short, long = seconds(*calls, rounds=1 if method in _SLOW else 5)
    small, large = map(peak_megabytes, calls) if long < 5 else (float("nan"),) * 2
    return f"{long / short:.0f} / {large / small:.0f}"


if __name__ == "__main__":
    fastcpd.warm()
    rows = (
        [f"`{method}`", *(growth(method, own) for own in SHAPES)]
        for method in sys.argv[1:] or METHODS
    )
    table("Time / memory, for ten times the samples", ["method", *SHAPES], rows)
