"""Picks a table's value columns, and puts them in time order."""

import contextlib
import re
from typing import Any

import numpy as np
import pandas as pd

from ._columns import Columns, sample
from ._dates import FILE_ORDER
from ._layout import TIME_NAME
from ._table import UNSAVED, Column, listed, quoted
from ._timeline import time_columns, time_index
from ._zones import repeated_hours

_SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -99999.0)
_RECALCULATE = "open the workbook in a spreadsheet program and save it, which stores their values"


def _is_nearly_numeric(column: Column) -> bool:
    """Such as "<0.5": probably the values, so another column must not pass for them."""
    texts = sample(column)
    return 2 * sum(
        bool(re.fullmatch(r"[<>~≈]? ?[-+]?[\d.,]+ ?\D{0,8}", own)) for own in texts
    ) > len(texts)


def _unsaved(column: Column) -> int:
    return int((column.cells.to_numpy() == UNSAVED).sum()) if column.cells.dtype.kind == "O" else 0


def _looks_like_data(column: Column, kind: str) -> bool:
    if kind in ("text", "empty"):
        return any(re.match(r"\W{0,2}\d|(?i:true|false)$", own) for own in sample(column))
    return kind not in ("date", "filter") and bool(
        column.name or kind != "number"
    )  # Unnamed row numbers do not.


def _check_formulas(columns: Columns, used: list[Column]) -> None:
    for own in columns.all:
        if count := _unsaved(own):
            problem = f"column {quoted(own.name)} has {count:,} formulas with no saved value"
            if own in used and 2 * count > len(own.cells):
                raise ValueError(f"{problem}; {_RECALCULATE}")
            columns.notices.append(f"{problem}, which count as missing; {_RECALCULATE}")
            own.cells = own.cells.mask(own.cells == UNSAVED, "")


def _value_columns(columns: Columns, taken: list[Column], every: bool) -> list[Column]:
    free = {
        own: kind for own, kind in columns.kinds.items() if own not in taken and not own.is_label
    }
    found = [
        own
        for own, kind in free.items()
        if kind in ("number", "quantity")
        or (kind == "text" and not every and _is_nearly_numeric(own))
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
            "pick one or more with --column (column=)"
        )
    passed = [own.name for own in free if own not in found and _looks_like_data(own, free[own])]
    if passed:
        columns.notices.append(
            f"read {listed(own.name for own in found)}, and passed over {listed(passed)}; "
            "see --column"
        )
    return found


def _values(columns: Columns, column: Column, na_values: list[str]) -> np.ndarray:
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
            f"{lowest:g} was read as a value; if it marks a missing one, pass --na={lowest:g}"
        )
    return values


def _refuse_repeats(columns: Columns, index: pd.Index, rows: Any, time: Column) -> None:
    repeated = time.cells.iloc[rows][index.duplicated()]
    groups = [own for own in columns.of_kind("text") if own.cells.iloc[rows].nunique() > 1][:5]
    example = " ".join(f"--where {quoted(f'{own.name}={own.cells.iloc[0]}')}" for own in groups)
    each = " ".join(f"--by {quoted(own.name)}" for own in groups)
    remedy = (
        f"if the file holds several series, pick one, as in {example} (where=), or give fastcpd "
        f"detect {each}; or "
    )
    raise ValueError(
        f"the dates or periods in column {quoted(time.name)} repeat ({quoted(repeated.iloc[0])} "
        f"again on line {repeated.index[0]}): {remedy * bool(groups)}{FILE_ORDER}"
    )


def _in_time_order(columns: Columns, table: pd.DataFrame, rows: Any, time: Column) -> pd.DataFrame:
    index, was = table.index, "out of order"
    if index.is_monotonic_increasing and index.is_unique:
        return table
    backwards = index[0] > index[-1]
    if hours := repeated_hours(index[::-1] if backwards else index):
        columns.notices.append(
            f"the hour from {hours[0]:%Y-%m-%d %H:%M} comes twice, as when clocks go back; its "
            "rows keep their order"
        )
        if not backwards:
            return table
    elif not index.is_unique:
        _refuse_repeats(columns, index, rows, time)
    was = "newest first" if hours or index.is_monotonic_decreasing else was
    columns.notices.append(
        f"the rows were {was}, and have been sorted by {quoted(time.name)}; "
        "--time none keeps the file's order"
    )
    return table.iloc[::-1] if hours else table.sort_index()


def _groups(keys: list[Column]) -> dict[str, Any]:
    """The rows of each, in the order in which they first come."""
    if not keys:
        return {"": slice(None)}
    names = [own.cells.astype(object).map(str).replace("", "(empty)") for own in keys]
    joined = names[0].str.cat(names[1:], sep=" / ") if names[1:] else names[0]
    return {str(name): rows for name, rows in joined.groupby(joined, sort=False).indices.items()}


def choose_tables(
    columns: Columns,
    wanted: list[Any],
    time: Any,
    dayfirst: bool | None,
    na_values: list[str],
    by: list[str],
    every: bool,
    own_index: pd.Index | None,
) -> dict[str, pd.DataFrame]:
    """The `wanted` columns of each group of rows that are alike in the columns `by`.

    None stands for the only other column of values, or with `every` for all of them.
    """
    named, keys = (
        [columns.named(own) for own in names if own is not None] for names in (wanted, by)
    )
    for own in (own for k, own in enumerate(named) if own in named[:k] + keys):
        raise ValueError(f"column {quoted(own.name)} is asked for twice")
    _check_formulas(columns, columns.all if None in wanted else named)
    times: list[Column] = []
    if own_index is None and time is False:
        with contextlib.suppress(ValueError):  # It is not used, but it is not the value either.
            times = time_columns(columns, named + keys, None in wanted)
    elif own_index is None:
        found = time is None
        times = (
            time_columns(columns, named + keys, None in wanted) if found else [columns.named(time)]
        )
    if None in wanted:
        at = wanted.index(None)
        named[at:at] = _value_columns(columns, times + named + keys, every)
    table = pd.DataFrame({k: _values(columns, own, na_values) for k, own in enumerate(named)})
    table.columns = pd.Index([own.name for own in named])
    if own_index is not None:
        table.index = (
            own_index[named[0].cells.index - 1] if len(own_index) > len(table) else own_index
        )
    elif times and time is not False:
        table.index = time_index(columns, times, dayfirst, time is not None)
    elif time is None and len(columns.all) > len(named + keys):
        columns.notices.append("no time column was found, so the file's order is kept; see --time")
    tables = {}
    for name, rows in _groups(keys).items():
        part = table.iloc[rows]
        tables[name] = (
            _in_time_order(columns, part, rows, times[0]) if times and time is not False else part
        )
    columns.notices[:] = dict.fromkeys(columns.notices)
    units = {own.name: own.unit for own in named if own.unit}
    for part in tables.values():
        part.attrs = {"notices": columns.notices} | ({"units": units} if units else {})
    return tables
