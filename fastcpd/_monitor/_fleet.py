"""`Fleet`: many streams that tick together."""

import copy
import math
import os
import signal
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from .._core.containers import missing_rule
from .._core.question import Question
from .._core.storage import DamagedError, read_with_arrays, write_with_arrays
from .._core.threads import spans, thread_count, uninterrupted
from ._absences import Absences
from ._alarm import Alarm
from ._baseline import checked_baseline, take_dates
from ._dates import Dates, dates_of
from ._events import Raised, is_normal
from ._options import checked_values, for_watcher, is_asked, with_defaults
from ._roster import Roster
from ._saved import FAULTS, encode
from ._streams import Event, Streams

_VERSION = 1
_AT_ONCE = 1 << 20  # Values that are taken in before Ctrl-C is heard.
_ARRAYS = ("states", "notes", "edges", "births")


class Fleet:
    """Watches many separate streams, each as `Monitor("auto")` would, in one call for each tick.

    A stream's alarms do not depend on the other streams' values, on the threads, or on how many
    ticks come at once. A fleet belongs to one thread at a time.

    Args:
        streams: Their names, which are text or whole numbers; or how many, named from 0.
        method: Only "auto".
        run_length: The mean number of ticks that you want between false alarms of one stream.
        missing: "drop" takes NaN for a missed tick. "raise" refuses it.
        min_change: Leave out smaller changes: a number in the streams' units, "5%" or "3sd".
        direction: Raise alarms only for changes that go "up", or only for those that go "down".
        baseline: The streams as they should be: ticks × streams, or one series for all of them.
        threads: By default, one for each core.
        **options: `period` and `train`, as for a `Monitor`.

    Raises:
        ValueError: A name comes twice, or an option is not valid.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal((1000, 3))
        >>> x[800:, 1] += 9
        >>> fleet = fastcpd.Fleet(["a", "b", "c"])
        >>> [(alarm.stream, alarm.changepoint) for alarm in fleet.update(x)]
        [('b', 800)]
    """

    def __init__(
        self,
        streams: int | Iterable[str | int],
        method: str = "auto",
        *,
        run_length: float = 100_000,
        missing: str = "drop",
        min_change: float | str | None = None,
        direction: str | None = None,
        baseline: Any = None,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        self.method = checks.choice("method of a fleet", method, ("auto",))
        self._missing, self._threads = missing_rule(missing), thread_count(threads)
        self._options = with_defaults(method, Streams, options | {"run_length": run_length})
        asked = {"min_change": min_change, "direction": direction}
        self._question = Question.taken_from(asked, None)
        self._streams = Streams(**for_watcher(method, self._options, self._question))
        self._roster, self._dates, self._absences = Roster(), Dates(), Absences()
        self._undelivered: list[list[Any]] = []  # Alarms of an update that was interrupted.
        self._held = baseline is not None
        self._shared: np.ndarray | None = None  # One baseline for all, so also for those to come.
        if isinstance(streams, str) or not isinstance(streams, Iterable):
            streams = range(checks.whole("streams", streams, 0))
        names = self._roster.checked_new(streams)
        if baseline is not None:
            index = getattr(baseline, "index", None)
            take_dates(index, self._streams, self._dates, self._absences)
            if np.ndim(baseline) == 1:
                (self._shared,), baseline = self._normals(baseline, [0]), None
        self.add(*names, baseline=baseline)

    @property
    def n(self) -> int:
        """The ticks taken in so far."""
        return self._streams.seen - self._absences.count

    @property
    def streams(self) -> list[Any]:
        """Their names, in the order of the values of a tick."""
        return [*self._roster.columns]

    @property
    def options(self) -> dict[str, Any]:
        """`run_length` and the method's options, defaults included."""
        return self._options | self._question.settings()

    @property
    def training(self) -> int:
        """How many more ticks it needs before every stream can raise an alarm."""
        return int(self._streams.still_training(self._roster.slots).max(initial=0))

    @property
    def away(self) -> list[Any]:
        """The streams that have left their `baseline`, and have not recovered."""
        latest = self._streams.latest if self._held else {}
        return [
            name for slot, name in self._roster.names.items() if not is_normal(latest.get(slot))
        ]

    def __len__(self) -> int:
        return len(self._roster.slots)

    def _normals(self, baseline: Any, names: list[Any]) -> np.ndarray:
        """Streams × samples."""
        if np.ndim(baseline) == 1:
            baseline = np.repeat(np.asarray(baseline)[:, None], len(names), axis=1)
        roster = Roster()
        roster.add(names, [*range(len(names))])
        rows = roster.table(baseline)[0].T
        for stream in np.flatnonzero(np.isnan(rows).all(axis=1))[:1]:
            raise ValueError(f"the baseline has no values for the stream {names[stream]!r}")
        return checked_baseline(rows, self._missing, self._streams)

    def _age_of(self, baseline: Any) -> int:
        """The ticks since its end, as far as dates tell."""
        if (index := dates_of(getattr(baseline, "index", None))) is None:
            return 0
        (last := Dates()).add(0, *last.checked(index[-1:], 1))
        return self._absences.steps_between(
            last.ticks(0, 1)[0], self._dates.ticks(self.n - 1, self.n)[0]
        )

    def add(self, *names: str | int, baseline: Any = None) -> None:
        """Watch more streams from the next tick on. Their positions count from there.

        Args:
            *names: Their values come last in a tick.
            baseline: Their normal, if the fleet was given one for each stream.

        Returns:
            Nothing.

        Raises:
            ValueError: A name is taken, or the baseline is lacking or not wanted.

        Examples:
            >>> fleet = fastcpd.Fleet(["a"])
            >>> fleet.add("b", "c")
            >>> fleet.streams
            ['a', 'b', 'c']
        """
        if not (new := self._roster.checked_new(names)):
            return
        if baseline is not None and not self._held:
            raise ValueError("this fleet was made without a baseline, so its streams take none")
        if baseline is None and self._held and self._shared is None:
            raise ValueError(f"each stream of this fleet has a baseline; give one for {new[0]!r}")
        normals: Any = (
            [self._shared] * len(new) if baseline is None else self._normals(baseline, new)
        )
        age = self._streams.seen if baseline is None else self._age_of(baseline)
        with uninterrupted(signal.SIGINT):
            self._roster.add(new, slots := self._streams.opened(len(new)))
            for slot, normal in zip(slots, normals, strict=True) if self._held else ():
                self._streams.hold_to(slot, normal, age)

    def remove(self, *names: str | int) -> None:
        """Stop watching these streams. Their room goes to those that are added later.

        Args:
            *names: The streams.

        Returns:
            Nothing.

        Raises:
            ValueError: There is no such stream.

        Examples:
            >>> fleet = fastcpd.Fleet(["a", "b"])
            >>> fleet.remove("a")
            >>> fleet.streams
            ['b']
        """
        with uninterrupted(signal.SIGINT):
            for slot in self._roster.remove(names):
                self._streams.close(slot)

    def update(self, row: Any, dates: Any = None) -> list[Alarm]:
        """Take in the next tick, or several.

        Ticks that are refused change nothing. After Ctrl-C, `n` says where to go on from, and the
        alarms so far come with the next update.

        Args:
            row: A value for each stream, in order; or ticks × streams. A dict, a pandas series or a
                data frame gives them by name, and a stream that it leaves out misses those ticks.
            dates: One for each tick. None takes those of a data frame's index.

        Returns:
            A list of the `Alarm`s that were raised, earliest first. Each names its `stream`.

        Raises:
            ValueError: The values do not match the streams.

        Examples:
            >>> fleet = fastcpd.Fleet(["a", "b"])
            >>> fleet.update([1.5, 7.0]), fleet.update({"b": 7.2}), fleet.n
            ([], [], 2)
        """
        rows, own_dates = self._roster.table(row)
        rows = checked_values(rows.T, self.n, self._missing, "fleet").T
        if (dates := own_dates if dates is None else dates) is not None:
            dates = self._dates.checked(dates, len(rows))
        for start, stop in spans(len(rows), max(1, _AT_ONCE // max(len(self), 1))):
            with uninterrupted(signal.SIGINT):
                self._take(rows[start:stop], dates and (dates[0][start:stop], dates[1]))
        alarms = [self._alarm(*event) for event in self._undelivered]
        self._undelivered = []
        return alarms

    def _take(self, rows: np.ndarray, dates: Any) -> None:
        streams, train = self._streams, int(self._options["train"])
        parts: Iterable[np.ndarray] = [rows]
        if dates is not None:
            self._dates.add(self.n, *dates)
            self._dates.forget_old()
            ends_training = self.n < train <= self.n + len(rows) and not self._held
            if ends_training and streams.periods is None:
                streams.take_cycles(self._dates.cycles(train))
            parts = self._absences.filled(rows, self.n, self._dates, train)
        asked, slots = partial(is_asked, self._question), self._roster.slots
        for part in parts:
            events = streams.update(np.ascontiguousarray(part), slots, asked, self._threads)
            self._undelivered += map(self._placed, events)

    def _placed(self, event: Event) -> list[Any]:
        times = int(self._streams.births[event.slot]), event.place, event.raised_at
        size = None if math.isnan(event.size) else float(event.size)
        name = self._roster.names[event.slot]
        return [name, *map(self._absences.position, times), event.kind, size]

    def _alarm(self, name: Any, birth: int, place: int, at: int, kind: str, size: Any) -> Alarm:
        return Alarm(
            place - birth, at - birth, kind=kind, size=size, stream=name,
            date=self._dates.at(place), raised_date=self._dates.at(at),
        )  # fmt: skip

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state. The file is replaced whole or not at all.

        Args:
            path: The file.

        Returns:
            Nothing.

        Raises:
            OSError: The file cannot be written.

        Examples:
            >>> fastcpd.Fleet(3).save("three.fleet")
        """
        streams = self._streams
        content = {
            "missing": self._missing,
            "options": {name: encode(value) for name, value in self.options.items()},
            "streams": [[name, slot] for slot, name in self._roster.names.items()],
            "held": self._held,
            "dates": self._dates.state,
            "absences": self._absences.state,
            "undelivered": self._undelivered,
            "latest": [*streams.latest.values()],
            **{name: getattr(streams, name) for name in ("seen", "free", "cycles")},
        }
        arrays = {name: getattr(streams, name) for name in _ARRAYS}
        arrays |= {} if self._shared is None else {"baseline": self._shared}
        write_with_arrays(Path(path), "fleet", _VERSION, content, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Fleet":
        """Open a fleet that `save` wrote, in this release or an earlier one.

        Args:
            path: The file.

        Returns:
            The fleet, ready for the next tick.

        Raises:
            ValueError: The file is damaged, or is from a later release.

        Examples:
            >>> fastcpd.Fleet(3).save("three.fleet")
            >>> fastcpd.Fleet.load("three.fleet").streams
            [0, 1, 2]
        """
        record = read_with_arrays(Path(path), "fleet", _VERSION)
        try:
            fleet = cls(0, missing=record["missing"], **record["options"])
            streams, arrays, named = fleet._streams, record["arrays"], dict(record["streams"])
            streams.take_cycles(tuple(record["cycles"]))
            vars(streams).update({name: arrays[name] for name in _ARRAYS})
            streams.seen, streams.free = record["seen"], record["free"]
            streams.latest = {alarm.source: alarm for alarm in map(Raised._make, record["latest"])}
            fleet._roster.add([*named], [*named.values()])
            fleet._held, fleet._shared = record["held"], arrays.get("baseline")
            fleet._dates, fleet._absences = Dates(record["dates"]), Absences(record["absences"])
            fleet._undelivered = record["undelivered"]
        except FAULTS as error:
            raise DamagedError(f"{path} is a damaged fleet file: {error!r}") from None
        return fleet

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """Its arrays may arrive read-only, as joblib's and Dask's do."""
        vars(self).update(copy.deepcopy(state))

    def __copy__(self) -> "Fleet":
        """Two fleets that shared their state would spoil each other."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        run_length = self._options["run_length"]
        return f"Fleet({len(self):,} streams, run_length={run_length:g}) at tick {self.n:,}"
