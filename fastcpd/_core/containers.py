"""From the containers that users pass to a `Signal`. Its values are checked as they are read."""

import math
import sys
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from . import checks
from .input import VIEWED, Rows, Signal
from .views import of_dataset, without_missing

_LARGEST_WITH_HOLES = 1 << 24  # Values. Such a table is held in memory.


def is_pandas(x: Any, kind: str) -> bool:
    """Whether `x` is of the pandas class named `kind`, without importing pandas to ask."""
    return "pandas" in sys.modules and isinstance(x, getattr(sys.modules["pandas"], kind, ()))


def plain_index(index: Any) -> Any:
    """With NumPy's dates in place of Arrow's."""
    if not hasattr(index.dtype, "pyarrow_dtype") or index.dtype.kind not in "mM":
        return index
    import pandas as pd
    import pyarrow

    return pd.Index(pyarrow.array(index.array).to_pandas(date_as_object=False), name=index.name)


def _filled(block: np.ndarray, kind: np.dtype) -> np.ndarray:
    return np.ma.filled(block.astype(kind, copy=False), np.nan)


def numbers(x: Any) -> Any:
    """`x` as an array of real numbers, with NaN for whatever it marks as missing."""
    if type(x).__module__.startswith("dask.array"):
        array = x if not np.isnan(x.shape).any() else x.copy().compute_chunk_sizes()
        if array.dtype.kind == "f" or isinstance(array._meta, np.ma.MaskedArray):
            kind = np.result_type(array.dtype, np.float32)
            array = array.map_blocks(_filled, kind, meta=np.empty((0,) * array.ndim, kind))
    elif is_pandas(x, "Series") and isinstance(x.dtype, np.dtype):
        array = x.to_numpy()  # Far sooner than NumPy finds out how.
    elif isinstance(x, np.ma.MaskedArray):
        array = np.where(x.mask, np.nan, numbers(x.data)) if np.ma.is_masked(x) else x.data
    elif isinstance(x, str | bytes) or hasattr(x, "__fspath__"):
        raise TypeError("x must be numbers, not text or a path; fastcpd.read_series reads a file")
    else:
        try:
            array = np.asarray(x)
        except ValueError as error:
            raise ValueError(f"x is not a regular array of numbers: {error}") from None
    if array.dtype.kind == "O" and array.ndim:
        array = np.array([_number(item, at) for at, item in enumerate(array.flat)]).reshape(
            array.shape
        )
    if array.dtype.kind not in "biuf":
        found = type(x).__name__ if array.ndim == 0 else f"values of type {array.dtype}"
        raise TypeError(f"expected a sequence of real numbers, not {found}")
    return array


def _number(item: Any, position: int) -> float:
    if item is None or type(item).__name__ == "NAType":
        return np.nan
    if isinstance(item, str | bytes | complex) or not hasattr(item, "__float__"):
        raise TypeError(f"expected real numbers, but position {position} holds {item!r}")
    return float(item)


def missing_rule(missing: str) -> str:
    return checks.choice("missing rule", missing, ("raise", "drop"))


def _names(table: Any) -> Any:
    return table.column_names if hasattr(type(table), "column_names") else table.columns  # Arrow.


def as_table(rows: Any) -> tuple[np.ndarray, Any, list[str | None]]:
    """A 2-D array's rows or a data frame's columns as rows, with their index and their names."""
    array = np.asarray(table_numbers(rows) if is_pandas(rows, "DataFrame") else numbers(rows))
    for own in rows.get_columns() if hasattr(rows, "get_columns") else ():
        if own.dtype.is_temporal():
            warnings.warn(
                f"column {own.name!r} holds times, yet is taken as a series", stacklevel=2
            )
    if array.ndim != 2:
        raise ValueError(f"rows must be a 2-D array or a data frame, but has shape {array.shape}")
    if not hasattr(rows, "columns"):
        return array, None, [None] * len(array)
    index = plain_index(rows.index) if is_pandas(rows, "DataFrame") else None
    return array.T, index, [*map(str, _names(rows))]


def column_names(table: Any, count: int) -> tuple[Any, ...]:
    """A data frame's column names, or an array's column numbers."""
    names = tuple(_names(table) if hasattr(table, "columns") else range(count))
    for name, _ in (pair for pair in Counter(map(str, names)).items() if pair[1] > 1):
        raise ValueError(f"several columns are named {name!r}; give each a name of its own")
    return names


def table_numbers(table: Any) -> Any:
    """As `numbers`, with an error that names the column of a data frame that holds others."""
    if is_pandas(table, "DataFrame"):
        if all(isinstance(own, np.dtype) and own.kind in "iuf" for own in table.dtypes):
            return table.to_numpy()
        columns = [own for _, own in table.items()]
    elif hasattr(table, "get_columns"):
        columns = table.get_columns()
    else:
        return numbers(table)
    arrays = []
    for column in columns:
        try:
            arrays.append(numbers(column))
        except TypeError:
            raise TypeError(
                f"column {column.name!r} holds {column.dtype}, not numbers; leave it out, or make "
                "it the index"
            ) from None
    return np.column_stack(arrays) if arrays else np.empty((len(table), 0))


def _without_missing(rows: Rows, holes: bool) -> tuple[Rows, Any]:
    """Without the samples that any channel misses, or with `holes` those that all do; and the
    positions of the rest, unless that is all of them."""
    array, channels = rows.array, rows.channels
    holes = holes and bool(channels) and array.size <= _LARGEST_WITH_HOLES
    if array.dtype.kind != "f":
        return rows, None
    if array.size > VIEWED and not holes:
        array, positions = without_missing(array)
        return Rows(array, channels=channels), positions
    if (finite := np.isfinite(array := np.asarray(array))).all():
        return rows, None
    for row in np.flatnonzero(~finite.any(axis=1))[:1] if channels else ():
        raise ValueError(f"channel {channels[row]!r} has only missing values; leave it out")
    kept = np.flatnonzero(finite.any(axis=0) if holes else finite.all(axis=0))
    if finite[:, kept].all():
        return Rows(array[:, kept], channels=channels), kept
    rows = Rows.with_holes(np.where(finite, array, np.nan)[:, kept], channels)
    return rows, kept if len(kept) < array.shape[1] else None


def _is_long_dataset(x: Any) -> bool:
    """An array on disk that reads only what is sliced from it."""
    on_disk = type(x).__module__.partition(".")[0] in ("h5py", "zarr", "netCDF4", "tables")
    numeric = on_disk and getattr(getattr(x, "dtype", None), "kind", "O") in "biuf"
    return numeric and len(x.shape) in (1, 2) and math.prod(x.shape) > VIEWED


def _as_rows(x: Any) -> Any:
    """Channels × samples."""
    if _is_long_dataset(x):
        return of_dataset(x)
    array = table_numbers(x)
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise ValueError(
            f"x must be one series, or samples × channels, but has shape {array.shape}; "
            "for a stack of images use fastcpd.detect_grid. fastcpd.detect_many takes separate "
            "series, as from x.reshape(len(x), -1).T"
        )
    return array[None, :] if array.ndim == 1 else array.T


def _with_attrs(signal: Signal, attrs: dict[str, Any]) -> Signal:
    """The units and the sampling rate, as `read_series` records them."""
    units, rate = attrs.get("units"), attrs.get("sampling_rate")
    if not isinstance(units, dict):
        units = {signal.name or "": attrs.get("unit", units)}
    counted = signal.index.name == "sample" and isinstance(rate, int | float) and rate > 0
    units = {str(name): own for name, own in units.items() if isinstance(own, str)}
    return replace(signal, units=units, rate=rate if counted else None)


def as_channels(x: Any, missing: str = "raise", holes: bool = False) -> Signal:
    """One series, or a table with a row for each sample and a column for each channel.

    With `holes`, a sample that is dropped from one channel stays in the others.
    """
    if type(x) is np.ndarray and x.ndim == 1 and x.dtype.kind in "biuf" and missing == "raise":
        return Signal(Rows(x[None]), len(x))
    missing_rule(missing)
    if isinstance(x, Signal):
        return x
    if is_pandas(x, "DataFrame") and x.shape[1] == 1:
        x = x.iloc[:, 0]
    array = _as_rows(x)
    index = plain_index(x.index) if is_pandas(x, "Series") or is_pandas(x, "DataFrame") else None
    name = getattr(x, "name", None) if is_pandas(x, "Series") or hasattr(x, "is_null") else None
    count, length = array.shape
    rows = Rows(array, channels=column_names(x, count) if count > 1 else ())
    rows, kept = _without_missing(rows, holes) if missing == "drop" else (rows, None)
    signal = Signal(
        rows, length, index, (name if isinstance(name, str) else str(name)) if name else None, kept
    )
    return signal if index is None or not x.attrs else _with_attrs(signal, x.attrs)


def as_signal(x: Any, missing: str = "raise") -> Signal:
    """One series."""
    signal = as_channels(x, missing)
    if signal.rows.channels:
        raise ValueError(
            f"x must be one series, but has shape {(signal.length, signal.rows.count)}; "
            "pick a column"
        )
    return signal
