"""Which channels took part in a change, and the figures that describe it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.products import dot
from ..._core.threads import spans

_SHARES = np.array([0.0, 0.03, 0.1, 0.3, 0.6, 1.0])  # Of the channels, besides one.
_SIZES = np.array([1.0, 1.5, 2.2, 3.2, 4.7, 7.0, 10.0, 15.0])[
    :, None
]  # Typical z of a channel that moved.
_SURE = 0.9
_SHOWN = 1 << 14  # Samples on each side that describe a change.


def _chances(z: np.ndarray) -> np.ndarray:
    """That each channel moved, for changes × channels."""
    count, z = z.shape[1], z[:, None, None]
    spread = 1 + (0.35 * _SIZES) ** 2
    odds = np.exp(z * z / 2 - (z - _SIZES) ** 2 / (2 * spread))
    odds *= (1 + np.exp(-2 * z * _SIZES / spread)) / (2 * np.sqrt(spread))
    shares = np.clip(_SHARES, 0.2 / count, 1 - 0.2 / count)[:, None, None]
    either = shares * odds + (1 - shares)
    logs = np.log(either).sum(axis=3, keepdims=True)
    weights = np.exp(logs - logs.max(axis=(1, 2), keepdims=True))
    return (weights * shares * odds / either).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))


def moved_channels(squares: np.ndarray) -> list[tuple[int, ...]]:
    """From each change's squared z in each channel, those that very likely moved, most first.

    The share that moved and the size of their moves are unknown, and averaged over. So a z of 2.5
    counts where most channels show as much, and not beside one z of 15 among forty.
    """
    moved = []
    for start, stop in spans(len(squares), 1 + 1024 // squares.shape[1]):
        part = squares[start:stop]
        numbers = (_chances(np.sqrt(np.minimum(part, 400.0))) > _SURE).sum(axis=1).tolist()
        orders = np.argsort(-part.round(6), axis=1, kind="stable").tolist()
        moved += [tuple(order[: max(1, k)]) for order, k in zip(orders, numbers, strict=True)]
    return moved


def segment_moments(x: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each segment's length, as a column, and its channels' means and variances."""
    starts = np.append(0, places)
    lengths = np.diff(starts, append=len(x))
    means = np.add.reduceat(x, starts) / lengths[:, None]
    errors = x - means.repeat(lengths, axis=0)
    return lengths[:, None], means, np.add.reduceat(errors * errors, starts) / lengths[:, None]


def channel_squares(squares: np.ndarray, owners: np.ndarray, count: int) -> np.ndarray:
    """Each channel's largest squared z, less what chance gives the largest of so many features.

    `owners` has each feature's two channels, which may be the same one, or -1 for none.
    """
    peaks, numbers = np.zeros(count + 1), np.ones(count + 1)
    for rows in (owners[:, 0], np.where(owners[:, 1] == owners[:, 0], -1, owners[:, 1])):
        np.maximum.at(peaks, rows, squares)
        np.add.at(numbers, rows, 1)
    chance = 1.6 * np.log(np.maximum(numbers - 1, 1))
    return np.maximum(peaks - chance, peaks / (1 + chance))[:count]


def sides(
    rows: np.ndarray, places: Sequence[int] | np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The samples before and after each change, up to its neighbours, and not too many."""
    edges = [0, *places, rows.shape[1]]
    for start, place, stop in zip(edges, edges[1:], edges[2:], strict=False):
        yield (
            rows[:, max(start, place - _SHOWN) : place],
            rows[:, place : min(stop, place + _SHOWN)],
        )


def correlation(pair: np.ndarray) -> float:
    a, b = pair - pair.mean(axis=1, keepdims=True)
    a, b = a / (np.abs(a).max() or 1.0), b / (np.abs(b).max() or 1.0)
    return float(dot(a, b) / (math.sqrt(dot(a, a) * dot(b, b)) or 1.0))
