"""`fastcpd monitor --by`: rows of many streams, gathered into the ticks of a fleet."""

import json
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._core.threads import uninterrupted
from . import _shared as shared
from ._lines import Lines, line_batches, parsed_dates

if TYPE_CHECKING:
    from .._monitor._fleet import Fleet


class Tick(NamedTuple):
    values: dict[str, float]
    dates: list[Any]


class Ticks:
    """A tick ends when a stream comes again, or when a date that the streams share moves on."""

    def __init__(self, wanted: list[str], by: str) -> None:
        self._reader, self._open, self._shares_dates = Lines(wanted, True, by), Tick({}, []), False
        self.problem: str | None = None

    def ended_by(self, lines: list[str]) -> list[Tick]:
        rows, dates, self.problem = self._reader.parse(lines)
        ended = []
        for name, (value,), date in zip(self._reader.keys, rows, dates, strict=False):
            values, earlier = self._open
            if name in values or (self._shares_dates and earlier[-1:] not in ([], [date])):
                self._shares_dates = len({*earlier}) == 1 and (
                    len(earlier) > 1 or self._shares_dates
                )
                ended += self.closed()
            self._open.values[name] = value
            self._open.dates.append(date)
        return ended

    def closed(self) -> list[Tick]:
        tick, self._open = self._open, Tick({}, [])
        return [tick] if tick.values else []


def _frame(ticks: list[Tick]) -> Any:
    import pandas as pd

    dates = parsed_dates([tick.dates[0] for tick in ticks])
    return pd.DataFrame([tick.values for tick in ticks], dates)


def read_baseline(file: str, wanted: list[str], by: str) -> Any:
    """Ticks × streams, from a file that is laid out as the input is."""
    ticks = Ticks(wanted, by)
    ended = ticks.ended_by(Path(file).read_text("utf-8", "replace").split("\n"))
    if ticks.problem or not (ended := ended + ticks.closed()):
        raise ValueError(f"{file}: {ticks.problem or 'it has no rows'}")
    return _frame(ended)


def _with_same_streams(fleet: "Fleet", ticks: list[Tick]) -> Iterator[list[Tick]]:
    """Runs of ticks. A new stream is added just before its first."""
    known, start = {*fleet.streams}, 0
    for at, tick in enumerate(ticks):
        if new := [name for name in tick.values if name not in known]:
            yield from [ticks[start:at]] * (at > start)
            fleet.add(*new)
            known, start = known.union(new), at
    yield from [ticks[start:]] * bool(ticks)


def _take(fleet: "Fleet", ticks: list[Tick]) -> None:
    for run in _with_same_streams(fleet, ticks):
        for alarm in fleet.update(_frame(run)):
            print(json.dumps(alarm.to_dict()), flush=True)


def watch_streams(fleet: "Fleet", wanted: list[str], by: str) -> None:
    ticks = Ticks(wanted, by)
    try:
        for lines in line_batches():
            with uninterrupted(signal.SIGINT, signal.SIGTERM):
                _take(fleet, ticks.ended_by(lines))
            if ticks.problem:
                raise ValueError(ticks.problem)
    finally:
        with uninterrupted(signal.SIGINT, signal.SIGTERM):
            _take(fleet, ticks.closed())
    if fleet.training:
        shared.notice(
            f"the input ended after {fleet.n:,} ticks, with streams still in training: those were "
            f"not tested, and {fleet.training:,} more ticks are needed"
        )
