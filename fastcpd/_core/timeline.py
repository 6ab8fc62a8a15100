"""When each sample was taken, for methods that carry a slope or a season across gaps."""

import contextlib
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

_DAY = 86_400.0
_YEAR = 365.25 * _DAY
_CYCLES = (3600.0, _DAY, 7 * _DAY, _YEAR)  # Seconds.


class Clock(NamedTuple):
    """`times` count usual steps from the first sample, and are None if that is 0, 1, 2, …."""

    times: np.ndarray | None = None
    cycles: tuple[float, ...] = ()  # The calendar's periods, in the same steps.

    def at(self, n: int) -> np.ndarray:
        """The times of all `n` samples."""
        return np.arange(float(n)) if self.times is None else self.times


def _usual_step(ticks: np.ndarray) -> float:
    steps = np.diff(ticks)
    return float(np.partition(steps, (len(steps) - 1) // 2)[(len(steps) - 1) // 2])


def _calendar(dates: Any) -> tuple[np.ndarray, tuple[float, ...]]:
    """Dates as ticks in which even dates are evenly spaced, and the calendar's cycles in ticks."""
    local = (dates if dates.tz is None else dates.tz_localize(None)).to_numpy()
    days = local.astype("M8[D]")
    if (np.diff(days).astype(np.int64) < 1).any():  # Within days, clocks are put back and forward.
        instants = local if dates.tz is None else dates.tz_convert(None).to_numpy()
        return (instants - instants[0]) / np.timedelta64(1, "s"), _CYCLES
    months = days.astype("M8[M]").astype(np.int64)
    days = days.astype(np.int64)
    if _usual_step(days) >= 28 and np.diff(months).all() and (np.diff(days) % 7).any():
        return months, (12.0,)
    if np.ptp(np.diff(days)) and _usual_step(days) == 1 and ((days + 3) % 7 < 5).all():
        return (days + 3) // 7 * 5 + (days + 3) % 7, (5.0, _YEAR / _DAY * 5 / 7)  # Working days.
    return days, (7.0, _YEAR / _DAY)


def counts_seconds(index: Any) -> bool:
    return index is not None and index.name == "seconds" and index.dtype.kind in "iuf"


def counts_samples(index: Any) -> bool:
    """Whether a rate turns its labels into seconds. No index does that too."""
    unnamed = type(index).__name__ == "RangeIndex" and index.name is None
    return index is None or unnamed or (index.name == "sample" and index.dtype.kind in "iu")


def as_instants(index: Any) -> Any:
    """Periods as their starts."""
    return index.to_timestamp() if hasattr(index, "to_timestamp") else index


def as_dates(index: Any) -> Any:
    """As `as_instants`, and also for Python's dates and ISO 8601 text."""
    index = as_instants(index)
    if index is None or index.dtype.kind != "O" or not len(index):
        return index
    if not re.match(r"\d{4}-\d\d-\d\d", str(index[0])):
        return index
    import pandas as pd

    with contextlib.suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
        return pd.DatetimeIndex(pd.to_datetime(index.astype(str), format="ISO8601"))
    return index


def disorder(index: Any) -> str:
    """Advice, if these are dates that run backwards by more than clocks are put back."""
    index = as_dates(index)
    if index is None or index.dtype.kind != "M" or index.is_monotonic_increasing:
        return ""
    hours = (index[1:] - index[:-1]).total_seconds().to_numpy() / 3600
    if not ((hours < -1).any() or np.count_nonzero(hours < 0) > 1 + len(hours) / 1000):
        return ""
    turned = ", so a rise in time shows as a fall" * index.is_monotonic_decreasing
    return (
        f"The dates are out of order, and the samples were taken as they stand{turned}: "
        "see sort_index()."
    )


@dataclass(frozen=True, eq=False)
class Timeline:
    """A series' index, if it has one, and which of its positions were kept, if not all."""

    index: Any = None
    kept: Any = None  # An array, or Positions.
    length: int = 0  # Of the input, if not all were kept.
    given_rate: float | None = None

    @cached_property
    def rate(self) -> float | None:
        """Samples a second: as given, or from the usual step of an index of times or seconds."""
        if self.given_rate or self.index is None or len(first := self.index[:4096]) < 2:
            return self.given_rate
        if first.dtype.kind in "mM":
            steps = (first[1:] - first[:-1]).total_seconds()
        elif counts_seconds(first):
            steps = np.diff(first)
        else:
            return None
        return float(f"{1 / step:.12g}") if (step := abs(float(np.median(steps)))) > 0 else None

    @cached_property
    def clock(self) -> Clock:
        """From an index of rising dates or numbers. Any other leaves the positions."""
        ticks = kept = None if self.kept is None else np.asarray(self.kept)
        cycles = tuple[float, ...]()
        index = self.index if kept is None or self.index is None else self.index[kept]
        index = as_instants(index)
        kind = getattr(getattr(index, "dtype", None), "kind", "O")
        if kind in "iufmM" and len(index) > 1 and index.is_monotonic_increasing and index.is_unique:
            if kind == "M":
                ticks, cycles = _calendar(index)
            else:
                ticks = np.asarray(index - index[0]).astype(float)
        if ticks is None or len(ticks) < 2 or not np.isfinite(ticks[-1]):
            return Clock()
        # Missing values leave the step as it was: periods are counted in the input's own samples.
        step = _usual_step(ticks) if ticks is not kept else 1.0
        times = (ticks - ticks[0]) / step
        if np.abs(times - (whole := times.round())).max() < 0.25 and np.diff(whole).all():
            times = whole  # A logger's jitter.
        even = times[-1] == len(times) - 1 and times is whole
        return Clock(None if even else times, tuple(own / step for own in cycles))

    def every(self, start: int, stop: int, step: int = 1) -> "Timeline":
        """Of some of the samples. With a `step`, the usual one between those counts as 1."""
        counted = self.index is None or type(self.index).__name__ == "RangeIndex"
        if self.kept is None:
            return Timeline(None if counted else self.index[start:stop:step])
        kept = self.kept[start:stop:step]
        if step == 1:
            return Timeline(None if counted else self.index, kept)
        return (
            Timeline(None, kept / np.median(np.diff(kept)))
            if counted
            else Timeline(self.index[kept])
        )

    def name(self, place: int) -> str:
        """A sample's position in the input, and its label if it has one."""
        position = place if self.kept is None else int(self.kept[place])
        label = str(position if self.index is None else self.index[position])
        label = label.removesuffix(" 00:00:00")
        return label if label == str(position) else f"{position} ({ascii(label)[1:-1]})"
