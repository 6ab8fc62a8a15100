"""A series that repeats its last reading until the next: each reading counts once."""

from dataclasses import replace

import numpy as np

from ..._core.findings import Line, Move
from ..._core.timeline import Clock
from ..shared.structure import Change, Outline, Rules

_FEWEST_READINGS = 16  # Fewer constant stretches than this are segments.
_OPENING = 1 << 14


def _run_starts(values: np.ndarray) -> np.ndarray:
    return np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)


def reading_places(values: np.ndarray, edges_wanted: bool) -> np.ndarray | None:
    """Where each new reading comes; None if every sample is one.

    With `edges_wanted`, a square wave is left as it is.
    """
    opening = values[:_OPENING]
    if not _FEWEST_READINGS <= np.count_nonzero(opening[1:] != opening[:-1]) < 0.6 * len(opening):
        return None
    starts = _run_starts(opening)
    # Counts and rounded values repeat by chance, and keep coming back to where they were.
    levels = opening[starts]
    returns = np.mean(levels[2:] == levels[:-2])
    if edges_wanted and returns == 1:
        return None
    if (hold := int(np.gcd.reduce(np.diff(starts[1:])))) > 1:
        whole = _run_starts(values)[1:]
        if not (np.diff(whole) % hold).any():
            return np.unique(np.append(0, np.arange(whole[0] % hold, len(values), hold)))
    if np.median(np.diff(starts)) >= 2 and returns < 0.1:
        return _run_starts(values)
    return None


class Readings:
    """Carries questions from the samples to the readings, and answers back."""

    def __init__(self, places: np.ndarray, n: int, clock: Clock) -> None:
        times = places.astype(float) if clock.times is None else clock.times[places]
        self.places, self.n, self.hold = places, n, float(np.median(np.diff(times)))
        self.clock = Clock(times / self.hold, tuple(own / self.hold for own in clock.cycles))

    def rules(self, rules: Rules) -> Rules:
        periods = rules.periods and tuple(
            own / self.hold for own in rules.periods if own >= 2 * self.hold
        )
        return replace(rules, periods=periods, min_size=None)

    def change(self, own: Change) -> Change:
        move = own.move
        if move is not None and own.kind == "trend":
            move = Move(move.measure, move.before / self.hold, move.after / self.hold)
        return own.among(self.places)._replace(move=move)

    def outline(self, found: Outline) -> Outline:
        lengths = np.diff(self.places, append=self.n)
        return replace(
            found,
            adjusted=found.adjusted.repeat(lengths),
            residual=found.residual.repeat(lengths),
            transients=self.places[found.transients],
            doubt=found.doubt and found.doubt._replace(place=int(self.places[found.doubt.place])),
            periods=tuple(own * self.hold for own in found.periods),
            line=found.line and Line(self.places[found.line.places], found.line.values),
        )
