"""The things that can be added to a fit, and what each costs before the data are seen."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._numerics.outliers import REACH

STEP, BEND, PULSE, SPIKE = "step", "bend", "pulse", "spike"
LONGEST_SPIKE = REACH
MOST_SPIKES = 8  # More outliers than this, of about one size, are the noise's own tail.
FLOOR = 1e-7  # Of the series' range: smaller noise cannot be told from rounding.
_SHARES = {STEP: 0.7, BEND: 0.15, PULSE: 0.2}  # Of alpha. Two close steps are also a pulse.
# A likelihood ratio, averaged over dates, passes b with chance about √(2/π) / (z·b); z is near 5.
_TAIL_FACTOR = 1.85
_SPIKE_COST = 3.5  # So that a spike does not take the first sample of a step.
# A change with a vague date is what slow noise makes, so it loses half its credit, up to this.
_VAGUENESS = 1.5
_SHARPNESS = 0.2  # Part of the alpha that this saves goes back to the steps.
# Each change makes the next likelier, as in Benjamini and Hochberg's rule, by up to this factor.
_CROWDING = 3.0
# With no other noise to doubt them, the first change and any pulse pay more, to keep to alpha.
_FIRST_IN_WHITE, _PULSE_IN_WHITE = 0.5, 1.0


class Atom(NamedTuple):
    """A step or a bend at `place`, or a box from there to `stop`: a pulse, or a short spike."""

    place: int
    kind: str
    stop: int = 0

    def draw(self, times: np.ndarray, zeros: np.ndarray, size: float = 1.0) -> None:
        if self.kind == BEND:
            zeros[self.place :] += size * (times[self.place :] - times[self.place])
        else:
            zeros[self.place : self.stop or None] += size

    @property
    def edges(self) -> tuple[int, ...]:
        """Where it starts a new level."""
        return (
            (self.place,) if self.kind == STEP else (self.place, self.stop) * (self.kind == PULSE)
        )


@dataclass(frozen=True)
class Rules:
    """What to look for."""

    alpha: float
    noise: str | None = None
    min_size: int | None = None
    periods: tuple[float, ...] | None = None  # None asks for a search.
    stationary: bool = False  # Whether to rule out the noises that have no fixed mean.
    slopes: bool = True
    bends: bool = True
    logs: bool = True  # Whether a positive series is also tried in logarithms.
    strict: bool = False  # Whether the fit holds only what is significant at alpha.

    @cached_property
    def shortest(self) -> int:
        """Of a segment at either end."""
        return self.min_size or 3

    @cached_property
    def shortest_inner(self) -> int:
        """Of any other segment. What is shorter is an outlier."""
        return self.min_size or LONGEST_SPIKE + 1

    @property
    def longest_spike(self) -> int:
        return min(self.shortest_inner - 1, LONGEST_SPIKE)

    @cached_property
    def search_level(self) -> float:
        """ln of the p-value that earns a place in the fit. A small alpha only reports fewer."""
        return math.log(self.alpha if self.strict else max(self.alpha, 1e-3))


def log_prior(atom: Atom, width: float, n: int, rules: Rules) -> float:
    """Set so that an atom raises the evidence just when its p-value is below the search level."""
    length = atom.stop - atom.place
    if atom.kind == SPIKE:
        return -math.log(n * length * length) - _SPIKE_COST
    places = n * length * math.log(n / 4) if atom.kind == PULSE else n
    if rules.noise == "white":
        width -= _PULSE_IN_WHITE * (atom.kind == PULSE)
    elif atom.kind != PULSE:
        width += _SHARPNESS * (atom.kind == STEP) - min(width / 2, _VAGUENESS)
    return math.log(_SHARES[atom.kind] / places) + width + _TAIL_FACTOR + rules.search_level


def log_crowding(count: int, rules: Rules) -> float:
    """The prior's reward for having so many changes. It comes sooner if no noise can mimic them."""
    white = rules.noise == "white"
    pace = 1.5 if white else 3.0
    rewards = [math.log(min(_CROWDING, k / pace)) for k in range(int(pace) + 1, count + 1)]
    return sum(rewards) - _FIRST_IN_WHITE * (white and count > 0)
