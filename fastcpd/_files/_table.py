"""What every file format is turned into, and the limits on its size."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

MAX_TEXT_BYTES = 1 << 31  # After decompression. Longer signals belong in .npy or raw files.
MAX_LINE = 1 << 24  # Characters.
MAX_COLUMNS = 100_000
MAX_CELLS = 300_000_000


@dataclass(eq=False)
class Column:
    """`cells` is typed, or text yet to be parsed. Its index is the line or row of each cell."""

    name: str
    cells: pd.Series
    aliases: tuple[str, ...] = ()  # What the other header rows call it.


@dataclass
class Table:
    columns: list[Column]
    delimiter: str | None = None
    notices: list[str] = field(default_factory=list)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        check_shape(*frame.shape)
        frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        return cls([Column(str(name), _plain_cells(cells)) for name, cells in frame.items()])


def cell_text(value: Any) -> str:
    """A typed cell as text that can be read only one way."""
    text = "" if value is None or value is pd.NA else str(value).strip()
    # A fourth decimal keeps 1.125 from looking like a number in the thousands.
    return (
        text + "0"
        if isinstance(value, float) and text[-4:-3] == "." and text[-3:].isdigit()
        else text
    )


def _plain_cells(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.PeriodDtype):
        return cells.dt.to_timestamp()
    return (
        cells.astype(object).map(cell_text).astype(object) if cells.dtype.kind in "OSU" else cells
    )


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(f"the table has {columns:,} columns, over the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise ValueError(f"the table has {rows * columns:,} cells, over the limit of {MAX_CELLS:,}")


def quoted(text: Any) -> str:
    """A short, harmless quotation of something from a file."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Any, most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
