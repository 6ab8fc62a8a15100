"""From a file's columns to the tables that were asked for."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.advice import option
from .._core.labels import position_in_text
from ._columns import Columns
from ._numbers import is_missing
from ._order import in_time_order
from ._table import Column, Table, cell_text, key, quoted
from ._timeline import could_be_dates, time_columns, time_index
from ._values import (
    check_formulas,
    holds_categories,
    unit_in,
    value_columns,
    values_of,
    with_unit_column,
)


@dataclass(frozen=True)
class Choice:
    """None among the `wanted` stands for the only other column of values, or `every` one."""

    wanted: list[Any]
    by: list[str]
    every: bool
    time: Any
    dayfirst: bool | None
    na_values: list[str]
    label: Any
    sought: list[str]
    text: bool


def _label_column(columns: Columns, choice: Choice) -> Column | None:
    """The one that was named; else one of text, if it was given as the time or holds a label."""
    if choice.label is not None:
        return columns.named(choice.label)
    texts = columns.of_kind("text")
    if isinstance(choice.time, str) and texts:
        with contextlib.suppress(ValueError):  # The format may have its own time.
            if (named := columns.named(choice.time)) in texts and not could_be_dates(named):
                return named
    for column in texts if choice.sought else ():
        if position_in_text(column.cells, choice.sought[0]) is not None:
            return column
    return None


def _groups(keys: list[Column]) -> dict[str, Any]:
    """The rows of each, in the order in which they first come."""
    if not keys:
        return {"": slice(None)}
    names = [own.cells.astype(object).map(str).replace("", "(empty)") for own in keys]
    joined = names[0].str.cat(names[1:], sep=" / ") if names[1:] else names[0]
    return {str(name): rows for name, rows in joined.groupby(joined, sort=False).indices.items()}


def _roles(columns: Columns, choice: Choice, timed: bool) -> tuple[list[Column], ...]:
    """The columns of values, of groups and of time. `timed` says that the format gives the time."""
    named, keys = (
        [columns.named(own) for own in names if own is not None]
        for names in (choice.wanted, choice.by)
    )
    for own in (own for k, own in enumerate(named) if own in named[:k] + keys):
        raise ValueError(f"column {quoted(own.name)} is asked for twice")
    open_ended, times = None in choice.wanted, []
    check_formulas(columns, columns.all if open_ended else named)
    if not timed and choice.time is False:
        with contextlib.suppress(ValueError):  # It is not used, but it is not the value either.
            times = time_columns(columns, named + keys, open_ended)
    elif not timed and choice.time is None:
        times = time_columns(columns, named + keys, open_ended)
    elif not timed:
        times = [columns.named(choice.time)]
    if open_ended:
        at = choice.wanted.index(None)
        named[at:at] = value_columns(columns, times + named + keys, choice.every)
    return named, keys, [] if choice.time is False else times


def _parsed(
    columns: Columns, column: Column, choice: Choice, groups: dict[str, Any]
) -> tuple[np.ndarray, dict[str, str]]:
    """Its values. Among many series, one that cannot be read is NaN, and its problem is kept."""
    if choice.text and holds_categories(columns, column):
        return column.cells.mask(column.cells.map(is_missing), None).to_numpy(), {}
    column = with_unit_column(columns, original := column)
    try:
        values, original.unit = values_of(columns, column, choice.na_values), column.unit
        return values, {}
    except ValueError:
        if not (choice.by or choice.every):
            raise
    values, problems = np.full(len(column.cells), np.nan), {}
    for name, rows in groups.items():
        try:
            part = replace(column, cells=column.cells.iloc[rows])
            values[rows] = values_of(columns, part, choice.na_values)
        except ValueError as error:
            problems[name] = str(error)
    return values, problems


def choose_tables(columns: Columns, choice: Choice, source: Table) -> dict[str, pd.DataFrame]:
    """A table for each group. Among many series, `attrs["problems"]` has each column's, if any."""
    own_index = source.index
    if source.split_by and not choice.by and columns.named(source.split_by).cells.nunique() > 1:
        choice = replace(choice, by=[source.split_by])
    if labels := _label_column(columns, choice):
        columns.kinds[labels] = "filter"
        if isinstance(choice.time, str) and key(choice.time) == key(labels.name):
            choice = replace(choice, time=False)
    named, keys, times = _roles(columns, choice, own_index is not None)
    groups = _groups(keys)
    parsed = [_parsed(columns, own, choice, groups) for own in named]
    table = pd.DataFrame({k: values for k, (values, _) in enumerate(parsed)})
    table.columns = pd.Index([own.name for own in named])
    if own_index is not None:
        whole = len(own_index) == len(table)
        table.index = own_index if whole else own_index[named[0].cells.index - 1]
    elif times:
        table.index = time_index(columns, times, choice.dayfirst, choice.time is not None)
    elif source.clock and choice.time is None:
        table.index = pd.Index(
            source.clock[0] + source.clock[1] * np.arange(len(table)), name="seconds"
        )
        columns.notices.append(
            f"the settings above the data give a sample every {source.clock[1]:g} s"
        )
    elif choice.time is None and not labels and len(columns.all) > len(named + keys):
        columns.notices.append(
            f"no time column was found, so the file's order is kept; see {option('time')}"
        )
    if labels:  # As a last column, so that they are put in order with the rest.
        table.insert(len(named), labels.name, labels.cells.map(cell_text).to_numpy(), True)
    tables = {}
    for name, rows in groups.items():
        units = {own.name: unit for own in named if (unit := unit_in(columns, own, rows))}
        part, problems = table.iloc[rows], [own.get(name) for _, own in parsed]
        try:
            part = in_time_order(columns, part, rows, times[0]) if times else part
        except ValueError as error:
            if not keys:
                raise
            problems = [str(error)] * len(named)
        if labels:
            names = pd.Index(part.iloc[:, -1], dtype=object, name=labels.name)
            part = part.iloc[:, :-1].set_axis(names)
        tables[name] = part
        part.attrs = ({"units": units} if units else {}) | (
            {"problems": problems} if any(problems) else {}
        )
    notices = list(dict.fromkeys(map(str, columns.notices)))
    for part in tables.values():
        part.attrs["notices"] = notices
    return tables
