"""The things that can be added to a fit, and what each costs before the data are seen.

An atom is a step or a bend at one place, or a box from there to a stop: a pulse, or a short spike.
It is packed into one integer, so that atoms sort by their places.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import inner_kernel
from .._numerics.arrays import add_scaled, order_of, rescale
from .._numerics.outliers import REACH

BEND, PULSE, SPIKE, STEP = range(4)
MOST_SPIKES = 8  # More outliers than this, of about one size, are the noise's own tail.
FLOOR = 1e-7  # Of the series' range: smaller noise cannot be told from rounding.
_ROOM = 1 << 19
_SHARES = (0.15, 0.2, 0.0, 0.7)  # Of alpha, by kind. Two close steps are also a pulse.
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


class Limits(NamedTuple):
    """What a search may find."""

    level: float  # ln of the p-value that earns a place in the fit.
    shortest: int  # Of a segment at either end.
    shortest_inner: int  # Of any other segment. What is shorter is an outlier.
    longest_spike: int
    slopes: bool
    bends: bool
    stationary: bool  # Whether to rule out the noises that have no fixed mean.


@inner_kernel
def limits_for(level: float, min_size: int, slopes: bool, bends: bool, stationary: bool) -> Limits:
    """`min_size` is 0 for the usual lengths."""
    shortest, inner = (min_size, min_size) if min_size else (3, REACH + 1)
    return Limits(level, shortest, inner, min(inner - 1, REACH), slopes, bends, stationary)


@inner_kernel
def capacity(n: int) -> int:
    """The atoms that one fit holds. Its work grows as their cube, so more are sought in windows."""
    return min(max(int(math.sqrt(_ROOM / n)), MOST_SPIKES + 2), 32)


@inner_kernel
def atom_at(place: int, kind: int, stop: int) -> int:
    return place << 32 | kind << 30 | stop


@inner_kernel
def parts(atom: int) -> tuple[int, int, int]:
    """Its place, its kind, and its stop or 0."""
    return int(atom) >> 32, int(atom) >> 30 & 3, int(atom) & (1 << 30) - 1


@inner_kernel
def draw(atom: int, times: np.ndarray, size: float, out: np.ndarray) -> None:
    """Add it to `out`."""
    place, kind, stop = parts(atom)
    later = out[place : stop if stop else len(out)]
    rescale(later, later, 1.0, -size * times[place] if kind == BEND else size)
    if kind == BEND:
        add_scaled(later, times[place:], size)


@inner_kernel
def edges_of(atoms: np.ndarray, wanted: int, n: int) -> np.ndarray:
    """0, the places of the bends or else of the new levels, in order, and n."""
    places, count = np.zeros(2 * len(atoms) + 2, np.int64), 1
    for atom in atoms:
        place, kind, stop = parts(atom)
        if kind != SPIKE and (kind == BEND) == (wanted == BEND):
            places[count], places[count + 1] = place, stop
            count += 1 + (kind == PULSE)
    places[count] = n
    order = order_of(places[: count + 1])
    for j in range(len(order)):
        order[j] = places[order[j]]
    return order


@inner_kernel
def position(ordered: np.ndarray, value: int) -> int:
    """How many of a few `ordered` values are lower."""
    at = 0
    while at < len(ordered) and ordered[at] < value:
        at += 1
    return at


@inner_kernel
def is_spaced(atoms: np.ndarray, n: int, limits: Limits) -> bool:
    for kind in (STEP, BEND):
        edges = edges_of(atoms, kind, n)
        for j in range(1, len(edges) - 2):
            if edges[j + 1] - edges[j] < limits.shortest_inner:
                return False
    return True


@inner_kernel
def log_prior(atom: int, width: float, n: int, level: float, white: bool) -> float:
    """Set so that an atom raises the evidence just when ln of its p-value is below `level`.

    Its `width` is ln of the number of dates that would fit as well as its own.
    """
    place, kind, stop = parts(atom)
    if kind == SPIKE:
        return -math.log(n * (stop - place) ** 2) - _SPIKE_COST
    places = n * (stop - place) * math.log(n / 4) if kind == PULSE else float(n)
    if white:
        width -= _PULSE_IN_WHITE * (kind == PULSE)
    elif kind != PULSE:
        width += _SHARPNESS * (kind == STEP) - min(width / 2, _VAGUENESS)
    return math.log(_SHARES[kind] / places) + width + _TAIL_FACTOR + level


@inner_kernel
def log_crowding(count: int, white: bool) -> float:
    """The prior's reward for having so many changes. It comes sooner if no noise can mimic them."""
    pace, reward = 1.5 if white else 3.0, -_FIRST_IN_WHITE * (white and count > 0)
    for k in range(int(pace) + 1, count + 1):
        reward += math.log(min(_CROWDING, k / pace))
    return reward
