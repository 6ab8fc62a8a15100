"""Collections of named series: dicts, and the groups of pandas and polars."""

import re
from collections.abc import Mapping
from typing import Any

from .containers import is_pandas, plain_index
from .timeline import as_dates


def _as_dates(column: Any) -> Any:
    """None unless it holds dates, periods, or ISO 8601 text."""
    import pandas as pd

    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return column
    if column.dtype.kind != "O" or not re.match(r"\d{4}-\d\d-\d\d", str(column.iloc[0])):
        return None
    dates = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce")
    return None if dates.hasnans else dates


def _without_keys(group: Any, keys: Any) -> Any:
    """Less the columns that it was grouped by, and in the order of its dates if it has any."""
    import pandas as pd

    if hasattr(group, "get_columns"):
        group = pd.DataFrame({own.name: own.to_numpy() for own in group.get_columns()})
    if isinstance(group.index, pd.MultiIndex):
        levels = (group.index.get_level_values(level) for level in range(group.index.nlevels))
        dates = [_as_dates(level.to_series()) for level in levels]
        dates = [level for level in dates if level is not None and level.nunique() > 1]
        group = group.set_axis(pd.Index(dates[0])) if len(dates) == 1 else group
    if is_pandas(group, "DataFrame"):
        keys = keys if isinstance(keys, list | tuple) else [keys]
        names = [own if isinstance(own, str | int) else getattr(own, "name", None) for own in keys]
        group = group.drop(columns=[own for own in group.columns if own in names])
        dates = [own for _, column in group.items() if (own := _as_dates(column)) is not None]
        if len(dates) == 1 and group.index.dtype.kind != "M":
            group = group.drop(columns=dates[0].name).set_axis(pd.Index(dates[0]))
    dates = as_dates(plain_index(group.index))
    return group.iloc[dates.argsort(kind="stable")] if dates.dtype.kind == "M" else group


def refuse_time_first(rows: Any) -> None:
    """Named dimensions tell when the first counts times, and not series."""
    dims: Any = rows.dims if type(rows).__name__ == "DataArray" else ()
    if dims[1:] and (str(dims[0]).lower() == "time" or rows[dims[0]].dtype.kind == "M"):
        raise ValueError(
            f"the first dimension, {dims[0]!r}, is time, but must count the series; for one at "
            "each cell, use fastcpd.detect_grid"
        )


def named_series(rows: Any) -> dict[Any, Any] | None:
    """None if `rows` is a collection without names."""
    if isinstance(rows, Mapping):
        return dict(rows)
    if not type(rows).__name__.endswith("GroupBy"):
        return None
    keys = (
        getattr(rows, "keys", None) if hasattr(type(rows), "ngroups") else getattr(rows, "by", ())
    )
    return {
        name[0] if isinstance(name, tuple) and len(name) == 1 else name: _without_keys(group, keys)
        for name, group in rows
    }
