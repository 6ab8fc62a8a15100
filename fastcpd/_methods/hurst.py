"""Three estimators of the Hurst index of a stationary series."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.containers import as_signal
from .._core.docstrings import documented
from .calls import detect
from .exact.centred import standardised

_SHORTEST = 64
_BANDS = 1024


@dataclass(frozen=True)
class HurstEstimate:
    """An estimate, its standard error, and the change points whose shifts were removed first."""

    hurst: float
    stderr: float
    method: str
    changepoints: tuple[int, ...] = ()


def _slope(x: np.ndarray, y: np.ndarray, variances: np.ndarray) -> tuple[float, float]:
    weights = 1 / variances
    centred = x - np.average(x, weights=weights)
    information = (weights * centred**2).sum()
    return (weights * centred * y).sum() / information, information**-0.5


def _whittle(x: np.ndarray) -> tuple[float, float]:
    """Fit fGn's exact spectrum to the periodogram, which is pooled into bands if it is long."""
    from scipy.fft import rfft
    from scipy.optimize import minimize_scalar
    from scipy.special import zeta

    power = np.abs(rfft(x)[1 : (len(x) + 1) // 2]) ** 2
    edges = np.unique(np.geomspace(1, len(power) + 1, _BANDS).round().astype(int))
    sizes = np.diff(edges)
    totals = np.add.reduceat(power, edges[:-1] - 1) + 1e-300
    cycles = (edges[:-1] + edges[1:] - 1) / 2 / len(x)

    def log_spectrum(hurst: float) -> np.ndarray:
        aliases = zeta(2 * hurst + 1, cycles) + zeta(2 * hurst + 1, 1 - cycles)
        logs = np.log(np.sin(np.pi * cycles) ** 2 * aliases)
        return logs - np.average(logs, weights=sizes)

    hurst = minimize_scalar(
        lambda h: np.log((totals * np.exp(-log_spectrum(h))).sum()), bounds=(0.005, 0.995)
    ).x
    score = (log_spectrum(hurst + 1e-4) - log_spectrum(hurst - 1e-4)) / 2e-4
    return hurst, (sizes * score**2).sum() ** -0.5


def _abry_veitch(x: np.ndarray) -> tuple[float, float]:
    """Regress log wavelet variance on octave. The finest octaves are off the power law."""
    import pywt
    from scipy.special import digamma, polygamma

    details = []
    while len(x) >= 10:
        x, detail = (part[1:-1] for part in pywt.dwt(x[: len(x) // 2 * 2], "db2"))
        details.append(detail)
    details = details[min(2, max(0, len(details) - 4)) :]
    halves = np.array([len(detail) for detail in details]) / 2
    logs = (
        np.log([np.mean(detail**2) + 1e-300 for detail in details])
        - digamma(halves)
        + np.log(halves)
    )
    slope, error = _slope(np.arange(len(logs)) * math.log(2), logs, polygamma(1, halves))
    return (slope + 1) / 2, error / 2


def _dfa(x: np.ndarray) -> tuple[float, float]:
    """Detrended fluctuation analysis of order 1, over dyadic box sizes."""
    walk = np.cumsum(x)
    sizes = 2 ** np.arange(4 if len(x) >= 512 else 3, int(math.log2(len(x))) - 1)
    logs = []
    for size in sizes:
        boxes = walk[: len(x) // size * size].reshape(-1, size)
        time = np.arange(size) - (size - 1) / 2
        boxes = boxes - boxes.mean(axis=1, keepdims=True)
        errors = boxes - np.outer((boxes * time).sum(axis=1) / (time**2).sum(), time)
        # The last factor removes the small-box bias that white noise shows.
        logs.append(0.5 * math.log(np.mean(errors**2) / (1 - 4 / size**2) + 1e-300))
    # A box holds about four degrees of freedom.
    return _slope(np.log(sizes), np.array(logs), sizes / (8 * len(x)))


def _is_integrated(x: np.ndarray) -> bool:
    """Whether the slowest √n frequencies fall too fast for stationary noise, by local Whittle."""
    count = max(8, math.isqrt(len(x)))
    power = np.abs(np.fft.rfft(x)[1 : count + 1]) ** 2 + 1e-300
    logs = np.log(np.arange(1, count + 1))
    memories = np.linspace(-0.5, 1.5, 101)
    fits = np.log((power * np.exp(2 * np.outer(memories, logs - logs.mean()))).sum(axis=1))
    return bool(memories[fits.argmin()] > 0.5 + 0.5 / math.sqrt(count))  # By a standard error.


_ESTIMATORS = {"whittle": _whittle, "abry-veitch": _abry_veitch, "dfa": _dfa}


@documented
def estimate_hurst(
    x: Any, method: str = "whittle", *, shifts: Any = None, missing: str = "raise"
) -> HurstEstimate:
    """Estimate the Hurst index, which measures long memory. White noise has 0.5.

    Shifts in the level bias every estimator upwards. A series that is not stationary gets a
    warning.

    Args:
        method: "whittle", "abry-veitch" or "dfa".
        shifts: Level shifts to remove first: a list of positions, a `Detection`, or "detect".

    Returns:
        An estimate with `hurst`, its standard error `stderr`, and the `changepoints` that were
        removed.

    Raises:
        ValueError: A value is missing, or the series has fewer than 64 samples.

    Examples:
        >>> x = fastcpd.simulate.fgn(4096, 0.8, seed=0)
        >>> round(fastcpd.estimate_hurst(x).hurst, 1)
        0.8
    """
    estimator = _ESTIMATORS[checks.choice("method", method, _ESTIMATORS)]
    signal = as_signal(x, missing)
    signal.rows.require(_SHORTEST, "a Hurst estimate")
    values = standardised(signal.rows)[0][0]
    if isinstance(shifts, str):
        checks.choice("shifts setting", shifts, ["detect"])
        shifts = detect(x, "level-shift", missing=missing)
    listed = () if shifts is None else getattr(shifts, "changepoints", shifts)
    points = sorted({checks.whole("a change point", at, 1, signal.length - 1) for at in listed})
    places = points if signal.kept is None else np.searchsorted(signal.kept, points)
    for segment in np.split(values, places):
        segment -= segment.sum() / max(1, len(segment))
    if np.abs(values).max() < 1e-14:
        raise ValueError("x is constant, or constant between its shifts, so it has no Hurst index")
    hurst, stderr = estimator(values)
    if _is_integrated(values):
        warnings.warn(
            "x is not stationary, so this Hurst index is unsound. If it trends or wanders, "
            "estimate that of its differences; if its level shifts, pass shifts='detect'",
            stacklevel=2,
        )
    return HurstEstimate(float(hurst), float(stderr), method, tuple(points))
