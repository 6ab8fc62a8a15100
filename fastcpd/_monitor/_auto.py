"""The `auto` monitor: a state for each channel and for their sum, and one alarm for an event."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastcpd_kernels._watch import state as layout
from fastcpd_kernels._watch.calibrate import are_events
from fastcpd_kernels._watch.update import advance_all

from .._core.findings import Move
from ._events import (
    RECOVERED,
    Raised,
    carries_on,
    is_in_another_channel,
    is_normal,
    moved,
    size_of,
)
from ._states import States
from ._undo import Undo

_POOLED_SHARE = 0.3  # Of the false alarms of several channels, for the test of their sum.
Event = tuple[int, int, str, Move, tuple[int, ...]]


class Host(NamedTuple):
    """What the watcher needs of its monitor."""

    is_asked: Callable[[str, Move, float], bool]
    cycles: Callable[[int], tuple[float, ...]]  # From the dates of so many first samples.
    undo: Undo


class AutoWatcher(States):
    def __init__(self, run_length: float, period: Any = None, train: int = 500) -> None:
        super().__init__(run_length, period, train)
        self.weights = np.empty(0)
        self.news = np.zeros(0, np.int64)  # What the kernel has said, until that is seen to.
        self.latest: Raised | None = None

    @property
    def training(self) -> int:
        """The samples that are still needed before any alarm."""
        return int(self.still_training(slice(None)).min()) if len(self.states) else self.train

    def open(self, channels: int) -> None:
        count = channels + (channels > 1)
        self.states = np.zeros((count, self.width))
        self.states[:, layout.DUE] = self.train
        self.weights, self.notes = np.zeros(channels), np.zeros((count, 3))
        self.news, self.edges = np.zeros(count, np.int64), np.zeros((count, 2))

    @property
    def state(self) -> dict[str, Any]:
        arrays = {"states": self.states, "weights": self.weights, "notes": self.notes}
        more = {"news": self.news, "edges": self.edges, "cycles": self.cycles}
        return {**arrays, **more, "latest": self.latest, "revised": self.revised}

    def restore(self, saved: dict[str, Any]) -> None:
        self.revised = saved.get("revised", False)
        self.take_cycles(tuple(saved.get("cycles", ())))
        if len(saved["weights"]):
            self.open(len(saved["weights"]))
            self.states[:] = saved["states"].reshape(self.states.shape)
            self.weights[:], self.notes[:] = saved["weights"], saved["notes"].reshape(-1, 3)
            if "news" in saved:
                self.news[:], self.edges[:] = saved["news"], saved["edges"].reshape(-1, 2)
        if (latest := saved["latest"]) is not None:
            self.latest = Raised(*latest[: None if self.revised else 4])

    def take_normal(self, channels: np.ndarray) -> None:
        rows = [*channels, self._pooled(channels)] if len(channels) > 1 else channels
        for row, normal in enumerate(rows):
            self.hold_to(row, normal)

    def prepare_undo(self, undo: Undo, count: int) -> None:
        """For so many more samples."""
        for array in (self.news, self.notes, self.edges, self.weights):
            undo.keep(array)
        undo.keep(self.states, (slice(None), slice(layout.FIXED)))
        times = int(self.states[0, layout.SEEN]) + np.arange(min(count, self.history))
        undo.keep(self.states, (slice(None), times % self.history - self.history))

    def update(self, rows: np.ndarray, host: Host) -> list[Event]:
        """Take in samples × channels."""
        done, events = 0, self._attend(host) if self.news.any() else []
        while done < len(rows):
            done += advance_all(rows[done:], self.weights, self.states, self.news)
            events += self._attend(host) if self.news.any() else []
        return events

    def _attend(self, host: Host) -> list[Event]:
        """See to what the kernel said of each state at the latest sample."""
        news, self.news[:] = self.news.tolist(), 0
        found = [
            self.noted(row, kind % layout.ATTENTION)
            for row, kind in enumerate(news)
            if kind % layout.ATTENTION
        ]
        if max(news) >= layout.ATTENTION:
            host.undo.keep_whole(self.states)
            untold = self.revised and self.periods is None and not self.cycles
            held = self.states[0, layout.NORMAL_COUNT]  # Then there is no training to end.
            if untold and not held and self.states[0, layout.SEEN] == self.train:
                self.take_cycles(host.cycles(self.train))
        for row, kind in enumerate(news):
            found += self.refit(row) if kind >= layout.ATTENTION else []
        found.sort(key=lambda alarm: (alarm.source == len(self.weights), alarm.place))
        events = (self._event(alarm, host) for alarm in found)
        return sorted(filter(None, events), key=lambda event: event[:3])

    def _event(self, new: Raised, host: Host) -> Event | None:
        """None if it was not asked for, or is more of the event before."""
        old, channels = self.latest, moved(self.states, new)
        move, deviation = size_of(self.states[channels[0]], new)
        new = new._replace(rises=move.rise > 0)
        if new.kind == RECOVERED:
            if is_normal(old) or self.is_away(slice(None)):
                return None
            self.latest = new
            return new.place, new.raised_at, new.kind, move, ()
        if new.source == len(self.weights) and self.is_away(slice(-1)):
            return None  # The sum only follows that channel.
        if not host.is_asked(new.kind, move, deviation):
            self.overlook(new)
            return None
        if old and is_in_another_channel(old, new):
            return None
        self.latest = new
        if old and self.revised and carries_on(old, new):
            return None
        return new.place, new.raised_at, new.kind, move, tuple(sorted(channels))

    def _pooled(self, channels: np.ndarray) -> np.ndarray:
        """Their sum, each weighed by its noise. Rare events would be outliers in it."""
        for row, samples in enumerate(channels):
            moves = np.abs(np.diff(samples := samples[~np.isnan(samples)]))
            counts = moves.any() and not (self.revised and are_events(samples))
            self.weights[row] = 1 / moves.mean() if counts else 0.0
        return (channels * self.weights[:, None]).sum(axis=0)

    def refit(self, row: int) -> list[Raised]:
        state = self.states[row]
        if row == len(self.weights) and not state[layout.READY]:  # Fill in the sum's history.
            pooled = self._pooled(np.array([self._recent(channel) for channel in range(row)]))
            times = np.arange(-len(pooled), 0) + int(state[layout.SEEN])
            state[times % self.history - self.history] = pooled
        return super().refit(row)

    def _run_length(self, row: int) -> float:
        count = len(self.weights)
        share = 1 if count == 1 else _POOLED_SHARE if row == count else (1 - _POOLED_SHARE) / count
        return self.run_length / share
