"""A signal as the methods read it: in read-only float64 blocks, never copied whole unasked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np

from . import checks
from .advice import argument, drop_missing, either
from .threads import spans
from .timeline import Timeline, counts_samples, counts_seconds
from .views import Positions, View

CHUNK = 1 << 18  # Samples in one unit of work: well under a millisecond, and a few megabytes.
VIEWED = 1 << 21  # Values. More are filtered and transformed as they are read.
TRANSFORMS = ("diff", "log-returns")
_LARGEST_DASK_READ = 1 << 23
_LARGEST_SNAPSHOT = 1 << 18
_TILE = 1 << 14
_LARGEST_VALUE = 1e100
_EVEN = Timeline()
_NARROW = {"i1": np.int16, "u1": np.int16, "i2": np.int16, "u2": np.float32, "f4": np.float32}
_NARROW_FROM = 1 << 16  # Samples. Each type is one more compilation.


def frozen(block: Any, dtype: type = np.float64) -> np.ndarray:
    """A read-only view. One dtype, layout and write flag means one compilation of each kernel."""
    array: np.ndarray = np.asarray(block, dtype, "C")
    array = array.view() if array.flags.aligned else array.copy()
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class Rows:
    """Series of one length, side by side: a single one, a batch, or the channels of one signal."""

    array: Any
    first_row: int | None = None  # Where these sit in a batch, for error messages.
    timeline: Timeline = _EVEN
    channels: tuple[Any, ...] = ()  # Their names or numbers, if the rows are channels.
    checked: bool = False
    holes: bool = False  # Whether channels miss samples that others have, which are then NaN.

    @classmethod
    def with_holes(cls, array: Any, channels: tuple[Any, ...]) -> "Rows":
        rows = cls(frozen(array), channels=channels, checked=True, holes=True)
        low, high = (np.nan_to_num(end.reduce(rows.array, 1)) for end in (np.fmin, np.fmax))
        rows._refuse_extremes(low, high, True)
        return rows

    @property
    def count(self) -> int:
        return self.array.shape[0]

    @property
    def n(self) -> int:
        return self.array.shape[1]

    def row(self, row: int) -> "Rows":
        offset = None if self.first_row is None else self.first_row + row
        own = slice(row, row + 1)
        return Rows(
            self.array[own], offset, self.timeline, self.channels[own], self.checked, self.holes
        )

    def each(self) -> Iterable["Rows"]:
        return (self,) if self.count == 1 else map(self.row, range(self.count))

    def part(self, start: int, stop: int) -> "Rows":
        """Some of the samples, checked and in memory."""
        return Rows(
            self.read_moderate(start, stop),
            None,
            self.timeline.every(start, stop),
            self.channels,
            True,
        )

    def unchecked(self, start: int, stop: int) -> np.ndarray:
        """Columns `start` to `stop`, for kernels that notice missing values as they go."""
        part = self.array[:, start:stop]
        if self.count > 1 and isinstance(part, np.ndarray) and part.strides[0] < part.strides[1]:
            block = np.empty(part.shape)  # Transposed in tiles that stay in cache.
            for first, last in spans(part.shape[1], max(64, _TILE // self.count)):
                block[:, first:last] = part[:, first:last]
            part = block
        return frozen(part)

    def comparable(self, start: int, stop: int) -> np.ndarray:
        """As `unchecked`, for kernels that only compare: a long recording keeps its narrow type."""
        narrow = _NARROW.get(self.array.dtype.str[1:]) if self.n >= _NARROW_FROM else None
        if narrow is None:
            return self.unchecked(start, stop)
        return frozen(self.array[:, start:stop], narrow)

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Columns `start` to `stop`, all finite."""
        block = self.unchecked(start, self.n if stop is None else stop)
        if not self.checked and self.array.dtype.kind == "f" and not np.isfinite(block).all():
            self.refuse_missing()
        return block

    def read_moderate(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """As `read`, for methods that square the values."""
        block = self.unchecked(start, self.n if stop is None else stop)
        if self.checked or (self.array.dtype.kind in "biu" and block.size):
            return block
        if len(block) == 1 and 0 < block.size <= _TILE:  # Where each NumPy call counts.
            least, most = block.item(block.argmin()), block.item(block.argmax())
            if max(-least, most) < _LARGEST_VALUE and most - least > 1 / _LARGEST_VALUE:
                return block
        low, high = np.full(len(block), np.inf), np.full(len(block), -np.inf)
        for first, last in spans(block.shape[1], CHUNK // 4):  # Small enough to stay in cache.
            part = block[:, first:last]
            low, high = np.minimum(low, part.min(axis=1)), np.maximum(high, part.max(axis=1))
        self._refuse_extremes(low, high, start == 0)
        return block

    def samples(self) -> np.ndarray:
        """As `read_moderate`, with a row for each sample and a column for each channel."""
        if self.count == 1:
            return self.read_moderate().reshape(-1, 1)
        block = frozen(self.array.T)
        # Reducing a narrow array along its length is slow, so samples are first folded together.
        fold = max(1, min(256 // self.count, self.n))
        parts = block[: self.n // fold * fold].reshape(-1, fold * self.count), block[-fold:]
        low = np.minimum(parts[0].min(axis=0).reshape(fold, -1), parts[1]).min(axis=0)
        high = np.maximum(parts[0].max(axis=0).reshape(fold, -1), parts[1]).max(axis=0)
        self._refuse_extremes(low, high, True)
        return block

    def _refuse_extremes(self, low: np.ndarray, high: np.ndarray, whole: bool) -> None:
        if not np.maximum(-low, high).max() < _LARGEST_VALUE:
            for start, stop in spans(self.n, CHUNK):
                self.read(start, stop)
            raise ValueError(f"{argument('x')} has values beyond ±{_LARGEST_VALUE:g}; rescale it")
        if whole and ((low < high) & (high - low < 1 / _LARGEST_VALUE)).any():
            raise ValueError(
                f"{argument('x')} varies by less than {1 / _LARGEST_VALUE:g}; rescale it"
            )

    def refuse_missing(self) -> NoReturn:
        """Raise the error that names the first missing value."""
        for start, stop in spans(self.n, CHUNK):
            block = self.unchecked(start, stop)
            for row, column in np.argwhere(~np.isfinite(block))[:1]:
                what = "a missing value (NaN)" if np.isnan(block[row, column]) else "an infinity"
                where = "" if self.first_row is None else f" of series {self.first_row + row}"
                where = f" of channel {self.channels[row]!r}" if self.channels else where
                what = f"{argument('x')} has {what} at position {start + column}{where}"
                raise checks.MissingError(f"{what}; {drop_missing()}", what)
        raise ValueError("x changed while it was being read")

    def require(self, needed: int, purpose: str) -> None:
        """Refuse a series of fewer than `needed` samples."""
        if self.n < needed:
            if self.n:
                self.read(0, min(self.n, CHUNK))  # A missing value is the likelier surprise.
            hint = f". {self.hint}" if self.hint else ""
            raise checks.TooShortError(
                f"{purpose} needs at least {needed} samples, but {argument('x')} has {self.n}{hint}"
            )

    @property
    def hint(self) -> str:
        """Advice, if these are unnamed channels that outnumber the samples."""
        if self.n >= len(self.channels) or self.channels != tuple(range(self.count)):
            return ""
        return (
            f"x was read as {self.n} samples of {self.count} channels. If its rows are channels, "
            f"{either('pass x.T', 'turn the table')}; if they are separate series, use "
            f"{either('fastcpd.detect_many', '--each')}."
        )


@dataclass(frozen=True)
class Signal:
    """One series or several channels, with what is needed to speak in the user's own terms."""

    rows: Rows
    length: int  # Before missing values were dropped.
    index: Any = None
    name: str | None = None
    kept: Any = None  # Each sample's position in the input if any were dropped: array or Positions.
    units: Mapping[str, str] = field(default_factory=dict)  # By the series' or channels' names.
    rate: float | None = None  # Samples a second, if the user or a file gave them.
    holidays: int = 0  # The samples that were dropped for falling on those.

    @property
    def n(self) -> int:
        return self.rows.n

    @property
    def unit(self) -> str:
        return self.units.get(self.name or "", "")

    @property
    def chunk(self) -> int:
        """Samples to read at once. Dask computes a whole block of its own for any slice of it."""
        own = getattr(self.rows.array, "chunksize", (1, CHUNK))[1]
        return min(max(own, CHUNK), _LARGEST_DASK_READ)

    def renamed(self, name: str) -> "Signal":
        """Channels keep their own names and units."""
        return replace(
            self, name=name, units=self.units if self.rows.channels else {name: self.unit}
        )

    def channel(self, row: int) -> "Signal":
        """Without its holes."""
        rows, kept = self.rows.row(row), self.kept
        if rows.holes:
            places = np.flatnonzero(~np.isnan(rows.array[0]))
            rows, kept = Rows(rows.array[:, places], channels=rows.channels), self.positions(places)
        return replace(self, rows=rows, name=str(self.rows.channels[row]), kept=kept)

    def positions(self, places: np.ndarray) -> np.ndarray:
        """Where samples of the cleaned series stand in the input."""
        return places if self.kept is None else self.kept[places]

    def labels(self, places: np.ndarray) -> Any:
        """The input's index at these samples. Without one, their seconds or their positions."""
        return self.labels_at(self.positions(places))

    def labels_at(self, positions: np.ndarray) -> Any:
        if self.in_seconds and getattr(self.index, "name", None) is None:
            return self.seconds(positions)
        return positions if self.index is None else self.index[positions]

    @property
    def in_seconds(self) -> bool:
        """Whether text and plots speak of seconds."""
        return counts_seconds(self.index) or bool(self.rate and counts_samples(self.index))

    def seconds(self, positions: np.ndarray) -> np.ndarray:
        """At these positions of the input, which must have a rate. Dates count from the first."""
        index = self.index
        if index is not None and index.dtype.kind in "mM":
            return np.asarray((index[positions] - index[0]).total_seconds())
        if counts_seconds(index):
            return np.asarray(index[positions], float)
        numbered = index is not None and counts_samples(index)
        return np.asarray(index[positions] if numbered else positions) / (self.rate or np.nan)

    def timed(self) -> Rows:
        """Its rows, with the times of the samples."""
        if self.index is None and self.kept is None and self.rate is None:
            return self.rows
        return replace(self.rows, timeline=Timeline(self.index, self.kept, self.length, self.rate))

    def transformed(self, transform: str) -> "Signal":
        """Its differences or log-returns, each at the position of its later sample."""
        checks.choice("transform", transform, TRANSFORMS)
        count, channels = max(self.n - 1, 0), self.rows.channels

        def read(start: int, stop: int) -> np.ndarray:
            values = self.rows.read(start, min(stop + 1, self.n))
            if transform == "log-returns":
                for row, at in np.argwhere(values <= 0)[:1].tolist():
                    raise ValueError(
                        "log-returns need positive values, but at "
                        f"{self.timed().timeline.name(start + at)} "
                        f"{f'channel {channels[row]!r}' if channels else 'the series'} is "
                        f"{values[row, at]:g}"
                    )
                values = np.log(values)
            if self.rows.holes:  # Each channel moves from its own last value.
                last = np.maximum.accumulate(~np.isnan(values) * np.arange(values.shape[1]), axis=1)
                return values[:, 1:] - np.take_along_axis(values, last[:, :-1], axis=1)
            return np.diff(values)

        array, kept = (
            View((self.rows.count, count), read),
            Positions(count, lambda at: self.positions(at + 1)),
        )
        viewed = array.size > VIEWED and not self.rows.holes
        parts = (array, kept) if viewed else (array[:, :], kept[:])
        name = f"{self.name} ({transform})" if self.name else transform
        rows = (Rows.with_holes if self.rows.holes else Rows)(parts[0], channels=channels)
        return replace(self, rows=rows, name=name, kept=parts[1], units={})

    def without_first_row(self) -> "Signal":
        """A transformed signal, with positions that count from the input's second sample."""
        kept = Positions(self.n, lambda at: self.positions(at) - 1)
        index = None if self.index is None else self.index[1:]
        listed = kept if isinstance(self.kept, Positions) else kept[:]
        return replace(self, length=self.length - 1, index=index, kept=listed)

    def snapshot(self) -> "Signal":
        """A copy that a result can keep while the caller reuses the array, unless it is long."""
        if self.rows.array.size > _LARGEST_SNAPSHOT or self.kept is not None or self.rows.holes:
            return self
        rows = Rows(np.array(self.rows.array), channels=self.rows.channels)
        return Signal(rows, self.length, self.index, self.name, None, self.units, self.rate)
