"""The `auto` monitor: the kernel's tests, with the noise and the seasons fitted again at times."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastcpd_kernels._watch import state as layout
from fastcpd_kernels._watch.calibrate import FEWEST, begin, calibrate
from fastcpd_kernels._watch.update import advance_all, advance_one, restart

from .._core import checks
from .._model.verdict.moved import moved_channels
from ._seasons import LONGEST_PERIOD, checked_periods, fit_seasons, rescale_moves

KINDS = {layout.LEVEL: "level", layout.VARIANCE: "variance", layout.TREND: "trend"}
_HISTORY, _LONGEST_WAIT = 1 << 14, 1 << 18  # Samples that are fitted, and between two fits.
_PLAIN = 8.0  # A squared z.
_EARLIER = 256  # Samples that show how each channel was before a change.
_POOLED_SHARE = 0.3  # Of the false alarms of several channels, for the test of their sum.
# For each state: where its noise last changed, its alarms since the last fit, and when that was.
_SINCE, _ALARMS, _FITTED = range(3)


class Raised(NamedTuple):
    place: int
    raised_at: int
    kind: str
    source: int  # The state that raised it.
    channels: tuple[int, ...] = ()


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
        self._latest: Raised | None = None

    @property
    def training(self) -> int:
        """The samples that are still needed before any alarm."""
        if not len(self.states):
            return self.train
        waiting = self.states[self.states[:, layout.READY] == 0]
        whole = len(waiting) == len(self.states)
        return int((waiting[:, layout.DUE] - waiting[:, layout.SEEN]).min()) if whole else 0

    def open(self, channels: int) -> None:
        self.states = np.zeros((channels + (channels > 1), layout.HISTORY + self._history))
        self.states[:, layout.DUE] = self.train
        self.weights, self._notes = np.zeros(channels), np.zeros((len(self.states), 3))

    @property
    def state(self) -> dict[str, Any]:
        arrays = {"states": self.states, "weights": self.weights, "notes": self._notes}
        return arrays | {"latest": self._latest}

    def restore(self, saved: dict[str, Any]) -> None:
        if len(saved["weights"]):
            self.open(len(saved["weights"]))
            self.states[:] = saved["states"].reshape(self.states.shape)
            self.weights[:], self._notes[:] = saved["weights"], saved["notes"].reshape(-1, 3)
        if (latest := saved["latest"]) is not None:
            self._latest = Raised(latest[0], latest[1], latest[2], latest[3])

    def update(self, rows: np.ndarray) -> list[Raised]:
        """Take in samples × channels."""
        done, alarms, kinds = 0, [], np.zeros(len(self.states), np.int64)
        while done < len(rows):
            done += advance_all(rows[done:], self.weights, self.states, kinds)
            alarms += self.attend(kinds.tolist()) if kinds.any() else []
        return alarms

    def attend(self, news: list[int]) -> list[Raised]:
        """See to what the kernel said of each state at the latest sample."""
        found = [
            self._noted(row, kind % layout.ATTENTION)
            for row, kind in enumerate(news)
            if kind % layout.ATTENTION
        ]
        for row, kind in enumerate(news):
            found += self._refit(row) if kind >= layout.ATTENTION else []
        alarms: list[Raised] = []
        for new in sorted(found, key=lambda own: (own.source == len(self.weights), own.place)):
            if not self._repeats(new):
                self._latest = new
                alarms.append(new._replace(channels=self._moved(new)))
        return sorted(alarms)

    def _repeats(self, new: Raised) -> bool:
        """Whether another channel has already raised this change."""
        if (old := self._latest) is None or old.source == new.source:
            return False
        slack = 3 + max(own.raised_at - own.place for own in (old, new)) / 2
        return abs(new.place - old.place) <= slack

    def _moved(self, alarm: Raised) -> tuple[int, ...]:
        """The channels that show this change, whether or not each has raised it yet."""
        count, since = len(self.weights), alarm.raised_at + 1 - alarm.place
        own = {alarm.source} - {count}
        if count == 1 or not 0 < since < self._history - _EARLIER:
            return tuple(own or range(count))
        squares = np.zeros(count)
        for row in range(count):
            samples = self._recent(row)[-since - _EARLIER :]
            samples = np.abs(np.diff(samples)) if alarm.kind == "variance" else samples
            before, after = (part[~np.isnan(part)] for part in (samples[:-since], samples[-since:]))
            if len(before) > 8 and len(after):
                # Neighbours that are alike count for less.
                moves = np.diff(before)
                noise = before.var() * max(
                    4 * before.var() / (moves @ moves / len(moves) + 1e-250) - 1, 1
                )
                squares[row] = (after.mean() - before.mean()) ** 2 / (
                    noise / len(after) + noise / len(before) + 1e-100
                )
        if squares.max() < _PLAIN + 2 * math.log(count):
            return tuple(own or range(count))
        return tuple(sorted(own | {*moved_channels(np.minimum(squares, 1e6)[None])[0]}))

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
        return Raised(int(state[layout.PLACE]), seen - 1, KINDS[kind], row)

    def _recent(self, row: int) -> np.ndarray:
        state = self.states[row]
        seen, ring = int(state[layout.SEEN]), state[layout.HISTORY :]
        return np.roll(ring, -seen)[-min(seen, len(ring)) :]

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
        if first and row == len(self.weights):
            self._pool()
        samples = self._recent(row)
        if np.count_nonzero(~np.isnan(samples)) < max(FEWEST, self.train // 2):
            state[layout.DUE] = seen + self.train // 4
            return []
        before = state[: layout.HISTORY].copy()
        adjusted, changed, figures = fit_seasons(state, samples, self.periods)
        fresh = adjusted[-int(max(seen - notes[_SINCE], 1)) :]
        fresh = fresh[~np.isnan(fresh)]
        if len(fresh) < self.train and (first or changed or notes[_ALARMS] > 3):
            fresh = adjusted[~np.isnan(adjusted)]
        age = seen - notes[_SINCE]
        state[layout.DUE] = seen + (
            max(age, self.train) if age < _HISTORY else min(3 * age, _LONGEST_WAIT)
        )
        if len(fresh) < self.train and not first:
            state[layout.SEASON_COUNT : layout.HISTORY] = before[layout.SEASON_COUNT :]
            return []
        # A season's errors add this share to the noise of new samples, and take it from its own.
        share, earlier = (
            min(figures / count, 0.6)
            for count in (len(samples), min(notes[_FITTED] or seen, len(samples)))
        )
        notes[_ALARMS], notes[_FITTED] = 0, seen
        slope = calibrate(state, fresh.copy(), self.run_length / self._share(row))
        if first:
            alarms = self._replay(row, samples, float(adjusted[~np.isnan(adjusted)][0]), slope)
            rescale_moves(state, math.sqrt((1 + share) / (1 - share)))
            return alarms
        rescale_moves(state, math.sqrt((1 + share) / (1 + earlier)))
        if changed or bool(slope) != bool(state[layout.SLOPED]):
            state[layout.SLOPE], state[layout.SLOPED] = slope, bool(slope)
            state[layout.RAW : layout.RAW + 3] = fresh[:-4:-1]
            restart(state, changed)
        return []

    def _replay(self, row: int, samples: np.ndarray, first: float, slope: float) -> list[Raised]:
        state, seen = self.states[row], int(self.states[row, layout.SEEN])
        state[layout.SEEN] = seen - len(samples)
        begin(state, first, slope)
        kinds = (advance_one(state, value) % layout.ATTENTION for value in samples.tolist())
        alarms = [self._noted(row, kind)._replace(raised_at=seen - 1) for kind in kinds if kind]
        state[layout.DUE] = max(state[layout.DUE], seen + 1)
        return alarms
