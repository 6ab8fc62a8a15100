"""Runs of equal values that are not chance: held readings, stuck stretches, and rounding."""

import math
from dataclasses import replace

import numpy as np

from ..._core.findings import Line, Move
from ..._core.timeline import Clock
from ..atoms import Rules
from ..outline import Change, Outline
from .held import FEWEST_READINGS

OPENING = 1 << 14  # Samples that show what sort of series a long one is.
_STUCK_FROM, _FEWEST_LIVE = 8, 24  # Samples.
_ROUNDED_LEVELS = 8


def stuck_stretches(values: np.ndarray, alpha: float) -> tuple[np.ndarray, list[Change]] | None:
    """The samples outside long runs of one value, and those runs' edges, if ties are else rare.

    A season or a slope stops in such a run, which no model of the rest could follow.
    """
    same = values[1:] == values[:-1]
    # A run that is long enough covers four whole bytes of these, wherever it starts.
    if not (same[: len(same) // 4 * 4].view(np.uint32) == 0x01010101).any():
        return None
    starts = np.append(0, np.flatnonzero(~same) + 1)
    lengths = np.diff(starts, append=len(values))
    long = lengths >= _STUCK_FROM
    live = int(lengths[~long].sum())
    log_tie = math.log((live - np.count_nonzero(~long) + 1) / (live + 2))
    logs = math.log(len(values)) + (lengths - 1) * log_tie
    stuck = long & (logs < math.log(alpha))
    if live < _FEWEST_LIVE or log_tie > math.log(0.2) or not 0 < stuck.sum() < FEWEST_READINGS:
        return None
    places = np.flatnonzero(~stuck.repeat(lengths))
    usual, edges = float(np.quantile(np.abs(np.diff(values[places][:OPENING])), 0.9)), {}
    for start, length, log_p in zip(
        *(own[stuck].tolist() for own in (starts, lengths, logs)), strict=True
    ):
        for place in {start, start + length} - {0, len(values)}:
            sides = values[max(0, place - _STUCK_FROM) : place], values[place : place + _STUCK_FROM]
            means = [float(own.mean()) for own in sides]
            if min(abs(means[1] - means[0]), abs(values[place] - values[place - 1])) > usual:
                edges[place] = Change(place, "level", log_p, place, place, Move("level", *means))
            else:
                move = Move("std", *(float((own - own[0]).std()) for own in sides))
                edges[place] = Change(
                    place, "variance", log_p, place, place + (place == start), move
                )
    return places, list(edges.values())


def rounding_step(values: np.ndarray) -> float:
    """The unit of a series that creeps over many levels a unit at a time; 0 for any other."""
    moves = np.abs(values[1:OPENING] - values[: min(len(values), OPENING) - 1])
    if not FEWEST_READINGS <= np.count_nonzero(moves) < len(moves) / 2:
        return 0.0
    unit = float((moves := moves[moves > 0]).min())
    creeps = (
        np.mean(moves < 1.5 * unit) > 0.8 and len(np.unique(values[:OPENING])) >= _ROUNDED_LEVELS
    )
    return unit * bool(creeps)


class Readings:
    """Carries questions from the samples to the readings, and answers back."""

    def __init__(self, places: np.ndarray, n: int, clock: Clock) -> None:
        times = places.astype(float) if clock.times is None else clock.times[places]
        times = times - times[0]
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
        lengths = np.diff(self.places[1:], prepend=0, append=self.n)
        return replace(
            found,
            adjusted=found.adjusted.repeat(lengths),
            residual=found.residual.repeat(lengths),
            transients=self.places[found.transients],
            doubt=found.doubt and found.doubt._replace(place=int(self.places[found.doubt.place])),
            periods=tuple(own * self.hold for own in found.periods),
            line=found.line and Line(self.places[found.line.places], found.line.values),
        )
