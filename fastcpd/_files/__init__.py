"""`read_series`: one series from a file as people save it, or a message on what to settle."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from .._core import checks
from . import _binary
from ._choose import choose_table
from ._columns import Columns
from ._layout import find_table
from ._table import MAX_TEXT_BYTES, Table
from ._text import decode, read_grid

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "the old .xls format",
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ": "xz",
    b"ARROW1": "Feather",
    b"\x89HDF": "HDF5",
}
_DELIMITER_NAMES = {"tab": "\t", r"\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _read_all(stream: IO[Any] | gzip.GzipFile) -> bytes:
    parts, size = [], 0
    while part := stream.read(1 << 24):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(part)
        if size > MAX_TEXT_BYTES:
            raise ValueError(
                f"it is over the limit of {MAX_TEXT_BYTES:,} bytes; use .npy or raw samples"
            )
    return b"".join(parts)


def _head(source: Path | io.BytesIO) -> bytes:
    if isinstance(source, io.BytesIO):
        return source.getvalue()[:8]
    with source.open("rb") as file:
        return file.read(8)


def _open(path: Any, unzip: bool) -> Path | io.BytesIO:
    """A file that can be mapped, or else the whole content."""
    source: Path | io.BytesIO
    if hasattr(path, "read") or os.fspath(path) == "-":
        source = io.BytesIO(_read_all(path if hasattr(path, "read") else sys.stdin.buffer))
    elif not (source := Path(path)).is_file():  # A pipe, or an error that open() words well.
        with source.open("rb") as file:
            source = io.BytesIO(_read_all(file))
    if unzip and _head(source).startswith(b"\x1f\x8b\x08"):
        try:
            with gzip.open(source) as file:
                return io.BytesIO(_read_all(file))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"the gzip file is damaged: {error}") from None
    return source


def _wfdb_record(path: Any) -> Path | None:
    if hasattr(path, "read"):
        return None
    file = Path(path)
    record = file.with_suffix("") if file.suffix in (".hea", ".dat") else file
    named = record != file or not file.exists()
    return record if named and Path(f"{record}.hea").is_file() else None


def _load(path: Any, column: Any, dtype: Any, sheet: str | None, **text: Any) -> np.ndarray | Table:
    if dtype is not None:
        source = _open(path, unzip=str(path).endswith(".gz"))
        if _head(source).startswith(b"\x93NUMPY"):
            raise ValueError("a .npy file knows its own type; leave out --dtype (dtype=)")
        return _binary.read_raw(source, dtype)
    if record := _wfdb_record(path):
        return _binary.read_wfdb(record)
    source = _open(path, unzip=True)
    head = _head(source)
    if head.startswith(b"\x93NUMPY"):
        return _binary.read_npy(source)
    if head.startswith(b"PAR1"):
        return _binary.read_parquet(source)
    if head.startswith(b"MATLAB ") or str(path).lower().endswith(".mat"):
        return _binary.read_mat(source, column)
    if head.startswith(b"PK\x03\x04"):
        return find_table(_binary.read_xlsx(source, sheet), None, text["header"], [])
    for mark, name in _NOT_READ.items():
        if head.startswith(mark):
            raise ValueError(f"{name} is not read; save the data as CSV or Parquet")
    if sheet is not None:
        raise ValueError("only a workbook has sheets; leave out --sheet (sheet=)")
    if head[:1] == b"\x80" and head[1:2] in (b"\x02", b"\x03", b"\x04", b"\x05"):
        raise ValueError("this is a pickle, which is never loaded because it can run code")
    if isinstance(source, Path) and source.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(
            f"text is limited to {MAX_TEXT_BYTES:,} bytes; use .npy, or raw samples with --dtype"
        )
    notices: list[str] = []
    data = source.read_bytes() if isinstance(source, Path) else source.getvalue()
    content = decode(data, text["encoding"], notices)
    grid, delimiter = read_grid(
        content, text["delimiter"], text["decimal"], text["header"], notices
    )
    return find_table(grid, delimiter, text["header"], notices)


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
) -> Any:
    """Read one series, in time order, with missing values as NaN. A list of columns gives a frame.

    `path` is a text table (gzipped or not), .npy, .mat, .xlsx, Parquet, a WFDB record, an open
    file, or "-" for stdin. `column` and `time` are names in any case, or positions from 0;
    `time=False` keeps the file's order. `where` picks one of several stacked series. `header` is
    the line of the names, from 1, or 0 for none. `dtype` reads raw samples. The other options
    settle what a file leaves ambiguous, and an error names the one to use. What was left out or
    reordered is listed in the series' `attrs["notices"]`.
    """
    if decimal is not None:
        checks.choice("decimal mark", decimal, (".", ","))
    if (
        delimiter is not None
        and len((delimiter := _DELIMITER_NAMES.get(delimiter, delimiter)).encode()) != 1
    ):
        raise ValueError(
            f"delimiter must be one ASCII character, 'tab' or 'space', not {delimiter!r}"
        )
    na_values = [na_values] if isinstance(na_values, str | int | float) else list(na_values)
    spellings = [str(value) for value in na_values]
    if header is not None:
        checks.whole("header", header, 0)
    several = isinstance(column, list | tuple)
    wanted: list[Any] = [*column] if isinstance(column, list | tuple) else [column]
    if not wanted:
        raise ValueError("column is an empty list")
    try:
        loaded = _load(
            path,
            wanted[0],
            dtype,
            sheet,
            decimal=decimal,
            delimiter=delimiter,
            encoding=encoding,
            header=header,
        )
        if isinstance(loaded, np.ndarray):
            if column in (None, 0, "0") and not (where or na_values or time):
                return pd.Series(loaded, copy=False)  # Still mapped, however long it is.
            loaded = Table.of_frame(pd.DataFrame({"0": loaded.astype(float)}))
        columns = Columns(loaded, decimal, spellings, where or {})
        table = choose_table(columns, wanted, time, dayfirst, spellings)
        return table if several else table.iloc[:, 0]
    except ValueError as error:
        name = "the input" if hasattr(path, "read") or path == "-" else os.fspath(path)
        raise ValueError(f"{name}: {error}") from None
