"""The pace and the size of cycles, which wander by themselves in a heartbeat or a resonance.

Cycles of like pace match best, so a slow spell looks like a change of form. A split that only
follows one of these traits is therefore a change only if that trait shifts, given its own memory.
"""

import functools
import math

import numpy as np

from ..._core.input import Rows
from ..._model.search.shifts import find_shifts
from .links import moving_means, phase_step

_REACH = 0.3  # Of a cycle: how much shorter or longer one may be.
_FOLLOWS = 0.2  # The correlation of the blocks' leanings with a trait, within the sides.
_EXPLAINS = 0.65  # The trait's step over that of the leanings, each in its own deviations.
_LENIENCE = 3  # Times alpha, since the split has passed one test already.


def _cycle_lengths(x: np.ndarray, window: int, width: int) -> np.ndarray:
    """The lag at which each block repeats best, in steps from the shortest that is tried."""
    step = phase_step(window)
    reach = max(2, round(_REACH * window / step))
    lags = window + step * np.arange(-reach, reach + 1)
    means, firsts = moving_means(x, step), width * np.arange(len(x) // width)
    parts = np.lib.stride_tricks.sliding_window_view(means, width - step + 1)[:, ::step]
    errors = np.empty((len(firsts), len(lags)))
    for column, lag in enumerate(lags.tolist()):
        earlier = (firsts - lag // 2).clip(0, len(parts) - 1 - lag)
        errors[:, column] = (parts[earlier + lag] - parts[earlier]).var(axis=1)
    best = 1 + errors[:, 1:-1].round(9).argmin(axis=1)
    low, middle, high = np.take_along_axis(errors, best[:, None] + [-1, 0, 1], axis=1).T
    vertices = 0.5 * (low - high) / (np.maximum(low - 2 * middle + high, 0) + 1e-9)
    return best + vertices.clip(-1, 1)


def _step(values: np.ndarray, split: int) -> tuple[float, np.ndarray]:
    """The rise at `split`, and what is left of `values`, over the size of what is left."""
    means = values[:split].mean(), values[split:].mean()
    left = values - np.repeat(means, [split, len(values) - split])
    size = math.sqrt(left @ left) + 1e-9
    return (means[1] - means[0]) / size, left / size


class Traits:
    """Of the blocks of `width` samples in `x`, which is of about unit size."""

    def __init__(self, x: np.ndarray, window: int, width: int, alpha: float) -> None:
        sizes = x[: len(x) // width * width].reshape(-1, width).std(axis=1)
        traits = np.array([_cycle_lengths(x, window, width), np.log(sizes + 1e-3)]).round(6)
        self._traits, alpha = traits, min(_LENIENCE * alpha, 0.5)
        self._shifts = functools.cache(
            lambda trait: find_shifts(Rows(traits[trait, None]), alpha, None, None, None)[0]
        )

    def explain(self, leanings: np.ndarray, start: int, block: int) -> bool:
        """Whether wandering accounts for a split at `block`. The `leanings` begin at `start`."""
        split, stop = block - start, start + len(leanings)
        rise, left = _step(leanings, split)
        near, followed = max(3, min(split, stop - block) // 3), []
        for trait, values in enumerate(self._traits):
            own_rise, own_left = _step(values[start:stop], split)
            correlation = np.sign(rise * own_rise) * (left @ own_left)
            if correlation > _FOLLOWS and abs(own_rise) > _EXPLAINS * abs(rise):
                followed.append(trait)
        return bool(followed) and not any(
            (np.abs(self._shifts(trait).places - block) <= near).any() for trait in followed
        )
