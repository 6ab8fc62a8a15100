"""A table's columns: finding one by name, and telling what each holds."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.advice import option
from ._dates import is_clock, is_date, lacks_years
from ._numbers import is_missing, is_number, is_quantity, marks_allowed, parse_numbers
from ._table import UNSAVED, Column, Doubt, Table, find_named, key, listed, quoted
from ._units import common_unit, duration, split_unit

_SAMPLED = 100
_TIME_OF_DAY = re.compile(
    r"(?:(?:local|utc|gmt|start|clock|obs)[ _]?)?"
    r"(?:time|timestamp|hour|clock|zeit|uhrzeit|heure|hora|ora|tijd|tid|czas|t|\d*)"
    r"(?:[ _]?of[ _]?day|[ _](?:utc|gmt|local)|\W*[(\[].*)?",
    re.I,
)
_DURATION = re.compile(
    r"dur[aeé]|dauer|elapsed|run.?time|laufzeit|latency|\blap|pace|wait|took|taken|sleep", re.I
)


def sample(column: Column) -> list[str]:
    """Cells of text that are not missing, from all through the column."""
    if column.cells.dtype.kind != "O":
        return []
    cells = column.cells.to_numpy()
    texts = [own for own in cells[:: max(1, len(cells) // _SAMPLED)] if not is_missing(own)]
    if texts or len(cells) <= _SAMPLED:
        return texts
    return [own for own in column.cells.unique()[:_SAMPLED] if not is_missing(own)]


def has_times(dates: Column) -> bool:
    if dates.cells.dtype.kind == "M":
        days = dates.cells.iloc[:: max(1, len(dates.cells) // _SAMPLED)].dropna()
        return bool((days != days.dt.normalize()).any())
    return any(re.search(r"[1-9]\d?:\d|:\d?[1-9]", own) for own in sample(dates))


def _is_measured(texts: list[str]) -> bool:
    """In a few units, and not such as house numbers and streets."""
    units = {split_unit(own)[1] for own in texts if duration(own) is None} - {""}
    return len(units) <= max(1, min(3, len(texts) // 4)) or common_unit(units) is not None


def kind_of(column: Column) -> str:
    """One of "number", "quantity" (which has a unit), "date", "clock", "text" and "empty"."""
    if (kind := column.cells.dtype.kind) != "O":
        return "number" if kind in "biuf" else "clock" if kind == "m" else "date"
    texts = sample(column)

    def mostly(test: Any) -> bool:
        return 2 * sum(map(test, texts)) > len(texts)

    if mostly(lambda own: is_number(own) or own == UNSAVED):
        return "number"
    if mostly(is_date):
        return "text" if lacks_years(column.cells.iloc[:400].tolist()) else "date"
    if mostly(lambda own: bool(re.fullmatch(r"[-+][01]\d:[034][05]", own))):
        return "text"  # Offsets from UTC.
    if mostly(is_clock):
        return "clock"
    if mostly(lambda own: is_number(own) or is_quantity(own)) and _is_measured(texts):
        return "quantity"
    return "text" if texts else "empty"


class Columns:
    def __init__(
        self, table: Table, decimal: str | None, na_values: list[str], where: Mapping[str, Any]
    ) -> None:
        self.all, self.notices = table.columns, table.notices
        self._decimal, self._delimiter = decimal, table.delimiter
        for column in self.all:
            if column.cells.dtype.kind == "O" and na_values:
                column.cells = column.cells.mask(column.cells.isin(na_values), "")
        for name, value in where.items():
            self._keep_rows(name, value)
        self.kinds = {column: kind_of(column) for column in self.all}
        self.kinds |= {self.named(name): "filter" for name in where}
        for column, after in pairwise(self.all):  # Spaces may part "8:00" from its "AM".
            halves = {*map(key, sample(after))}
            if self.kinds[column] == "clock" and halves and halves <= {"am", "pm"}:
                column.cells, self.kinds[after] = column.cells + " " + after.cells, "filter"
        for column in self.of_kind("clock"):
            self.kinds[column] = "quantity" if self._is_duration(column) else "clock"

    def _is_duration(self, column: Column) -> bool:
        """Whether 00:20:07 is how long something took, rather than when it was."""
        if any(duration(own) is None for own in sample(column)):  # It has "pm", or a zone.
            return False
        valued = [*self.of_kind("number"), *self.of_kind("quantity"), *self.of_kind("clock")]
        if len([own for own in valued if not own.is_label]) == 1:
            return True
        named, dates = _TIME_OF_DAY.fullmatch(column.name), self.of_kind("date")
        seconds = self.numbers(replace(column, cells=column.cells.iloc[:1000]))
        if not dates and _could_be_stopwatch(seconds):
            return False
        if _DURATION.search(column.name):
            return True
        if (
            column.cells.dtype.kind == "m"
            and not named
            and not (dates and _fills_days(dates[0], seconds))
        ):
            return True
        if seconds.min() == seconds.max() or (dates and not dates[0].cells.is_unique):
            return False
        # Times of day are spread over the day, and seldom given to the second.
        lasting = not named and np.nanmedian(seconds) < 4 * 3600 and (seconds % 60 > 0).any()
        lasting &= "".join(sample(column)[:1]).count(":") != 1 or not self.of_kind("number")
        if dates and not lasting and not has_times(dates[0]):
            self.notices.append(
                f"column {quoted(column.name)} was taken for the time of day; if it holds "
                f"durations, pick it with {option('column')}"
            )
        return bool(lasting)

    def of_kind(self, kind: str) -> list[Column]:
        return [column for column in self.all if self.kinds[column] == kind]

    def named(self, wanted: Any) -> Column:
        try:
            return find_named(self.all, wanted)
        except ValueError as error:
            doubts = (notice for notice in self.notices if isinstance(notice, Doubt))
            raise ValueError("; ".join([str(error), *doubts])) from None

    def _keep_rows(self, name: str, value: Any) -> None:
        cells = self.named(name).cells
        keep = cells.map(key) == key(value)
        if not keep.any():
            raise ValueError(
                f"no row has {quoted(value)} in {quoted(name)}; it holds {listed(cells.unique())}"
            )
        for column in self.all:
            column.cells = column.cells[keep]

    def numbers(self, column: Column, notices: list[str] | None = None) -> np.ndarray:
        others = (own for own in self.all[:20] if own is not column)
        elsewhere = marks_allowed(split_unit(cell)[0] for own in others for cell in sample(own))
        return parse_numbers(
            column, self._decimal, self._delimiter, elsewhere, [] if notices is None else notices
        )

    def counts_rows(self, column: Column) -> bool:
        """Whether the column is a counter or a clock: it moves one way, in even steps."""
        try:
            steps = np.diff(self.numbers(replace(column, cells=column.cells.iloc[:1000])))
        except ValueError:
            return False
        return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], 0.1, 0))


def _fills_days(dates: Column, seconds: np.ndarray) -> bool:
    return not (dates.cells.is_unique or has_times(dates)) and _could_be_stopwatch(seconds[:24])


def _could_be_stopwatch(seconds: np.ndarray) -> bool:
    """It runs one way, but for midnights."""
    steps = np.diff(seconds)
    return min((steps > 0).sum(), (steps < 0).sum()) <= len(steps) // 12
