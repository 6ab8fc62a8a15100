"""A table's columns: finding one by name, and telling what each holds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ._dates import is_clock, is_date
from ._numbers import is_missing, is_number, marks_allowed, parse_numbers
from ._table import Column, Table, listed, quoted

_SAMPLED = 100


def key(name: Any) -> str:
    return " ".join(str(name).split()).casefold()


def sample(column: Column) -> list[str]:
    cells = column.cells.iloc[:: max(1, len(column.cells) // _SAMPLED)]
    return [] if cells.dtype.kind != "O" else [cell for cell in cells if not is_missing(cell)]


def kind_of(column: Column) -> str:
    """One of "number", "date", "clock", "text" and "empty"."""
    if column.cells.dtype.kind != "O":
        return "number" if column.cells.dtype.kind in "biuf" else "date"
    texts = sample(column)
    for kind, test in (("number", is_number), ("date", is_date), ("clock", is_clock)):
        if 2 * sum(map(test, texts)) > len(texts):
            return kind
    return "text" if texts else "empty"


class Columns:
    def __init__(
        self, table: Table, decimal: str | None, na_values: list[str], where: Mapping[str, Any]
    ) -> None:
        self.all, self.notices = table.columns, table.notices
        self._decimal, self._delimiter = decimal, table.delimiter
        for column in self.all:
            if column.cells.dtype.kind == "O" and na_values:
                column.cells = column.cells.mask(column.cells.isin(na_values), "")
        for name, value in where.items():
            self._keep_rows(name, value)
        self.kinds = {column: kind_of(column) for column in self.all}

    def of_kind(self, kind: str) -> list[Column]:
        return [column for column in self.all if self.kinds[column] == kind]

    def named(self, wanted: Any) -> Column:
        """By exact name, by name in any case, by a name in another header row, or by position."""
        for matches in (
            lambda column: column.name == wanted,
            lambda column: key(column.name) == key(wanted),
            lambda column: key(wanted) in map(key, column.aliases),
        ):
            found = [] if isinstance(wanted, int) else list(filter(matches, self.all))
            if len(found) > 1:
                raise ValueError(
                    f"{len(found)} columns are named {quoted(wanted)}; give a position, from 0"
                )
            if found:
                return found[0]
        if str(wanted).isdecimal() and int(wanted) < len(self.all):
            return self.all[int(wanted)]
        names = listed(column.name for column in self.all)
        raise ValueError(f"there is no column {quoted(wanted)}; the columns are {names}")

    def _keep_rows(self, name: str, value: Any) -> None:
        cells = self.named(name).cells
        keep = cells.map(key) == key(value)
        if not keep.any():
            raise ValueError(
                f"no row has {quoted(value)} in {quoted(name)}; it holds {listed(cells.unique())}"
            )
        for column in self.all:
            column.cells = column.cells[keep]

    def numbers(self, column: Column, notices: list[str] | None = None) -> np.ndarray:
        others = (own for own in self.all[:20] if own is not column)
        elsewhere = marks_allowed(cell for own in others for cell in sample(own))
        return parse_numbers(
            column, self._decimal, self._delimiter, elsewhere, [] if notices is None else notices
        )

    def counts_rows(self, column: Column) -> bool:
        """Whether the column is a counter or a clock: it moves one way, in even steps."""
        try:
            steps = np.diff(self.numbers(replace(column, cells=column.cells.iloc[:1000])))
        except ValueError:
            return False
        return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], 0.1, 0))
