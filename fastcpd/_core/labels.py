"""From a label that the user gives, such as a date or a commit, to the sample that it names."""

import contextlib
import math
import numbers
import re
from typing import Any

import numpy as np

from .durations import needed_rate, seconds_in
from .input import Rows
from .timeline import as_dates, counts_samples, counts_seconds, disorder

_SHORTEST_PREFIX = 4
_DOTTED = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})( .*|)")
_EITHER_WAY = re.compile(r"0?([1-9]|1[0-2])[/-](?!0?\1[/-])0?(?:[1-9]|1[0-2])[/-]\d{2,4}\b")


def _as_whole(label: Any) -> int | None:
    if isinstance(label, str):
        return int(label) if re.fullmatch(r"-?\d{1,18}", label) else None
    whole = isinstance(label, numbers.Real) and not isinstance(label, bool) and label % 1 == 0
    return int(label) if whole else None


def year_first(name: str, label: Any) -> Any:
    """Dotted dates are day first, as in files. Others that could be either way are refused."""
    if not isinstance(label, str):
        return label
    if _EITHER_WAY.match(label):
        raise ValueError(
            f"{name}={label!r} may be day first or month first; write it as 2024-12-31"
        )
    dotted = _DOTTED.fullmatch(label)
    return f"{dotted[3]}-{dotted[2]:0>2}-{dotted[1]:0>2}{dotted[4]}" if dotted else label


def _in_order(index: Any, label: Any) -> int | None:
    """Among dates or numbers. One that falls between two samples names the later."""
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        label = pd.Period(str(label), index.freq)  # The period that holds it.
        index = index.to_timestamp()
    if index.dtype.kind == "M":
        label = label.start_time if isinstance(label, pd.Period) else label
        label = pd.Timestamp(str(label) if isinstance(label, numbers.Real) else label)
        label = label.tz_localize(index.tz) if None in (label.tz, index.tz) else label
    else:
        label = pd.Timedelta(label) if index.dtype.kind == "m" else float(label)
    if isinstance(index, pd.RangeIndex) and index.step > 0:  # It may be too long to write out.
        inside = index[0] <= label <= index[-1]
        return math.ceil((label - index.start) / index.step) if inside else None
    if (same := np.flatnonzero(index == label)).size:
        return int(same[0])
    if index.dtype.kind == "M" and index.is_monotonic_decreasing and index[-1] < label < index[0]:
        return int(np.argmax(index < label)) - 1
    inside = index.is_monotonic_increasing and index[0] < label < index[-1]
    return int(np.argmax(index > label)) if inside else None


def position_in_text(index: Any, label: Any) -> int | None:
    """A commit's hash may be cut short, in the label or in the data."""
    texts, wanted = list(map(str, index)), str(label)
    if wanted in texts:
        return texts.index(wanted)
    alike = {
        text
        for text in texts
        if min(len(text), len(wanted)) >= _SHORTEST_PREFIX
        and re.fullmatch("[0-9a-f]+", wanted)
        and (text.startswith(wanted) or (wanted.startswith(text) and len(text) >= 7))
    }
    return texts.index(alike.pop()) if len(alike) == 1 else None


def _labelled(index: Any, label: Any) -> int | None:
    if index.dtype.kind not in "iufmM" and not hasattr(index, "to_timestamp"):
        return position_in_text(index, label)
    if index.dtype.kind != "m" and seconds_in(label) is not None:
        return None
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        return _in_order(index, label)
    return None


def count_from_end(index: Any, label: Any) -> int:
    """What a negative number counts, unless the index has it as a label; else 0."""
    whole = _as_whole(label) or 0
    return -whole if whole < 0 and (index is None or _labelled(index, label) is None) else 0


def _position(name: str, label: Any, index: Any, length: int) -> int | None:
    if count := count_from_end(index, label):
        return max(length - count, 0)
    if index is None:
        whole = _as_whole(label)
        return whole if whole is not None and 0 <= whole < length else None
    index = index if hasattr(index, "to_timestamp") else as_dates(index)
    dated = index.dtype.kind == "M" or hasattr(index, "to_timestamp")
    return _labelled(index, year_first(name, label) if dated else label)


def _after(seconds: float, rate: float, index: Any, length: int) -> int:
    """The first sample from so many seconds on. Negative ones count from the end."""
    if index is not None and index.dtype.kind in "mM":
        gap = np.timedelta64(round(seconds * 1e9), "ns")
        if not index.is_monotonic_increasing:
            raise ValueError("a duration needs the dates in order: sort them, as by sort_index()")
        later = index > index[-1] + gap if seconds < 0 else index >= index[0] + gap
        return length - int(later.sum())
    if seconds < 0:
        return max(length + math.ceil(seconds * rate - 1e-6), 0)
    first = index[0] * rate if counts_seconds(index) else 0
    first = index[0] if index is not None and counts_samples(index) else first
    return math.ceil(seconds * rate - first - 1e-6)


def place_of(name: str, label: Any, rows: Rows) -> int:
    """The first of the `rows`' samples from `label` on. A negative number counts from the end."""
    index, kept = rows.timeline.index, rows.timeline.kept
    length = rows.timeline.length or rows.n
    position = _position(name, label, index, length)
    if position is None and (seconds := seconds_in(label)) is not None:
        position = _after(seconds, needed_rate(name, label, rows.timeline.rate), index, length)
        if not 0 <= position < length:
            raise ValueError(
                f"{name}={label!r} is not in the data, which lasts "
                f"{length / (rows.timeline.rate or 1):g} s"
            )
    if position is not None:
        return position if kept is None else int(np.searchsorted(kept, position))
    if index is None:
        raise ValueError(
            f"{name}={label!r} is not in the data, which has no labels: "
            f"give a position from 0 to {length - 1}, such as {length // 2}"
        )
    first, example, last = (
        ascii(str(index[at]).removesuffix(" 00:00:00")) for at in (0, length // 2, -1)
    )
    example = example[1:-1] if index.dtype.kind in "iuf" else example
    raise ValueError(
        f"{name}={label!r} is not in the data, which runs from {first[1:-1]} to {last[1:-1]}: "
        f"give one of its labels, such as {example}"
    )


def places_since(label: Any, rows: Rows) -> range:
    """Where a change may lie. If the dates run backwards, that is at the start."""
    index, kept = rows.timeline.index, rows.timeline.kept
    count, index = count_from_end(index, label), as_dates(index)
    if not disorder(index) or (count and not index.is_monotonic_decreasing):
        return range(place_of("since", label, rows), rows.n)
    if not index.is_monotonic_decreasing:
        raise ValueError("since needs the dates in order: sort them first, as by sort_index()")
    if not count:
        place_of("since", label, rows)  # It refuses a date that is not in the data.
        count = 1 + int(_position("since", label, rows.timeline.index, len(index)) or 0)
    return range(min(count + 1, rows.n) if kept is None else np.searchsorted(kept, count, "right"))


def places_of(name: str, labels: Any, rows: Rows) -> list[int]:
    """In order, for one label or several. Each must have samples on both sides."""
    listed = [labels] if np.ndim(labels) == 0 else list(labels)
    if not listed:
        raise ValueError(f"{name} is empty: give a label, or a list of them")
    places = [place_of(name, label, rows) for label in listed]
    for label, place in zip(listed, places, strict=True):
        if not 0 < place < rows.n:
            side = "before it" if place == 0 else "from it on"
            raise ValueError(f"{name}={label!r} has no sample {side} to compare with")
    return sorted({*places})
