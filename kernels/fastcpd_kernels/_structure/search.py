"""The set of atoms with the most evidence: where the climb starts, and what it may leave out."""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._numerics.arrays import difference, dot, extremes, rescale, rescaled, sum_of
from .._numerics.fourier import from_cosines
from .atoms import BEND, STEP, atom_at, capacity, is_spaced, parts
from .climb import BETTER, REVIEW, climbed, most_atoms, pruned, settled
from .fit import Fit, adding, empty_fit, is_exact, refit, solved, without
from .model import Model, freed_model, plain_model
from .prepare import places_apart
from .seasons import whiten
from .white import robust_deviation, white_segments

_WIDE_GAP = 8  # Usual steps.
_SPIKY = 12.0  # A kurtosis at which the spectrum shows a few events, and not the noise.


class Outcome(NamedTuple):
    fit: Fit
    empty: Fit
    crowded: bool  # There may be more changes than one fit can hold.


@inner_kernel
def _if_simpler(fit: Fit, dropped: np.ndarray) -> Fit:
    other = settled(without(fit, dropped))
    other = climbed(other) if len(dropped) > 1 else other
    return other if other.score > fit.score + BETTER and len(other.atoms) < len(fit.atoms) else fit


@inner_kernel
def _simplified(fit: Fit) -> Fit:
    """Without atoms that only make up for the wrong date of a bend, or that a season would absorb.

    Such atoms prop each other up, so each pays until the rest have moved to take its place.
    """
    size, cycles = len(fit.atoms) + 1, fit.series.calendar.cycles
    while len(fit.atoms) < size:
        atoms, size, count = fit.atoms, len(fit.atoms), 0
        dropped = np.zeros(size, np.int64)
        for j in range(size if 1 < size <= REVIEW else 0):
            near = False
            for atom in atoms[max(j - 1, 0) : j + 2]:
                near |= parts(atom)[1] == BEND
            dropped[0] = j
            fit = _if_simpler(fit, dropped[:1]) if near and len(fit.atoms) == size else fit
        # A small step in each cycle is a sawtooth, which the season takes back.
        if len(fit.atoms) == size > max(2, cycles / 2):
            sizes, largest = solved(fit).coefficients, 0.0
            for j in range(size):
                largest = max(largest, abs(sizes[j]))
            for j in range(size):
                dropped[count] = j
                count += abs(sizes[j]) < largest / 2
            fit = _if_simpler(fit, dropped[:count]) if count > cycles / 2 else fit
    return fit


@inner_kernel
def _if_promising(empty: Fit, places: np.ndarray, left: np.ndarray, fewest: int) -> np.ndarray:
    """Steps at `places`, if white noise of what they have `left` would about match `empty`."""
    series, count = empty.series, len(places)
    evidence = -0.5 * series.freedom * math.log(dot(left, left) + series.n * series.floor**2)
    if count < fewest or evidence - count * (math.log(series.n / count) + 2) <= empty.score - 6:
        return places[:0]
    for j in range(count):
        places[j] = atom_at(places[j], STEP, 0)
    return places


@inner_kernel
def _steps_in_white(empty: Fit) -> np.ndarray:
    series = empty.series
    n, left = series.n, rescaled(series.unseasoned, 1.0, 0.0)
    moves = difference(left[1:], left[:-1])
    penalty = 0.8 * dot(moves, moves) / n * math.log(n) + n * series.floor**2
    places = white_segments(left, penalty, series.limits.shortest_inner)
    levels, slopes, leaning = np.empty(len(places) + 1), np.empty(len(places) + 1), 0.0
    for j in range(len(levels)):
        start, stop = places[j - 1] if j else 0, places[j] if j < len(places) else n
        part, line = left[start:stop], series.line[start:stop]
        levels[j], line = sum_of(part) / len(part), rescaled(line, 1.0, -sum_of(line) / len(line))
        rescale(part, part, 1.0, -levels[j])
        spread = math.sqrt(dot(part, part) * dot(line, line) / len(part)) + 1e-300
        slopes[j] = dot(part, line) / spread
    for j in range(1, len(places)):
        leaning += slopes[j] if levels[j + 1] > levels[j - 1] else -slopes[j]
    if len(places) > capacity(n) and leaning > 3 * math.sqrt(len(places)):
        return places[:0]  # Each leans towards the next: these are a drift's stairs, and no crowd.
    places = _if_promising(empty, places, left, 2)
    if len(places) > capacity(n) and series.seasonal:
        # One odd cycle gets into the season, and leaves a faint copy of its steps in all others.
        rises = difference(levels[1:], levels[:-1])
        low, high = extremes(rises)
        large = places_apart(rises, np.zeros(len(rises)), 0.3 * max(-low, high))
        for j in range(len(large)):
            places[j] = places[large[j]]
        return places[: len(large)]
    return places


@allocating_kernel
def lone_jumps(moves: np.ndarray, limit: float, apart: int) -> np.ndarray:
    """Where the `moves` have a square above `limit`, with none such near. Those become 0."""
    jumps, count, kept = np.zeros(len(moves) + 2, np.int64), 1, 0
    for t in range(len(moves)):
        jumps[count] = t + 1
        count += moves[t] * moves[t] > limit
    jumps[count], lone = len(moves) + 1, np.zeros(count, np.int64)
    for j in range(1, count):
        if min(jumps[j] - jumps[j - 1], jumps[j + 1] - jumps[j]) >= apart:
            lone[kept], kept, moves[jumps[j] - 1] = jumps[j], kept + 1, 0.0
    return lone[:kept]


@inner_kernel
def _jumps_in_walk(empty: Fit) -> np.ndarray:
    series = empty.series
    moves = difference(series.unseasoned[1:], series.unseasoned[:-1])
    middle, deviation = robust_deviation(moves)
    rescale(moves, moves, 1.0, -middle)
    limit = 2 * math.log(series.n) * deviation**2 + series.n * series.floor**2
    return _if_promising(empty, lone_jumps(moves, limit, series.limits.shortest_inner), moves, 3)


@inner_kernel
def _with_gaps(fit: Fit) -> Fit:
    """With a step at each wide gap where that pays, before bends can be used to make up for it."""
    series = fit.series
    n, limits, spans = series.n, series.limits, series.calendar.spans
    step, width = np.zeros(1, np.int64), np.zeros(1)
    for place in range(
        limits.shortest, (n - limits.shortest + 1) * (len(series.calendar.ticks) > 0)
    ):
        if spans[place] > _WIDE_GAP and len(fit.atoms) < most_atoms(series):
            step[0] = atom_at(place, STEP, 0)
            other = adding(fit, step, width)
            if other.score > fit.score + BETTER and is_spaced(other.atoms, n, limits):
                fit = other
    return fit


@inner_kernel
def _from_best_start(empty: Fit, start: np.ndarray) -> Outcome:
    """Many changes hide each other, by passing for noise. So besides `start`, the sets are tried
    that white noise would need, and a walk."""
    best, most = empty, capacity(empty.series.n)
    starts = start, _steps_in_white(empty), _jumps_in_walk(empty)
    if max(len(start), len(starts[1]), len(starts[2])) > most:
        return Outcome(empty, empty, True)
    for atoms in starts:
        if 0 < len(atoms) <= most_atoms(empty.series):
            fit = settled(pruned(refit(empty, atoms, rescaled(np.zeros(len(atoms)), 0.0, 1.0))))
            best = fit if fit.score > best.score + BETTER else best
    best = _simplified(climbed(_with_gaps(best)))
    return Outcome(best, empty, len(best.atoms) >= most)


@inner_kernel
def freed(fit: Fit) -> Model:
    """Its model, with measured bands if what it leaves calls for them."""
    series = solved(fit).series
    model = freed_model(series, fit.power)
    if model.first_free and (
        is_exact(fit) or whiten(from_cosines(fit.residual), np.empty(series.n))[1] > _SPIKY
    ):
        return plain_model(series)
    return model


@inner_kernel
def search(empty: Fit, start: np.ndarray) -> Outcome:
    """From the fit with no atom. `start` is a set worth trying, besides the search's own."""
    if is_exact(empty):
        return Outcome(empty, empty, False)
    model = freed(empty)
    outcome = _from_best_start(empty_fit(model) if model.first_free else empty, start)
    if len(outcome.fit.atoms) and not outcome.crowded:
        again = freed(outcome.fit)
        if again.first_free or model.first_free:
            return _from_best_start(empty_fit(again), outcome.fit.atoms)
    return outcome
