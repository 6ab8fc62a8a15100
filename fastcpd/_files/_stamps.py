"""Dates that are written as numbers: epoch stamps, 20210305, and spreadsheet day numbers."""

import re

import numpy as np
import pandas as pd

from ._dates import iso_days

# Seconds, from 1973 to 2103. A thousand times as much lies beyond, so the size tells the unit.
_EARLIEST, _LATEST = 1e8, 4.2e9
_USUAL = 6.3e8, 2.2e9  # From 1990 to 2039.
_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_NO_STAMP = re.compile(r"(?:^|[\W_])(?:sample|step|obs|id|elapsed|uptime)(?:$|[\W_])|^[in]$", re.I)
_NAMED_UNIT = re.compile(r"[\W_]([munµμ]?s)\W*$|(milli|micro|nano)", re.I)
_SPELLINGS = {"µs": "us", "μs": "us", "milli": "ms", "micro": "us", "nano": "ns"}
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def epoch_unit(values: np.ndarray, name: str) -> str | None:
    """The unit in which these are plausible stamps, if any."""
    if _NO_STAMP.search(name) or not len(values) or not np.isfinite(values).all():
        return None
    named = match.group(match.lastindex or 0).lower() if (match := _NAMED_UNIT.search(name)) else ""
    low, high = float(values.min()), float(values.max())
    for power, unit in enumerate(_UNITS):
        scale = 1000**power
        if _EARLIEST <= max(-low, high) / scale < _LATEST * (1 + 2 * (low < 0)):
            # Far from today it is likelier a stopwatch, unless it moves by minutes or days.
            usual = _USUAL[0] <= low / scale and high / scale < _USUAL[1]
            tick = 60 if low / scale >= _EARLIEST else 86_400
            dated = usual or not (values % (tick * scale)).any()
            if dated and (not named or _SPELLINGS.get(named, named) == unit):
                return unit
    return None


def _compact(values: np.ndarray) -> pd.Index | None:
    digits = len(str(values.min()))
    years = values // 10 ** max(digits - 4, 0)
    if (
        digits not in _COMPACT
        or not (1500 if digits == 8 else 1900) <= years.min() <= years.max() <= 2200
    ):
        return None
    texts = pd.Index(values).astype(str)
    if pd.to_datetime(texts[:50], format=_COMPACT[digits], errors="coerce").hasnans and digits > 8:
        return None
    dates = pd.to_datetime(texts, format=_COMPACT[digits], errors="coerce")
    if dates.hasnans and digits == 8:
        dates = pd.Index(iso_days([f"{own[:4]}-{own[4:6]}-{own[6:]}" for own in texts]))
    return None if dates.hasnans else dates


def from_numbers(values: np.ndarray, name: str, stamps: bool, notices: list[str]) -> pd.Index:
    """Dates if they are such, else the numbers. They may be epoch `stamps` only if so told."""
    if values.dtype.kind == "f" and (np.abs(values) < 2**63).all() and not (values % 1).any():
        values = values.astype(np.int64)
    if re.search("date|datum|fecha", name, re.I) and 10_000 < values.min() < values.max() < 80_000:
        notices.append(f"column {name!r} was read as spreadsheet day numbers")
        days = pd.to_datetime(pd.Index(values), unit="D", origin="1899-12-30")
        return days if values.dtype.kind == "i" else days.round("s")
    if values.dtype.kind == "i" and (dates := _compact(values)) is not None:
        return dates
    if not stamps or (unit := epoch_unit(values, name)) is None:
        return pd.Index(values)
    notices.append(f"column {name!r} was read as {_UNITS[unit]} since 1970, in UTC")
    if values.dtype.kind == "f":  # A double holds no more than microseconds of such a date.
        values, unit = (values * (1e6 / 1000 ** [*_UNITS].index(unit))).round(), "us"
    return pd.DatetimeIndex(values.astype(np.int64).view(f"M8[{unit}]")).tz_localize("UTC")
