"""The recursions behind the thesis's example signals."""

import numpy as np

from .._compiling.decorators import kernel

_START = 0.45


@kernel
def logistic_then_noise(weights: np.ndarray, iterations: int, noise: np.ndarray) -> None:
    """Blend each row of `noise` with the logistic map, in place; `weights` is the noise's share."""
    for row in range(len(noise)):
        value = noise[row, 0] = _START
        for t in range(1, len(weights)):
            for _ in range(iterations):
                value = 4.0 * value * (1.0 - value)
            value = (1.0 - weights[t]) * value + weights[t] * noise[row, t]
            noise[row, t] = value


@kernel
def varying_ar(coefficients: np.ndarray, scales: np.ndarray, noise: np.ndarray) -> None:
    """Overwrite each row of `noise` with x[t] = coefficients[t]·x[t-1] + scales[t]·noise[t]."""
    for row in range(len(noise)):
        noise[row, 0] = _START
        for t in range(1, len(scales)):
            noise[row, t] = coefficients[t] * noise[row, t - 1] + scales[t] * noise[row, t]
