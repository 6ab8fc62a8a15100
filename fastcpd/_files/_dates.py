"""Dates and times as people write them."""

import re
import warnings
from datetime import date, timedelta

import pandas as pd

from ._table import Column, quoted

FILE_ORDER = "use the file's own order with --time none (time=False)"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"\d{1,3}:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?"
_TAIL = rf"(?:(?:,? +|t){_CLOCK} ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NUMERIC = re.compile(rf"(\d{{1,2}})([/.-]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d)({_TAIL})", re.I)
_YEAR_FIRST = re.compile(
    rf"(\d{{4}})(?:[/.-](\d{{1,2}})[/.-](\d{{1,2}})|[/-](\d{{1,2}}))({_TAIL})", re.I
)
_NAMED = re.compile(
    rf"{_WEEKDAY}(?:{_DAY}[ /-]?{_MONTH}[ ,/-]*(?:\d{{4}}|\d\d)"
    rf"|{_MONTH}[ /-]{_DAY}[ ,/-]+(?:\d{{4}}|\d\d)"
    rf"|{_MONTH}[ ,/-]+\d{{4}}|\d{{4}}[ /-]{_MONTH}(?:[ /-]\d{{1,2}})?){_TAIL}",
    re.I,
)
_PERIODS = (
    (r"(\d{4})[ -]?[qt]([1-4])", lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}-01"),
    (r"[qt]([1-4])[ /-]?(\d{4})", lambda m: f"{m[2]}-{3 * int(m[1]) - 2:02}-01"),
    (r"(\d{4})[ -]?m(\d\d?)", lambda m: f"{m[1]}-{int(m[2]):02}-01"),
    (r"(\d\d?)[/-](\d{4})", lambda m: f"{m[2]}-{int(m[1]):02}-01"),
    (rf"({_MONTH})-(\d\d)", lambda m: f"1 {m[1]} {_full_year(m[2])}"),
    (
        r"([12]\d{3})-?w(\d\d)",
        lambda m: str(date.fromisocalendar(int(m[1]), 1, 1) + timedelta(weeks=int(m[2]) - 1)),
    ),
    (rf"{_WEEKDAY}({_MONTH} +\d\d?) ({_CLOCK}) (\d{{4}})", lambda m: f"{m[1]} {m[3]} {m[2]}"),
    (rf"({_DAY}[ /-]?{_MONTH})[ /-]*(\d\d)({_TAIL})", lambda m: f"{m[1]} {_full_year(m[2])}{m[3]}"),
    (r"(\d{8})t(\d{6}z?)", lambda m: m[0]),
)


def _full_year(year: str) -> str:
    return year if len(year) == 4 else f"{19 if int(year) > 68 else 20}{year}"


def is_clock(text: str) -> bool:
    return re.fullmatch(_CLOCK, text, re.I) is not None


def _spelled_out(text: str, dayfirst: bool) -> str | None:
    """`text` in a form that pandas reads one way only, or None if it is no date."""
    if len(text) > 60:
        return None
    if match := _YEAR_FIRST.fullmatch(text):
        return f"{match[1]}-{int(match[2] or match[4]):02}-{int(match[3] or 1):02}{match[5]}"
    if match := _NUMERIC.fullmatch(text):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        return f"{_full_year(match[4])}-{int(month):02}-{int(day):02}{match[5]}"
    for pattern, spell in _PERIODS:
        if match := re.fullmatch(pattern, text, re.I):
            return spell(match)
    return text if _NAMED.fullmatch(text) else None


def is_date(text: str) -> bool:
    return _spelled_out(text, True) is not None


def _to_datetimes(texts: pd.Series, form: str) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)
        try:
            return pd.to_datetime(texts, format=form, errors="coerce")
        except (ValueError, FutureWarning):  # Offsets that change with summer time.
            return pd.to_datetime(texts, format=form, errors="coerce", utc=True)


def _read(cells: pd.Series, dayfirst: bool) -> pd.Series:
    texts = cells.map(lambda text: _spelled_out(text, dayfirst))
    if texts.str.contains("[a-su-yA-SU-Y,]", na=False).any():
        return _to_datetimes(texts, "mixed")
    return _to_datetimes(texts, "ISO8601")


def _in_order(dates: pd.Series) -> bool:
    return dates.is_monotonic_increasing or dates.is_monotonic_decreasing


def _clocks(column: Column) -> pd.Index:
    texts = column.cells.str.replace(",", ".")
    # Two fields with a fraction are minutes and seconds; without, hours and minutes.
    texts = texts.str.replace(r"^(\d+:\d\d\.\d+)$", r"0:\1", regex=True)
    texts = texts.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
    if texts.str.contains("m", case=False).any():
        moments = _to_datetimes("2000-01-01 " + column.cells, "mixed")
        times = moments - moments.dt.normalize()
    else:
        times = pd.to_timedelta(texts, errors="coerce")
    if times.isna().any() or not _in_order(times):
        raise ValueError(
            f"the times in column {quoted(column.name)} have no dates and cannot be put in order; "
            f"{FILE_ORDER}"
        )
    return pd.Index(times)


def parse_dates(column: Column, dayfirst: bool | None, notices: list[str]) -> pd.Index:
    cells, name = column.cells, quoted(column.name)
    if is_clock(cells.iloc[0]):
        return _clocks(column)
    if re.match(r"\d{4}-\d\d-\d\d", cells.iloc[0]):
        dates = _to_datetimes(cells, "ISO8601")
        if dates.notna().all():
            return pd.Index(dates)
    numeric = _NUMERIC.fullmatch(cells.iloc[0])
    if dayfirst is None and numeric and numeric[2] != ".":  # Dotted dates are never month first.
        readings = [_read(cells, first) for first in (True, False)]
        if all(own.notna().all() for own in readings) and not readings[0].equals(readings[1]):
            raise ValueError(
                f"the dates in column {name}, such as "
                f"{quoted(cells[readings[0] != readings[1]].iloc[0])}, may be day first or month "
                "first; pass --dayfirst or --monthfirst (dayfirst=)"
            )
        dates = min(readings, key=lambda own: own.isna().sum())
    else:
        dates = _read(cells, dayfirst is not False)
        if dayfirst is None and dates.isna().any():
            monthfirst = _read(cells, False)
            dates = monthfirst if monthfirst.notna().all() else dates
    if dates.isna().any():
        line = dates.isna().idxmax()
        raise ValueError(
            f"line {line}: {quoted(cells[line])} in column {name} is not a date like the others; "
            f"mend it, or {FILE_ORDER}"
        )
    if re.search(r"\d{4}", cells.iloc[0]):
        return pd.Index(dates)
    if not _in_order(dates):
        raise ValueError(
            f"the two-digit years in column {name} cannot be put in order; write them in full, or "
            f"{FILE_ORDER}"
        )
    notices.append(
        f"years have two digits: {quoted(cells.iloc[0])} was read as {dates.iloc[0]:%Y-%m-%d}"
    )
    return pd.Index(dates)
