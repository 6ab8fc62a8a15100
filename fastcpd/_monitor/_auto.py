"""The `auto` monitor: the kernel's tests, with the noise and the seasons fitted again at times."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastcpd_kernels._watch import state as layout
from fastcpd_kernels._watch.calibrate import FEWEST, begin, calibrate
from fastcpd_kernels._watch.update import advance_all, advance_one, restart

from .._core import checks
from .._core.findings import Move
from ._events import Raised, carries_on, is_in_another_channel, moved, samples_of, size_of
from ._seasons import LONGEST_PERIOD, checked_periods, fit_seasons, rescale_moves
from ._undo import Undo

KINDS = {layout.LEVEL: "level", layout.VARIANCE: "variance", layout.TREND: "trend"}
_HISTORY, _LONGEST_WAIT = 1 << 14, 1 << 18  # Samples that are fitted, and between two fits.
_LONGEST_HISTORY = 1 << 16  # For the calendar's sake.
_PATIENCE = 3  # Training may take this many times as long, so as to see two days or two weeks.
_POOLED_SHARE = 0.3  # Of the false alarms of several channels, for the test of their sum.
# For each state: where its noise last changed, its alarms since the last fit, and when that was.
_SINCE, _ALARMS, _FITTED = range(3)
Event = tuple[int, int, str, Move, tuple[int, ...]]


class Host(NamedTuple):
    """What the watcher needs of its monitor."""

    is_asked: Callable[[str, Move, float], bool]
    cycles: Callable[[int], tuple[float, ...]]  # From the dates of so many first samples.
    undo: Undo


class AutoWatcher:
    """It sees missing samples, as NaN, since seasons go on through them."""

    def __init__(self, run_length: float, period: Any = None, train: int = 500) -> None:
        self.run_length, self.periods = run_length, checked_periods(period)
        longest = max(self.periods or (0,))
        self.train = max(
            checks.whole("train", train, FEWEST, LONGEST_PERIOD), math.ceil(2 * longest)
        )
        self._history = max(_HISTORY, 1 << (max(self.train, int(4 * longest)) - 1).bit_length())
        self.states, self.weights, self._notes = np.empty((0, 0)), np.empty(0), np.empty((0, 3))
        self.news = np.zeros(0, np.int64)  # What the kernel has said, until that is seen to.
        self._edges = np.zeros((0, 2))  # Where each state last changed, and if it has a slope.
        self._latest: Raised | None = None
        self._cycles: tuple[float, ...] = ()
        self._revised = True  # A monitor from before format 3 keeps the rules that it had.

    @property
    def training(self) -> int:
        """The samples that are still needed before any alarm."""
        if not len(self.states):
            return self.train
        waiting = self.states[self.states[:, layout.READY] == 0]
        whole = len(waiting) == len(self.states)
        return int((waiting[:, layout.DUE] - waiting[:, layout.SEEN]).min()) if whole else 0

    def open(self, channels: int) -> None:
        count = channels + (channels > 1)
        self.states = np.zeros((count, layout.HISTORY + self._history))
        self.states[:, layout.DUE] = self.train
        self.weights, self._notes = np.zeros(channels), np.zeros((count, 3))
        self.news, self._edges = np.zeros(count, np.int64), np.zeros((count, 2))

    @property
    def state(self) -> dict[str, Any]:
        arrays = {"states": self.states, "weights": self.weights, "notes": self._notes}
        more = {"news": self.news, "edges": self._edges, "cycles": self._cycles}
        return {**arrays, **more, "latest": self._latest, "revised": self._revised}

    def restore(self, saved: dict[str, Any]) -> None:
        self._revised = saved.get("revised", False)
        self._take_cycles(tuple(saved.get("cycles", ())))
        if len(saved["weights"]):
            self.open(len(saved["weights"]))
            self.states[:] = saved["states"].reshape(self.states.shape)
            self.weights[:], self._notes[:] = saved["weights"], saved["notes"].reshape(-1, 3)
            if "news" in saved:
                self.news[:], self._edges[:] = saved["news"], saved["edges"].reshape(-1, 2)
        if (latest := saved["latest"]) is not None:
            self._latest = Raised(*latest[: None if self._revised else 4])

    def _take_cycles(self, cycles: tuple[float, ...]) -> None:
        """Make room for four of each, and train on two of those that are short enough."""
        self._cycles = cycles = tuple(own for own in cycles if 2 <= own <= _LONGEST_HISTORY / 4)
        soon = [math.ceil(2 * own) for own in cycles if 2 * own <= _PATIENCE * self.train]
        self.train = max([self.train, *soon])
        history = (
            1 << int(max(4 * max(cycles, default=0), self.train, self._history) - 1).bit_length()
        )
        if len(self.states):  # The ring has not yet come round.
            self.states = np.pad(self.states, [(0, 0), (0, history - self._history)])
        self._history = history

    def prepare_undo(self, undo: Undo, count: int) -> None:
        """For so many more samples."""
        for array in (self.news, self._notes, self._edges, self.weights):
            undo.keep(array)
        undo.keep(self.states, (slice(None), slice(layout.FIXED)))
        cells = (
            int(self.states[0, layout.SEEN]) + np.arange(min(count, self._history))
        ) % self._history
        undo.keep(self.states, (slice(None), layout.HISTORY + cells))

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
            self._noted(row, kind % layout.ATTENTION)
            for row, kind in enumerate(news)
            if kind % layout.ATTENTION
        ]
        if max(news) >= layout.ATTENTION:
            host.undo.keep_whole(self.states)
            untold = self._revised and self.periods is None and not self._cycles
            if untold and self.states[0, layout.SEEN] == self.train:
                self._take_cycles(host.cycles(self.train))
        for row, kind in enumerate(news):
            found += self._refit(row) if kind >= layout.ATTENTION else []
        events = []
        for new in sorted(found, key=lambda own: (own.source == len(self.weights), own.place)):
            channels = moved(self.states, new)
            move, deviation = size_of(self.states[channels[0]], new)
            new, old = new._replace(rises=move.rise > 0), self._latest
            if not host.is_asked(new.kind, move, deviation) or (
                old and is_in_another_channel(old, new)
            ):
                continue
            self._latest = new
            if not (old and self._revised and carries_on(old, new)):
                events.append((new.place, new.raised_at, new.kind, move, tuple(sorted(channels))))
        return sorted(events, key=lambda event: event[:3])

    def _noted(self, row: int, kind: int) -> Raised:
        state, notes = self.states[row], self._notes[row]
        seen = int(state[layout.SEEN])
        notes[_ALARMS] += 1
        crowded = notes[_ALARMS] > 3 + 3 * (seen - notes[_FITTED]) / self.run_length
        if (
            kind == layout.TREND or not state[layout.SIZE_COUNT] or crowded
        ):  # The noise may be of another kind now.
            notes[_SINCE] = (
                seen if not crowded or notes[_SINCE] <= notes[_FITTED] else notes[_SINCE]
            )
            if state[layout.DUE] > seen:
                state[layout.DUE] = min(state[layout.DUE], seen + 2 * self.train)
        edge, sloped = self._edges[row].tolist()
        self._edges[row] = place, _ = state[[layout.PLACE, layout.SLOPED]].tolist()
        sloped = sloped if kind == layout.TREND else state[layout.SLOPED]
        return Raised(int(place), seen - 1, KINDS[kind], row, True, seen, int(edge), bool(sloped))

    def _recent(self, row: int) -> np.ndarray:
        return samples_of(self.states[row], 0, int(self.states[row, layout.SEEN]))

    def _pool(self) -> None:
        """Weigh each channel by its own noise, and fill in the history of their sum."""
        samples = np.array([self._recent(row) for row in range(len(self.weights))])
        for row, own in enumerate(samples):
            moves = np.abs(np.diff(own[~np.isnan(own)]))
            self.weights[row] = 1 / moves.mean() if moves.any() else 0.0
        pooled, seen = (
            (samples * self.weights[:, None]).sum(axis=0),
            int(self.states[-1, layout.SEEN]),
        )
        self.states[-1, layout.HISTORY :][np.arange(seen - len(pooled), seen) % self._history] = (
            pooled
        )

    def _share(self, row: int) -> float:
        count = len(self.weights)
        return 1.0 if count == 1 else _POOLED_SHARE if row == count else (1 - _POOLED_SHARE) / count

    def _refit(self, row: int) -> list[Raised]:
        """Fit the seasons and the noise. The first time, also go back over the samples so far."""
        state, notes = self.states[row], self._notes[row]
        seen, first = int(state[layout.SEEN]), not state[layout.READY]
        if first and seen < self.train:
            state[layout.DUE] = self.train
            return []
        if first and row == len(self.weights):
            self._pool()
        samples = self._recent(row)
        if np.count_nonzero(~np.isnan(samples)) < max(FEWEST, self.train // 2):
            state[layout.DUE] = seen + self.train // 4
            return []
        before = state[: layout.HISTORY].copy()
        # A long history has shown no season, and a new one would soon raise several alarms.
        seasonless = notes[_FITTED] >= self._history and not state[layout.SEASON_COUNT]
        hurried = seen - notes[_SINCE] < _HISTORY and notes[_ALARMS] < 2
        spared = self._revised and self.periods is None and seasonless and hurried
        periods = () if spared else self.periods
        adjusted, changed, figures = fit_seasons(state, samples, periods, self._cycles)
        fresh = adjusted[-int(max(seen - notes[_SINCE], 1)) :]
        fresh = fresh[~np.isnan(fresh)]
        if len(fresh) < self.train and (first or changed or notes[_ALARMS] > 3):
            fresh = adjusted[~np.isnan(adjusted)]
        age = seen - notes[_SINCE]
        state[layout.DUE] = seen + (
            max(age, self.train) if age < _HISTORY else min(3 * age, _LONGEST_WAIT)
        )
        for second in (math.ceil(2 * own) for own in self._cycles if 2 * own > seen):
            state[layout.DUE] = min(state[layout.DUE], second)
        if len(fresh) < self.train and not first:
            state[layout.SEASON_COUNT : layout.HISTORY] = before[layout.SEASON_COUNT :]
            return []
        # A season's errors add this share to the noise of new samples, and take it from its own.
        share, earlier = (
            min(figures / count, 0.6)
            for count in (len(samples), min(notes[_FITTED] or seen, len(samples)))
        )
        notes[_ALARMS], notes[_FITTED] = 0, seen
        slope = calibrate(state, fresh.copy(), self.run_length / self._share(row), self._revised)
        if first:
            alarms = self._replay(row, samples, float(adjusted[~np.isnan(adjusted)][0]), slope)
            rescale_moves(state, math.sqrt((1 + share) / (1 - share)))
            return alarms
        rescale_moves(state, math.sqrt((1 + share) / (1 + earlier)))
        if changed or bool(slope) != bool(state[layout.SLOPED]):
            state[layout.SLOPE], state[layout.SLOPED] = slope, bool(slope)
            state[layout.RAW : layout.RAW + 3] = fresh[:-4:-1]
            self._edges[row, 1] = bool(slope)
            restart(state, changed)
        return []

    def _replay(self, row: int, samples: np.ndarray, first: float, slope: float) -> list[Raised]:
        state, seen = self.states[row], int(self.states[row, layout.SEEN])
        state[layout.SEEN] = seen - len(samples)
        begin(state, first, slope)
        state[layout.READY], self._edges[row, 1] = (
            layout.EXACT if self._revised else 1.0,
            bool(slope),
        )
        kinds = (advance_one(state, value) % layout.ATTENTION for value in samples.tolist())
        alarms = [self._noted(row, kind)._replace(raised_at=seen - 1) for kind in kinds if kind]
        state[layout.DUE] = max(state[layout.DUE], seen + 1)
        return alarms
