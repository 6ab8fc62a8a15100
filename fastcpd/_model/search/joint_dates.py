"""Dates shifts among blocks, and then to the sample."""

import numpy as np

from fastcpd_kernels._joint.dates import WORK_ROWS, date_in_blocks, date_in_samples, drifts

from ..._core.products import gram
from ..prepare.features import Features
from .joint import Search

_FARTHEST = 1 << 12  # Samples or blocks on each side.
_NEARBY = 500
_OCTAVES = 17


class Dater:
    """The features' block sums were multiplied by `scales`.

    A direction that is fitted from many features flatters its own date, so intervals are
    widened `caution` times.
    """

    def __init__(
        self, features: Features, search: Search, scales: np.ndarray, shortest: int, caution: float
    ) -> None:
        self._features, self._search, self._scales = features, search, scales
        self._variances, self._shortest = np.exp(search.fit.logs), shortest
        self._caution = caution
        longest = max(search.n, min(features.n, 2 * _FARTHEST + 8 * search.width))
        self._room = np.zeros((3, _OCTAVES)), np.empty((WORK_ROWS, longest + 2))

    def whitened(self, direction: np.ndarray, start: int, split: int, stop: int) -> np.ndarray:
        """Fisher's discriminant, from the correlation of the features' differences near a shift."""
        first = max(start, split - _NEARBY)
        moves = np.diff(self._search.sums[first : min(stop, split + _NEARBY) + 1], 2, axis=0)
        moves[split - first - 1] = 0.0
        sizes = np.sqrt((moves * moves).mean(axis=0) + 0.1 * self._variances[:, 0])
        moves /= sizes * np.sqrt(len(moves))
        ridge = 0.05 + 2 * len(direction) / len(moves)
        return np.linalg.solve(gram(moves) + ridge * np.eye(len(sizes)), direction * sizes) / sizes

    def drifts(self, direction: np.ndarray, start: int, split: int, stop: int) -> bool:
        return drifts(self._search.sums[start : stop + 1], direction, split - start, self._room[1])

    def date(
        self, direction: np.ndarray, start: int, place: int, stop: int
    ) -> tuple[int, int, int]:
        """The date of the shift near `place`, and the ends of its 95% interval."""
        search, width = self._search, self._search.width
        split = place // width
        first = max(-(-start // width), split - _FARTHEST)
        last = min(stop // width, split + _FARTHEST)
        logs = np.log(direction * direction @ self._variances + 1e-300)
        mean = low = high = split
        if first < split < last:
            sums = search.sums[first : last + 1]
            found = date_in_blocks(sums, direction, logs, split - first, *self._room)
            mean, low, high = (first + own for own in found)
        if width > 1:
            needed = 2 * max(high - mean, mean - low) + 4
            reach = min(needed, max(4, _FARTHEST // width))
            first, last = max(start, (mean - reach) * width), min(stop, (mean + reach) * width)
            values = np.empty((last - first, len(direction)))
            self._features.sums(first, 1, values)
            split = min(max(mean * width - first, 1), len(values) - 1)
            found = date_in_samples(
                values, direction * self._scales, logs, width, split, *self._room
            )
            if reach < needed:  # The date is vaguer than the samples looked at.
                mean, low, high = mean * width, low * width, high * width
            else:
                mean, low, high = (first + own for own in found)
        low = max(start + 1, mean - round(self._caution * (mean - low)))
        high = min(stop - 1, mean + round(self._caution * (high - mean)))
        earliest, latest = min(start + self._shortest, place), max(stop - self._shortest, place)
        mean = min(max(mean, earliest), latest)
        return mean, min(low, mean), max(high, mean)
