"""What every file format is turned into, and the limits on its size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import pandas as pd

from .._core.advice import either, option

MAX_TEXT_BYTES = 1 << 31  # After decompression. Longer signals belong in .npy or raw files.
MAX_LINE = 1 << 24  # Characters.
MAX_COLUMNS = 100_000
MAX_CELLS = 300_000_000
MAX_DEPTH = 64  # Of JSON.
UNSAVED = "=?"  # Stands for a formula whose value the workbook does not hold.


class Doubt(str):
    """A notice that may be why a column is not found, and so goes with that error."""


@dataclass(eq=False)
class Column:
    """`cells` is typed, or text yet to be parsed. Its index is the line or row of each cell."""

    name: str
    cells: pd.Series
    aliases: tuple[str, ...] = ()  # What the other header rows call it.
    unit: str = ""
    is_label: bool = False  # The format says that it tells the rows apart, and is no value.


@dataclass
class Table:
    columns: list[Column]
    delimiter: str | None = None
    notices: list[str] = field(default_factory=list)
    index: pd.Index | None = None  # A recording's own, from its sampling `rate`.
    rate: float | None = None
    clock: tuple[float, float] | None = None  # The first sample's second, and the step.
    split_by: str | None = None  # The format says that this column tells several series apart.
    turned: bool = False  # Its columns were the file's rows.
    facts: dict[str, Any] = field(default_factory=dict)  # For the `attrs` of what is read from it.
    below: list["Table"] = field(default_factory=list)  # Further tables in the same file.

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        check_shape(*frame.shape)
        frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        return cls([Column(str(name), plain_cells(cells)) for name, cells in frame.items()])


def holding(table: Table, wanted: list[Any]) -> Table:
    """Of the tables in one file, the one that has the `wanted` columns."""
    if not table.below:
        return table
    tables = [table, *table.below]
    names = {key(own) for own in wanted if own is not None and not str(own).isdecimal()}
    fitting = [own for own in tables if names <= {key(column.name) for column in own.columns}]
    if len(fitting) == 1:
        return replace(fitting[0], notices=table.notices)
    tops = [own.columns[0].cells.index[0] - 1 for own in fitting or tables]
    each = "; ".join(
        f"{listed((column.name for column in own.columns), 4)} on line {top}"
        for own, top in zip((fitting or tables)[:8], tops, strict=False)
    )
    raise ValueError(
        f"it holds several tables ({each}); name a column that only one has with "
        f"{option('column')} or give the line of its names, as in {option('header', int(tops[0]))}"
    )


def cell_text(value: Any) -> str:
    """A typed cell as text that can be read only one way."""
    text = "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()
    # A fourth decimal keeps 1.125 from looking like a number in the thousands.
    return (
        text + "0"
        if isinstance(value, float) and text[-4:-3] == "." and text[-3:].isdigit()
        else text
    )


def plain_cells(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.PeriodDtype):
        return cells.dt.to_timestamp()
    return (
        cells.astype(object).map(cell_text).astype(object) if cells.dtype.kind in "OSU" else cells
    )


class _Named(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def aliases(self) -> tuple[str, ...]: ...


Named = TypeVar("Named", bound=_Named)


def key(name: Any) -> str:
    return " ".join(str(name).split()).casefold()


def find_named(columns: Sequence[Named], wanted: Any) -> Named:
    """By exact name, by name in any case, by another of its names, or by position."""
    tests: tuple[Callable[[Named], bool], ...] = (
        lambda own: own.name == wanted,
        lambda own: key(own.name) == key(wanted),
        lambda own: key(wanted) in map(key, own.aliases),
    )
    for matches in () if isinstance(wanted, int) else tests:
        if len(found := list(filter(matches, columns))) > 1:
            raise ValueError(
                f"{len(found)} columns are named {quoted(wanted)}; give a position, from 0"
            )
        if found:
            return found[0]
    if str(wanted).isdecimal() and int(wanted) < len(columns):
        return columns[int(wanted)]
    names = listed(own.name for own in columns)
    raise ValueError(f"there is no column {quoted(wanted)}; the columns are {names}")


def where_advice(example: dict[str, Any]) -> str:
    flags = " ".join(option("where", quoted(f"{name}={value}")) for name, value in example.items())
    return either(option("where", {name: str(value) for name, value in example.items()}), flags)


def file_order() -> str:
    return f"use the file's own order with {option('time', False)}"


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(f"the table has {columns:,} columns, over the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise ValueError(f"the table has {rows * columns:,} cells, over the limit of {MAX_CELLS:,}")


def check_unpacks(size: int, packed: int) -> None:
    """For values that must all be in memory. Arrays that were never written can be of any size."""
    if size > (limit := min(max(1 << 27, 1100 * packed), max(MAX_TEXT_BYTES, 100 * packed))):
        raise ValueError(f"it unpacks to {size:,} bytes, over the limit of {limit:,}")


def quoted(text: Any) -> str:
    """A short, harmless quotation of something from a file."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Any, most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
