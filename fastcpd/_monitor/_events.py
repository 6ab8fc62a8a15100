"""From the alarms of the `auto` monitor's tests to events: one each, with a size and channels."""

import math
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._watch import state as layout

from .._core.findings import Move
from .._model.verdict.moved import moved_channels
from ._seasons import ring_start, season_at
from ._sizes import EARLIER, measured

RECOVERED = "recovered"
_PLAIN = 8.0  # A squared z.


class Raised(NamedTuple):
    place: int
    raised_at: int
    kind: str
    source: int  # The state that raised it.
    rises: bool = True
    seen: int = 0  # The samples that it rests on. Those of the training are raised later.
    edge: int = 0  # Where its source last changed.
    sloped: bool = False  # Whether it had a slope then, or was already away from its normal.


def samples_of(state: np.ndarray, start: int, stop: int) -> np.ndarray:
    """As many of these positions as its ring still holds."""
    ring = state[ring_start(state) :]
    return ring[np.arange(max(start, int(state[layout.SEEN]) - len(ring), 0), stop) % len(ring)]


def _unseasoned(state: np.ndarray, start: int, stop: int) -> np.ndarray:
    values = samples_of(state, start, stop)
    return values - season_at(state, np.arange(stop - len(values), stop))


def size_of(state: np.ndarray, alarm: Raised) -> tuple[Move, float]:
    """In one channel, with the deviation of its noise."""
    after = _unseasoned(state, alarm.place, alarm.seen)
    if not state[layout.NORMAL_COUNT]:
        first = min(max(alarm.edge, alarm.place - EARLIER), alarm.place - 3)
        return measured(_unseasoned(state, first, alarm.place), after, alarm.kind, alarm.sloped)
    after, deviation = after[~np.isnan(after)], float(state[layout.NORMAL_DEVIATION])
    if alarm.kind == RECOVERED or not len(after):
        return Move(alarm.kind, math.nan, math.nan), deviation
    if alarm.kind == "level":
        return Move("level", float(state[layout.ORIGIN]), float(after.mean())), deviation
    ratio = np.abs(np.diff(after)).mean() / state[layout.NORMAL_MOVE] if len(after) > 1 else np.nan
    return Move("std", deviation, float(deviation * ratio if deviation else after.std())), deviation


def dated_against_normal(state: np.ndarray, alarm: Raised) -> int:
    """The kernel knows only the window that showed it."""
    first = max(alarm.place - 2 * (alarm.seen - alarm.place), alarm.edge)
    gaps = _unseasoned(state, first, alarm.seen) - state[layout.ORIGIN]
    moves = np.abs(np.diff(gaps, prepend=np.nan)) / state[layout.NORMAL_MOVE] - 1
    level, size = (np.nan_to_num(view) for view in (gaps / state[layout.NORMAL_MOVE], moves))
    counts = np.arange(1, len(gaps) + 1)
    if alarm.kind == RECOVERED:  # What came before the return stands out.
        gains = (level.cumsum() ** 2 + size.cumsum() ** 2 * (not state[layout.RATED])) / counts
        return alarm.seen - len(gaps) + min(int(gains.argmax()) + 1, len(gaps) - 1)
    view = size if alarm.kind == "variance" else level
    before = np.median(view[: max(alarm.place - first, 1)]) if alarm.sloped else 0.0
    return alarm.seen - 1 - int(((view - before)[::-1].cumsum() ** 2 / counts).argmax())


def is_normal(latest: Raised | None) -> bool:
    return latest is None or latest.kind == RECOVERED


def is_in_another_channel(old: Raised, new: Raised) -> bool:
    """Whether they are one change, which two channels have raised."""
    slack = 3 + max(own.raised_at - own.place for own in (old, new)) / 2
    return (
        old.source != new.source and old.kind != RECOVERED and abs(new.place - old.place) <= slack
    )


def carries_on(old: Raised, new: Raised) -> bool:
    """Whether `new` is more of the same event: a ramp's slope, or the noise that a step brought."""
    opposed = old.rises != new.rises and (old.kind == "variance") == (new.kind == "variance")
    sudden = new.kind == "level" and old.kind != "trend"
    delay = old.seen - old.place
    slack = 2 + 0.75 * (new.seen - 1 - new.place) + (min(3 * delay, 16) if sudden else 5 * delay)
    opposed |= old.kind == RECOVERED
    return not opposed and new.place < old.seen + slack and old.place - new.place <= slack


def moved(states: np.ndarray, alarm: Raised) -> tuple[int, ...]:
    """The channels that show this change, whether or not each has raised it yet. Most first."""
    count, since = len(states) - (len(states) > 1), alarm.raised_at + 1 - alarm.place
    own = [alarm.source] * (alarm.source < count)
    if count == 1 or not 0 < since < states.shape[1] - ring_start(states[0]) - EARLIER:
        return tuple(own or range(count))
    squares = np.zeros(count)
    for row in range(count):
        samples = samples_of(states[row], alarm.place - EARLIER, alarm.raised_at + 1)
        samples = np.abs(np.diff(samples)) if alarm.kind == "variance" else samples
        before, after = (part[~np.isnan(part)] for part in (samples[:-since], samples[-since:]))
        if len(before) > 8 and len(after):
            # Neighbours that are alike count for less.
            moves, variance = np.diff(before), before.var()
            noise = variance * max(4 * variance / (moves @ moves / len(moves) + 1e-250) - 1, 1)
            error = noise / len(after) + noise / len(before) + 1e-100
            squares[row] = (after.mean() - before.mean()) ** 2 / error
    if squares.max() < _PLAIN + 2 * math.log(count):
        return tuple(own or range(count))
    return (*dict.fromkeys([*own, *moved_channels(np.minimum(squares, 1e6)[None])[0]]),)
