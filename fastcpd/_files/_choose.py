"""Picks the time column and the value column of a table, and puts the series in time order."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._dates import is_clock, is_date, parse_dates
from ._layout import TIME_NAME
from ._numbers import is_missing, is_number, marks_allowed, parse_numbers
from ._table import Column, Table, listed, quoted

_SAMPLED = 100
_SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -99999.0)
_FILE_ORDER = "use the file's own order with --time none (time=False)"


def _key(name: Any) -> str:
    return " ".join(str(name).split()).casefold()


def _sample(column: Column) -> list[str]:
    cells = column.cells.iloc[:: max(1, len(column.cells) // _SAMPLED)]
    return [] if cells.dtype.kind != "O" else [cell for cell in cells if not is_missing(cell)]


def _kind(column: Column) -> str:
    if column.cells.dtype.kind != "O":
        return "number" if column.cells.dtype.kind in "biuf" else "date"
    sample = _sample(column)
    for kind, test in (("number", is_number), ("date", is_date), ("clock", is_clock)):
        if 2 * sum(map(test, sample)) > len(sample):
            return kind
    return "text" if sample else "empty"


class Chooser:
    def __init__(self, table: Table, decimal: str | None, na_values: Iterable[Any]) -> None:
        self.table, self.decimal = table, decimal
        self.columns = table.columns
        self.na_values = [str(value) for value in na_values]
        for column in self.columns:
            if column.cells.dtype.kind == "O" and self.na_values:
                column.cells = column.cells.mask(column.cells.isin(self.na_values), "")

    def named(self, wanted: Any) -> Column:
        """By exact name, by name in any case, by a name in another header row, or by position."""
        for matches in (
            lambda column: column.name == wanted,
            lambda column: _key(column.name) == _key(wanted),
            lambda column: _key(wanted) in map(_key, column.aliases),
        ):
            found = [] if isinstance(wanted, int) else list(filter(matches, self.columns))
            if len(found) > 1:
                raise ValueError(
                    f"{len(found)} columns are named {quoted(wanted)}; give a position, from 0"
                )
            if found:
                return found[0]
        if str(wanted).isdecimal() and int(wanted) < len(self.columns):
            return self.columns[int(wanted)]
        names = listed(column.name for column in self.columns)
        raise ValueError(f"there is no column {quoted(wanted)}; the columns are {names}")

    def keep_rows(self, where: Mapping[str, Any]) -> None:
        for name, value in where.items():
            cells = self.named(name).cells
            keep = cells.map(_key) == _key(value)
            if not keep.any():
                raise ValueError(
                    f"no row has {quoted(value)} in {quoted(name)}; it holds "
                    f"{listed(cells.unique())}"
                )
            for column in self.columns:
                column.cells = column.cells[keep]

    def numbers(self, column: Column) -> np.ndarray:
        elsewhere = marks_allowed(
            cell for own in self.columns[:20] if own is not column for cell in _sample(own)
        )
        return parse_numbers(column, self.decimal, self.table.delimiter, elsewhere)

    def _counts_rows(self, column: Column) -> bool:
        """Whether the column is a counter or a clock: it moves in one direction, in even steps."""
        try:
            steps = np.diff(self.numbers(replace(column, cells=column.cells.iloc[:1000])))
        except ValueError:
            return False
        return (
            len(steps) > 1
            and steps[0] != 0
            and bool(np.allclose(steps, steps[0], rtol=0.1, atol=0))
        )

    def time_columns(self, kinds: list[str], value: Column | None) -> list[Column]:
        """The column that holds time, or the several that do together."""
        pairs = [
            (own, kind) for own, kind in zip(self.columns, kinds, strict=True) if own is not value
        ]
        dates, clocks, numbers, texts = (
            [own for own, kind in pairs if kind == wanted]
            for wanted in ("date", "clock", "number", "text")
        )
        if dates or clocks:
            return dates[:1] + clocks[:1]
        if len(numbers) >= 1 + (value is None):
            by_name = {_key(own.name): own for own in numbers}
            if "year" in by_name and "month" in by_name:
                return [by_name[part] for part in ("year", "month", "day") if part in by_name]
            timed = [own for own in numbers if TIME_NAME.search(own.name)]
            timed.sort(key=lambda own: _key(own.name) in ("index", "id", "n", "i", "idx"))
            if timed and (timed[0] is numbers[0] or self._is_ordered(timed[0])):
                return timed[:1]
            if self._counts_rows(numbers[0]) or (
                numbers[0].name in ("", "0") and self._is_ordered(numbers[0])
            ):
                return numbers[:1]
        for own in texts:
            if TIME_NAME.search(own.name) and any(re.search(r"\d", cell) for cell in _sample(own)):
                raise ValueError(
                    f"{quoted(_sample(own)[0])} in column {quoted(own.name)} is not a known way to "
                    f"write a date; {_FILE_ORDER}"
                )
        return []

    def _is_ordered(self, column: Column) -> bool:
        steps = np.diff(self.numbers(column))
        return len(steps) > 3 and bool((steps > 0).all() or (steps < 0).all())

    def value_column(self, kinds: list[str], times: list[Column]) -> Column:
        taken = set(map(id, times))
        found = [
            own
            for own, kind in zip(self.columns, kinds, strict=True)
            if kind == "number" and id(own) not in taken
        ]
        if len(found) > 1:
            labels = [own for own in found[:3] if not own.name or TIME_NAME.search(own.name)]
            counters = {id(own) for own in labels if self._counts_rows(own)}
            found = [own for own in found if id(own) not in counters] or found
        if len(found) == 1 and TIME_NAME.search(found[0].name) and self._counts_rows(found[0]):
            found = []  # Only the time is there.
        if len(found) == 1:
            return found[0]
        if not found:
            raise ValueError(
                f"no column of values was found among {listed(own.name for own in self.columns)}"
            )
        raise ValueError(
            f"there are several value columns: {listed(own.name for own in found)}; "
            "pick one with --column (column=)"
        )

    def index(self, times: list[Column], dayfirst: bool | None) -> pd.Index:
        first = times[0]
        if _kind(first) != "number":
            if first.cells.dtype.kind != "O":
                return pd.Index(first.cells)
            cells = first.cells + " " + times[1].cells if len(times) > 1 else first.cells
            return parse_dates(replace(first, cells=cells), dayfirst)
        values = self.numbers(first)
        if len(times) > 1:
            parts = {"day": 1} | {_key(own.name): self.numbers(own) for own in times}
            return pd.Index(pd.to_datetime(pd.DataFrame(parts), errors="coerce"))
        if not (np.abs(values) < 2**53).all() or (values % 1).any():
            return pd.Index(values)
        index = pd.Index(values.astype(np.int64))
        if (
            re.search("date|datum|fecha", first.name, re.I)
            and 10_000 < index.min() < index.max() < 80_000
        ):
            self.table.notices.append(
                f"column {quoted(first.name)} was read as spreadsheet day numbers"
            )
            return pd.to_datetime(index, unit="D", origin="1899-12-30")
        if 1500_01_01 <= index.min() <= index.max() <= 2200_12_31:
            dates = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
            return index if dates.hasnans else dates
        return index

    def _refuse_repeats(self, index: pd.Index, time: Column, kinds: list[str]) -> None:
        repeated = time.cells[index.duplicated()]
        groups = [
            own
            for own, kind in zip(self.columns, kinds, strict=True)
            if kind == "text" and own.cells.nunique() > 1
        ]
        example = " ".join(
            f"--where {quoted(f'{own.name}={own.cells.iloc[0]}')}" for own in groups[:5]
        )
        remedy = (
            f"the file holds several series; pick one, as in {example} (where=), or "
            if groups
            else ""
        )
        raise ValueError(
            f"the dates or periods in column {quoted(time.name)} repeat "
            f"({quoted(repeated.iloc[0])} again on line {repeated.index[0]}): "
            f"{remedy}{_FILE_ORDER}"
        )

    def series(self, column: Any, time: Any, dayfirst: bool | None) -> pd.Series:
        kinds = [_kind(own) for own in self.columns]
        value = None if column is None else self.named(column)
        times = (
            self.time_columns(kinds, value)
            if time is None
            else []
            if time is False
            else [self.named(time)]
        )
        if value is None:
            try:
                skipped = self.time_columns(kinds, None) if time is False else times
            except ValueError:
                skipped = []
            value = self.value_column(kinds, skipped)
        if value.cells.dtype.kind not in "biufO":
            raise ValueError(f"column {quoted(value.name)} holds {value.cells.dtype}, not numbers")
        values = self.numbers(value)
        sentinels = [float(text) for text in self.na_values if re.fullmatch(r"-?\d+\.?\d*", text)]
        values = np.where(np.isin(values, sentinels), np.nan, values)
        notices = self.table.notices
        lowest = np.fmin.reduce(values, initial=np.inf)
        if lowest in _SENTINELS:
            notices.append(
                f"{lowest:g} was read as a value; if it marks a missing one, pass --na={lowest:g}"
            )
        series = pd.Series(values, name=value.name)
        if times:
            index = self.index(times, dayfirst)
            if index.hasnans:
                line = times[0].cells.index[index.isna()][0]
                raise ValueError(
                    f"line {line} has no time in column {quoted(times[0].name)}; mend it, or "
                    f"{_FILE_ORDER}"
                )
            if not index.is_unique:
                self._refuse_repeats(index, times[0], kinds)
            named = TIME_NAME.search(times[0].name) or index.dtype.kind != "M"
            series.index = index.rename(times[0].name if named else "date")
            if not index.is_monotonic_increasing:
                was = "newest first" if index.is_monotonic_decreasing else "out of order"
                notices.append(f"the rows were {was}, and have been put in time order")
                series = series.sort_index()
        series.attrs["notices"] = notices
        return series
