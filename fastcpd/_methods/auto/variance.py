"""Changes of variance: the model of the level again, on the logarithm of the noise's size.

Clustered volatility is then dependent noise, which that model allows for.
"""

import math

import numpy as np

from fastcpd_kernels._contrast.residuals import sum_sizes

from ..._core.findings import Move
from ..._core.products import dot
from ..._core.timeline import Clock
from ..._model.atoms import Rules
from ..._model.level import outline
from ..._model.noise.spectra import CLUSTERED
from ..._model.outline import Change, block_means
from ..._model.search.white import could_shift, white_segments
from ..._model.verdict.turns import POINTS

_BLOCK, _WIDEST_BLOCK = 12, 48  # Samples. Blocks widen again once there are so many:
_MANY_BLOCKS = 1 << 13
_QUIETEST = 0.02  # Of the mean size. A stretch with no noise at all has no logarithm.
_REACH = 4  # Blocks beyond its interval in which a change is dated again, to the sample.
_SHOWN = 1 << 13  # Samples on each side that measure a change.
_PLAIN_RATIO = 1.75  # Of deviations: one that a reader would mark,
_PLAIN_LENGTH = 0.03  # if it lasts for this much of the series.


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


def _all_dated(changes: list[Change], noise: np.ndarray, width: int) -> list[Change]:
    edges = [0, *(own.place for own in changes), len(noise) // width]
    return [_dated(own, noise, width, edges[j], edges[j + 2]) for j, own in enumerate(changes)]


def log_sizes(noise: np.ndarray, width: int) -> np.ndarray:
    sizes = np.empty(len(noise) // width)
    sum_sizes(noise[None], 0, width, sizes[None, :, None])
    return np.log(sizes / (sizes.sum() / len(sizes) or 1.0) + _QUIETEST)


def _innovations(noise: np.ndarray) -> np.ndarray:
    """Less what two lags predict: a resonance swells and fades by itself."""
    noise = noise / np.abs(noise).max()
    first, second = (float(dot(noise[lag:], noise[:-lag]) / dot(noise, noise)) for lag in (1, 2))
    b = (second - first**2) / (1 - first**2)
    return np.convolve(noise, [1, -first * (1 - b), -b])[: len(noise)]


def _spells(noise: np.ndarray, width: int) -> list[Change]:
    """The plain changes that independent sizes could not make, though clustered ones might."""
    logs = log_sizes(_innovations(noise), width)
    coarser = -(-len(logs) // POINTS)
    logs, width = block_means(logs, coarser), width * coarser
    moves = logs[1:] - logs[:-1]
    penalty = 1.25 * math.log(len(logs)) * float(dot(moves, moves)) / len(moves)
    places = white_segments(logs - logs.mean(), penalty, max(5, int(_PLAIN_LENGTH * len(logs))))
    cuts = [Change(at, "variance", math.nan, at - 1, at + 1) for at in places.tolist()]
    return [
        own
        for own in _all_dated(cuts, noise, width)
        if own.move and max(own.move[1:]) >= _PLAIN_RATIO * min(own.move[1:])
    ]


def variance_changes(
    noise: np.ndarray, periods: tuple[float, ...], alpha: float, describe: bool
) -> tuple[list[Change], list[Change]]:
    """The tested changes, and the descriptive ones. Sizes may follow the level's `periods`."""
    width = max(
        3, min(math.isqrt(len(noise)) // 5, _BLOCK), min(len(noise) // _MANY_BLOCKS, _WIDEST_BLOCK)
    )
    logs = log_sizes(noise, width)
    if not could_shift(logs, alpha):
        return [], []
    periods = tuple(own / width for own in periods if 4 <= own / width <= len(logs) / 3)
    rules = Rules(alpha, CLUSTERED, periods=periods, slopes=False, bends=False, logs=False)
    found = outline(logs, Clock(), rules)
    spells = _spells(noise, width) if describe and not periods else []
    return _all_dated(found.changes, noise, width), spells
