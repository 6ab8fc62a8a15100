"""Formats that say what their own columns and types are."""

import importlib
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._table import MAX_TEXT_BYTES, Table, cell_text, check_shape, listed, quoted


def _optional(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ValueError(f"reading {kind} needs {name}: install the 'files' extra") from None


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"cannot be read as {kind}: {error}") from error


def _vector_or_table(array: np.ndarray) -> np.ndarray | Table:
    if array.dtype.names:
        return Table.of_frame(pd.DataFrame(array))
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the array holds {array.dtype}, not real numbers")
    array = array.squeeze() if array.size > 1 else array.reshape(-1)
    if array.ndim > 2:
        raise ValueError(f"the array has shape {array.shape}; it must be one series or a table")
    array = array.T if array.shape[0] < array.shape[-1] else array  # Time is the longer side.
    check_shape(1, 1 if array.ndim == 1 else array.shape[1])
    return array if array.ndim == 1 else Table.of_frame(pd.DataFrame(array.astype(float)))


def read_npy(source: Path | io.BytesIO) -> np.ndarray | Table:
    with _reading("a .npy file of numbers (pickled objects are never loaded)"):
        array = np.load(source, "r" if isinstance(source, Path) else None, allow_pickle=False)
    return _vector_or_table(array)


def read_raw(source: Path | io.BytesIO, dtype: Any) -> np.ndarray:
    try:
        kind = np.dtype(dtype)
    except (TypeError, SyntaxError):
        kind = np.dtype(object)
    if kind.kind not in "iuf":
        raise ValueError(f"dtype must be a type of number such as int16 or float32, not {dtype!r}")
    size = source.stat().st_size if isinstance(source, Path) else len(source.getvalue())
    if size % kind.itemsize or not size:
        raise ValueError(f"its {size:,} bytes are not a whole number of {kind} samples")
    return (
        np.memmap(source, kind, "r")
        if isinstance(source, Path)
        else np.frombuffer(source.getvalue(), kind)
    )


def _fields(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every variable, with a struct's fields named struct.field."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def read_mat(source: Path | io.BytesIO, column: Any) -> Table:
    from scipy.io import loadmat, whosmat

    with _reading("a MATLAB file up to version 7 (save it with -v7)"):
        for _, shape, _ in whosmat(source):
            check_shape(int(np.prod(shape)), 1)
        variables = dict(_fields(loadmat(source, simplify_cells=True)))
    columns: dict[str, np.ndarray] = {}
    for name, array in variables.items():
        if (
            isinstance(array, np.ndarray)
            and array.dtype.kind in "biuf"
            and array.size > 1
            and array.ndim <= 2
        ):
            array = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
            check_shape(1, len(array))
            columns |= {
                name if len(array) == 1 else f"{name}[{j}]": own for j, own in enumerate(array)
            }
    if not columns:
        raise ValueError("it holds no vector or matrix of real numbers")
    chosen = next(
        (own for name, own in columns.items() if name.lower() == str(column).lower()), None
    )
    if chosen is None and len(set(map(len, columns.values()))) > 1:
        raise ValueError(
            f"it holds several variables: {listed(columns)}; pick one with --column (column=)"
        )
    same = {name: own for name, own in columns.items() if chosen is None or len(own) == len(chosen)}
    return Table.of_frame(pd.DataFrame({name: own.astype(float) for name, own in same.items()}))


def read_parquet(source: Path | io.BytesIO) -> Table:
    parquet = _optional("pyarrow.parquet", "Parquet")
    with _reading("Parquet"):
        file = parquet.ParquetFile(source)
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(date_as_object=False)
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
        frame = frame.reset_index(allow_duplicates=True)
    return Table.of_frame(frame)


def read_xlsx(source: Path | io.BytesIO, sheet: str | None) -> pd.DataFrame:
    """The cells of the one sheet that holds numbers, or of the one named, as text."""
    openpyxl = _optional("openpyxl", "Excel files")
    data = source.read_bytes() if isinstance(source, Path) else source.getvalue()
    with _reading("an .xlsx workbook"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" not in archive.namelist():
                raise ValueError("it is some other zip archive, such as .npz; unpack it first")
            if sum(entry.file_size for entry in archive.infolist()) > MAX_TEXT_BYTES:
                raise ValueError(f"it unpacks to over the limit of {MAX_TEXT_BYTES:,} bytes")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets: dict[str, list[list[str]]] = {}
        for own in book.worksheets:
            if own.title.casefold() == sheet.casefold() if sheet else own.sheet_state == "visible":
                own.reset_dimensions()  # Some writers record the wrong ones.
                rows = sheets[own.title] = []
                for row in own.iter_rows(values_only=True):
                    rows.append([cell_text(cell) for cell in row])
                    check_shape(len(rows), len(row))
    if not sheets:
        raise ValueError(
            f"there is no sheet {quoted(sheet)}; the sheets are {listed(book.sheetnames)}"
        )
    numeric = [
        name
        for name, rows in sheets.items()
        if sum(any(cell[-1:].isdigit() for cell in row) for row in rows) > 4
    ]
    if len(numeric) > 1:
        raise ValueError(
            f"several sheets hold data: {listed(numeric)}; pick one with --sheet (sheet=)"
        )
    rows = sheets[numeric[0] if numeric else next(iter(sheets))]
    width = max(map(len, rows), default=0)
    check_shape(len(rows), width)
    padded = [row + [""] * (width - len(row)) for row in rows]
    return pd.DataFrame(padded, range(1, len(rows) + 1), dtype=object)


def read_wfdb(record: Path) -> Table:
    wfdb = _optional("wfdb", "WFDB records")
    with _reading("a WFDB record"):
        name = str(record.absolute())  # An absolute path is never taken for a web address.
        header = wfdb.rdheader(name)
        check_shape(header.sig_len or 0, header.n_sig)
        signals = wfdb.rdrecord(name)
    frame = pd.DataFrame(signals.p_signal, columns=signals.sig_name)
    return Table.of_frame(frame.rename_axis("sample").reset_index(allow_duplicates=True))
