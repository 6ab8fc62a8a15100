"""NetCDF, decoded by xarray. Beyond that, what the CF conventions call missing is missing."""

import contextlib
import re
import warnings
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._core.advice import option
from .._core.threads import spans
from ._layout import TIME_NAME
from ._source import Source, afresh, optional, reading
from ._table import check_shape, listed
from ._variables import Variable, Variables, attribute_text, collected, columns_of

# What the library leaves wherever nothing was written. Bytes have no such value.
_DEFAULT_FILLS = {
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
    **{f"i{size}": 1 - 2 ** (8 * size - 1) + (size == 8) for size in (2, 4, 8)},
    **{f"u{size}": 2 ** (8 * size) - 1 - (size == 8) for size in (2, 4, 8)},
}
_VALUES_AT_ONCE = 1 << 20
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CODINGS = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "dtype"}


def _outside(raw: np.ndarray, values: np.ndarray, attributes: dict[str, Any]) -> np.ndarray:
    """Where the stored numbers are a default fill, or beyond their valid range."""
    fill = None if "_FillValue" in attributes else _DEFAULT_FILLS.get(raw.dtype.str[1:])
    missing = np.zeros(raw.shape, bool) if fill is None else raw == raw.dtype.type(fill)
    stated = np.ravel(attributes.get("valid_range", ()))
    limits = (
        [*stated]
        if len(stated) == 2
        else [attributes.get(f"valid_{end}", ()) for end in ("min", "max")]
    )
    stored, (packed, unpacked) = raw, np.zeros((2, *raw.shape), bool)
    if raw.dtype.kind == "i" and attribute_text(attributes.get("_Unsigned")).lower() == "true":
        stored = raw.astype(f"u{raw.itemsize}")
    foreign = False
    for limit, beyond in zip(map(np.ravel, limits), (np.less, np.greater), strict=True):
        if limit.size == 1 and limit.dtype.kind in "iuf":
            own = limit.dtype.str[1:] == raw.dtype.str[1:]
            limit = limit.astype(stored.dtype) if own or raw.dtype.kind == "f" else limit
            packed |= beyond(stored, limit[0])
            unpacked |= beyond(values, limit[0])
            foreign |= not own
    # The range should be in the stored numbers. One of another type is often in the decoded ones.
    return missing | (unpacked if foreign and packed.mean() > 0.5 > unpacked.mean() else packed)


class _Decoded:
    """A variable that is decoded a slice at a time. Times stay numbers unless it is `dated`."""

    def __init__(self, stored: Any, dated: bool) -> None:
        self.shape, self._stored, self._dated = stored.shape, stored, dated

    def __getitem__(self, key: Any) -> np.ndarray:
        import xarray

        part = self._stored[key].load()
        values = raw = part.values
        if self._dated or _CODINGS & {*part.attrs}:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                options: dict[str, Any] = {"decode_times": self._dated, "decode_timedelta": False}
                values = xarray.decode_cf(xarray.Dataset({"_": part}), **options)["_"].values
        if values.dtype.kind in "iuf" and (missing := _outside(raw, values, part.attrs)).any():
            return np.where(missing, np.nan, values)
        return values


def _dates(stored: Any, notices: list[str]) -> np.ndarray | None:
    if " since " not in attribute_text(stored.attrs.get("units", "")):
        return None
    with contextlib.suppress(ValueError, ImportError, OverflowError):
        if (dates := _Decoded(stored, True)[...]).dtype.kind == "M":
            return dates
    usual = attribute_text(stored.attrs.get("calendar", "standard")).lower() in _CALENDARS
    if usual and find_spec("cftime") is None:
        notices.append("its times stay numbers; install cftime, which reads dates so counted")
    else:
        why = "its dates cannot be read" if usual else "its calendar is not the usual one"
        notices.append(f"{why}, so its times stay numbers")
    return None


def _time_axis(stored: Any, coordinates: dict[str, Any]) -> str:
    """A matrix's dimension that has dates or is marked as time, or else named so, or the longer."""
    clocks = {
        own.dims[0]
        for own in coordinates.values()
        if own.ndim == 1
        and (" since " in str(own.attrs.get("units")) or own.attrs.get("axis") == "T")
    }

    def rank(dim: str) -> tuple[Any, ...]:
        named = TIME_NAME.search(dim) and not re.search("(?i)id$|index|idx", dim)
        return dim in clocks, dim.lower() == "time", bool(named), stored.sizes[dim]

    return max(stored.dims, key=rank)


def _columns(
    name: str, stored: Any, coordinates: dict[str, Any], notices: list[str]
) -> list[Variable]:
    """A vector; or a matrix's columns, named by their coordinate."""
    stored = stored.squeeze()
    if stored.dtype.kind not in "biuf" or stored.ndim not in (1, 2):
        return []
    unit, axis = attribute_text(stored.attrs.get("units", "")), _time_axis(stored, coordinates)
    parts: list[tuple[str, Any]] = [(name, _Decoded(stored, False))]
    if stored.ndim == 2:
        stored = stored.transpose(axis, ...)
        check_shape(1, stored.shape[1])
        across = coordinates.get(stored.dims[1])
        labels = range(stored.shape[1]) if across is None else _labels(across)
        names = [f"{name}[{attribute_text(label)}]" for label in labels]
        parts = [(label, _Decoded(stored[:, j], False)) for j, label in enumerate(names)]
    elif (dates := _dates(stored, notices)) is not None:
        parts, unit = [(name, dates)], ""
    # HDF5 datasets that have no named dimensions go together by their lengths.
    axis = "" if axis.startswith("phony_dim") else axis
    return [
        replace(column, axis=axis, masked=True)
        for label, values in parts
        for column in columns_of(label, values, unit)
    ]


def _labels(stored: Any) -> Any:
    import xarray

    return xarray.decode_cf(xarray.Dataset({"_": stored}), decode_times=False)["_"].values


def read_netcdf(source: Source, engine: str) -> Variables:
    xarray, notices = optional("xarray", "NetCDF"), list[str]()
    optional(engine, "NetCDF")
    members, labels, skipped = list[Variable](), list[Variable](), list[str]()
    # Each by its name, since open_groups passes over decode_cf=False.
    steps = "mask_and_scale decode_times decode_timedelta decode_coords concat_characters cache"
    options = dict.fromkeys(steps.split(), False) | {"engine": engine}
    with reading("NetCDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if engine == "scipy":
            groups = {"/": xarray.open_dataset(afresh(source), **options)}
        else:
            groups = xarray.open_groups(afresh(source), phony_dims="sort", **options)
        for path, group in groups.items():
            prefix, stored = f"{path}/".lstrip("/"), group.variables
            above = [
                own
                for at, own in groups.items()
                if f"{path}/".startswith(f"{at}/".replace("//", "/"))
            ]
            seen = {name: own for each in above for name, own in each.variables.items()}
            bounds = {own.attrs.get("bounds") for own in stored.values()}
            placing = {*group.dims}.union(
                *(
                    str(own.attrs.get("coordinates", "")).split()
                    for own in (group, *stored.values())
                )
            )
            for name, own in stored.items():
                if own.size > 1 and name not in bounds and name not in placing:
                    members += (found := _columns(prefix + name, own, seen, notices))
                    skipped += [prefix + name] * (not found)
                elif own.ndim == 1 and name in placing:
                    found = _columns(prefix + name, own, seen, notices)
                    labels += (replace(label, is_label=True) for label in found)
    found_all = collected("NetCDF", source, members + labels * bool(members), skipped)
    return replace(found_all, notices=[*dict.fromkeys(notices), *found_all.notices])


def read_cube(path: str, name: str | None, dim: str) -> Any:
    """A variable along `dim` and other dimensions, as an xarray with NaN for what is missing."""
    xarray = optional("xarray", "NetCDF")
    with open(path, "rb") as file, reading("NetCDF"), warnings.catch_warnings(action="ignore"):
        engine = "scipy" if file.read(3) == b"CDF" else "h5netcdf"
        file.seek(0)
        stored = xarray.open_dataset(file, engine=engine, decode_cf=False, cache=False)
        decoded = xarray.decode_cf(stored, decode_coords="all", decode_timedelta=False)
        names = [
            str(key) for key, values in decoded.items() if dim in values.dims and values.ndim > 1
        ]
        chosen = [key for key in names if name in (None, key)]
        if len(chosen) == 1:
            cube, raw = decoded[chosen[0]], _Decoded(stored[chosen[0]].variable, False)
            values = np.empty(cube.shape, np.result_type(cube.dtype, np.float32))
            for start, stop in spans(len(cube), -(-len(cube) * _VALUES_AT_ONCE // cube.size)):
                values[start:stop] = raw[start:stop]
            return cube.copy(data=values).load()
    if not names:
        raise ValueError(
            f"{path}: no grid runs along {dim!r}; the dimensions are {listed(stored.dims)}"
        )
    raise ValueError(f"{path}: pick one of {listed(names)} with {option('column')}")
