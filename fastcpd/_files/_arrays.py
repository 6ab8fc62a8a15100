"""Files of named arrays: NumPy's, MATLAB's, HDF5 and NetCDF."""

import io
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._source import Source, afresh, check_entries, open_zip, optional, reading, size_of
from ._table import MAX_CELLS, Table, check_shape, listed
from ._variables import Variable, Variables, columns_of

_NPY = "a .npy file of numbers (pickled objects are never loaded)"
_DEFAULT_FILL = 9.969209968386869e36
_RATE_NAMES = ("sampling_rate", "sample_rate", "sampling_frequency", "fs")


def read_npy(source: Source) -> np.ndarray | Table:
    with reading(_NPY):
        array = np.load(source, "r" if isinstance(source, Path) else None, allow_pickle=False)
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


def read_raw(source: Source, dtype: Any) -> np.ndarray:
    try:
        kind = np.dtype(dtype)
    except (TypeError, SyntaxError):
        kind = np.dtype(object)
    if kind.kind not in "iuf":
        raise ValueError(f"dtype must be a type of number such as int16 or float32, not {dtype!r}")
    if (size := size_of(source)) % kind.itemsize or not size:
        raise ValueError(f"its {size:,} bytes are not a whole number of {kind} samples")
    if isinstance(source, Path):
        return np.memmap(source, kind, "r")
    return np.frombuffer(source.getvalue(), kind)


def _collected(kind: str, source: Source, members: list[Variable], skipped: list[str]) -> Variables:
    notice = f"left out {listed(skipped)}: only vectors and dense matrices of real numbers are read"
    return Variables(kind, size_of(source), members, [notice] if skipped else [])


def _of_arrays(kind: str, source: Source, arrays: dict[str, Any], skipped: list[str]) -> Variables:
    members: list[Variable] = []
    for name, array in arrays.items():
        if isinstance(array, np.ndarray) and array.dtype.kind in "biufMc" and array.size > 1:
            found = [] if array.dtype.kind == "c" else list(columns_of(name, array))
            members += found
            skipped += [name] * (not found)
    return _collected(kind, source, members, skipped)


def read_npz(source: Source) -> Variables:
    with open_zip(source) as archive, reading(_NPY):
        check_entries(archive.infolist())
        arrays = {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }
    return _of_arrays(_NPY, source, arrays, [])


def _fields(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every variable, with a struct's fields named struct.field."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def read_mat(source: Source) -> Variables:
    """Up to version 7."""
    from scipy.io import loadmat, whosmat

    with reading(kind := "a MATLAB file"):
        listing = whosmat(afresh(source))
        skipped = [name for name, _, sort in listing if sort == "sparse"]
        dense = {name: math.prod(shape) for name, shape, _ in listing if name not in skipped}
        skipped += [name for name, size in dense.items() if size > MAX_CELLS]
        names = [name for name in dense if name not in skipped]
        check_shape(sum(map(dense.__getitem__, names)), 1)
        arrays = dict(_fields(loadmat(afresh(source), variable_names=names, simplify_cells=True)))
    return _of_arrays(kind, source, arrays, skipped)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _rate(dataset: Any) -> float | None:
    for attributes in (dataset.attrs, dataset.parent.attrs):
        for value in (np.ravel(attributes[own]) for own in _RATE_NAMES if own in attributes):
            if value.size == 1 and value.dtype.kind in "iuf" and 0 < value[0] < np.inf:
                return float(value[0])
    return None


def _of_dataset(name: str, dataset: Any) -> list[Variable]:
    def decoded(read: Any) -> Any:
        return lambda *span: np.array([_text(own) for own in read(*span)], object)

    unit = _text(dataset.attrs.get("units", dataset.attrs.get("unit", "")))
    found: list[Variable] = []
    for field in dataset.dtype.names or [None]:
        dtype = dataset.dtype if field is None else dataset.dtype[field]
        array = dataset if field is None else _Field(dataset, field)
        own = list(columns_of(name if field is None else f"{name}/{field}", array, unit))
        if dtype.kind in "biuf":
            found += own
        elif dtype.kind == "S" or (dtype.metadata or {}).get("vlen") in (str, bytes):
            found += [replace(text, read=decoded(text.read), is_label=True) for text in own]
    return [replace(own, rate=_rate(dataset)) for own in found]


class _Field:
    """One field of a compound dataset."""

    def __init__(self, dataset: Any, name: str) -> None:
        self.shape, self._view = dataset.shape, dataset.fields(name)

    def __getitem__(self, key: Any) -> Any:
        return self._view[key]


def read_hdf5(source: Source, matlab: bool) -> Variables:
    """Also .mat 7.3 and NetCDF 4, which are HDF5 inside."""
    kind = ".mat 7.3" if matlab else "HDF5"
    h5py, members, skipped = optional("h5py", kind), list[Variable](), list[str]()

    def visit(name: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or (node.size or 0) < 2 or name.startswith("#"):
            return
        if matlab and _text(node.attrs.get("MATLAB_class")) in ("char", "cell"):
            return
        # Data that lives in other files is not followed there.
        odd = node.external or node.is_virtual or "MATLAB_sparse" in node.parent.attrs
        name = name.replace("/", ".") if matlab else name
        found = [] if odd or (matlab and node.dtype.names) else _of_dataset(name, node)
        members.extend(found)
        skipped.extend([name] * (not found))

    with reading(kind):
        file = h5py.File(afresh(source), "r")
        if any(
            type(file.get(own, getlink=True)) is h5py.HardLink
            and "_Netcdf4Dimid" in file[own].attrs
            for own in file
        ) and ((found := read_netcdf(source, "h5netcdf")).members or found.notices):
            return found
        file.visititems(visit)
    return _collected(kind, source, members, skipped)


def _of_data_array(array: Any) -> list[Variable]:
    """A matrix's columns are named by their coordinate."""
    array, name = array.squeeze(), str(array.name)
    unit = _text(array.attrs.get("units", ""))
    if array.ndim != 2:
        return list(columns_of(name, array.variable, unit))
    dated = [own for own in array.dims if array[own].dtype.kind == "M" or own == "time"]
    array = array.transpose(dated[0] if dated else max(array.dims, key=array.sizes.get), ...)
    check_shape(1, array.shape[1])
    return [
        own
        for j, label in enumerate(array[array.dims[1]].values)
        for own in columns_of(f"{name}[{_text(label)}]", array.variable[:, j], unit)
    ]


def _unfilled(variable: Variable) -> Variable:
    """NetCDF leaves this number wherever nothing was written, and xarray lets it through."""

    def read(start: int, stop: int) -> np.ndarray:
        values = variable.read(start, stop)
        return (
            np.where(values == _DEFAULT_FILL, np.nan, values)
            if values.dtype.kind == "f"
            else values
        )

    return replace(variable, read=read)


def read_netcdf(source: Source, engine: str) -> Variables:
    xarray, notices = optional("xarray", "NetCDF"), []
    optional(engine, "NetCDF")
    with reading("NetCDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"engine": engine, "decode_timedelta": False, "cache": False}
        file = xarray.open_dataset(afresh(source), decode_times=False, **options)
        try:
            dated = xarray.decode_cf(file, decode_timedelta=False)
            if any(
                own.dtype.kind != dated[name].dtype.kind == "O" for name, own in file.coords.items()
            ):
                raise ValueError
            file = dated
        except (ValueError, ImportError, OverflowError):
            notices.append("its calendar is not the usual one, so its times stay numbers")
        bounds = {own.attrs.get("bounds") for own in file.coords.values()}
        found = {
            str(name): _of_data_array(own) if own.dtype.kind in "biufM" else []
            for name, own in file.data_vars.items()
            if own.size > 1 and name not in bounds
        }
        members = [_unfilled(own) for several in found.values() for own in several]
        members += [
            replace(label, is_label=True)
            for name, own in file.coords.items()
            if members and own.ndim == 1 and own.dtype.kind in "iufM"
            for label in columns_of(str(name), own.variable)
        ]
    collected = _collected("NetCDF", source, members, [name for name in found if not found[name]])
    return replace(collected, notices=notices + collected.notices)
