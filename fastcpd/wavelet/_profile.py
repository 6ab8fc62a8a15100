"""Wavelet moments and wavelet-Tsallis entropy in a sliding window."""

from typing import Any

import numpy as np

from .._core import checks
from .._core.docstrings import documented
from .._core.durations import for_windows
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


@documented
def tsallis_profile(
    x: Any,
    window: int | str = 1024,
    *,
    step: int | str = 1,
    q: float = 5,
    p: float = 2,
    wavelet: str = "haar",
    rate: float | None = None,
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """Measure how evenly each window's energy is spread over the wavelet's scales.

    Args:
        window: The samples in a window.

    Returns:
        A `Profile` of the Tsallis entropy, from 0 to 1. A window with no energy has 1.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> x = fastcpd.simulate.fgn(2048, 0.7, seed=0)
        >>> fastcpd.wavelet.tsallis_profile(x, 1024, step=512).starts
        array([   0,  512, 1024])
    """
    x, width, stride = for_windows(x, rate, missing, window, step)
    return _slider(width, stride, wavelet, p, checks.real("q", q, 0)).profile(
        x, missing, threads, out
    )


@documented
def variance_profile(
    x: Any,
    window: int | str = 1024,
    *,
    step: int | str = 1,
    p: float = 2,
    wavelet: str = "haar",
    rate: float | None = None,
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """Compute each window's energy at each of the wavelet's scales.

    Args:
        window: The samples in a window.

    Returns:
        A `Profile` with a column for each scale, from the finest.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> x = fastcpd.simulate.fgn(2048, 0.7, seed=0)
        >>> fastcpd.wavelet.variance_profile(x, 1024, step=512).values.shape
        (3, 10)
    """
    x, width, stride = for_windows(x, rate, missing, window, step)
    return _slider(width, stride, wavelet, p, None).profile(x, missing, threads, out)


@documented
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
    """Compute `tsallis_profile` for many series at once.

    Args:
        window: The samples in a window.

    Returns:
        A list with a `Profile` for each series.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> rows = fastcpd.simulate.fgn(2048, 0.7, size=3, seed=0)
        >>> len(fastcpd.wavelet.tsallis_profiles(rows, 1024, step=512))
        3
    """
    return _slider(window, step, wavelet, p, checks.real("q", q, 0)).profiles(rows, threads)


@documented
def variance_profiles(
    rows: Any,
    window: int = 1024,
    *,
    step: int = 1,
    p: float = 2,
    wavelet: str = "haar",
    threads: int | None = None,
) -> list[Profile]:
    """Compute `variance_profile` for many series at once.

    Args:
        window: The samples in a window.

    Returns:
        A list with a `Profile` for each series.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> rows = fastcpd.simulate.fgn(2048, 0.7, size=3, seed=0)
        >>> len(fastcpd.wavelet.variance_profiles(rows, 1024, step=512))
        3
    """
    return _slider(window, step, wavelet, p, None).profiles(rows, threads)
