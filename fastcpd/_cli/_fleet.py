"""`fastcpd monitor --by`: rows of many streams, gathered into the ticks of a fleet."""

import json
import signal
import statistics
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._core.threads import uninterrupted
from . import _shared as shared
from ._lines import Lines, line_batches, parsed_dates, warn_if_seen

if TYPE_CHECKING:
    from .._monitor._fleet import Fleet


_EARLY, _DRIFT = 0.1, 0.02  # Of a step. A tick may begin so much sooner than is due, or later.
_GAPS_KEPT, _LONGEST_GAP = 201, 1000


class Tick(NamedTuple):
    values: dict[str, float]
    time: int | None  # Nanoseconds.


class Ticks:
    """A tick lasts the usual time between a stream's rows; without dates, until a name repeats."""

    def __init__(self, wanted: list[str], by: str) -> None:
        self._reader, self._open = Lines(wanted, True, by), Tick({}, None)
        self._first_rows: list[tuple[str, float, int]] = []  # Until the step is known.
        self._times: dict[str, int] = {}
        self._gaps: deque[int] = deque(maxlen=_GAPS_KEPT)
        self._step, self._zone = 0.0, None
        self.problem: str | None = None
        self.repeats = 0

    def ended_by(self, lines: list[str]) -> list[Tick]:
        rows, texts, self.problem = self._reader.parse(lines)
        dates, ended = parsed_dates(texts), list[Tick]()
        times = [None] * len(rows) if dates is None else dates.as_unit("ns").asi8.tolist()
        self._zone = getattr(dates, "tz", self._zone)
        for name, (value,), time in zip(self._reader.keys, rows, times, strict=False):
            if time is None:
                ended += self.closed() if name in self._open.values else []
                self._open.values[name] = value
                continue
            if (gap := time - self._times.get(name, time)) > 0:
                self._gaps.append(gap)
            self._times[name] = time
            self._first_rows.append((name, value, time))
            while self._gaps and self._first_rows:
                ended += self._put(*self._first_rows.pop(0))
        return ended

    def _put(self, name: str, value: float, time: int) -> list[Tick]:
        start, ended = self._open.time, []
        if start is None or time - start >= (1 - _EARLY) * self._step:
            self._step, ended = statistics.median_low(self._gaps), self._taken()
            early = _EARLY * self._step
            late = 0 if start is None else (time - start + early) % self._step - early
            # A tick whose first streams were missed still begins about on time.
            self._open = Tick({}, time - round(max(late - _DRIFT * self._step, 0)))
            if start is not None:  # Ticks that every stream missed. The fleet sees to longer gaps.
                missed = int((time - start + early) // self._step)
                gap = range(1, missed * (missed <= _LONGEST_GAP))
                ended += [Tick({}, start + round(k * self._step)) for k in gap]
        self.repeats += name in self._open.values
        self._open.values[name] = value
        return ended

    def _taken(self) -> list[Tick]:
        tick, self._open = self._open, Tick({}, None)
        return [tick] if tick.values else []

    def closed(self) -> list[Tick]:
        """With what is left, since no more will come for it."""
        rows, self._first_rows = self._first_rows, []
        left = [Tick({name: value for name, value, _ in rows}, rows[0][2])] if rows else []
        return self._taken() + left

    def frame(self, ticks: list[Tick]) -> Any:
        import pandas as pd

        times = [tick.time for tick in ticks]
        dates = None if None in times else pd.to_datetime(times, unit="ns", utc=bool(self._zone))
        return pd.DataFrame([tick.values for tick in ticks], dates)


def read_baseline(file: str, wanted: list[str], by: str) -> Any:
    """Ticks × streams, from a file that is laid out as the input is."""
    ticks = Ticks(wanted, by)
    ended = ticks.ended_by(Path(file).read_text("utf-8", "replace").split("\n"))
    if ticks.problem or not (ended := ended + ticks.closed()):
        raise ValueError(f"{file}: {ticks.problem or 'it has no rows'}")
    return ticks.frame(ended)


class Feeder:
    def __init__(self, fleet: "Fleet", source: Ticks) -> None:
        self._fleet, self._source, self._ignored = fleet, source, set[str]()
        self._latest = fleet._dates.at(fleet.n - 1) if fleet.n else None

    def take(self, ticks: list[Tick]) -> None:
        """A new stream is added just before its first tick."""
        known, start = {*self._fleet.streams, *self._ignored}, 0
        for at, tick in enumerate(ticks):
            if new := [name for name in tick.values if name not in known]:
                self._update(ticks[start:at])
                self._add(new)
                known, start = known.union(new), at
        self._update(ticks[start:])

    def _add(self, names: list[str]) -> None:
        if not self._fleet._held:
            return self._fleet.add(*names)
        shared.notice(f"not watching {', '.join(map(repr, names))}, which the baseline lacks")
        self._ignored.update(names)

    def _update(self, ticks: list[Tick]) -> None:
        if not ticks:
            return
        frame = self._source.frame(ticks)
        if self._latest is not None and ticks[0].time is not None:
            warn_if_seen(frame.index[0], self._latest)
        self._latest = None
        for alarm in self._fleet.update(frame.drop(columns=[*self._ignored], errors="ignore")):
            print(json.dumps(alarm.to_dict()), flush=True)


def watch_streams(fleet: "Fleet", wanted: list[str], by: str) -> None:
    feeder = Feeder(fleet, ticks := Ticks(wanted, by))
    try:
        for lines in line_batches():
            with uninterrupted(signal.SIGINT, signal.SIGTERM):
                feeder.take(ticks.ended_by(lines))
            if ticks.problem:
                raise ValueError(ticks.problem)
    finally:
        with uninterrupted(signal.SIGINT, signal.SIGTERM):
            feeder.take(ticks.closed())
    if count := ticks.repeats:
        shared.notice(
            f"{count:,} rows fell in a tick that had one of their stream, and replaced it"
        )
    if fleet.training:
        shared.notice(
            f"the input ended after {fleet.n:,} ticks, with streams still in training: those were "
            f"not tested, and {fleet.training:,} more ticks are needed"
        )
