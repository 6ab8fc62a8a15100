"""HDF5 files, and the two formats that are HDF5 inside: .mat 7.3 and NetCDF 4."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ._netcdf import read_netcdf
from ._source import Refusal, Source, afresh, optional, reading, size_of
from ._table import check_unpacks
from ._variables import Variable, Variables, attribute_text, collected, columns_of

_RATE_NAMES = ("sampling_rate", "sample_rate", "sampling_frequency", "fs")
_MATLAB_NUMBERS = re.compile(r"double|single|logical|u?int\d+")


def _rate(dataset: Any) -> float | None:
    for attributes in (dataset.attrs, dataset.parent.attrs):
        for value in (np.ravel(attributes[own]) for own in _RATE_NAMES if own in attributes):
            if value.size == 1 and value.dtype.kind in "iuf" and 0 < value[0] < np.inf:
                return float(value[0])
    return None


def _of_dataset(name: str, dataset: Any) -> list[Variable]:
    def decoded(read: Any) -> Any:
        return lambda *span: np.array([attribute_text(own) for own in read(*span)], object)

    unit = attribute_text(dataset.attrs.get("units", dataset.attrs.get("unit", "")))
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


def _is_matlab_array(dataset: Any) -> bool:
    """An object's dataset holds a handle, and an empty array's holds its shape."""
    sort = attribute_text(dataset.attrs.get("MATLAB_class", "double"))
    odd = "MATLAB_empty" in dataset.attrs or "MATLAB_sparse" in dataset.parent.attrs
    return bool(_MATLAB_NUMBERS.fullmatch(sort)) and not (odd or dataset.dtype.names)


def _check_for_xarray(file: Any, datasets: dict[str, Any], size: int) -> None:
    """It follows links, and loads each coordinate as it opens a file."""
    linked = file.visititems_links(lambda name, link: name if hasattr(link, "filename") else None)
    if linked or any(own.external or own.is_virtual for own in datasets.values()):
        raise Refusal("it links to other files, which are not followed; copy the data into it")
    check_unpacks(sum(8 * (own.size or 0) for own in datasets.values() if own.is_scale), size)


def read_hdf5(source: Source, matlab: bool) -> Variables:
    kind = ".mat 7.3" if matlab else "HDF5"
    h5py, members, skipped = optional("h5py", kind), list[Variable](), list[str]()
    datasets: dict[str, Any] = {}

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and not name.startswith("#"):
            datasets[name] = node

    with reading(kind):
        (file := h5py.File(afresh(source), "r")).visititems(visit)
        marks = ("_Netcdf4Dimid", "_Netcdf4Coordinates")
        marked = (mark in own.attrs for own in datasets.values() for mark in marks)
        if "_NCProperties" in file.attrs or any(marked):
            _check_for_xarray(file, datasets, size_of(source))
            if (decoded := read_netcdf(source, "h5netcdf")).members or decoded.notices:
                return decoded
        for name, node in datasets.items():
            text = matlab and attribute_text(node.attrs.get("MATLAB_class")) in ("char", "cell")
            if (node.size or 0) < 2 or text:
                continue
            # Data that lives in other files is not followed there.
            odd = node.external or node.is_virtual or (matlab and not _is_matlab_array(node))
            name = name.replace("/", ".") if matlab else name
            members += (found := [] if odd else _of_dataset(name, node))
            skipped += [name] * (not found)
    return collected(kind, source, members, skipped)
