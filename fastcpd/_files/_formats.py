"""Knows a format by its content, and hands it to its reader."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.advice import option
from . import _arrays, _recordings, _sheets
from ._benchmarks import read_runs
from ._clean import read_clean
from ._grace import read_grace
from ._hdf5 import read_hdf5
from ._json import read_json
from ._layout import find_table
from ._netcdf import read_netcdf
from ._source import (
    Damaged,
    Source,
    bytes_of,
    head_of,
    open_source,
    optional,
    reading,
    size_of,
    unpacked,
    zip_kind,
)
from ._table import MAX_TEXT_BYTES, Table, check_shape
from ._text import decode, read_grid
from ._variables import Variables

_HDF5 = rb"\x89HDF\r\n\x1a\n"
_MARKS = {
    "NumPy": rb"\x93NUMPY",
    "Parquet": rb"PAR1",
    "MATLAB 7.3": rb"MATLAB 7\.3 MAT",
    "MATLAB": rb"MATLAB \d\.\d",
    "HDF5": rb"(?:.{512}|.{1024}|.{2048})?" + _HDF5,
    "NetCDF": rb"CDF[\x01\x02]",
    "audio": rb"(?:RIFF|RIFX|RF64)....WAVE|fLaC|OggS\x00|FORM....AIF|riff\x2e\x91",
    "EDF": rb"0 {7}.{160}(?:\d\d\D){2}(?:\d\d|yy)(?:\d\d\D){2}\d\d\d",
    "BDF": rb"\xffBIOSEMI",
    "xls": rb"\xd0\xcf\x11\xe0",
    "zip": rb"PK\x03\x04",
}
_NOT_READ = {
    rb"\x80[\x02-\x05]": "this is a pickle, which is never loaded because it can run code",
    rb"ARROW1": "Feather is not read; save the data as CSV or Parquet",
    rb"CDF\x05": "the CDF-5 form of NetCDF is not read; convert it with nccopy -k nc4",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "unpack this archive first",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "this is a document or a picture; export its data as CSV",
    rb"ID3[\x02-\x04]|\x00...ftyp": "this audio is not read; convert it to WAV or FLAC",
    rb"SQLite format 3": "this is a database; export the table as CSV",
    rb"(?i:\s*<(?:!doctype html|html|\?xml|table))": "this is HTML or XML; export the data as CSV",
}


@dataclass(frozen=True)
class Settings:
    """How to read the file, before any column is chosen."""

    dtype: Any
    sheet: str | None
    header: int | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    as_text: bool  # Cells will be matched by their spelling.
    names: tuple[str, ...]  # Of the columns that were asked for.


def _format(head: bytes) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.match(mark, head, re.S)), None)


def _read_parquet(source: Source) -> Table:
    parquet = optional("pyarrow.parquet", "Parquet")
    with reading("Parquet"):
        file = parquet.ParquetFile(source)
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(date_as_object=False)
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
        frame = frame.reset_index(allow_duplicates=True)
    return Table.of_frame(frame)


def _read_text(source: Source, sheet: str | None, how: Settings) -> Table:
    for mark, refusal in _NOT_READ.items():
        if re.match(mark, head_of(source), re.S):
            raise ValueError(refusal)
    if size_of(source) > MAX_TEXT_BYTES:
        raise ValueError(
            f"text is limited to {MAX_TEXT_BYTES:,} bytes; use .npy, or raw samples with "
            + option("dtype")
        )
    notices: list[str] = []
    text = decode(bytes_of(source), how.encoding, notices, how.names)
    if not how.header and (table := read_json(text, sheet, notices)):
        return table
    _refuse_sheet(sheet)
    if not how.header and (table := read_grace(text, notices)):
        return table

    def layout(text: str, notices: list[str]) -> Table:
        grid, delimiter = read_grid(text, how.delimiter, how.decimal, how.header, notices)
        return find_table(grid, delimiter, how.header, notices)

    table = None if how.as_text else read_clean(text, layout, how.decimal, notices)
    return table or layout(text, notices)


def _refuse_sheet(sheet: str | None) -> None:
    if sheet is not None:
        raise ValueError(f"it has no sheet or file named {sheet!r}; leave out {option('sheet')}")


def _read(source: Source, kind: str | None, sheet: str | None, how: Settings) -> Any:
    kind = zip_kind(source) if kind == "zip" else kind
    if kind in ("xlsx", "xls"):
        grid = (_sheets.read_xlsx if kind == "xlsx" else _sheets.read_xls)(source, sheet)
        return find_table(grid, None, how.header, [])
    if kind is None:
        return _read_text(source, sheet, how)
    return {
        "NumPy": _arrays.read_npy,
        "npz": _arrays.read_npz,
        "Parquet": _read_parquet,
        "MATLAB": _arrays.read_mat,
        "MATLAB 7.3": lambda own: read_hdf5(own, matlab=True),
        "HDF5": lambda own: read_hdf5(own, matlab=False),
        "NetCDF": lambda own: read_netcdf(own, "scipy"),
        "audio": _recordings.read_audio,
        "EDF": lambda own: _recordings.read_edf(own, wide=False),
        "BDF": lambda own: _recordings.read_edf(own, wide=True),
    }[kind](source)


def load(path: Any, how: Settings, notices: list[str]) -> np.ndarray | Table | Variables:
    if not hasattr(path, "read") and os.path.isdir(path):
        return read_runs(Path(path), notices)
    if how.dtype is not None:
        source = open_source(path)
        try:
            source = unpacked(source, how.sheet, notices)[0]
        except Damaged:
            # Raw samples may begin like a gzip file by chance, since its mark is so short.
            named = str(path).lower().endswith("gz")
            if named or not head_of(source).startswith(b"\x1f\x8b"):
                raise
            notices.append(
                "it begins like a gzip file but does not unpack, so it was read as it is"
            )
        if (kind := _format(head_of(source))) == "NumPy":
            raise ValueError(f"a .npy file knows its own type; leave out {option('dtype')}")
        if kind is not None:
            notices.append(f"it looks like {kind}, whose header {option('dtype')} reads as samples")
        return _arrays.read_raw(source, how.dtype)
    if record := _recordings.wfdb_record(path):
        return _recordings.read_wfdb(record)
    source, sheet = unpacked(open_source(path), how.sheet, notices)
    kind = _format(head := head_of(source))
    if kind is None and str(path).lower().endswith(".mat") and b"\x00" in head[:4]:
        kind = "MATLAB"  # Version 4 has no mark.
    return _read(source, kind, sheet, how)
