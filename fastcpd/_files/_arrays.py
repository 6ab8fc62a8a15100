"""Arrays as NumPy and MATLAB save them, and raw samples."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._source import Source, afresh, bytes_of, check_entries, open_zip, reading, size_of
from ._table import MAX_CELLS, Table, check_shape
from ._variables import Variable, Variables, collected, columns_of

_NPY = "a .npy file of numbers (pickled objects are never loaded)"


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


def _of_arrays(kind: str, source: Source, arrays: dict[str, Any], skipped: list[str]) -> Variables:
    members: list[Variable] = []
    for name, array in arrays.items():
        if isinstance(array, np.ndarray) and array.dtype.kind in "biufMc" and array.size > 1:
            found = [] if array.dtype.kind == "c" else list(columns_of(name, array))
            members += found
            skipped += [name] * (not found)
    return collected(kind, source, members, skipped)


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


def _mat_arrays(source: Source, skipped: list[str]) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    # MATLAB keeps the insides of its objects in a nameless array of bytes.
    listing = [own for own in whosmat(afresh(source)) if not own[0].startswith("__")]
    odd = ("sparse", "opaque", "object", "function")
    sizes = {name: math.prod(shape) for name, shape, sort in listing if sort not in odd}
    names = [name for name, size in sizes.items() if size <= MAX_CELLS]
    check_shape(sum(map(sizes.__getitem__, names)), 1)
    skipped += [name for name, *_ in listing if name not in names]
    found = loadmat(afresh(source), variable_names=names, simplify_cells=True)
    return dict(_fields({name: found[name] for name in names}))


def read_mat(source: Source) -> Variables:
    """Up to version 7."""
    try:
        from scipy.io.matlab import varmats_from_mat
    except ImportError:  # The oldest SciPy that we admit keeps it private.
        from scipy.io.matlab._mio5 import varmats_from_mat

    skipped, arrays = list[str](), {}
    with reading(kind := "a MATLAB file"):
        try:
            arrays = _mat_arrays(source, skipped)
        except TypeError:  # SciPy cannot list an object, so each variable is read by itself.
            for name, part in varmats_from_mat(io.BytesIO(bytes_of(source))):
                try:
                    arrays |= _mat_arrays(part, skipped)
                except TypeError:
                    skipped.append("an object" if name == "None" else name)
    return _of_arrays(kind, source, arrays, skipped)
