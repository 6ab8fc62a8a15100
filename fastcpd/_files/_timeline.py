"""Finds the columns that hold time, and makes an index of them."""

import contextlib
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ._columns import Columns, has_times, sample
from ._dates import iso_days, known_months, parse_dates, with_year_first
from ._layout import TIME_NAME
from ._months import month_word
from ._numbers import is_missing
from ._stamps import epoch_unit, from_numbers
from ._table import Column, file_order, key, listed, quoted

_PARTS = {
    "year": "year yr jahr année annee an año ano anno jaar år rok vuosi év год",
    "month": "month mo mon monat mois mes mese mês maand månad måned miesiąc měsíc hónap месяц",
    "day": "day dy tag jour día dia giorno dag dzień den päivä nap день",
    "hour": "hour hr stunde heure hora ora uur",
    "minute": "minute minuto minuut",
    "second": "second sekunde seconde segundo secondo",
}
_PART_NAMED = {name: part for part, names in _PARTS.items() for name in names.split()}
_CALENDAR = ("year", 1500, 2300), ("month", 1, 12), ("day", 1, 31)
_COUNTERS = ("index", "id", "n", "i", "idx")
_STAMP_NAME = re.compile(r"unix|stamp|epoch|time|created|updated|when|(?:_a|[a-z](?-i:A))t$", re.I)
_WHOLE_DAY = ("1900-01-01 00:00:00", "1900-01-01", "1 day, 0:00:00")  # A spreadsheet's 24:00.
_MIDNIGHT = r"[ T]00:00(?::00)?(?:\.0+)?$"


def could_be_dates(column: Column) -> bool:
    """Whether text is dates, if only in a way that we do not know, and so no mere labels."""
    with contextlib.suppress(ValueError):
        return not parse_dates(column, None, []).hasnans
    return all(re.match(r"\d+([-/]\d+){2}|\d+\.\d+\.\d{4}", cell) for cell in sample(column))


def _could_be_time(values: np.ndarray) -> bool:
    """In order, or whole periods that are shuffled or repeat. Not, say, a response time."""
    values = values[np.isfinite(values)]
    if ((steps := np.diff(values)) >= 0).all() or (steps <= 0).all():
        return True
    gaps = np.diff(np.unique(values))
    return not (values % 1).any() and bool((gaps == gaps[0]).all())


def _ticks_like_a_clock(values: np.ndarray) -> bool:
    """Nearly in order, or on a grid. Run times in nanoseconds are as large, but neither."""
    steps = np.diff(values)
    if min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) <= len(steps) // 10:
        return True
    gaps = np.diff(np.unique(values))
    return bool(np.median(gaps) < 1.1 * np.quantile(gaps, 0.05))


def _numeric_time(columns: Columns, numbers: list[Column]) -> list[Column]:
    for own in sorted(numbers, key=lambda own: (key(own.name) in _COUNTERS, not own.is_label)):
        named = own.is_label or TIME_NAME.search(own.name)
        if named or _STAMP_NAME.search(own.name):
            values = columns.numbers(own)
            stamped = epoch_unit(values, own.name) and _ticks_like_a_clock(values)
            if stamped or (named and _could_be_time(values)):
                return [own]
    # Settings may stand beside the data, in columns that are mostly empty.
    first = next((own for own in numbers if own.cells.iloc[-1] != ""), numbers[0])
    if first.name in ("", "0") and len(first.cells) > 4:
        steps = np.diff(columns.numbers(first))
        if (steps > 0).all() or (steps < 0).all():
            return [first]
    return [first] if columns.counts_rows(first) else []


def _calendar_columns(columns: Columns, numbers: list[Column]) -> list[Column]:
    """Leading columns that count years, months and perhaps days, if no name says otherwise."""
    stamps, found = np.zeros(1), list[Column]()
    for own, (part, low, high) in zip(numbers, _CALENDAR, strict=False):
        name = key(own.name)
        if _PART_NAMED.get(name) != part and not re.fullmatch(rf"\d*|{part[0]}+", name):
            break
        if not found and not re.fullmatch(r"\d{4}(?:\.0*)?", str(own.cells.iloc[0])):
            break
        try:
            values = columns.numbers(own)
        except ValueError:
            break
        if not (low <= values.min() <= values.max() <= high) or (values % 1).any():
            break
        stamps, found = 100 * stamps + values if found else values, [*found, own]
        if ((steps := np.diff(stamps)) > 0).all() or (steps < 0).all():
            # Four quarters, or a few samples a year, are no months.
            months = len(found) > 1 and len(np.unique(columns.numbers(found[1]))) > 4
            if months:
                columns.notices.append(
                    f"columns {listed(own.name for own in found)} were read as the date"
                )
            return found if months else []
    return []


def time_columns(columns: Columns, values: list[Column], one_more: bool) -> list[Column]:
    """The column that holds time, or the several that do together.

    It is none of `values`, and leaves a column of values if `one_more` is wanted.
    """
    dates, clocks, numbers, quantities, texts = (
        [own for own in columns.of_kind(kind) if own not in values]
        for kind in ("date", "clock", "number", "quantity", "text")
    )
    parts = {_PART_NAMED.get(key(own.name)): own for own in numbers + texts}
    if dates or clocks:
        # "Date" before "Birth date".
        dates.sort(key=lambda own: not TIME_NAME.fullmatch(own.name))
        if dates and has_times(dates[0]):
            return dates[:1]
        hours = dates and parts.get("hour") in numbers and not dates[0].cells.is_unique
        return dates[:1] + (clocks[:1] or ([parts["hour"]] if hours else []))
    if "year" in parts and "month" in parts:
        return [parts[own] for own in _PARTS if own in parts]
    for own in texts if "year" in parts else ():
        if all(re.fullmatch(r"[QT][1-4]|M\d\d?", cell) for cell in sample(own)):
            return [parts["year"], own]
    if len(numbers) > 1 + one_more and (
        found := _calendar_columns(columns, numbers[: len(numbers) - one_more])
    ):
        return found
    numbers += [own for own in quantities if TIME_NAME.fullmatch(own.name)]
    enough = len({*numbers, *quantities}) >= 1 + one_more
    if numbers and enough and (found := _numeric_time(columns, numbers)):
        return found
    for own in texts:
        if TIME_NAME.search(own.name) and any(re.search(r"\d", cell) for cell in sample(own)):
            raise ValueError(
                f"{quoted(sample(own)[0])} in column {quoted(own.name)} is not a known way to "
                f"write a date; {file_order()}"
            )
    return []


def _from_parts(columns: Columns, times: list[Column]) -> pd.Index:
    def numbers(own: Column) -> np.ndarray:
        if columns.kinds[own] != "text":
            return columns.numbers(own)
        words = own.cells.map(month_word)
        return words.map(known_months(own.cells, quoted(own.name))).to_numpy(float)

    names = [_PART_NAMED.get(key(own.name), part) for own, part in zip(times, _PARTS, strict=False)]
    parts = pd.DataFrame({"day": 1} | dict(zip(names, map(numbers, times), strict=True)))
    dates = pd.Index(pd.to_datetime(parts, errors="coerce"))
    if dates.hasnans and len(times) <= 3 and parts["year"].max() < 10_000:
        days = parts[["year", "month", "day"]].itertuples(index=False)
        return pd.Index(iso_days([f"{y:04.0f}-{m:02.0f}-{d:02.0f}" for y, m, d in days]))
    return dates


def _exact(columns: Columns, column: Column) -> np.ndarray:
    """Nanoseconds since 1970 have more digits than a float."""
    if column.cells.dtype == np.int64:
        return column.cells.to_numpy()
    values = columns.numbers(column)
    if np.abs(values).max() >= 2**53 and column.cells.dtype.kind != "f":
        with contextlib.suppress(ValueError, OverflowError, TypeError):
            return column.cells.to_numpy().astype(np.int64)
    return values


def _with_clock(columns: Columns, days: Column, clock: Column, dayfirst: bool | None) -> pd.Index:
    typed = days.cells.dtype.kind != "O"
    if columns.kinds[clock] == "number" or clock.cells.dtype.kind == "m":
        dates = pd.Index(days.cells) if typed else parse_dates(days, dayfirst, columns.notices)
        amounts = np.nan_to_num(columns.numbers(clock))
        if columns.kinds[clock] == "number":  # Hours, or hours and minutes as in 0130.
            amounts = (
                3600 * amounts if amounts.max() <= 25 else 60 * (amounts - 40 * (amounts // 100))
            )
        return dates + pd.to_timedelta(amounts, unit="s")
    clocks = " " + clock.cells.mask(clock.cells.isin(_WHOLE_DAY), "24:00")
    clocks = clocks.mask(clock.cells.map(is_missing), "")  # Such a row keeps its date.
    texts = days.cells.dt.strftime("%Y-%m-%d") if typed else days.cells
    texts = texts.astype(object).fillna("").str.replace(_MIDNIGHT, "", regex=True).astype(object)
    dates = parse_dates(replace(days, cells=texts + clocks), dayfirst, columns.notices)
    if not (amid := ((clocks == "") & (texts == texts.shift())).to_numpy()).any():
        return dates
    # Midnight would move it before the day's earlier rows, so it follows them by a second.
    known = np.maximum.accumulate(np.arange(len(dates)) * ~amid)
    return dates[known] + pd.to_timedelta(np.arange(len(dates)) - known, "s")


def _holds_years(column: Column) -> bool:
    return bool(column.cells.map(str).str.fullmatch(r"(?:19|20)\d\d(?:\.\d*)?").all())


def time_index(
    columns: Columns, times: list[Column], dayfirst: bool | None, told: bool
) -> pd.Index:
    """A time for each row, in the file's order. `told` is whether the user named the column."""
    first, kind = times[0], columns.kinds[times[0]]
    if kind == "date" and dayfirst is None and first.cells.dtype.kind == "O":
        years = (columns.numbers(own) for own in columns.of_kind("number") if _holds_years(own))
        first = with_year_first(first, years, columns.notices)
    periods = len(times) > 1 and columns.kinds[times[1]] == "text"
    if " since " in first.unit and kind == "number":  # Counted in a calendar that is not ours.
        index = pd.Index(columns.numbers(first))
    elif kind == "number" and periods and key(times[1].name) not in _PART_NAMED:
        years = pd.Series(columns.numbers(first), first.cells.index).map("{:.0f}".format)
        index = parse_dates(replace(first, cells=years.astype(object) + times[1].cells), None, [])
    elif kind in ("number", "quantity") and len(times) > 1:
        index = _from_parts(columns, times)
    elif kind in ("number", "quantity"):
        named = TIME_NAME.search(first.name) or _STAMP_NAME.search(first.name) or first.is_label
        stamps = bool(told or named or first.name in ("", "0"))
        if not stamps:
            columns.notices.append(
                f"column {quoted(first.name)} moves in even steps, so it was taken for the time"
            )
        index = from_numbers(_exact(columns, first), first.name, stamps, columns.notices)
    elif len(times) > 1:
        index = _with_clock(columns, first, times[1], dayfirst)
    elif first.cells.dtype.kind != "O":
        index = pd.Index(first.cells)
    else:
        index = parse_dates(first, dayfirst, columns.notices)
    if index.hasnans:
        line = first.cells.index[index.isna()][0]
        raise ValueError(
            f"line {line} has no valid time in column {quoted(first.name)}; mend it, or "
            f"{file_order()}"
        )
    return index.rename(
        first.name if TIME_NAME.search(first.name) or index.dtype.kind != "M" else "date"
    )
