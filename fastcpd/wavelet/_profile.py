"""Wavelet moments and wavelet-Tsallis entropy in a sliding window."""

from typing import Any

import numpy as np

from .._core import checks
from .._methods.windows import Destination, Slider
from .._results.profile import Profile
from ._transform import Transform


def _slider(window: int, step: int, wavelet: str, p: float, q: float | None) -> Slider:
    transform = Transform.checked(window, wavelet, p, q)
    step = checks.whole("step", step, 1)

    def fill(samples: np.ndarray, out: np.ndarray) -> bool:
        if not np.isfinite(samples).all():
            return False
        transform.fill(samples[None], step, np.asarray(out)[None])
        if not np.isfinite(out).all():
            raise ValueError(f"x to the power p = {p:g} overflows; rescale x or lower p")
        return True

    levels = tuple(f"level {level}" for level in range(1, transform.levels + 1))
    names = levels if q is None else (f"wavelet-tsallis:{q:g}",)
    return Slider(names, transform.window, step, lambda windows: fill)


def tsallis_profile(
    x: Any,
    window: int = 1024,
    *,
    step: int = 1,
    q: float = 5,
    p: float = 2,
    wavelet: str = "haar",
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """The Tsallis entropy, from 0 to 1, of how each window's energy is spread over wavelet levels.

    A level's energy is the mean of |coefficient|^p. `wavelet` is any orthogonal one of PyWavelets.
    A window with no energy has entropy 1. With `out`, the values go to that .npy file.
    """
    return _slider(window, step, wavelet, p, checks.real("q", q, 0)).profile(
        x, missing, threads, out
    )


def variance_profile(
    x: Any,
    window: int = 1024,
    *,
    step: int = 1,
    p: float = 2,
    wavelet: str = "haar",
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """Each window's mean of |coefficient|^p, one column for each level from the finest."""
    return _slider(window, step, wavelet, p, None).profile(x, missing, threads, out)


def tsallis_profiles(
    rows: Any,
    window: int = 1024,
    *,
    step: int = 1,
    q: float = 5,
    p: float = 2,
    wavelet: str = "haar",
    threads: int | None = None,
) -> list[Profile]:
    """`tsallis_profile` of each row of a 2-D array, or of each column of a data frame."""
    return _slider(window, step, wavelet, p, checks.real("q", q, 0)).profiles(rows, threads)


def variance_profiles(
    rows: Any,
    window: int = 1024,
    *,
    step: int = 1,
    p: float = 2,
    wavelet: str = "haar",
    threads: int | None = None,
) -> list[Profile]:
    """`variance_profile` of each row of a 2-D array, or of each column of a data frame."""
    return _slider(window, step, wavelet, p, None).profiles(rows, threads)
