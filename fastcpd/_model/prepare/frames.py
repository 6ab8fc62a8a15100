"""The power of short frames, from which both `spectrum` and the default's bands come."""

import math

import numpy as np


def periodograms(frames: np.ndarray, each: int) -> np.ndarray:
    """Along the last axis: the squares of each bin's two parts, without bin 0.

    Those of `each` frames add up to their variance.
    """
    from scipy.fft import rfft

    length = frames.shape[-1]
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    frames = frames - frames.mean(axis=-1, keepdims=True)
    frames *= taper * math.sqrt(2 / (length * each * (taper @ taper)))
    parts = rfft(frames, overwrite_x=True)[..., 1:].view(float)
    parts *= parts
    return parts
