"""Picks a table's value columns, and puts them in time order."""

import contextlib
import re
from typing import Any

import numpy as np
import pandas as pd

from ._columns import Columns, sample
from ._layout import TIME_NAME
from ._table import Column, listed, quoted
from ._timeline import time_columns, time_index

_SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -99999.0)


def _is_nearly_numeric(column: Column) -> bool:
    """Such as "20.5 C" or "<0.5": probably the values, so another column must not pass for them."""
    texts = sample(column)
    return 2 * sum(
        bool(re.fullmatch(r"[<>~≈]? ?[-+]?[\d.,]+ ?\D{0,8}", own)) for own in texts
    ) > len(texts)


def _value_column(columns: Columns, times: list[Column]) -> Column:
    found = [
        own
        for own, kind in columns.kinds.items()
        if own not in times and (kind == "number" or (kind == "text" and _is_nearly_numeric(own)))
    ]
    labels = [own for own in found[:3] if not own.name or TIME_NAME.search(own.name)]
    found = [own for own in found if own not in labels or not columns.counts_rows(own)]
    if not found:
        raise ValueError(
            f"no column of values was found among {listed(own.name for own in columns.all)}"
        )
    if len(found) > 1:
        raise ValueError(
            f"there are several value columns: {listed(own.name for own in found)}; "
            "pick one or more with --column (column=)"
        )
    return found[0]


def _values(columns: Columns, column: Column, na_values: list[str]) -> np.ndarray:
    if column.cells.dtype.kind not in "biufO":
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


def choose_table(
    columns: Columns, wanted: list[Any], time: Any, dayfirst: bool | None, na_values: list[str]
) -> pd.DataFrame:
    """The `wanted` columns, of which None stands for the only other column of values."""
    named = [columns.named(own) for own in wanted if own is not None]
    for own in (own for k, own in enumerate(named) if own in named[:k]):
        raise ValueError(f"column {quoted(own.name)} is asked for twice")
    times: list[Column] = []
    if time is False:
        with contextlib.suppress(ValueError):  # It is not used, but it is not the value either.
            times = time_columns(columns, named, None in wanted)
    else:
        times = (
            time_columns(columns, named, None in wanted) if time is None else [columns.named(time)]
        )
    if None in wanted:
        named.insert(wanted.index(None), _value_column(columns, times + named))
    table = pd.DataFrame({k: _values(columns, own, na_values) for k, own in enumerate(named)})
    table.columns = pd.Index([own.name for own in named])
    if times and time is not False:
        table.index = time_index(columns, times, dayfirst)
        if not table.index.is_monotonic_increasing:
            was = "newest first" if table.index.is_monotonic_decreasing else "out of order"
            columns.notices.append(
                f"the rows were {was}, and have been sorted by {quoted(times[0].name)}; "
                "--time none keeps the file's order"
            )
            table = table.sort_index()
    elif time is None and len(columns.all) > len(named):
        columns.notices.append("no time column was found, so the file's order is kept; see --time")
    table.attrs["notices"] = columns.notices
    return table
