"""`read_series`: one series from a file as people save it, or a message on what to settle."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.advice import option
from ._choose import Choice, choose_tables
from ._columns import Columns
from ._formats import Settings, load
from ._grid import by_month, by_row, may_lie_in_rows
from ._numbers import BEYOND_A_LIMIT
from ._table import Doubt, Table, holding, listed, where_advice
from ._variables import Variables, gathered

_DELIMITER_NAMES = {"tab": "\t", r"\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _settings(
    as_text: bool,
    names: tuple[str, ...],
    header: int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    dtype: Any = None,
) -> Settings:
    if decimal is not None:
        checks.choice("decimal mark", decimal, (".", ","))
    delimiter = delimiter and _DELIMITER_NAMES.get(delimiter, delimiter)
    if delimiter is not None and len(delimiter.encode()) != 1:
        raise ValueError(
            f"delimiter must be one ASCII character, 'tab' or 'space', not {delimiter!r}"
        )
    if header is not None:
        checks.whole("header", header, 0)
    return Settings(dtype, sheet, header, decimal, delimiter, encoding, as_text, names)


def read_tables(
    path: Any,
    wanted: list[Any],
    *,
    by: Sequence[str] = (),
    every: bool = False,
    time: Any = None,
    where: Mapping[str, Any] | None = None,
    dayfirst: bool | None = None,
    na_values: Iterable[Any] = (),
    label: Any = None,
    sought: Sequence[str] = (),
    text: bool = False,
    splits: bool = False,
    rows: bool = False,
    **settings: Any,
) -> dict[str, pd.DataFrame]:
    """The `wanted` columns for each group `by` others; with no groups, under the name "".

    A column of text that holds one of the `sought` labels names the rows. With `text`, a wanted
    column of text is kept as it is. With `splits`, a format's own groups need no `by`.
    """
    na_values = [na_values] if isinstance(na_values, str | int | float) else na_values
    spellings, notices = [str(value) for value in na_values], list[str]()
    notices += [
        f"{text!r} is left out as missing, which hides a change to or from such values; if it is "
        "not named as missing, it is read as its limit"
        for text in filter(BEYOND_A_LIMIT.match, spellings)
    ]
    whole = bool(where or spellings or by)
    asked = *wanted, *by, time, label, *(part for pair in (where or {}).items() for part in pair)
    how = _settings(whole, tuple(name for name in asked if isinstance(name, str)), **settings)
    try:
        loaded: Any = load(path, how, notices)
        if rows and not isinstance(loaded, Table):
            raise ValueError(
                f"{option('rows', True)} is for tables; in an array, the longer side is time"
            )
        if (
            isinstance(loaded, np.ndarray)
            and wanted in ([None], [0], ["0"])
            and not (whole or time)
        ):
            loaded = pd.DataFrame(loaded[:, None], columns=[None], copy=False)  # Still mapped.
        elif isinstance(loaded, np.ndarray):
            loaded = Table.of_frame(pd.DataFrame({"0": loaded.astype(float)}))
        elif isinstance(loaded, Variables):
            loaded, wanted = gathered(loaded, wanted, time, every, whole)
        if isinstance(loaded, pd.DataFrame):
            if notices:
                loaded.attrs["notices"] = notices + loaded.attrs.get("notices", [])
            return {"": loaded}
        loaded = holding(loaded, wanted)
        if rows:
            loaded = loaded if loaded.turned else by_row(loaded)
        elif may_lie_in_rows(loaded):
            hint = "the names count like samples; if each row is a series, pass "
            loaded.notices.append(Doubt(hint + option("rows", True)))
        if wanted == [None] and not (every or where or by or time):
            loaded = by_month(loaded) or loaded
        loaded.notices[:0] = notices
        columns = Columns(loaded, how.decimal, spellings, where or {})
        choice = Choice(wanted, [*by], every, time, dayfirst, spellings, label, [*sought], text)
        tables = choose_tables(columns, choice, loaded)
        if "" not in tables and not (by or splits):
            key = loaded.split_by
            raise ValueError(
                f"it holds several series: {listed(tables)}; pick one, as in "
                + where_advice({str(key): next(iter(tables))})
            )
    except ValueError as error:
        name = "the input" if hasattr(path, "read") or path == "-" else os.fspath(path)
        raise ValueError(f"{name}: {error}") from None
    for table in tables.values():
        table.attrs |= loaded.facts | ({"sampling_rate": loaded.rate} if loaded.rate else {})
    return tables


def one_column(table: pd.DataFrame, at: int = 0) -> pd.Series:
    """As a series, with its own unit."""
    series = table.iloc[:, at]
    series.attrs = {name: own for name, own in table.attrs.items() if name != "units"}
    if unit := table.attrs.get("units", {}).get(series.name):
        series.attrs["unit"] = unit
    return series


def read_series(
    path: Any,
    column: str | int | Sequence[str | int | None] | None = None,
    *,
    time: str | int | bool | None = None,
    where: Mapping[str, Any] | None = None,
    header: int | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    na_values: Iterable[Any] = (),
    sheet: str | None = None,
    dtype: Any = None,
    label: str | int | None = None,
    rows: bool = False,
) -> Any:
    """Read one series from a file, in time order, with missing values as NaN.

    Args:
        path: A table, workbook, JSON, array or recording; an open file; "-" for standard input; or
            a folder of saved benchmarks.
        column: The column of values: a name in any case, or a position from 0. A list gives a data
            frame. None takes the only one.
        time: The column of times. None finds it, and False keeps the file's order.
        where: From a column to a value, to pick one of several series that are stacked in the file.
        header: The line of the names, counted from 1, or 0 if there are none.
        dayfirst: Whether 01/02/2024 is in February.
        decimal: The decimal mark, "." or ",".
        delimiter: One character, "tab" or "space".
        encoding: The encoding of a text file, such as "cp1251".
        na_values: More words or numbers that mark a missing value.
        sheet: A workbook's sheet, a file in a zip, or a part of JSON.
        dtype: The type of raw samples, such as "int16".
        label: A column of text, such as commits, that becomes the index.
        rows: Whether each row of a table is a series. `column` then names a row, by its label.

    Returns:
        A pandas series or data frame. Its `attrs["notices"]` lists whatever was left out, converted
        or reordered, and `attrs["unit"]` has the unit if the file gives one.

    Raises:
        ValueError: The file is damaged or ambiguous. The message names the argument that settles
            it.
        OSError: The file cannot be opened.

    Examples:
        >>> import io
        >>> file = io.StringIO("Tag;Menge\\n02.01.2024;1,5\\n01.01.2024;2,25")
        >>> fastcpd.read_series(file).tolist()
        [2.25, 1.5]
    """
    several = isinstance(column, list | tuple)
    wanted: list[Any] = [*column] if isinstance(column, list | tuple) else [column]
    if not wanted:
        raise ValueError("column is an empty list")
    table = read_tables(
        path, wanted, time=time, where=where, header=header, dayfirst=dayfirst, decimal=decimal,
        delimiter=delimiter, encoding=encoding, na_values=na_values, sheet=sheet, dtype=dtype,
        label=label, rows=checks.flag("rows", rows),
    )[""]  # fmt: skip
    return table if several else one_column(table)
