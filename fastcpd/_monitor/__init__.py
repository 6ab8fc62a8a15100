"""`Monitor`: change detection on a live stream, in bounded memory."""

import copy
import importlib
import math
import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fastcpd_kernels._watch.state import NORMAL_COUNT, SEEN
from fastcpd_kernels._watch.update import advance_into

from .._core import checks
from .._core.containers import as_channels, is_pandas, missing_rule
from .._core.findings import Move
from .._core.input import CHUNK, Rows
from .._core.question import Question
from .._core.storage import DamagedError, read_record, write_record
from .._core.threads import spans
from ._absences import Absences
from ._alarm import Alarm
from ._dates import Dates, dates_of
from ._gaps import Gaps
from ._options import checked_values, for_watcher, is_asked, with_defaults
from ._saved import FAULTS, decode, encode
from ._sizes import Recent
from ._undo import Undo

__all__ = ["Alarm", "Monitor"]

# Each method's module and class, and the kind of its alarms.
_WATCHERS = {
    "auto": ("._auto", "AutoWatcher", None),
    "charn": ("._charn", "CharnWatcher", "level"),
    "ordinal": ("._ordinal", "OrdinalWatcher", "dynamics"),
    "wavelet-tsallis": ("._wavelet", "WaveletWatcher", "level"),
}
_VERSION = 4
_NUMBERS = frozenset([float, int, np.float64, np.float32, np.int64, np.int32, np.int16])
_NO_ROWS, _UNKNOWN = Rows(np.empty((1, 0))), Move("", math.nan, math.nan)


def _channel_names(rows: Rows) -> list[Any]:
    """As they are stored: numbers, or else text."""
    return [name if isinstance(name, int) else str(name) for name in map(encode, rows.channels)]


class Monitor:
    """Watches a stream, and raises an alarm soon after each change.

    The alarms do not depend on how the stream is cut into chunks. A monitor belongs to one thread
    at a time.

    Args:
        method: "auto", "charn", "ordinal" or "wavelet-tsallis".
        run_length: The mean number of samples that you want between false alarms.
        missing: "raise" refuses a chunk with NaN or infinity. "drop" skips those; positions still
            count them.
        min_change: Leave out smaller changes: a number in the stream's units, "5%" or "3sd".
        direction: Raise alarms only for changes that go "up", or only for those that go "down".
        baseline: For "auto", at least 50 samples of the stream as it should be. It then needs no
            training, holds to that normal, and raises "recovered" when the stream is back.
        **options: Those of the method. "auto" takes `period` and `train`.

    Raises:
        ValueError: The method or an option is not valid.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(1000) + np.repeat([0, 9], [800, 200])
        >>> monitor = fastcpd.Monitor("auto")
        >>> [(alarm.changepoint, alarm.direction) for alarm in monitor.update(x)]
        [(800, 'up')]
    """

    def __init__(
        self,
        method: str,
        *,
        run_length: float = 100_000,
        missing: str = "raise",
        min_change: float | str | None = None,
        direction: str | None = None,
        baseline: Any = None,
        **options: Any,
    ) -> None:
        module, name, self._kind = _WATCHERS[checks.choice("monitor method", method, _WATCHERS)]
        watcher = getattr(importlib.import_module(module, __name__), name)
        self.method, self._missing = method, missing_rule(missing)
        self._options = with_defaults(method, watcher, options | {"run_length": run_length})
        self._question = Question.taken_from(
            {"min_change": min_change, "direction": direction}, None
        )
        if self._kind == "dynamics" and (asked := self._question.settings()):
            raise checks.OptionError(
                f"the {method} monitor does not take {min(asked)}: its changes have no size"
            )
        self._watcher = watcher(**for_watcher(method, self._options, self._question))
        self._recent, self._absences = Recent(), Absences()
        self._seen, self._gaps, self._dates = 0, Gaps(), Dates()
        self._channels: list[Any] | None = None  # Their names or numbers, once any have come.
        self._single: np.ndarray | None = None  # The kernel's state, if `auto` has one channel.
        if baseline is not None:
            self._hold_to(baseline)

    def _hold_to(self, baseline: Any) -> None:
        from ._baseline import checked_baseline, take_dates

        if self.method != "auto":
            raise checks.OptionError(f"the {self.method} monitor takes no baseline; 'auto' does")
        rows, index = self._read(baseline)
        normal = checked_baseline(rows.unchecked(0, rows.n), self._missing, self._watcher)
        take_dates(index, self._watcher, self._dates, self._absences)
        self._open(_channel_names(rows) or [0])
        self._watcher.take_normal(normal)

    @property
    def n(self) -> int:
        """The samples taken in so far, which is the position of the next one."""
        states: Any = getattr(self._watcher, "states", ())
        return int(states[0, SEEN]) - self._absences.count if len(states) else self._seen

    @property
    def options(self) -> dict[str, Any]:
        """`run_length` and the method's options, defaults included."""
        return self._options | self._question.settings()

    @property
    def training(self) -> int:
        """How many more samples it needs before it can raise an alarm; 0 once it can."""
        return self._watcher.training

    @property
    def normal(self) -> bool | None:
        """Whether the stream is at its `baseline`, by the alarms so far. None if it has none."""
        from ._events import is_normal

        states: Any = getattr(self._watcher, "states", ())
        return is_normal(self._watcher.latest) if len(states) and states[0, NORMAL_COUNT] else None

    def update(self, chunk: Any, dates: Any = None) -> list[Alarm]:
        """Take in the next samples.

        A chunk that is refused or interrupted changes nothing, and `n` says where to go on from.

        Args:
            chunk: A number or a sequence of them. "auto" also takes a table of samples × channels,
                or a dict of one sample.
            dates: One for each sample. None takes those of a pandas object's index.

        Returns:
            A list of the `Alarm`s that these samples raised.

        Raises:
            ValueError: A value is missing, or the channels are not those of earlier chunks.

        Examples:
            >>> x = np.random.default_rng(0).standard_normal(1000) + np.repeat([0, 9], [800, 200])
            >>> monitor = fastcpd.Monitor("auto")
            >>> len(monitor.update(x[:700])), len(monitor.update(x[700:]))
            (0, 1)
        """
        single = self._single
        if single is not None and type(chunk) in _NUMBERS and dates is None:
            value = float(chunk)
            if -1e100 < value < 1e100:
                try:
                    news = advance_into(single, value, self._watcher.news)
                    return self._take_whole(_NO_ROWS, None) if news else []
                except BaseException:
                    self._single = None  # The long way sees to any news that is left.
                    raise
        rows, index = self._read(chunk)
        dates = dates_of(index) if dates is None else dates
        dates = None if dates is None else self._dates.checked(dates, rows.n)
        for start, stop in spans(rows.n, max(1, CHUNK // rows.count)):
            checked_values(rows.unchecked(start, stop), self.n + start, self._missing, "stream")
        if self._channels is None and not rows.n:
            return []
        return self._take_whole(rows, dates)

    def _take_whole(self, rows: Rows, dates: Any) -> list[Alarm]:
        """All of the samples, or none."""
        watcher = self._watcher
        parts = (
            self._gaps,
            self._dates,
            self._recent,
            self._absences,
            getattr(watcher, "scanner", None),
        )
        undo = Undo(self, watcher, vars(watcher).get("state"), *parts)
        try:
            if self._channels is None:
                self._open(_channel_names(rows) or [0])
            watcher.prepare_undo(undo, rows.n)
            if dates is not None:
                self._dates.add(self.n, *dates)
            pieces = spans(rows.n, max(1, CHUNK // rows.count)) or [(0, 0)]
            alarms = [
                new
                for span in pieces
                for new in self._take(rows.unchecked(*span), dates is not None, undo)
            ]
            self._dates.forget_old()
            self._single = watcher.states[0] if len(getattr(watcher, "states", ())) == 1 else None
            return alarms
        except BaseException:
            undo.apply()
            raise

    def _read(self, chunk: Any) -> tuple[Rows, Any]:
        """Channels × samples, and the index of the samples."""
        known, flat = self._channels or [], getattr(chunk, "ndim", 1) == 1
        if isinstance(chunk, dict) or (len(known) > 1 and is_pandas(chunk, "Series")):
            import pandas as pd

            chunk = pd.DataFrame([chunk])  # One sample, by the channels' names.
        elif (
            not hasattr(chunk, "__len__")
            or getattr(chunk, "ndim", 1) == 0
            or (len(known) > 1 and flat and len(chunk) and not hasattr(chunk[0], "__len__"))
        ):
            chunk = [chunk]
        signal = as_channels(chunk)
        rows, names = signal.rows, _channel_names(signal.rows)
        if rows.count > 1 and self.method != "auto":
            raise ValueError(f"the {self.method} monitor takes one channel; 'auto' takes several")
        if known and rows.n and rows.count != len(known):
            raise ValueError(
                f"the stream has {len(known)} channels, but this chunk has {rows.count}"
            )
        if len(known) > 1 and hasattr(chunk, "columns") and names != known:
            if {*names} != {*known}:
                raise ValueError(f"the stream's channels are {known}, but this chunk's are {names}")
            rows = Rows(rows.array[[names.index(own) for own in known]])
        return rows, signal.index

    def _open(self, channels: list[Any]) -> None:
        self._channels = channels
        if self.method == "auto" and not len(self._watcher.states):
            self._watcher.open(len(channels))

    def _take(self, rows: np.ndarray, dated: bool, undo: Undo) -> list[Alarm]:
        start, drop = self._seen, self._missing == "drop"
        if self.method == "auto":
            from ._auto import Host

            samples = np.ascontiguousarray(
                np.where(np.isinf(rows), np.nan, rows).T if drop else rows.T
            )
            host, events = Host(partial(is_asked, self._question), self._dates.cycles, undo), []
            absent = self._absences.count
            train = int(self._options["train"])
            for part in (
                self._absences.filled(samples, self.n, self._dates, train) if dated else [samples]
            ):
                if self._absences.count > absent:
                    undo.keep_whole(self._watcher.states)
                part.flags.writeable = False
                events += self._watcher.update(part, host)
            position = self._absences.position
            return self._alarms(
                [(position(at), position(raised), *rest) for at, raised, *rest in events]
            )
        self._seen += rows.shape[1]
        raised = self._gaps.feed(self._watcher, rows[0], start, drop)
        if self._kind != "level":
            return self._alarms([(*alarm, self._kind, _UNKNOWN, ()) for alarm in raised])
        sizes = self._recent.take(rows[0], start, raised)
        return self._alarms([
            (*alarm, "level", move, ())
            for alarm, (move, deviation) in zip(raised, sizes, strict=True)
            if is_asked(self._question, "level", move, deviation)
        ])  # fmt: skip

    def _alarms(self, events: list[Any]) -> list[Alarm]:
        names = self._channels or []
        return [
            Alarm(
                place, at, kind=kind, date=self._dates.at(place), raised_date=self._dates.at(at),
                channels=tuple(names[row] for row in rows if len(names) > 1),
                size=None if math.isnan(move.rise) else move.rise,
            )
            for place, at, kind, move, rows in events
        ]  # fmt: skip

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state as JSON. The file is replaced whole or not at all.

        Args:
            path: The file.

        Returns:
            Nothing.

        Raises:
            OSError: The file cannot be written.
            ValueError: The monitor has a `CustomModel`, whose code cannot be saved.

        Examples:
            >>> fastcpd.Monitor("auto").save("state.json")
        """
        if type(self._options.get("model")).__name__ == "CustomModel":
            raise ValueError(
                "a monitor with a CustomModel cannot be saved: the state holds no code"
            )
        content = {
            "method": self.method,
            "missing": self._missing,
            "options": {name: encode(value) for name, value in self.options.items()},
            "seen": self.n,
            "recent": [encode(self._recent.values), self._recent.edge],
            "gaps": self._gaps.rows.tolist(),
            "channels": self._channels,
            "dates": self._dates.state,
            "absences": self._absences.state,
            "state": {name: encode(value) for name, value in self._watcher.state.items()},
        }
        write_record(Path(path), "monitor", _VERSION, content)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Monitor":
        """Open a state that `save` wrote, in this release or an earlier one.

        Args:
            path: The file.

        Returns:
            The monitor, ready for the next sample.

        Raises:
            ValueError: The file is damaged, or is from a later release.

        Examples:
            >>> fastcpd.Monitor("auto").save("state.json")
            >>> fastcpd.Monitor.load("state.json").n
            0
        """
        record = read_record(Path(path), "monitor", _VERSION)
        try:
            monitor = cls(record["method"], missing=record["missing"], **record["options"])
            if missing := {*monitor._options} - {*record["options"]}:
                raise KeyError(*missing)
            monitor._seen, monitor._gaps = (
                checks.whole("seen", record["seen"], 0),
                Gaps(record["gaps"]),
            )
            monitor._watcher.restore({name: decode(own) for name, own in record["state"].items()})
            if monitor.method != "auto":
                monitor._gaps.check(monitor._seen, monitor._watcher.taken)
            if "recent" in record:
                monitor._recent = Recent(*map(decode, record["recent"]))
            monitor._dates = Dates(record.get("dates"))
            earlier = {"step": 0, "rows": [[0, 0]]}  # It carries on as its own release would.
            monitor._absences = Absences(record.get("absences", earlier))
            if record.get("channels"):
                monitor._open(record["channels"])
        except FAULTS as error:
            raise DamagedError(f"{path} is a damaged monitor file: {error!r}") from None
        return monitor

    def __getstate__(self) -> dict[str, Any]:
        """For pickles and copies. The short cut is a view, which they would cut loose."""
        return vars(self) | {"_single": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Its arrays may arrive read-only, as joblib's and Dask's do."""
        vars(self).update(copy.deepcopy(state))

    def __copy__(self) -> "Monitor":
        """Two monitors that shared their state would spoil each other."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        run_length = self._options["run_length"]
        return f"Monitor({self.method!r}, run_length={run_length:g}) at sample {self.n:,}"
