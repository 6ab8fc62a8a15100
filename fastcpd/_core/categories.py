"""Columns of text, as a column of zeros and ones for each value."""

from typing import Any, NamedTuple

import numpy as np

_MOST_VALUES = 12  # The rarer ones share a column.
_OTHER = "(other)"


class Category(str):
    """The name of the column that marks one value. It knows the column that held the text."""

    column: Any

    @classmethod
    def of(cls, column: Any, value: str) -> "Category":
        name = cls(f"{column}={value}")
        name.column = column
        return name


class _Table(NamedTuple):
    frame: Any
    single: bool


def _as_frame(x: Any) -> _Table | None:
    """None unless it could hold text."""
    package = type(x).__module__.partition(".")[0]
    if package == "pandas":
        single = x.ndim == 1
        could = any(dtype.kind == "O" for dtype in ([x.dtype] if single else x.dtypes))
    elif package == "polars":
        single = not hasattr(x, "get_columns")
        could = not all(dtype.is_numeric() for dtype in ([x.dtype] if single else x.dtypes))
    elif isinstance(x, np.ndarray):
        single, could = x.ndim == 1, x.dtype.kind in "OU" and x.ndim in (1, 2)
    else:
        single = could = isinstance(x, list | tuple) and len(x) > 0 and isinstance(x[0], str)
    if not could:
        return None
    import pandas as pd

    if package == "polars":
        x = {column.name: column.to_numpy() for column in ([x] if single else x.get_columns())}
    return _Table(pd.DataFrame(x), single)


def _marks(name: Any, column: Any, all_values: bool) -> dict[Category, np.ndarray] | None:
    """None unless it is text that repeats. Names, dates and numbers in quotes are no categories."""
    import pandas as pd

    if column.dtype.kind != "O":
        return None
    counts = (
        column.astype(object).value_counts(sort=False).sort_values(ascending=False, kind="stable")
    )
    if not len(counts) or not all(isinstance(value, str) for value in counts.index):
        return None
    numeric = pd.to_numeric(counts.index, errors="coerce").notna().mean() > 0.5
    if len(counts) > max(2, counts.sum() / 3) or (numeric and column.dtype != "category"):
        return None
    values = [*counts.index[: _MOST_VALUES - (len(counts) > _MOST_VALUES)]]
    marks = {value: column.isin([value]).to_numpy() for value in values}
    if len(values) < len(counts):
        marks[_OTHER] = ~column.isin(values).to_numpy()
    if len(marks) == 2 or (len(marks) > 1 and not all_values):
        del marks[values[0]]  # The others say all that it would.
    missing = column.isna().to_numpy()
    return {
        Category.of(name, value): np.where(missing, np.nan, mark) for value, mark in marks.items()
    }


def with_marks(x: Any, all_values: bool = True) -> Any:
    """`x`, unless it has columns of categories. Without `all_values` the commonest is left out."""
    if (table := _as_frame(x)) is None:
        return x
    import pandas as pd

    names, columns, found = list[Any](), list[Any](), False
    for name, column in table.frame.items():
        marks = _marks("value" if table.single and name in (0, "") else name, column, all_values)
        names += [name] if marks is None else marks
        columns += (
            [column] if marks is None else [pd.Series(m, column.index) for m in marks.values()]
        )
        found |= marks is not None
    if not found:
        return x
    frame = pd.concat(columns, axis=1, ignore_index=True)
    frame.columns, frame.attrs = pd.Index(names, dtype=object), getattr(x, "attrs", {})
    return frame
