"""Puts rows in time order, or says why they have none."""

from typing import Any

import pandas as pd

from ._columns import Columns
from ._dates import FILE_ORDER
from ._table import Column, quoted
from ._zones import repeated_hours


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
        _refuse_repeats(columns, index, rows, time)
    was = "newest first" if hours or index.is_monotonic_decreasing else "out of order"
    columns.notices.append(
        f"the rows were {was}, and have been sorted by {quoted(time.name)}; "
        "--time none keeps the file's order"
    )
    return table.iloc[::-1] if hours else table.sort_index()
