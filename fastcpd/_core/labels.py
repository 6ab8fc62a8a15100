"""From a label that the user gives, such as a date or a commit, to the sample that it names."""

import contextlib
import numbers
import re
from typing import Any

import numpy as np

from .input import Rows

_SHORTEST_PREFIX = 4
_DOTTED = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})( .*|)")
_EITHER_WAY = re.compile(r"0?([1-9]|1[0-2])[/-](?!0?\1[/-])0?(?:[1-9]|1[0-2])[/-]\d{2,4}\b")


def _as_whole(label: Any) -> int | None:
    if isinstance(label, str):
        return int(label) if re.fullmatch(r"-?\d{1,18}", label) else None
    whole = isinstance(label, numbers.Real) and not isinstance(label, bool) and label % 1 == 0
    return int(label) if whole else None


def _in_order(index: Any, label: Any) -> int | None:
    """Among dates or numbers. One that falls between two samples names the later."""
    import pandas as pd

    if isinstance(label, str) and (dotted := _DOTTED.fullmatch(label)):  # Day first, as in files.
        label = f"{dotted[3]}-{dotted[2]:0>2}-{dotted[1]:0>2}{dotted[4]}"
    if isinstance(index, pd.PeriodIndex):
        label = pd.Period(str(label), index.freq)  # The period that holds it.
        index = index.to_timestamp()
    if index.dtype.kind == "M":
        label = label.start_time if isinstance(label, pd.Period) else label
        label = pd.Timestamp(str(label) if isinstance(label, numbers.Real) else label)
        label = label.tz_localize(index.tz) if None in (label.tz, index.tz) else label
    else:
        label = pd.Timedelta(label) if index.dtype.kind == "m" else float(label)
    if (same := np.flatnonzero(index == label)).size:
        return int(same[0])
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


def _position(index: Any, length: int, label: Any) -> int | None:
    found, whole = None, _as_whole(label)
    if index is None:
        found = whole if whole is not None and 0 <= whole < length else None
    elif index.dtype.kind in "iufmM" or hasattr(index, "to_timestamp"):
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            found = _in_order(index, label)
    else:
        found = position_in_text(index, label)
    return max(length + whole, 0) if found is None and whole and whole < 0 else found


def place_of(name: str, label: Any, rows: Rows) -> int:
    """The first of the `rows`' samples from `label` on. A negative number counts from the end."""
    index, kept = rows.timeline.index, rows.timeline.kept
    length = rows.timeline.length or rows.n
    if (
        isinstance(label, str)
        and _EITHER_WAY.match(label)
        and index is not None
        and index.dtype.kind == "M"
    ):
        raise ValueError(
            f"{name}={label!r} may be day first or month first; write it as 2024-12-31"
        )
    if (position := _position(index, length, label)) is not None:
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
