"""The states of a fleet's streams: small, in one array, and each fitted at times of its own."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastcpd_kernels._watch import state as layout
from fastcpd_kernels._watch.update import advance_streams

from .._core.findings import Move
from .._core.input import frozen
from .._core.threads import map_chunks, spans
from ._events import RECOVERED, Raised, carries_on, is_normal, samples_of, size_of
from ._states import SINCE, States

_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, however many there are.
_SPREAD = 2  # A fit may come this many waits later.
_WORTH_THREADS = 1 << 13  # Values.


class Event(NamedTuple):
    raised_at: int
    slot: int
    place: int
    kind: str
    size: float


class Streams(States):
    """A stream keeps its slot, which is its row in each array, until it is removed."""

    history, cells = 1 << 11, 336  # The cells of a week of half hours.

    def __init__(self, run_length: float, period: Any = None, train: int = 500) -> None:
        super().__init__(run_length, period, train)
        self.states, self.births = np.zeros((0, self.width)), np.zeros(0, np.int64)
        self.seen = 0  # Ticks, with those that the dates show to be absent.
        self.free: list[int] = []
        self.latest: dict[int, Raised] = {}

    def opened(self, count: int) -> list[int]:
        """Slots for so many streams, which begin at the next tick."""
        if (lacking := count - len(self.free)) > 0:
            more = max(lacking, len(self.states) // 8)
            self.free += range(len(self.states), len(self.states) + more)
            self.states, self.notes, self.edges, self.births = (
                _grown(array, more) for array in (self.states, self.notes, self.edges, self.births)
            )
        slots, self.free = self.free[:count], self.free[count:]
        self.states[slots, layout.SEEN], self.states[slots, layout.CELLS] = self.seen, self.cells
        self.states[slots, layout.DUE] = self.seen + self.train
        self.births[slots] = self.notes[slots, SINCE] = self.edges[slots, 0] = self.seen
        if self.seen:
            self.states[slots, -self.history :] = np.nan
        return slots

    def close(self, slot: int) -> None:
        self.states[slot] = self.notes[slot] = self.edges[slot] = 0
        self.latest.pop(slot, None)
        self.free.append(slot)

    def _put_off(self, row: int, wait: float) -> int:
        return int(row * _GOLDEN % 1 * _SPREAD * wait)

    def _recent(self, row: int) -> np.ndarray:
        return samples_of(self.states[row], self.births[row], int(self.states[row, layout.SEEN]))

    def update(
        self,
        rows: np.ndarray,
        slots: np.ndarray,
        is_asked: Callable[[str, Move, float], bool],
        threads: int,
    ) -> list[Event]:
        """Take in ticks × streams. Each stream goes through them at its own pace."""
        done, news = np.zeros(len(slots), np.int64), np.empty(len(slots), np.int64)
        events: list[Event] = []
        rows = frozen(rows)

        def advance(span: tuple[int, int]) -> int:
            return advance_streams(rows, slots, self.states, done, news, *span)

        count = threads if rows.size >= _WORTH_THREADS else 1
        parts = spans(len(slots), -(-len(slots) // count) or 1)
        while sum(map_chunks(advance, parts, count)):
            for stream in np.flatnonzero(news).tolist():
                slot, kind = int(slots[stream]), int(news[stream])
                found = (
                    [self.noted(slot, kind % layout.ATTENTION)] if kind % layout.ATTENTION else []
                )
                found += self.refit(slot) if kind >= layout.ATTENTION else []
                events += filter(None, (self._event(alarm, is_asked) for alarm in found))
            if done.min() == len(rows):
                break
        self.seen += len(rows)
        return sorted(events)

    def _event(self, new: Raised, is_asked: Callable[[str, Move, float], bool]) -> Event | None:
        """None if it was not asked for, or is more of the event before."""
        old, (move, deviation) = self.latest.get(new.source), size_of(self.states[new.source], new)
        back = new.kind == RECOVERED
        if is_normal(old) if back else not is_asked(new.kind, move, deviation):
            self.overlook(new)
            return None
        self.latest[new.source] = new = new._replace(rises=bool(move.rise > 0))
        if old and not back and carries_on(old, new):
            return None
        return Event(new.raised_at, new.source, new.place, new.kind, move.rise)


def _grown(array: np.ndarray, more: int) -> np.ndarray:
    grown = np.zeros((len(array) + more, *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    return grown
