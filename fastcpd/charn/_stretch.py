"""Regression fits on a stretch of a series, read chunk by chunk, with transients left out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from fastcpd_kernels._charn import split as kernel

from .._core.input import CHUNK, Rows
from ._regression import Regression

_ROWS = CHUNK // 4


@dataclass(frozen=True)
class Stretches:
    row: Rows
    regression: Regression
    transients: np.ndarray

    def _design(self, start: int, stop: int) -> np.ndarray:
        return self.regression.design(self.row.read(start - self.regression.memory, stop)[0])

    def _origin(self, design: np.ndarray) -> np.ndarray:
        """The first row, from which the others are measured so that no digits are lost."""
        first = design[0] * self.regression.centred
        first[0] = first[-1] = 0.0
        return first

    def _measured(self, design: np.ndarray, first: int, origin: np.ndarray) -> np.ndarray:
        """From `origin`, with no weight where a transient is among the samples of a row."""
        design, memory = design - origin, self.regression.memory
        if len(self.transients):
            near = self.transients.searchsorted([first - memory, first + len(design)])
            for at in self.transients[slice(*near)]:
                design[max(at - first, 0) : at - first + memory + 1] = 0.0
        return design

    def _designs(
        self, start: int, stop: int, origin: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        for first in range(start, stop, _ROWS):
            design = self._design(first, min(first + _ROWS, stop))
            yield first, self._measured(design, first, origin)

    def _cells(self, start: int, stop: int, origin: np.ndarray) -> np.ndarray:
        size = self.regression.size
        cells = np.zeros((kernel.CELL_ROWS, size * size))
        for _, design in self._designs(start, stop, origin):
            kernel.add_rows(design, size, cells, kernel.TOTAL)
        return cells

    def best_split(self, start: int, low: int, high: int, stop: int) -> tuple[int, float, float]:
        """The best split from `low` to `high`, the squared error it removes, and what is left."""
        start = max(start, self.regression.memory)
        size, opening = self.regression.size, self._design(start, min(start + _ROWS, stop))
        origin = self._origin(opening)
        parts = [(start, self._measured(opening, start, origin))]
        cells, designs = np.zeros((kernel.CELL_ROWS, size * size)), None
        for first, design in chain(parts, self._designs(start + _ROWS, stop, origin)):
            kernel.add_rows(design, size, cells, kernel.TOTAL)
            kernel.add_rows(design[: max(low - first, 0)], size, cells, kernel.RUNNING)
            if first <= low and high < first + len(design):
                designs = [(low, design[low - first : high + 1 - first])]
        best, least = low, math.inf
        for first, design in designs or self._designs(low, high + 1, origin):
            at, error = kernel.try_splits(design, size, cells)
            if error < least:
                best, least = first + at, error
        return best, kernel.squared_error(cells, size) - least, least

    def fit(self, start: int, stop: int) -> dict[str, float]:
        """The parameters and scale of one segment."""
        start, size = min(start + self.regression.memory, stop - 1), self.regression.size
        origin = self._origin(self._design(start, start + 1))
        cells = self._cells(start, stop, origin)
        gram = cells[kernel.TOTAL].reshape(size, size)
        gram = gram + np.triu(gram, 1).T
        coefficients = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-12)[0]
        coefficients[0] += origin[-2] - origin[:-2] @ coefficients
        used = gram[0, 0] if self.regression.centred else stop - start
        sd = math.sqrt(kernel.squared_error(cells, size) / max(used - size + 1, 1))
        return self.regression.describe(coefficients, sd)
