"""Collections of named series: dicts, and the groups of pandas and polars."""

from collections.abc import Mapping
from typing import Any

from .containers import is_pandas


def _without_keys(group: Any, keys: Any) -> Any:
    """Less the columns that it was grouped by, and on its one column of dates if it has such."""
    if not hasattr(group, "columns"):
        return group
    if not is_pandas(group, "DataFrame"):
        import pandas as pd

        group = pd.DataFrame({own.name: own.to_numpy() for own in group.get_columns()})
    keys = keys if isinstance(keys, list | tuple) else [keys]
    names = [own if isinstance(own, str | int) else getattr(own, "name", None) for own in keys]
    group = group.drop(columns=[own for own in group.columns if own in names])
    dates = [name for name, own in group.dtypes.items() if own.kind == "M"]
    if len(dates) == 1 and group.index.dtype.kind != "M":
        return group.set_index(dates[0]).sort_index(kind="stable")
    return group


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
