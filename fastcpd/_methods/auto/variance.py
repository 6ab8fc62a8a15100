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
from ..._model.level import outline
from ..._model.noise.spectra import CLUSTERED
from ..._model.outline import Change
from ..._model.rules import Rules

_REACH = 4  # Blocks beyond its interval in which a change is dated again, to the sample.
_SHOWN = 1 << 13  # Samples on each side that measure a change.


def _dated(change: Change, noise: np.ndarray, width: int, start: int, stop: int) -> Change:
    """From blocks to samples, by the likelihood of Laplace noise, which tails do not mislead."""
    start, stop, place = start * width, stop * width, change.place * width
    sides = noise[max(start, place - _SHOWN) : place], noise[place : min(stop, place + _SHOWN)]
    old, new = (float(np.abs(own).mean()) for own in sides)
    old, new = (own + 1e-6 * (old + new) + 1e-300 for own in (old, new))
    first = max(int(change.first - _REACH) * width, (start + place) // 2 + 1)
    last = min(int(change.last + _REACH) * width, (place + stop) // 2)
    logs = np.cumsum(math.log(new / old) - np.abs(noise[first - 1 : last]) * (1 / old - 1 / new))
    place = first + int(logs.round(6).argmax())
    likely = first + np.flatnonzero(logs > logs.max() - 4)
    low = min(likely[0], change.first * width if change.first < change.place else place)
    high = max(likely[-1], change.last * width if change.last > change.place else place)
    move = Move("noise sd", *(math.sqrt(dot(own, own) / len(own)) for own in sides))
    return Change(place, "variance", change.log_p, low, high, move)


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
