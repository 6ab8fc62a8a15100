"""Named arrays that are read only when chosen, and a chunk at a time if they are long."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._core.advice import option
from .._core.threads import spans
from ._layout import TIME_NAME
from ._source import Source, reading, size_of
from ._table import (
    MAX_TEXT_BYTES,
    Column,
    Table,
    check_shape,
    check_unpacks,
    find_named,
    listed,
    plain_cells,
    quoted,
)

LONG = 1 << 23  # Values. More are kept on disk.
_CHUNK = 1 << 20
_MOST_PACKED = 100  # Times the file's own size, for what unpacks to more than MAX_TEXT_BYTES.


@dataclass(eq=False)
class Variable:
    name: str
    length: int
    read: Callable[[int, int], np.ndarray]
    unit: str = ""
    rate: float | None = None  # Samples a second.
    is_label: bool = False  # It says where the others are, and is no value itself.
    axis: str = ""  # The dimension that it runs along, if the format names that.
    masked: bool = False  # Any slice may hold NaN, though it is stored as whole numbers.

    @property
    def sampling(self) -> tuple[int, float | None, str]:
        return self.length, self.rate, self.axis

    @property
    def aliases(self) -> tuple[str, ...]:
        return (self.name.rpartition("/")[2], f"/{self.name}")


@dataclass
class Variables:
    kind: str  # The format, for messages.
    size: int  # Of the file.
    members: list[Variable]
    notices: list[str] = field(default_factory=list)
    counted: bool = False  # Its index is the sample's number, though it has a rate.


def collected(kind: str, source: Source, members: list[Variable], skipped: list[str]) -> Variables:
    notice = f"left out {listed(skipped)}: only vectors and dense matrices of real numbers are read"
    return Variables(kind, size_of(source), members, [notice] if skipped else [])


def attribute_text(value: Any) -> str:
    """Some writers store one string as an array."""
    value = value.ravel()[0] if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def columns_of(name: str, array: Any, unit: str = "") -> Iterator[Variable]:
    """A vector, or each column of a matrix whose longer side is time. It is read by slices."""
    shape = array.shape
    sides = [axis for axis, size in enumerate(shape) if size > 1]
    if not 0 < len(sides) <= 2 or 0 in shape:
        return
    along = max(sides, key=lambda axis: shape[axis])
    count = int(np.prod(shape)) // shape[along]
    check_shape(1, count)

    def column(j: int) -> Variable:
        def read(start: int, stop: int) -> np.ndarray:
            key = (
                slice(start, stop) if axis == along else j * (axis in sides)
                for axis in range(len(shape))
            )
            return np.asarray(array[tuple(key)])

        return Variable(name if count == 1 else f"{name}[{j}]", shape[along], read, unit)

    yield from map(column, range(count))


def _group(variable: Variable) -> str:
    return variable.name.rpartition("/")[0]


def _chosen(members: list[Variable], wanted: list[Any]) -> tuple[list[Variable], list[Variable]]:
    """Those that are wanted by name or position, and all that are sampled as they are."""
    named = [find_named(members, own) for own in wanted if own is not None]
    values = [own for own in members if not own.is_label] or members
    samplings = {own.sampling for own in named or values}
    if len(samplings) > 1 and named:
        raise ValueError(
            f"{listed(own.name for own in named)} differ in length or sampling rate, or lie "
            "along different dimensions"
        )
    if len(samplings) > 1:
        raise ValueError(
            f"it holds several variables: {listed(own.name for own in values)}; pick one with "
            + option("column")
        )
    alike = [own for own in members if own.sampling in samplings]
    # Each group of an HDF5 file may have a time of its own.
    homes = {_group(own) for own in named}
    near = [own for own in alike if _group(own) in homes]
    timed = any((own.is_label or TIME_NAME.search(own.name)) and own not in named for own in near)
    return named, near if timed else alike


def _on_disk(found: Variables, chosen: list[Variable]) -> np.ndarray:
    """Samples × channels, mapped from a temporary file that has no name and so never lingers."""
    floats = [np.float32] * any(own.masked for own in chosen)
    n, dtype = chosen[0].length, np.result_type(*(own.read(0, 1) for own in chosen), *floats)
    size = n * len(chosen) * dtype.itemsize
    if size > (limit := max(MAX_TEXT_BYTES, _MOST_PACKED * found.size)):
        raise ValueError(f"it unpacks to {size:,} bytes, over the limit of {limit:,}")
    if size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise ValueError(f"it unpacks to {size:,} bytes; set TMPDIR to a folder with room for them")
    with tempfile.TemporaryFile() as file:
        for start, stop in spans(n, max(1024, _CHUNK // len(chosen))):
            with reading(found.kind):
                block = np.column_stack([own.read(start, stop) for own in chosen])
            file.write(np.ascontiguousarray(block, dtype).data)
        file.flush()
        return np.memmap(file, dtype, "r", shape=(n, len(chosen)))


def _index(found: Variables, first: Variable, time: Any, long: bool) -> pd.Index | None:
    """For a recording: seconds, or sample numbers where a time for each would fill the memory."""
    if first.rate is None:
        return None
    if time not in (None, False, "seconds", "sample"):
        raise ValueError(f"a recording's time is 'seconds' or 'sample', not {quoted(time)}")
    if time == "seconds" or (time is None and not long and not found.counted):
        check_shape(first.length, 1)
        return pd.Index(np.arange(first.length) / first.rate, name="seconds")
    return pd.RangeIndex(first.length, name="sample")


def gathered(
    found: Variables, wanted: list[Any], time: Any, every: bool, whole: bool
) -> tuple[Table | pd.DataFrame, list[Any]]:
    """A table and `wanted` by position; or the finished frame, if long and not needed `whole`.

    With `every`, a None among `wanted` stands for all the values rather than the only one.
    """
    if not found.members:
        raise ValueError("; ".join(["it holds no vector or matrix of numbers", *found.notices]))
    try:
        named, alike = _chosen(found.members, wanted)
    except ValueError as error:
        raise ValueError("; ".join([str(error), *found.notices])) from None
    first = alike[0]
    times = [
        own
        for own in alike
        if first.rate is None and own not in named and (own.is_label or TIME_NAME.search(own.name))
    ]
    if first.rate is None and time not in (None, False):
        times = [find_named(found.members, time)]
    others = [own for own in alike if own not in named + times] if None in wanted else []
    long = first.length * len(alike) > LONG
    if long and len(others) > 1 and not every:
        raise ValueError(
            f"there are several value columns: {listed(own.name for own in others)}; "
            f"pick one or more with {option('column')}"
        )
    chosen = others + named if long and not whole else alike
    index = _index(found, first, time, long and first.length * len(chosen) > LONG)
    if first.length * len(chosen) > LONG and not whole and (time is False or not times):
        table = pd.DataFrame(
            _on_disk(found, chosen), index, [own.name for own in chosen], copy=False
        )
        units = {own.name: own.unit for own in chosen if own.unit}
        table.attrs = {"notices": found.notices} | ({"units": units} if units else {})
        table.attrs |= {"sampling_rate": first.rate} if first.rate else {}
        return table, wanted
    kept = [own for own in alike if own in chosen or own in times]
    places = iter(map(kept.index, named))
    wanted = [own if own is None else next(places) for own in wanted]
    check_shape(first.length, len(kept))
    check_unpacks(8 * first.length * len(kept), found.size)
    lines, columns = pd.RangeIndex(1, first.length + 1), []
    for own in kept:
        with reading(found.kind):
            values = own.read(0, own.length)
            cells = pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), lines)
        columns.append(Column(own.name, plain_cells(cells), own.aliases, own.unit, own.is_label))
    return Table(columns, None, found.notices, index, first.rate), wanted
