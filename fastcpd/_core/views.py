"""Long signals seen through a filter or a transform, a stretch at a time and never copied whole."""

import mmap
from collections.abc import Callable
from typing import Any

import numpy as np

from .threads import spans

_STRIDES_MAPPED = 16
_STRIDE = 1 << 18  # Samples between the points from which positions are counted.


class View:
    """Stands for a channels × samples array, of which `read(start, stop)` gives some samples."""

    ndim, dtype = 2, np.dtype(float)

    def __init__(self, shape: tuple[int, int], read: Callable[[int, int], np.ndarray]) -> None:
        self.shape, self.size, self._read = shape, shape[0] * shape[1], read

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple):
            start, stop, _ = key[1].indices(self.shape[1])
            return self._read(start, max(start, stop))[key[0]]
        count = len(range(self.shape[0])[key])
        return View((count, self.shape[1]), lambda start, stop: self._read(start, stop)[key])

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[:, :], dtype)

    @property
    def T(self) -> np.ndarray:
        return self[:, :].T


class Positions:
    """Stands for the rising array of the positions that a View keeps."""

    def __init__(self, count: int, at: Callable[[np.ndarray], np.ndarray]) -> None:
        self._count, self._at = count, at

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, key: Any) -> Any:
        places = np.arange(*key.indices(self._count)) if isinstance(key, slice) else np.asarray(key)
        return self._at(places.ravel().astype(np.int64)).reshape(places.shape)[()]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


def of_dataset(source: Any) -> View:
    """An HDF5 or other array on disk, of samples or of samples × channels."""
    count = source.shape[1] if len(source.shape) > 1 else 1
    return View(
        (count, source.shape[0]),
        lambda start, stop: (
            np.ma.filled(np.ma.asarray(source[start:stop], float), np.nan).reshape(-1, count).T
        ),
    )


def without_missing(rows: Any) -> tuple[Any, Positions | None]:
    """The samples that no channel misses, and their positions unless that is all of them."""

    def part(stride: int) -> tuple[np.ndarray, np.ndarray]:
        if stride % _STRIDES_MAPPED == 0:
            release_pages(rows)
        block = np.asarray(rows[:, stride * _STRIDE : (stride + 1) * _STRIDE])
        return block, np.isfinite(block).all(axis=0)

    counts = [np.count_nonzero(part(own)[1]) for own in range(len(spans(rows.shape[1], _STRIDE)))]
    before = np.cumsum([0, *counts])
    if before[-1] == rows.shape[1]:
        return rows, None

    def read(start: int, stop: int) -> np.ndarray:
        first, last = before.searchsorted(start, "right") - 1, before.searchsorted(stop)
        blocks = (part(own) for own in range(first, last) if counts[own])
        kept = [np.compress(finite, block, axis=1) for block, finite in blocks]
        whole = np.hstack([np.empty((rows.shape[0], 0)), *kept])
        return whole[:, start - before[first] : stop - before[first]]

    def at(places: np.ndarray) -> np.ndarray:
        strides, positions = before.searchsorted(places, "right") - 1, np.empty_like(places)
        for own in np.flatnonzero(np.bincount(strides)).tolist():
            chosen = strides == own
            positions[chosen] = (
                own * _STRIDE + np.flatnonzero(part(own)[1])[places[chosen] - before[own]]
            )
        return positions

    return View((rows.shape[0], int(before[-1])), read), Positions(int(before[-1]), at)


def release_pages(array: Any) -> None:
    """Let go of what has been read of a mapped file. The system keeps it cached while it can."""
    while isinstance(array, np.ndarray):
        if isinstance(array.base, mmap.mmap) and getattr(array, "mode", "") == "r":
            if hasattr(mmap, "MADV_DONTNEED"):
                array.base.madvise(mmap.MADV_DONTNEED)
            return
        array = array.base
