"""A series' scale, its spikes and its gradual steps, as they show before any fit."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel, twinned
from .._numerics.arrays import extremes, rescaled, sum_of
from .._numerics.elementary import log_in_place
from .._numerics.select import select
from .._numerics.transitions import SLOWEST_STEP, mark_transitions
from .atoms import FLOOR, MOST_SPIKES, SPIKE, atom_at, parts

WILD = 6.0  # Deviations, for a move.
NARROW_RANGE = 1.1  # A ratio of values below which logarithms are only a change of units.
ROOM_FOR_BURSTS = 300  # Samples.
SHORTEST_OUTAGE = 8  # Equal samples.
OPENING = 1 << 14  # Samples that show what sort of series a long one is.


@inner_kernel
def logarithms(values: np.ndarray) -> np.ndarray:
    logs = rescaled(values, 1.0, 0.0)
    log_in_place(logs)
    return logs


@twinned(lambda values, stride: values[::stride].copy(), allocates=True, inner=True)
def every(values: np.ndarray, stride: int) -> np.ndarray:
    chosen = np.empty(-(-len(values) // stride))
    for t in range(len(chosen)):
        chosen[t] = values[t * stride]
    return chosen


@twinned(lambda a, b: np.abs(a - b), allocates=True, inner=True)
def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    distances = np.empty(len(a))
    for t in range(len(a)):
        distances[t] = abs(a[t] - b[t])
    return distances


@allocating_kernel
def varies_by_factors(values: np.ndarray) -> bool:
    """Whether its moves are likelier in logarithms. The model of a short series may overrule it."""
    (low, high), stride = extremes(values), -(-len(values) // OPENING)
    if not high > NARROW_RANGE * low > 0:
        return False
    before, after = every(values[:-1], stride), every(values[1:], stride)
    early, late = logarithms(before), logarithms(after)
    typical = math.exp((sum_of(early) + sum_of(late)) / (2 * len(early)))
    return sum_of(_distances(early, late)) * typical < 0.998 * sum_of(_distances(before, after))


def _apart(a: np.ndarray, b: np.ndarray, limit: float) -> np.ndarray:
    return np.flatnonzero(np.abs(a - b) > limit)


@twinned(_apart, allocates=True, inner=True)
def places_apart(a: np.ndarray, b: np.ndarray, limit: float) -> np.ndarray:
    """Where they differ by more than `limit`."""
    total = 0
    for t in range(len(a)):  # This pass vectorises, and most often it finds few or none.
        total += abs(a[t] - b[t]) > limit
    places, count = np.zeros(total + 1, np.int64), 0
    for t in range(len(a) if total else 0):
        if abs(a[t] - b[t]) > limit:
            places[count], count = t, count + 1
    return places[:count]


@inner_kernel
def wild_moves(values: np.ndarray, deviation: float) -> np.ndarray:
    """The samples from which it moves far."""
    return places_apart(values[1:], values[:-1], 0.8 * WILD * deviation)


@inner_kernel
def box_spikes(
    values: np.ndarray, wild: np.ndarray, deviation: float, reach: int, tamed: np.ndarray
) -> np.ndarray:
    """An atom for each `wild` move that is soon undone, if there are only a few.

    In `tamed` each becomes a plain box above its neighbours, which cannot pass for half a step.
    """
    spikes, count = np.zeros(MOST_SPIKES, np.int64), 0
    for j in range(1, len(wild) * (len(wild) <= 2 * MOST_SPIKES)):
        up, down = wild[j - 1], wild[j]
        rise, fall = values[up + 1] - values[up], values[down] - values[down + 1]
        net = values[down + 1] - values[up]
        undone = rise * fall > 0 and 2 * abs(net) < min(abs(rise), abs(fall))
        if undone and down - up <= reach and not (count and up < parts(spikes[count - 1])[2]):
            spikes[count], count = atom_at(up + 1, SPIKE, down + 1), count + 1
            for t in range(up + 1, down + 1):
                base = values[up] + net * (t - up) / (down + 1 - up)
                tamed[t] = base + min(max(values[t] - base, -WILD * deviation), WILD * deviation)
    return spikes[:count]


@inner_kernel
def outliers_of(values: np.ndarray, tamed: np.ndarray, deviation: float) -> np.ndarray:
    """The samples that were pulled in further than Gaussian noise of this length is."""
    usual = max(0.5, math.sqrt(2 * math.log(len(values))) - 3)
    return places_apart(values, tamed, usual * deviation)


@kernel
def decayed(impulses: np.ndarray, rate: float, out: np.ndarray) -> None:
    """Their sum at each sample, if a share `rate` of each is left after one more."""
    total = 0.0
    for t in range(len(out)):
        out[t] = total = rate * total * (abs(total) > 1e-200) + impulses[t]


@twinned(lambda values, rank: np.partition(values, rank)[rank], inner=True)
def ranked(values: np.ndarray, rank: int) -> float:
    """May shuffle `values`."""
    return select(values, rank)


@kernel
def _transition_limit(values: np.ndarray, deviation: float, rises: np.ndarray, moves: int) -> float:
    if moves < min(SLOWEST_STEP + 2, len(values) / 4):  # All are the step's own: no noise.
        low, high = extremes(values)
        deviation = FLOOR * (high - low)
    # Slow noise moves further in that time: the limit is three deviations of a walk's rise. The
    # lower quartile measures that, since in a short series many of the rises span the step.
    rank = (len(rises) - SLOWEST_STEP - 4) // 4
    return 5 * max(deviation, 2.6 * ranked(rises, rank) - 0.3 * deviation if rank > 0 else 0.0)


@allocating_kernel
def between_levels(values: np.ndarray, deviation: float) -> np.ndarray:
    """The samples on the way, where a plain step takes a few of them."""
    stride, opening = len(values) // 2048 | 1, values[:OPENING]
    rises = _distances(every(values[SLOWEST_STEP:], stride), every(values[:-SLOWEST_STEP], stride))
    moves = len(places_apart(opening[1:], opening[:-1], 0.0))
    limit = _transition_limit(values, deviation, rises, moves)
    steep = places_apart(values[SLOWEST_STEP:], values[:-SLOWEST_STEP], limit)
    if not len(steep):
        return steep
    marks = np.zeros(len(values))
    mark_transitions(values, limit, marks)
    return places_apart(marks, np.zeros(len(values)), 0.0)


@allocating_kernel
def phase_spreads(
    values: np.ndarray, unseasoned: np.ndarray, phases: np.ndarray, relative: bool, out: np.ndarray
) -> int:
    """The median move from cycle to cycle at each phase, over its level if `relative`.

    Where there are too few, or it is only rounding, `out` is left alone. Returns the phases seen.
    """
    counts, totals, seen = np.zeros(len(out), np.int64), np.zeros(len(out)), 0
    for t in range(len(values)):
        counts[phases[t]] += 1
        totals[phases[t]] += values[t]
    ends, grouped = np.zeros(len(out) + 1, np.int64), np.empty(len(values))
    for phase in range(len(out)):
        ends[phase + 1] = ends[phase] + counts[phase]
    for t in range(len(values)):
        grouped[ends[phases[t]]] = unseasoned[t]
        ends[phases[t]] += 1
    low, high = extremes(values)
    for phase in range(len(out)):
        part, seen = grouped[ends[phase] - counts[phase] : ends[phase]], seen + (counts[phase] > 0)
        gap = (
            ranked(_distances(part[1:], part[:-1]), (len(part) - 1) // 2) if len(part) > 8 else 0.0
        )
        if gap > FLOOR * (high - low):
            out[phase] = gap / (totals[phase] / len(part) + gap) if relative else gap
    return seen
