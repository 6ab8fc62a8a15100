"""Figures that tell one stretch of a series from another, each with its standard error."""

from typing import NamedTuple

import numpy as np

LEVEL, SLOPE, SIZE = range(3)  # The rest are of form: no shift or scaling changes them.
FORM = 3
_LAGS = (1, 2, 4, 8, 16, 32, 64)
_BATCHES = 8
COUNT = FORM + len(_LAGS) + 4


class Traits(NamedTuple):
    """Channels × figures. A figure that the stretch is too short for has an infinite error."""

    values: np.ndarray
    errors: np.ndarray


def mean_and_error(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the last axis. The error allows for memory, through the means of a few batches."""
    n = terms.shape[-1]
    variance, width = terms.var(axis=-1) / max(n - 1, 1), n // _BATCHES
    if width > 1:
        batches = terms[..., : width * _BATCHES].reshape(*terms.shape[:-1], _BATCHES, width)
        variance = np.maximum(variance, batches.mean(axis=-1).var(axis=-1, ddof=1) / _BATCHES)
    return terms.mean(axis=-1), np.sqrt(variance)


def traits_of(x: np.ndarray, sloped: bool = False) -> Traits:
    """Of channels × samples. Size and form are taken about a line if it is `sloped`."""
    (count, n), times = x.shape, np.arange(x.shape[1]) - (x.shape[1] - 1) / 2
    values, errors = np.zeros((count, COUNT)), np.full((count, COUNT), np.inf)
    left = x - (mean := x.mean(axis=1))[:, None]
    spread = max((times * times).sum(), 1e-9)
    slope = (left * times).sum(axis=1) / spread
    left = left - sloped * slope[:, None] * times
    values[:, LEVEL], errors[:, LEVEL] = mean, mean_and_error(left)[1]
    values[:, SLOPE], errors[:, SLOPE] = slope, errors[:, LEVEL] * np.sqrt(n / spread)
    size, error = mean_and_error(np.abs(left))
    size = size + 1e-12 * np.abs(mean) + 1e-300
    values[:, SIZE] = np.log(size)
    if n < _BATCHES:
        return Traits(values, errors)
    errors[:, SIZE] = np.maximum(error / size, 0.5 / np.sqrt(n))
    unit = (left / size[:, None]).clip(-6, 6)
    moves = np.diff(unit, axis=1)
    shapes = [np.sign(unit), np.minimum(unit * unit, 6) / 2, np.sign(moves)]
    shapes.append(np.sign(moves[:, 1:] * moves[:, :-1]))
    shapes += [np.abs(unit[:, lag:] - unit[:, :-lag]) for lag in _LAGS if 4 * lag <= n]
    for figure, terms in enumerate(shapes, FORM):
        values[:, figure], error = mean_and_error(terms)
        errors[:, figure] = np.maximum(error, 0.5 / np.sqrt(n))
    return Traits(values, errors)
