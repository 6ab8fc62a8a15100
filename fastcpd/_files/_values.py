"""Tells which columns hold the values, and says which others might have."""

import contextlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.advice import option
from ._columns import Columns, sample
from ._layout import TIME_NAME
from ._numbers import is_number
from ._table import UNSAVED, Column, cell_text, key, listed, quoted
from ._units import common_unit

_SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -99999.0)
_RECALCULATE = "open the workbook in a spreadsheet program and save it, which stores their values"
_UNIT_NAMES = ("unit", "units", "uom", "einheit", "unité", "unidad", "unità", "eenheid")


def _is_nearly_numeric(column: Column) -> bool:
    """Such as "~0.5": probably the values, so another column must not pass for them."""
    texts = sample(column)
    return 2 * sum(
        bool(re.fullmatch(r"[<>~≈]? ?[-+]?[\d.,]+ ?\D{0,8}", own)) for own in texts
    ) > len(texts)


def _is_partly_numeric(column: Column) -> bool:
    return 10 * sum(map(is_number, texts := sample(column))) > len(texts)


def holds_categories(columns: Columns, column: Column) -> bool:
    numeric = _is_nearly_numeric(column) or _is_partly_numeric(column)
    return columns.kinds[column] == "text" and not numeric


def _unsaved(column: Column) -> int:
    return int((column.cells.to_numpy() == UNSAVED).sum()) if column.cells.dtype.kind == "O" else 0


def _looks_like_data(column: Column, kind: str) -> bool:
    if kind in ("text", "empty"):
        return any(re.match(r"\W{0,2}\d|(?i:true|false)$", own) for own in sample(column))
    row_numbers = kind == "number" and not column.name
    return kind not in ("date", "filter") and not row_numbers


def check_formulas(columns: Columns, used: list[Column]) -> None:
    for own in columns.all:
        if count := _unsaved(own):
            problem = f"column {quoted(own.name)} has {count:,} formulas with no saved value"
            if own in used and 2 * count > len(own.cells):
                raise ValueError(f"{problem}; {_RECALCULATE}")
            columns.notices.append(f"{problem}, which count as missing; {_RECALCULATE}")
            own.cells = own.cells.mask(own.cells == UNSAVED, "")


def value_columns(columns: Columns, taken: list[Column], every: bool) -> list[Column]:
    free = {
        own: kind for own, kind in columns.kinds.items() if own not in taken and not own.is_label
    }
    found = [
        own
        for own, kind in free.items()
        if kind in ("number", "quantity")
        or (kind == "text" and (_is_nearly_numeric(own) or (every and _is_partly_numeric(own))))
    ]
    labels = [own for own in found[:3] if not own.name or TIME_NAME.search(own.name)]
    found = [own for own in found if own not in labels or not columns.counts_rows(own)]
    if not found:
        raise ValueError(
            f"no column of values was found among {listed(own.name for own in columns.all)}"
        )
    if len(found) > 1 and not every:
        raise ValueError(
            f"there are several value columns: {listed(own.name for own in found)}; "
            f"pick one or more with {option('column')}"
        )
    passed = [own.name for own in free if own not in found and _looks_like_data(own, free[own])]
    if passed:
        columns.notices.append(
            f"read {listed(own.name for own in found)}, and passed over {listed(passed)}; "
            f"see {option('column')}"
        )
    return found


def with_unit_column(columns: Columns, column: Column) -> Column:
    """The values with the units that the next column gives them, if it does."""
    for after in columns.all[columns.all.index(column) + 1 :][:1]:
        units = set(sample(after)) if columns.kinds[after] == "text" else set()
        named, mixed = key(after.name) in _UNIT_NAMES, len(units) > 1
        if columns.kinds[column] != "number" or not units:
            break
        if not mixed and named:
            column.unit = units.pop()
        elif mixed and (named or after.name.isdecimal() or not after.name) and common_unit(units):
            cells = column.cells.astype(object).map(cell_text).astype(object)
            return replace(
                column, cells=cells.mask(cells.map(is_number), cells + " " + after.cells)
            )
        elif mixed and named:
            columns.notices.append(
                f"column {quoted(after.name)} gives several units: {listed(units)}"
            )
    return column


def unit_in(columns: Columns, column: Column, rows: Any) -> str:
    """Its unit in these rows. A column such as `time_unit` gives that of `real_time`."""
    for own in () if column.unit else columns.all[:50]:
        *what, last = re.split(r"[\W_]+", key(own.name))
        if last in _UNIT_NAMES and what and {*what} <= {*re.split(r"[\W_]+", key(column.name))}:
            if len(units := own.cells.iloc[rows].unique()) == 1:
                return str(units[0])
            columns.notices.append(
                f"column {quoted(own.name)} gives several units: {listed(units)}"
            )
    return column.unit


def values_of(columns: Columns, column: Column, na_values: list[str]) -> np.ndarray:
    if column.cells.dtype.kind not in "biufOm":
        raise ValueError(f"column {quoted(column.name)} holds {column.cells.dtype}, not numbers")
    values = columns.numbers(column, columns.notices)
    for text in na_values:
        with contextlib.suppress(ValueError):
            # The tolerance is for columns that were stored as float32.
            values = np.where(np.isclose(values, float(text), 1e-7, 0), np.nan, values)
    lowest = np.fmin.reduce(values, initial=np.inf)
    if np.isclose(lowest, _SENTINELS, 1e-7, 0).any():
        columns.notices.append(
            f"{lowest:g} was read as a value; if it marks a missing one, pass "
            + option("na_values", f"{lowest:g}")
        )
    return values
