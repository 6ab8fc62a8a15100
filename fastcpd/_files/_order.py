"""Puts rows in time order, or says why they have none."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.advice import option
from ._columns import Columns
from ._table import Column, file_order, quoted, where_advice
from ._zones import repeated_hours


def _is_stacked(columns: Columns, table: pd.DataFrame, rows: Any, time: Column) -> bool:
    """Whether another column tells several series apart, rather than events that share a date.

    Then nearly every date has each of them, or many do and each has a level of its own.
    """
    dates, values = pd.factorize(table.index)[0], pd.to_numeric(table.iloc[:, 0], errors="coerce")
    others = [own for own in columns.all[:50] if own is not time and own.name not in table.columns]
    keys = [pd.factorize(own.cells.iloc[rows])[0] for own in others]
    keys = [own for own in keys if 0 < own.max() < len(table) / 2]
    for own in [*keys, np.unique(keys, axis=1, return_inverse=True)[1].ravel()] if keys else ():
        count = own.max() + 1
        fullness = len(np.unique(dates * count + own)) / (count * (dates.max() + 1))
        within = values - values.groupby(own).transform("mean").to_numpy()
        apart = within.var() < 0.5 * values.var()
        if count <= len(table) / 2 and fullness >= (0.3 if apart else 0.8):
            return True
    return False


def _refuse_repeats(columns: Columns, index: pd.Index, rows: Any, time: Column) -> None:
    repeated = time.cells.iloc[rows][index.duplicated()]
    groups = [own for own in columns.of_kind("text") if own.cells.iloc[rows].nunique() > 1][:5]
    if not groups:  # They may be numbered.
        numbers = (own for own in columns.of_kind("number") if own is not time)
        groups = [own for own in numbers if 1 < own.cells.iloc[rows].nunique() <= len(index) // 4][
            :1
        ]
    example = where_advice({own.name: own.cells.iloc[0] for own in groups})
    each = " ".join(f"--by {quoted(own.name)}" for own in groups)
    remedy = (
        f"if the file holds several series, pick one, as in {example}, or give fastcpd "
        f"detect {each}; or "
    )
    raise ValueError(
        f"the dates or periods in column {quoted(time.name)} repeat ({quoted(repeated.iloc[0])} "
        f"again on line {repeated.index[0]}): {remedy * bool(groups)}{file_order()}"
    )


def in_time_order(columns: Columns, table: pd.DataFrame, rows: Any, time: Column) -> pd.DataFrame:
    """`table` holds these `rows` of the file."""
    index = table.index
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
        ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
        if not ordered or _is_stacked(columns, table, rows, time):
            _refuse_repeats(columns, index, rows, time)
        columns.notices.append(
            f"the dates in column {quoted(time.name)} repeat; rows that share one keep their "
            "order, and each is a sample"
        )
        if not backwards:
            return table
    was = "newest first" if hours or index.is_monotonic_decreasing else "out of order"
    columns.notices.append(
        f"the rows were {was}, and have been sorted by {quoted(time.name)}; "
        f"{option('time', False)} keeps the file's order"
    )
    return table.iloc[::-1] if was == "newest first" else table.sort_index()
