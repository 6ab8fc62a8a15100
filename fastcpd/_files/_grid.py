"""Tables in which time runs along the rows: months within years, or a series in each row."""

import re

import numpy as np
import pandas as pd

from .._core.advice import option
from ._columns import kind_of
from ._months import month_readings, month_word
from ._table import Column, Table, cell_text, check_shape, listed, plain_cells

_FEWEST_SAMPLES = 8


def by_month(table: Table) -> Table | None:
    """None if it is no such table."""
    years, months = table.columns[0], table.columns[1:13]
    if len(months) < 12 or not years.cells.map(str).str.fullmatch(r"[12]\d{3}(?:\.0+)?").all():
        return None
    words = [month_word(own.name) or "" for own in months]
    if not all(own.name.rstrip(".").isalpha() for own in months) or not all(words):
        return None
    if all([*map(own.get, words)] != [*range(1, 13)] for own in month_readings(words).values()):
        return None
    lines = years.cells.index.repeat(12)
    dates = [f"{str(year)[:4]}-{month:02}-01" for year in years.cells for month in range(1, 13)]
    values = np.column_stack([own.cells for own in months]).ravel()
    notices = [*table.notices, "the months of each year were joined into one series"]
    if others := table.columns[13:]:
        notices.append(f"left out {listed(own.name for own in others)}; see {option('column')}")
    columns = [
        Column("date", pd.Series(dates, lines, object)),
        Column("value", pd.Series(values, lines, values.dtype)),
    ]
    return Table(columns, table.delimiter, notices)


def _numbered(table: Table) -> tuple[list[Column], list[float]]:
    """The longest run of columns of numbers whose names are one word and a rising number."""
    runs: list[tuple[str | None, list[Column], list[float]]] = [(None, [], [])]
    for column in table.columns:
        match = re.fullmatch(r"(\D*?)(-?\d+(?:\.\d+)?)\D*", column.name)
        if not match or kind_of(column) not in ("number", "empty"):
            runs.append((None, [], []))
        elif match[1] == runs[-1][0] and float(match[2]) > runs[-1][2][-1]:
            runs[-1][1].append(column)
            runs[-1][2].append(float(match[2]))
        else:
            runs.append((match[1], [column], [float(match[2])]))
    return max(runs, key=lambda run: len(run[1]))[1:]


def may_lie_in_rows(table: Table) -> bool:
    """Whether many names count 0, 1, 2, …, as those of samples would."""
    rows, count = len(table.columns[0].cells), sum(own.name.isdecimal() for own in table.columns)
    if table.turned or count < _FEWEST_SAMPLES or len(table.columns) - 1 <= count <= rows:
        return False
    return len(times := _numbered(table)[1]) >= _FEWEST_SAMPLES and {*np.diff(times)} == {1}


def by_row(table: Table) -> Table:
    """A column for each row, named by its label. What is said of a row beside that is left out."""
    samples, times = _numbered(table)
    if 2 * len(samples) <= len(table.columns):
        samples = [column for column in table.columns if kind_of(column) == "number"]
        times = [*range(len(samples))]
        table.notices.append(f"the samples are {listed(column.name for column in samples)}")
    if not samples:
        raise ValueError("its rows hold no numbers")
    check_shape(len(samples), rows := len(samples[0].cells))
    others = [column for column in table.columns if column not in samples]
    labels = next((column for column in others if column.cells.is_unique), None)
    names = map(cell_text, labels.cells) if labels else (f"row {row}" for row in range(rows))
    if left_out := [column.name for column in others if column is not labels]:
        table.notices.append(f"each row was taken as a series, without {listed(left_out)}")
    lines = pd.RangeIndex(1, len(samples) + 1)
    cells = np.array([column.cells.to_numpy() for column in samples]).T
    columns = [
        Column(name, plain_cells(pd.Series(values, lines, values.dtype)))
        for name, values in zip(names, cells, strict=True)
    ]
    clock = Column("sample", pd.Series(times, lines), is_label=True)
    return Table([*columns, clock], table.delimiter, table.notices, turned=True)
