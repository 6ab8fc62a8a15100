"""Changes of variance: the model of the level again, on the logarithm of the noise's size.

Clustered volatility is then dependent noise, which that model allows for.
"""

import math

import numpy as np

from fastcpd_kernels._structure.sizes import block_width, log_sizes
from fastcpd_kernels._structure.white import could_shift

from ..._core.findings import Move
from ..._core.products import dot
from ..._core.timeline import Clock
from ..._model.describe.marks import of_size
from ..._model.level import outline
from ..._model.noise.spectra import CLUSTERED
from ..._model.outline import Change
from ..._model.rules import Rules

_REACH = 4  # Blocks beyond its interval in which a change is dated again, to the sample.
_SHOWN = 1 << 13  # Samples on each side that measure a change.


def _dated(change: Change, noise: np.ndarray, width: int, start: int, stop: int) -> Change:
    """From blocks to samples."""
    start, stop, place = start * width, stop * width, change.place * width
    first = max(int(change.first - _REACH) * width, (start + place) // 2 + 1)
    last = min(int(change.last + _REACH) * width, (place + stop) // 2)
    start, stop = max(start, first - _SHOWN), min(stop, last + _SHOWN)
    near = slice(first - 1 - start, last - start)
    mark = of_size(noise[start:stop], place - start, near).moved(start)
    low = min(max(mark.first, first), change.first * width + width * (change.first == change.place))
    high = max(min(mark.last, last), change.last * width - width * (change.last == change.place))
    sides = noise[start : mark.place], noise[mark.place : stop]
    move = Move("noise sd", *(math.sqrt(dot(side, side) / len(side)) for side in sides))
    return Change(mark.place, "variance", change.log_p, low, high, move)


def rules_of_sizes(alpha: float, periods: tuple[float, ...] = ()) -> Rules:
    return Rules(alpha, CLUSTERED, periods=periods, slopes=False, bends=False, logs=False)


def variance_changes(noise: np.ndarray, periods: tuple[float, ...], alpha: float) -> list[Change]:
    """Sizes may follow the level's `periods`."""
    width = block_width(len(noise))
    logs = log_sizes(noise, width)
    if not could_shift(logs, alpha):
        return []
    periods = tuple(period / width for period in periods if 4 <= period / width <= len(logs) / 3)
    changes = outline(logs, Clock(), rules_of_sizes(alpha, periods)).changes
    edges = [0, *(change.place for change in changes), len(logs)]
    return [_dated(new, noise, width, edges[j], edges[j + 2]) for j, new in enumerate(changes)]
