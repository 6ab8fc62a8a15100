"""Finds the columns that hold time, and makes an index of them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ._columns import Columns, key, sample
from ._dates import FILE_ORDER, parse_dates
from ._layout import TIME_NAME
from ._table import Column, quoted

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_COUNTERS = ("index", "id", "n", "i", "idx")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def _could_be_time(values: np.ndarray) -> bool:
    """In order, or whole periods that are shuffled or repeat. Not, say, a response time."""
    values = values[np.isfinite(values)]
    steps, gaps = np.diff(values), np.diff(np.unique(values))
    if (steps >= 0).all() or (steps <= 0).all():
        return True
    return not (values % 1).any() and bool((gaps == gaps[0]).all())


def _numeric_time(columns: Columns, numbers: list[Column]) -> list[Column]:
    named = [own for own in numbers if TIME_NAME.search(own.name)]
    for own in sorted(named, key=lambda own: key(own.name) in _COUNTERS):
        if _could_be_time(columns.numbers(own)):
            return [own]
    first = numbers[0]
    if first.name in ("", "0") and len(first.cells) > 4:
        steps = np.diff(columns.numbers(first))
        if (steps > 0).all() or (steps < 0).all():
            return [first]
    return [first] if columns.counts_rows(first) else []


def time_columns(columns: Columns, values: list[Column], one_more: bool) -> list[Column]:
    """The column that holds time, or the several that do together.

    It is none of `values`, and leaves a column of numbers if `one_more` is wanted.
    """
    dates, clocks, numbers, texts = (
        [own for own in columns.of_kind(kind) if own not in values]
        for kind in ("date", "clock", "number", "text")
    )
    if dates or clocks:
        # "Date" before "Birth date".
        dates.sort(key=lambda own: not TIME_NAME.fullmatch(own.name))
        return dates[:1] + clocks[:1]
    by_name = {key(own.name): own for own in numbers + texts}
    if "year" in by_name and "month" in by_name:
        return [by_name[part] for part in _PARTS if part in by_name]
    if len(numbers) >= 1 + one_more and (found := _numeric_time(columns, numbers)):
        return found
    for own in texts:
        if TIME_NAME.search(own.name) and any(re.search(r"\d", cell) for cell in sample(own)):
            raise ValueError(
                f"{quoted(sample(own)[0])} in column {quoted(own.name)} is not a known way to "
                f"write a date; {FILE_ORDER}"
            )
    return []


def _from_parts(columns: Columns, times: list[Column]) -> pd.Index:
    months = {name: number for number, name in enumerate(_MONTHS, 1)}
    parts = {
        key(own.name): own.cells.str[:3].str.lower().map(months).to_numpy(float)
        if columns.kinds[own] == "text"
        else columns.numbers(own)
        for own in times
    }
    return pd.Index(pd.to_datetime(pd.DataFrame({"day": 1, **parts}), errors="coerce"))


def _from_numbers(columns: Columns, column: Column) -> pd.Index:
    values = columns.numbers(column)
    if not (np.abs(values) < 2**53).all() or (values % 1).any():
        return pd.Index(values)
    index = pd.Index(values.astype(np.int64))
    if (
        re.search("date|datum|fecha", column.name, re.I)
        and 10_000 < index.min() < index.max() < 80_000
    ):
        columns.notices.append(f"column {quoted(column.name)} was read as spreadsheet day numbers")
        return pd.to_datetime(index, unit="D", origin="1899-12-30")
    if 1500_01_01 <= index.min() <= index.max() <= 2200_12_31:
        dates = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
        return index if dates.hasnans else dates
    return index


def _refuse_repeats(columns: Columns, index: pd.Index, time: Column) -> None:
    repeated = time.cells[index.duplicated()]
    groups = [own for own in columns.of_kind("text") if own.cells.nunique() > 1]
    example = " ".join(f"--where {quoted(f'{own.name}={own.cells.iloc[0]}')}" for own in groups[:5])
    remedy = f"if the file holds several series, pick one, as in {example} (where=); or " * bool(
        groups
    )
    raise ValueError(
        f"the dates or periods in column {quoted(time.name)} repeat ({quoted(repeated.iloc[0])} "
        f"again on line {repeated.index[0]}): {remedy}{FILE_ORDER}"
    )


def time_index(columns: Columns, times: list[Column], dayfirst: bool | None) -> pd.Index:
    """One distinct time for each row, in the file's order."""
    first = times[0]
    if columns.kinds[first] == "number":
        index = _from_parts(columns, times) if len(times) > 1 else _from_numbers(columns, first)
    elif first.cells.dtype.kind != "O":
        index = pd.Index(first.cells)
    else:
        cells = first.cells + " " + times[1].cells if len(times) > 1 else first.cells
        index = parse_dates(replace(first, cells=cells), dayfirst, columns.notices)
    if index.hasnans:
        line = first.cells.index[index.isna()][0]
        raise ValueError(
            f"line {line} has no valid time in column {quoted(first.name)}; mend it, or "
            f"{FILE_ORDER}"
        )
    if not index.is_unique:
        _refuse_repeats(columns, index, first)
    return index.rename(
        first.name if TIME_NAME.search(first.name) or index.dtype.kind != "M" else "date"
    )
