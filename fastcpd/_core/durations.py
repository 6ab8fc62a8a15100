"""The sampling rate, and durations such as "1.5s" as numbers of samples."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from . import checks
from .advice import argument, option
from .containers import as_channels
from .input import Signal
from .timeline import counts_seconds

_SECONDS = {"us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
_DURATION = re.compile(rf"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*({'|'.join(_SECONDS)})\s*")


def seconds_in(value: Any) -> float | None:
    """None unless it is a duration: text with a unit of time, or a timedelta."""
    if isinstance(value, str):
        match = _DURATION.fullmatch(value)
        return float(match[1]) * _SECONDS[match[2]] if match else None
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    return value.total_seconds() if hasattr(value, "total_seconds") else None


def checked_rate(rate: Any) -> float | None:
    return None if rate is None else checks.real("rate", rate, 1e-30, 1e30)


def with_rate(signal: Signal, rate: float | None) -> Signal:
    if rate is None:
        return signal
    stated = signal.rate or (counts_seconds(signal.index) and signal.timed().timeline.rate)
    if stated and abs(rate / stated - 1) > 1e-6:
        raise ValueError(
            f"{option('rate', rate)} contradicts the recording's own, of {stated:g} a second"
        )
    return replace(signal, rate=rate)


def needed_rate(name: str, value: Any, rate: float | None) -> float:
    if rate is None:
        raise ValueError(
            f"{argument(name)} is the duration {value!r}, but the series has no times; give its "
            f"samples a second, as in {option('rate', 250)}"
        )
    return rate


def in_samples(name: str, value: Any, rate: float | None) -> Any:
    """Whole, but for a period. What is no duration is left as it is."""
    if isinstance(value, list | tuple):
        return type(value)(in_samples(name, part, rate) for part in value)
    if (seconds := seconds_in(value)) is None:
        if isinstance(value, str):
            raise ValueError(
                f"{argument(name)} must be a number of samples, or a duration such as '1.5s' in "
                f"{', '.join(_SECONDS)}; not {value!r}"
            )
        return value
    samples = round(seconds * needed_rate(name, value, rate), 6)
    if samples < 0.5:
        raise ValueError(f"{argument(name)} is {value!r}, which is less than one sample")
    return samples if name == "period" else round(samples)


def has_duration(value: Any) -> bool:
    parts = value if isinstance(value, list | tuple) else [value]
    return any(seconds_in(part) is not None for part in parts)


def for_windows(x: Any, rate: Any, missing: str, window: Any, step: Any) -> tuple[Any, Any, Any]:
    """A profile's input with its rate, and its window and step in samples."""
    if rate is None and not has_duration([window, step]):
        return x, window, step
    signal = with_rate(as_channels(x, missing), checked_rate(rate))
    rate = signal.timed().timeline.rate
    return signal, in_samples("window", window, rate), in_samples("step", step, rate)
