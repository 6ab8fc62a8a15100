"""Turns what users pass into read-only float64 blocks, without copying a long signal whole."""

import sys
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from . import checks
from .threads import spans
from .timeline import Timeline

CHUNK = 1 << 18  # Samples in one unit of work: well under a millisecond, and a few megabytes.
TRANSFORMS = ("diff", "log-returns")
_LARGEST_DASK_READ = 1 << 23
_LARGEST_SNAPSHOT = 1 << 18
_LARGEST_VALUE = 1e100
_EVEN = Timeline()


def _frozen(block: Any) -> np.ndarray:
    # One dtype, layout and write flag means one compilation of each kernel.
    array = np.require(np.asarray(block), np.float64, ["C", "A"]).view()
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class Rows:
    """Series of one length, side by side. Detectors take these; one series is a single row."""

    array: Any
    first_row: int | None = None  # Where these sit in a batch, for error messages.
    timeline: Timeline = _EVEN

    @property
    def count(self) -> int:
        return self.array.shape[0]

    @property
    def n(self) -> int:
        return self.array.shape[1]

    def row(self, row: int) -> "Rows":
        offset = None if self.first_row is None else self.first_row + row
        return Rows(self.array[row : row + 1], offset, self.timeline)

    def unchecked(self, start: int, stop: int) -> np.ndarray:
        """Columns `start` to `stop`, for kernels that notice missing values as they go."""
        return _frozen(self.array[:, start:stop])

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Columns `start` to `stop`, all finite."""
        block = self.unchecked(start, self.n if stop is None else stop)
        if self.array.dtype.kind == "f" and not np.isfinite(block).all():
            self.refuse_missing()
        return block

    def read_moderate(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """As `read`, for methods that square the values."""
        block = self.unchecked(start, self.n if stop is None else stop)
        low, high = np.full(len(block), np.inf), np.full(len(block), -np.inf)
        for first, last in spans(block.shape[1], CHUNK // 4):  # Small enough to stay in cache.
            part = block[:, first:last]
            low, high = np.minimum(low, part.min(axis=1)), np.maximum(high, part.max(axis=1))
        if not np.maximum(-low, high).max() < _LARGEST_VALUE:
            self.read(start, stop)
            raise ValueError(f"x has values beyond ±{_LARGEST_VALUE:g}; rescale it")
        if start == 0 and ((low < high) & (high - low < 1 / _LARGEST_VALUE)).any():
            raise ValueError(f"x varies by less than {1 / _LARGEST_VALUE:g}; rescale it")
        return block

    def refuse_missing(self) -> NoReturn:
        """Raise the error that names the first missing value."""
        for start, stop in spans(self.n, CHUNK):
            block = self.unchecked(start, stop)
            for row, column in np.argwhere(~np.isfinite(block))[:1]:
                what = "a missing value (NaN)" if np.isnan(block[row, column]) else "an infinity"
                where = "" if self.first_row is None else f" of series {self.first_row + row}"
                raise ValueError(
                    f"x has {what} at position {start + column}{where}; "
                    "pass missing='drop' to skip such values"
                )
        raise ValueError("x changed while it was being read")

    def require(self, needed: int, purpose: str) -> None:
        """Refuse a series of fewer than `needed` samples."""
        if self.n < needed:
            if self.n:
                self.read(0, min(self.n, CHUNK))  # A missing value is the likelier surprise.
            raise ValueError(f"{purpose} needs at least {needed} samples, but x has {self.n}")


@dataclass(frozen=True)
class Signal:
    """One series, with what is needed to speak of it in the user's own terms."""

    rows: Rows
    length: int  # Before missing values were dropped.
    index: Any = None
    name: str | None = None
    kept: np.ndarray | None = None  # The original position of each sample, if any were dropped.

    @property
    def n(self) -> int:
        return self.rows.n

    @property
    def chunk(self) -> int:
        """Samples to read at once. Dask computes a whole block of its own for any slice of it."""
        own = getattr(self.rows.array, "chunksize", (1, CHUNK))[1]
        return min(max(own, CHUNK), _LARGEST_DASK_READ)

    def positions(self, places: np.ndarray) -> np.ndarray:
        """Where samples of the cleaned series stand in the input."""
        return places if self.kept is None else self.kept[places]

    def labels(self, places: np.ndarray) -> Any:
        """The input's index at these samples, or their positions if it has none."""
        positions = self.positions(places)
        return positions if self.index is None else self.index[positions]

    def timed(self) -> Rows:
        """Its row, with the times of the samples."""
        if self.index is None and self.kept is None:
            return self.rows
        return replace(self.rows, timeline=Timeline(self.index, self.kept))

    def transformed(self, transform: str) -> "Signal":
        """Its differences or log-returns, each at the position of its later sample."""
        checks.choice("transform", transform, TRANSFORMS)
        values = self.rows.read()[0]
        if transform == "log-returns":
            for place in np.flatnonzero(values <= 0)[:1].tolist():
                raise ValueError(
                    f"log-returns need positive values, but at {self.timed().timeline.name(place)} "
                    f"the series is {values[place]:g}"
                )
            values = np.log(values)
        name = f"{self.name} ({transform})" if self.name else transform
        kept = self.positions(np.arange(1, self.n))
        return Signal(Rows(np.diff(values)[None]), self.length, self.index, name, kept)

    def snapshot(self) -> "Signal":
        """A copy that a result can keep while the caller reuses the array, unless it is long."""
        if self.n > _LARGEST_SNAPSHOT or self.kept is not None:
            return self
        return replace(self, rows=Rows(np.array(self.rows.array)))


def is_pandas(x: Any, kind: str) -> bool:
    """Whether `x` is of the pandas class named `kind`, without importing pandas to ask."""
    return "pandas" in sys.modules and isinstance(x, getattr(sys.modules["pandas"], kind, ()))


def numbers(x: Any) -> Any:
    """`x` as an array of real numbers, with NaN for whatever it marks as missing."""
    if type(x).__module__.startswith("dask.array"):
        array = x if not np.isnan(x.shape).any() else x.copy().compute_chunk_sizes()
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
        raise TypeError(f"x must be a sequence of real numbers, not {found}")
    return array


def _number(item: Any, position: int) -> float:
    if item is None or type(item).__name__ == "NAType":
        return np.nan
    if isinstance(item, str | bytes | complex) or not hasattr(item, "__float__"):
        raise TypeError(f"x must hold real numbers, but position {position} holds {item!r}")
    return float(item)


def missing_rule(missing: str) -> str:
    return checks.choice("missing rule", missing, ("raise", "drop"))


def as_table(rows: Any) -> tuple[np.ndarray, Any, list[str | None]]:
    """A 2-D array's rows or a data frame's columns as rows, with their index and their names."""
    array = np.asarray(numbers(rows))
    if array.ndim != 2:
        raise ValueError(f"rows must be a 2-D array or a data frame, but has shape {array.shape}")
    if not hasattr(rows, "columns"):
        return array, None, [None] * len(array)
    index = rows.index if is_pandas(rows, "DataFrame") else None
    return array.T, index, [str(name) for name in rows.columns]


def as_signal(x: Any, missing: str = "raise") -> Signal:
    """Check the type and shape of one series. Its values are checked as they are read."""
    missing_rule(missing)
    if is_pandas(x, "DataFrame") and x.shape[1] == 1:
        x = x.iloc[:, 0]
    array = numbers(x)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(
            f"x must be one series, but has shape {array.shape}; pick a column, "
            "or use fastcpd.detect_many"
        )
    index = x.index if is_pandas(x, "Series") else None
    name = getattr(x, "name", None) if index is not None or hasattr(x, "null_count") else None
    length, kept = len(array), None
    if missing == "drop" and array.dtype.kind == "f":
        blocks = (np.asarray(array[start:stop]) for start, stop in spans(length, CHUNK))
        if not all(np.isfinite(block).all() for block in blocks):
            array = np.asarray(array)
            kept = np.flatnonzero(np.isfinite(array))
            array = array[kept]
    return Signal(Rows(array[None, :]), length, index, str(name) if name else None, kept)
