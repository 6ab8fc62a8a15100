"""Tests for a change of variance, and of autocorrelation, in series whose levels are removed."""

import numpy as np

from fastcpd_kernels._contrast.residuals import sum_agreements, sum_sizes

from ..shared.contrast import Features


def sizes(residuals: np.ndarray) -> Features:
    """|x|: nearly as sharp as x² for Gaussian noise, and far steadier under heavy tails."""

    def score(row: int, start: int, stop: int, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        # The Laplace likelihood ratio.
        floor = 1e-6 * (before[0] + after[0]) + 1e-300
        old, new = before[0] + floor, after[0] + floor
        return np.abs(residuals[row, start:stop]) * (1 / old - 1 / new) - np.log(new / old)

    def add(start: int, stop: int, width: int, out: np.ndarray) -> None:
        sum_sizes(residuals, start, width, out)

    return Features(len(residuals), residuals.shape[1], 1, add, score)


def agreements(residuals: np.ndarray) -> Features:
    """How alike neighbours are, on a scale that a change of variance leaves alone."""

    def score(row: int, start: int, stop: int, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        values = np.empty((1, stop - start, 1))
        sum_agreements(residuals[row : row + 1], start, 1, values)
        return (values.ravel() - (before[0] + after[0]) / 2) * (after[0] - before[0])

    def add(start: int, stop: int, width: int, out: np.ndarray) -> None:
        sum_agreements(residuals, start, width, out)

    return Features(len(residuals), residuals.shape[1] - 1, 1, add, score)
