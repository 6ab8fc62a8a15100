"""The kernel's states of channels or streams, whose noise and seasons are fitted at times."""

import math
from typing import Any

import numpy as np

from fastcpd_kernels._watch import state as layout
from fastcpd_kernels._watch.calibrate import FEWEST, begin, calibrate, set_normal
from fastcpd_kernels._watch.segment import restart
from fastcpd_kernels._watch.update import advance_until

from .._core import checks
from ._events import RECOVERED, Raised, dated_against_normal, samples_of
from ._phases import keep_in_step
from ._seasons import LONGEST_PERIOD, checked_periods, fit_seasons, rescale_moves, ring_start

KINDS = {layout.LEVEL: "level", layout.VARIANCE: "variance", layout.TREND: "trend"}
_SETTLED, _LONGEST_WAIT = 1 << 14, 1 << 18  # Samples after which fits get rare, and between two.
_LONGEST_HISTORY = 1 << 16  # For the calendar's sake.
_OVERLOOKED = 0.45  # So it is measured again once it is surely nine tenths of what it was.
_PATIENCE = 3  # Training may take this many times as long, so as to see two days or two weeks.
# For each state: where its noise last changed, its alarms since the last fit, and when that was.
# With a given normal, they are instead where each of its seasons was last in step.
SINCE, _ALARMS, _FITTED = range(3)


def _power_of_two(least: float) -> int:
    return 1 << (int(least) - 1).bit_length()


class States:
    """They see missing samples, as NaN, since seasons go on through them."""

    history, cells = _SETTLED, layout.PHASES  # At least: samples that are fitted, and of a season.

    def __init__(self, run_length: float, period: Any = None, train: int = 500) -> None:
        self.run_length, self.periods = run_length, checked_periods(period)
        longest = max(self.periods or (0,))
        self.train = max(
            checks.whole("train", train, FEWEST, LONGEST_PERIOD), math.ceil(2 * longest)
        )
        self.states, self.notes = np.empty((0, 0)), np.empty((0, 3))
        self.edges = np.zeros((0, 2))  # Where each state last changed, and if it has a slope.
        self.cycles: tuple[float, ...] = ()
        self.revised = True  # A monitor from before format 3 keeps the rules that it had.
        self._make_room(longest)

    @property
    def width(self) -> int:
        return layout.FIXED + layout.SEASONS * self.cells + self.history

    def _make_room(self, period: float) -> None:
        """For four cycles. No season has been fitted yet, and no ring has come round."""
        ring, states = layout.FIXED + layout.SEASONS * self.cells, self.states
        self.history = _power_of_two(max(4 * period, self.train, self.history))
        self.cells = max(self.cells, min(math.ceil(period), layout.PHASES))
        if len(states) and self.width > states.shape[1]:
            self.states = np.zeros((len(states), self.width))
            self.states[:, : layout.FIXED] = states[:, : layout.FIXED]
            self.states[:, -self.history :][:, : states.shape[1] - ring] = states[:, ring:]
            self.states[:, layout.CELLS] = self.cells

    def take_cycles(self, cycles: tuple[float, ...]) -> None:
        """Those of the calendar. Train on two of each that is short enough."""
        self.cycles = tuple(cycle for cycle in cycles if 2 <= cycle <= _LONGEST_HISTORY / 4)
        soon = [
            math.ceil(2 * cycle) for cycle in self.cycles if 2 * cycle <= _PATIENCE * self.train
        ]
        self.train = max([self.train, *soon])
        self._make_room(max(self.cycles, default=0))

    def still_training(self, rows: Any) -> np.ndarray:
        """The samples that each of these still needs."""
        ready, due, seen = (self.states[rows, at] for at in (layout.READY, layout.DUE, layout.SEEN))
        return np.where(ready, 0, np.maximum(due, self.train) - seen).astype(int)

    def _run_length(self, row: int) -> float:
        return self.run_length

    def _put_off(self, row: int, wait: float) -> int:
        """How much later than after this `wait` a fit is made."""
        return 0

    def _recent(self, row: int) -> np.ndarray:
        return samples_of(self.states[row], 0, int(self.states[row, layout.SEEN]))

    def hold_to(self, row: int, normal: np.ndarray, age: int = 0) -> None:
        """Take `normal` as the normal for good. So many samples have passed since its end."""
        state, count = self.states[row], np.count_nonzero(~np.isnan(normal))
        state[layout.SEEN] -= age
        adjusted, _, figures = fit_seasons(state, normal, self.periods, self.cycles)
        state[layout.SEEN] += age
        set_normal(state, adjusted[~np.isnan(adjusted)], self._run_length(row))
        share = min(figures / count, 0.6)  # As in `refit`.
        state[layout.NORMAL_MOVE] *= math.sqrt((1 + share) / (1 - share))
        state[layout.DUE], self.edges[row] = -1, (state[layout.SEEN], 0)
        self.notes[row] = state[layout.SEEN] - age - len(normal) / 2
        if self._estimated(row):
            self._schedule_phases(row, len(normal) / 2)

    def _estimated(self, row: int) -> list[int]:
        """The seasons whose periods were neither given nor the calendar's."""
        periods = self.states[row, layout.PERIODS :][: int(self.states[row, layout.SEASON_COUNT])]
        known = (2, *(self.periods or self.cycles))  # At 2, a phase cannot be told from a size.
        return [k for k, period in enumerate(periods.tolist()) if period not in known]

    def _schedule_phases(self, row: int, wait: float) -> None:
        wait = int(min(wait, self.history))
        due = self.states[row, layout.SEEN] + wait + self._put_off(row, wait / 4)
        self.states[row, layout.DUE] = due

    def _refit_phases(self, row: int) -> None:
        state, in_step_at, estimated = self.states[row], self.notes[row], self._estimated(row)
        seen, soon = int(state[layout.SEEN]), state[layout.NORMAL_COUNT] / 2
        age = seen - in_step_at[estimated].max()
        # Over these a drift grows threefold, which tells it from a jump.
        samples = self._recent(row)[-int(age * 2 / 3) :]
        present = ~np.isnan(samples)
        times = np.arange(seen - len(samples), seen)[present]
        if len(times) >= FEWEST:
            for k in estimated:
                in_step_at[k] = keep_in_step(state, k, samples[present], times, in_step_at[k])
        # After a gap the drift may be large, so it is looked for soon.
        self._schedule_phases(row, age if len(times) >= min(soon, len(samples) / 4) else soon)

    def overlook(self, alarm: Raised) -> None:
        """A departure was too small to raise. The next need then not be twice as large."""
        if alarm.kind == "level":
            self.states[alarm.source, layout.AWAY] *= _OVERLOOKED

    def is_away(self, rows: Any) -> bool:
        return bool(self.states[rows, layout.AWAY : layout.AWAY + 2].any())

    def noted(self, row: int, kind: int) -> Raised:
        """The alarm that the kernel has just raised."""
        state, notes = self.states[row], self.notes[row]
        seen, place = int(state[layout.SEEN]), int(state[layout.PLACE])
        edge, sloped = self.edges[row].tolist()
        if state[layout.NORMAL_COUNT]:
            # A season may have drifted out of step. If no period was estimated, DUE stays -1.
            state[layout.DUE] = min(state[layout.DUE], seen + state[layout.NORMAL_COUNT] // 2)
            name = RECOVERED if kind == layout.BACK else KINDS[kind]
            alarm = Raised(place, seen - 1, name, row, True, seen, int(edge), bool(sloped))
            self.edges[row] = (place := dated_against_normal(state, alarm)), name != RECOVERED
            return alarm._replace(place=place)
        notes[_ALARMS] += 1
        crowded = notes[_ALARMS] > 3 + 3 * (seen - notes[_FITTED]) / self.run_length
        if kind == layout.TREND or not state[layout.SIZE_COUNT] or crowded:
            # The noise may be of another kind now.
            notes[SINCE] = seen if not crowded or notes[SINCE] <= notes[_FITTED] else notes[SINCE]
            if state[layout.DUE] > seen:
                due = seen + 2 * self.train + self._put_off(row, self.train)
                state[layout.DUE] = min(state[layout.DUE], due)
        self.edges[row] = place, state[layout.SLOPED]
        sloped = sloped if kind == layout.TREND else state[layout.SLOPED]
        return Raised(place, seen - 1, KINDS[kind], row, True, seen, int(edge), bool(sloped))

    def _schedule(self, row: int, seen: int) -> None:
        age = seen - self.notes[row, SINCE]
        wait = max(age, self.train) if age < _SETTLED else min(3 * age, _LONGEST_WAIT)
        seconds = [math.ceil(2 * cycle) for cycle in self.cycles if 2 * cycle > seen]
        self.states[row, layout.DUE] = min(
            [seen + wait + self._put_off(row, wait)]
            + [second + self._put_off(row, self.train) for second in seconds]
        )

    def refit(self, row: int) -> list[Raised]:
        """Fit the seasons and the noise. The first time, also go back over the samples so far."""
        state, notes = self.states[row], self.notes[row]
        if state[layout.NORMAL_COUNT]:
            self._refit_phases(row)
            return []
        seen, first = int(state[layout.SEEN]), not state[layout.READY]
        if first and seen < notes[SINCE] + self.train:
            state[layout.DUE] = notes[SINCE] + self.train
            return []
        samples = self._recent(row)
        needed = FEWEST if len(samples) == self.history else max(FEWEST, self.train // 2)
        if np.count_nonzero(~np.isnan(samples)) < needed:
            state[layout.DUE] = seen + self.train // 4
            return []
        before = state[: ring_start(state)].copy()
        # A long history has shown no season, and a new one would soon raise several alarms.
        seasonless = notes[_FITTED] >= self.history and not state[layout.SEASON_COUNT]
        hurried = seen - notes[SINCE] < _SETTLED and notes[_ALARMS] < 2
        spared = self.revised and self.periods is None and seasonless and hurried
        periods = () if spared else self.periods
        adjusted, changed, figures = fit_seasons(state, samples, periods, self.cycles)
        fresh = adjusted[-int(max(seen - notes[SINCE], 1)) :]
        fresh = fresh[~np.isnan(fresh)]
        if len(fresh) < self.train and (first or changed or notes[_ALARMS] > 3):
            fresh = adjusted[~np.isnan(adjusted)]
        self._schedule(row, seen)
        if len(fresh) < self.train and not first:
            state[layout.SEASON_COUNT : len(before)] = before[layout.SEASON_COUNT :]
            return []
        # A season's errors add this share to the noise of new samples, and take it from its own.
        share, earlier = (
            min(figures / count, 0.6)
            for count in (len(samples), min(notes[_FITTED] or seen, len(samples)))
        )
        notes[_ALARMS], notes[_FITTED] = 0, seen
        slope = calibrate(state, fresh.copy(), self._run_length(row), self.revised)
        if first:
            alarms = self._replay(row, samples, float(adjusted[~np.isnan(adjusted)][0]), slope)
            rescale_moves(state, math.sqrt((1 + share) / (1 - share)))
            return alarms
        rescale_moves(state, math.sqrt((1 + share) / (1 + earlier)))
        changed |= state[layout.RATED] != before[layout.RATED]
        if changed or bool(slope) != bool(state[layout.SLOPED]):
            state[layout.SLOPE], state[layout.SLOPED] = slope, bool(slope)
            state[layout.RAW : layout.RAW + 3] = fresh[:-4:-1]
            self.edges[row, 1] = bool(slope)
            restart(state, bool(changed))
        return []

    def _replay(self, row: int, samples: np.ndarray, first: float, slope: float) -> list[Raised]:
        state, seen = self.states[row], int(self.states[row, layout.SEEN])
        state[layout.SEEN] = seen - len(samples)
        begin(state, first, slope)
        state[layout.READY], self.edges[row, 1] = layout.EXACT if self.revised else 1.0, bool(slope)
        done, alarms = 0, []
        while done < len(samples):
            done, news = advance_until(state, samples, done)
            if kind := news % layout.ATTENTION:
                alarms.append(self.noted(row, kind)._replace(raised_at=seen - 1))
        state[layout.DUE] = max(state[layout.DUE], seen + 1)
        return alarms
