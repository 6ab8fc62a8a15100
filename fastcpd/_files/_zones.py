"""Time zones as files name them, and the hour that comes twice when clocks go back."""

import contextlib
import re
import zoneinfo
from collections.abc import Iterator
from datetime import UTC, timedelta, timezone
from itertools import chain

import numpy as np
import pandas as pd

from ._table import listed

# The hours east of Greenwich in winter, and the winter and summer abbreviations.
_ZONES = {
    "Europe/London": (0, "GMT", "BST"),
    "Europe/Lisbon": (0, "WET", "WEST"),
    "Europe/Paris": (1, "CET", "CEST"),
    "Europe/Berlin": (1, "MEZ", "MESZ"),
    "Europe/Athens": (2, "EET", "EEST"),
    "America/St_Johns": (-3.5, "NST", "NDT"),
    "America/Halifax": (-4, "AST", "ADT"),
    "America/New_York": (-5, "EST", "EDT"),
    "America/Chicago": (-6, "CST", "CDT"),
    "America/Denver": (-7, "MST", "MDT"),
    "America/Los_Angeles": (-8, "PST", "PDT"),
    "America/Anchorage": (-9, "AKST", "AKDT"),
    "Australia/Adelaide": (9.5, "ACST", "ACDT"),
    "Australia/Sydney": (10, "AEST", "AEDT"),
    "Pacific/Auckland": (12, "NZST", "NZDT"),
}
_HOURS = {"Z": 0, "UTC": 0, "UT": 0, "WAT": 1, "SAST": 2, "CAT": 2, "EAT": 3, "MSK": 3, "PKT": 5}
_HOURS |= dict.fromkeys(["HKT", "SGT", "AWST"], 8) | {"JST": 9, "KST": 9, "BRT": -3, "HST": -10}
_OFFSETS: dict[str, float] = _HOURS | {
    name: hours + summer for hours, *names in _ZONES.values() for summer, name in enumerate(names)
}
_AMBIGUOUS = ("CST", "AST")  # Also China's and Arabia's, unless summer time shows otherwise.
_TRIED = 64  # Times that a zone is checked on, beside as many changes of offset.
_NUMERIC = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?(?![\d:]).*")
_HOUR = np.timedelta64(1, "h")
_AUTUMNS = (2, 3, 4, 9, 10, 11)  # Months, in either hemisphere.


def _offset(zone: str) -> float | None:
    if match := _NUMERIC.fullmatch(zone):
        hours = int(match[2]) + int(match[3] or 0) / 60
        return None if hours >= 24 else -hours if match[1] == "-" else hours
    return _OFFSETS.get(zone)


def in_zones(walls: pd.DatetimeIndex, zones: pd.Series, notices: list[str]) -> pd.Index:
    """Wall-clock times as instants. Mixed zones give UTC, unless one place has them all."""
    offsets = {own: _offset(own.upper()) for own in zones.unique()}
    if {*offsets} == {"GMT", "IST"}:  # Then it is Irish summer time.
        offsets["IST"] = 1
    if len(offsets) == 1:
        ((name, hours),) = offsets.items()
        if hours is not None and name not in _AMBIGUOUS:
            return walls.tz_localize(timezone(timedelta(hours=hours)) if hours else UTC)
        if name:
            notices.append(f"the zone {name!r} names no one offset, so the times are as written")
        return walls
    if unknown := [name for name, hours in offsets.items() if hours is None]:
        if "" in unknown:
            raise ValueError("only some of the times name a zone")
        raise ValueError(f"the zones differ, and the offset of {listed(unknown)} is not known")
    minutes = (60 * zones.map(offsets).to_numpy(float)).astype("m8[m]")
    instants = pd.DatetimeIndex(walls.to_numpy() - minutes).tz_localize(UTC)
    named = [place for place, (_, *names) in _ZONES.items() if {*offsets} == {*names}]
    return on_local_clocks(instants, minutes.astype(float), named)


def on_local_clocks(instants: pd.DatetimeIndex, minutes: np.ndarray, first: list[str]) -> pd.Index:
    """In a zone that has these offsets, so that days stay the writer's own. Else as they are."""
    turns = np.flatnonzero(np.diff(minutes))[:_TRIED]
    rows = np.r_[turns, turns + 1, np.linspace(0, len(minutes) - 1, _TRIED).astype(int)]
    tried = [*zip(instants[rows].floor("s").to_pydatetime(), 60 * minutes[rows], strict=True)]
    for place in chain(first, _ZONES, _every_place()) if np.ptp(minutes) <= 120 else ():
        with contextlib.suppress(LookupError, ValueError):  # The system may lack its table.
            zone = zoneinfo.ZoneInfo(place)
            if all(at.astimezone(zone).utcoffset().total_seconds() == ahead for at, ahead in tried):
                return instants.tz_convert(place)
    return instants


def _every_place() -> Iterator[str]:
    yield from sorted(place for place in zoneinfo.available_timezones() if "/" in place)


def in_written_offsets(instants: pd.DatetimeIndex, cells: pd.Series) -> pd.Index:
    """For ISO 8601 `cells` whose offsets differ."""
    codes, endings = pd.factorize(cells.str[-6:])
    zones = (re.search(r"Z$|[-+][\d:]+$", ending) for ending in endings)
    hours = np.array([_offset(zone[0]) if zone else None for zone in zones], float)[codes]
    return instants if np.isnan(hours).any() else on_local_clocks(instants, 60 * hours, [])


def repeated_hours(index: pd.Index) -> list[pd.Timestamp]:
    """The hours that clocks went back through, if nothing else keeps these times from rising."""
    if index.dtype.kind != "M" or getattr(index, "tz", None) is not None or len(index) < 4:
        return []
    times = index.to_numpy()
    steps = np.diff(times)
    backs = np.flatnonzero(steps <= np.timedelta64(0))
    usual, hours = np.sort(steps)[len(steps) // 2], times.astype("M8[h]")
    if (hours[backs] != hours[backs + 1]).any():  # Each time may mark the end of its interval.
        hours = (times - np.timedelta64(1, "s")).astype("M8[h]")
    if not np.timedelta64(0) < usual <= _HOUR or (hours[backs] != hours[backs + 1]).any():
        return []
    found = pd.DatetimeIndex(np.unique(hours[backs]))
    nights = found.month.isin(_AUTUMNS) & ((found.hour <= 3) | (found.hour == 23))
    if not nights.all() or not found.year.is_unique:
        return []
    doubled = (np.count_nonzero(hours == own) > 1.25 * (_HOUR / usual) for own in found.to_numpy())
    return list(found) if all(doubled) else []
