"""Dates and times as people write them."""

import contextlib
import functools
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from .._core.advice import either
from ._months import Language, dots_its_days, month_readings, month_word
from ._table import Column, file_order, quoted
from ._zones import in_written_offsets, in_zones

_CLOCK = (
    r"(\d{1,3}):(\d\d)(?::(\d\d))?(?:[.,](\d+))?(?:\s?([ap])(?:\.\s?)?m\.?(?![a-z]))?"
    r"(?: (?:uhr|h)\b)?"
)
_ZONE = (
    r"\s?((?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|(?-i:[A-Z]{1,5})|z|utc|gmt)"
    r"(?: [a-z]{2,5}| ?\(.*\)|\[.*\])?"
)
_TIME = re.compile(rf"{_CLOCK}(?:{_ZONE})?", re.I)
# As `date` and C's ctime write it, the year comes last.
_TAIL = re.compile(rf"(?:,?\s+|(?<=\d)t|(?<=\d{{4}}):){_TIME.pattern}( \d{{4}})?$", re.I)
# 14h30; git's offset after the year; and a span, which stands at its start.
_RESPELLED = (
    (re.compile(r"(?<= )(\d\d?)h(\d\d)$"), r"\1:\2"),
    (re.compile(r"(:\d\d) (\d{4}) ([-+]\d{4})$"), r"\1 \3 \2"),
    (re.compile(r"(:\d\d) - [\d./ -]*\d\d?:\d\d(?::\d\d)?"), r"\1"),
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t_ ](\d\d)(\d\d)(\d\d)(z|[-+]\d{4})?", re.I)
_NUMERIC = re.compile(r"(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[/.-] ?(\d{1,2})[/.-] ?(\d{1,2})\.?|[/-](\d{1,2}))")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +(?=\d+[/.-]\d)", re.I)
_SHORT_ENDS = re.compile(r"(\d\d)(?:[ -]?([^\W\d]{3,})[ -]?|[/.-](\d\d?)[/.-])(\d\d)([ T].*|)")
_WITHOUT_DAY = re.compile(r"[^\W\d]+\.?[ '-]+(\d\d)")
_PERIODS = (
    (r"(\d{4})[ -]?[qt]([1-4])", lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}-01"),
    (r"[qt]([1-4])[ /-]?(\d{4})", lambda m: f"{m[2]}-{3 * int(m[1]) - 2:02}-01"),
    (r"(\d{4})[ -]?m(\d\d?)", lambda m: f"{m[1]}-{int(m[2]):02}-01"),
    (r"(\d\d?)[/-](\d{4})", lambda m: f"{m[2]}-{int(m[1]):02}-01"),
    (
        r"([12]\d{3})-?w(\d\d)",
        lambda m: str(date.fromisocalendar(int(m[1]), 1, 1) + timedelta(weeks=int(m[2]) - 1)),
    ),
)


def _full_year(year: str) -> str:
    return year if len(year) == 4 else f"{19 if int(year) > 68 else 20}{year}"


def is_clock(text: str) -> bool:
    return _TIME.fullmatch(text) is not None


def _named_day(text: str, months: Language | None) -> str | None:
    numbers = re.findall(r"\d+", text)
    shape = tuple(map(len, numbers))
    if shape == (4,) or (shape == (2,) and _WITHOUT_DAY.fullmatch(text)):
        day, year = "1", numbers[0]
    elif shape in ((1, 4), (2, 4), (1, 2), (2, 2), (4, 1), (4, 2)):
        day, year = numbers[::-1] if shape[0] == 4 else numbers
    else:
        return None
    if not re.fullmatch(r"[\w\s.,/'’°\u0300-\u036f-]+", text) or not (word := month_word(text)):
        return None
    months = months or next(iter(month_readings([word]).values()))
    return f"{_full_year(year)}-{months[word]:02}-{int(day):02}"


def _iso_day(text: str, dayfirst: bool, months: Language | None = None) -> str | None:
    """None if it is no date."""
    text = _WEEKDAY.sub("", text)
    if match := _YEAR_FIRST.fullmatch(text):
        return f"{match[1]}-{int(match[2] or match[4]):02}-{int(match[3] or 1):02}"
    if match := _NUMERIC.fullmatch(text):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        return f"{_full_year(match[4])}-{int(month):02}-{int(day):02}"
    for pattern, spell in _PERIODS:
        if match := re.fullmatch(pattern, text, re.I):
            return spell(match)
    return _named_day(text, months)


def _nanoseconds(hour: str, minute: str, second: str, fraction: str, half: str) -> int:
    """Since midnight, up to 24:00; -1 if there is no such time."""
    hours = int(hour) % 12 + 12 * (half in "pP") if half and int(hour) <= 12 else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    if seconds > 86_400 or int(minute) > 59 or int(second or 0) > 60:
        return -1
    return seconds * 10**9 + int((fraction or "")[:9].ljust(9, "0"))


def _split(text: str) -> tuple[str, int, str]:
    """The day's text, the nanoseconds into it, and the zone."""
    if len(text) > 80:
        return "", 0, ""
    for pattern, usual in _RESPELLED:
        text = pattern.sub(usual, text) if "h" in text or " -" in text or " +" in text else text
    if ":" in text and (tail := _TAIL.search(text)):
        *clock, zone, year = tail.groups("")
        day = text[: tail.start()] + year
        return "" if _WITHOUT_DAY.fullmatch(day) else day, _nanoseconds(*clock), zone
    if match := _COMPACT.fullmatch(text):
        clock = [*match.groups()[3:6], "", ""]
        return "-".join(match.groups()[:3]), _nanoseconds(*clock), match[7] or ""
    return text, 0, ""


@functools.lru_cache(maxsize=1024)
def is_date(text: str) -> bool:
    return _iso_day(_split(text)[0], True) is not None


def lacks_years(texts: list[str]) -> bool:
    """Whether such as "Jan 19" are days, not years: the number moves more often than the month."""
    if not all(_WITHOUT_DAY.fullmatch(own) and int(own[-2:]) <= 31 for own in texts):
        return False
    months, numbers = (
        sum(a[at] != b[at] for a, b in pairwise(texts)) for at in (slice(3), slice(-2, None))
    )
    return numbers > months and (months > 0 or "-" not in texts[0])


def iso_days(texts: list[str | None]) -> np.ndarray:
    """NumPy takes any year, where pandas 2 starts in 1677."""
    days = np.full(len(texts), "NaT", "M8[us]")
    for at, text in enumerate(texts):
        with contextlib.suppress(ValueError):
            days[at] = np.datetime64(text or "NaT", "us")
    return days


def _iso_dates(cells: pd.Series) -> pd.Index | None:
    """The usual case, at pandas' speed."""
    if not re.match(r"\d{4}-\d\d-\d\d(?:$|[ T][\d:.]+(?:Z|[-+][\d:]+)?$)", cells.iloc[0]):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)
        try:
            dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", cache=False)
        except (ValueError, FutureWarning):  # Offsets that change with summer time.
            dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
            return None if dates.hasnans else in_written_offsets(pd.DatetimeIndex(dates), cells)
    return None if dates.hasnans else pd.Index(dates)


def _in_order(dates: pd.Index) -> bool:
    return dates.is_monotonic_increasing or dates.is_monotonic_decreasing


def _clocks(column: Column) -> pd.Index:
    def since_midnight(text: str) -> float:
        if not (match := _TIME.fullmatch(text)):
            return np.nan
        hour, minute, second, fraction, half = match.groups("")[:5]
        if half:
            return _nanoseconds(hour, minute, second, fraction, half)
        # Two fields with a fraction are minutes and seconds; without, hours and minutes.
        if fraction and not second:
            hour, minute, second = "0", hour, minute
        whole = 3600 * int(hour) + 60 * int(minute) + int(second or 0)
        return whole * 10**9 + int(fraction[:9].ljust(9, "0"))

    times = pd.to_timedelta([since_midnight(own) for own in column.cells], unit="ns")
    if times.hasnans or not _in_order(times):
        raise ValueError(
            f"the times in column {quoted(column.name)} have no dates and cannot be put in order; "
            f"{file_order()}"
        )
    return times


def known_months(texts: Iterable[str], name: str) -> Language:
    """The number of each month's name in `texts`, unless two languages would differ on it."""
    words = {text: word for text in texts if (word := month_word(text))}
    readings, example = month_readings(words.values()), next(iter(words), "")
    if len(readings) > 1 and re.match(r"\d\d?\. ", example):
        readings = {code: own for code, own in readings.items() if dots_its_days(code)} or readings
    elif example.endswith((" r.", " roku")) and "pl" in readings:
        return readings["pl"]
    first, *others = readings.values()
    if any(own != first for own in others):
        raise ValueError(
            f"{quoted(example)} in column {name} is another month in each of the languages "
            f"{', '.join(readings)}; write the months as numbers, or {file_order()}"
        )
    return first


def _days(texts: list[str], dayfirst: bool | None, name: str) -> np.ndarray:
    if len(texts) > 1 and all(
        re.fullmatch(r"\d{4}[/-]\d\d", own) and (int(own[:4]) + 1) % 100 == int(own[5:])
        for own in texts
    ):
        return iso_days([own[:4] for own in texts])  # Fiscal years, such as 2004/05.
    months = known_months(texts, name)

    def read(first: bool) -> np.ndarray:
        return iso_days([_iso_day(own, first, months) for own in texts])

    numeric = _NUMERIC.fullmatch(_WEEKDAY.sub("", texts[0]))
    if dayfirst is not None or not numeric:
        return read(dayfirst is not False)
    readings = read(True), read(False)
    failures = [np.isnat(own).sum() for own in readings]
    if numeric[2] == ".":  # Dotted dates are month first only if nothing else fits.
        return readings[int(failures[0] > 0 == failures[1])]
    if not any(failures) and (differing := readings[0] != readings[1]).any():
        raise ValueError(
            f"the dates in column {name}, such as {quoted(texts[differing.argmax()])}, may be day "
            "first or month first; pass "
            + either("dayfirst=True or dayfirst=False", "--dayfirst or --monthfirst")
        )
    return readings[int(failures[1] < failures[0])]


def with_year_first(column: Column, years: Iterator[np.ndarray], notices: list[str]) -> Column:
    """Dates such as 03APR01 are rewritten if only year first puts them in order, or if another
    column's `years` say so."""
    if not _SHORT_ENDS.fullmatch(column.cells.iloc[0]):
        return column

    def respelled(match: re.Match[str]) -> str:
        year, name, month, day, rest = _full_year(match[1]), *match.groups()[1:]
        return f"{day} {name} {year}{rest}" if name else f"{year}-{month:0>2}-{day}{rest}"

    def in_order(candidate: Column, dayfirst: bool) -> pd.Index | None:
        with contextlib.suppress(ValueError):
            return dates if _in_order(dates := parse_dates(candidate, dayfirst, [])) else None
        return None

    turned = replace(column, cells=column.cells.map(lambda cell: _SHORT_ENDS.sub(respelled, cell)))
    if (dates := in_order(turned, True)) is None:
        return column
    usual = [found for first in (True, False) if (found := in_order(column, first)) is not None]
    if usual and not any((np.floor(stated) == dates.year).all() for stated in years):
        return column
    notices.append(
        f"years come first: {quoted(column.cells.iloc[0])} was read as {dates[0]:%Y-%m-%d}"
    )
    return turned


def parse_dates(column: Column, dayfirst: bool | None, notices: list[str]) -> pd.Index:
    cells, name = column.cells, quoted(column.name)
    if is_clock(cells.iloc[0]):
        return _clocks(column)
    if (dates := _iso_dates(cells)) is not None:
        return dates
    parts = pd.DataFrame(list(map(_split, cells.to_numpy(object))), columns=["day", "time", "zone"])
    codes, texts = pd.factorize(parts["day"])
    days, times = _days(list(texts), dayfirst, name)[codes], parts["time"].to_numpy()
    if (bad := np.isnat(days) | (times < 0)).any():
        raise ValueError(
            f"line {cells.index[bad.argmax()]}: {quoted(cells.iloc[bad.argmax()])} in column "
            f"{name} is not a date like the others; mend it, or {file_order()}"
        )
    walls = pd.DatetimeIndex(days + (times // 1000).astype("m8[us]"))
    with contextlib.suppress(ValueError):  # In nanoseconds where pandas itself would give them.
        if (times % 1000).any() or pd.to_datetime(["2000-01-01"]).unit == "ns":
            walls = walls.as_unit("ns") + (times % 1000).astype("m8[ns]")
    try:
        dates = in_zones(walls, parts["zone"], notices)
    except ValueError as error:
        raise ValueError(f"in column {name}, {error}; write offsets, or {file_order()}") from None
    if re.search(r"\d{4}", texts[0]):
        return dates
    if not _in_order(pd.Index(days)):
        raise ValueError(
            f"the two-digit years in column {name} cannot be put in order; write them in full, or "
            f"{file_order()}"
        )
    notices.append(
        f"years have two digits: {quoted(cells.iloc[0])} was read as {dates[0]:%Y-%m-%d}"
    )
    return dates
