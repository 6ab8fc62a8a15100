"""Most pieces of a long signal hold nothing. A glance shows which, and spares them the model.

Its limits lie below those of the model's own tests, so it only decides what is looked at closely.
"""

import math

import numpy as np

from fastcpd_kernels._level.pvalues import FIRST_OCTAVE, window_tests
from fastcpd_kernels._long.survey import BLOCK, CONTRASTS, SPIKE, STEP, survey
from fastcpd_kernels._structure.sizes import find_pulses
from fastcpd_kernels._structure.white import could_shift

_OCTAVES = range(FIRST_OCTAVE, FIRST_OCTAVE + CONTRASTS - STEP)  # Block means show longer steps.
_SAMPLED = 4096
_SHORT_OF_A_STEP, _SHORT_OF_A_SPIKE = 8.0, 6.0  # In z².
_CANCELLING = 0.85  # Of the variance of a white sum, over the last three octaves.
_LOOSER = 10  # Times alpha, for the block means.
_LEEWAY = 4  # Standard errors.


class Glance:
    def __init__(self, values: np.ndarray) -> None:
        self._n = n = len(values)
        self.centred, self._means = np.empty(n), np.empty(n // BLOCK)
        centre = float(values[:: n // _SAMPLED | 1].mean())
        squares, peaks = survey(values, centre, self.centred, self._means)
        if not squares.min() > 0:  # With no noise at some scale, every comparison fails.
            squares = np.full(CONTRASTS, np.nan)
        self._sizes, self._peaks = np.log(squares[STEP:] / squares[SPIKE]), peaks / squares

    def is_like(self, other: "Glance") -> bool:
        """Whether their noise, whatever its size, is spread alike over the scales."""
        errors = np.sqrt((2 * 2.0 ** np.array(_OCTAVES) + 4) / min(self._n, other._n))
        return bool((np.abs(self._sizes - other._sizes) < _LEEWAY * errors).all())

    def shows_nothing(self, alpha: float) -> bool:
        """Whether no spike, pulse or step comes near to significance."""
        limits = [2 * math.log(self._n) + _SHORT_OF_A_SPIKE] * STEP + [
            2 * (window_tests(self._n, octave) - math.log(alpha)) - _SHORT_OF_A_STEP
            for octave in _OCTAVES
        ]
        # Noise that cancels over long spells would show shifts that white block means hide.
        cancels = self._sizes[-1] - self._sizes[-4] < math.log(8 * _CANCELLING)
        quiet = (self._peaks < limits).all() and not cancels
        return bool(
            quiet
            and not (could_shift(self._means, _LOOSER * alpha) or len(find_pulses(self.centred)))
        )
