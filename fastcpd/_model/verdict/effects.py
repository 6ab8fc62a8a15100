"""The size of a change at a given date, averaged over the trends and noises that fit around it."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.atoms import BEND, STEP, atom_at
from fastcpd_kernels._structure.effects import weigh_effects

from ..._core.findings import Findings, Move
from ..._core.input import Rows
from ..._core.timeline import Clock
from ..noise.spectra import KINDS, noise_bank
from ..outline import about_a_line, block_means, memory
from ..prepare.series import Prepared, prepared
from ..rules import Rules
from ..seasons.fit import Seasons

_POINTS = 1 << 10  # More samples are averaged in blocks.
_FURTHEST = 1 << 20  # Samples on each side.
_NEIGHBOURS = 4  # Changes on each side that are fitted with it.
# In ln prior. The search doubts a faint slope, so as to see steps. A size must allow for one.
_FOR_A_SLOPE = 2.0
_Z = 1.96


class Effect(NamedTuple):
    move: Move
    low: float  # Of the size's 95% interval.
    high: float
    negative: float  # The chances that the size is below zero,
    positive: float  # and above. The smaller may be too small to subtract from one.


class _Mixture:
    """Of Student's laws."""

    def __init__(self, figures: np.ndarray, freedom: int) -> None:
        weights = np.exp(figures[0] - figures[0].max())
        kept = weights > 1e-4
        self._parts = np.stack([weights / weights[kept].sum(), *figures[1:]])[:, kept]
        self._freedom = max(freedom, 2)
        self.mean = float(self._parts[0] @ self._parts[1])

    def below(self, value: float, side: int = 1) -> float:
        """Or above, on side -1. By Wallace's approximation."""
        weights, sizes, errors = self._parts
        t, v = side * (value - sizes) / (errors + 1e-12 * np.abs(sizes) + 1e-150), self._freedom
        z = np.sign(t) * np.sqrt(v * np.log1p(t * t / v)) * (8 * v + 1) / (8 * v + 3)
        return float(weights @ [math.erfc(half) for half in (-z / 2**0.5).tolist()]) / 2

    def quantile(self, chance: float) -> float:
        _, sizes, errors = self._parts
        low, high = float((sizes - 9 * errors).min()), float((sizes + 9 * errors).max())
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (middle, high) if self.below(middle) < chance else (low, middle)
        return (low + high) / 2


def stretch(row: Rows, found: Findings, start: int, stop: int) -> tuple[np.ndarray, Prepared, bool]:
    """Its values, on the scale that was tested; those prepared; and whether they are logarithms."""
    values, times = row.read(start, stop)[0], row.timeline.every(start, stop).clock.times
    if row.holes:
        present = np.flatnonzero(~np.isnan(values))
        values = (
            np.interp(np.arange(len(values)), present, values[present]) if len(present) else values
        )
    logged = bool(found.details.get("logarithms")) and values.min() > 0
    periods = tuple(
        period for period in found.details.get("periods", ()) if 2 * period + 5 <= len(values)
    )
    values = np.log(values) if logged else np.nan_to_num(values)
    return values, prepared(values, Clock(times), Rules(0.05, periods=periods, logs=False)), logged


def _window(edges: list[int], j: int, cycle: float) -> tuple[int, int]:
    """Around change j, which is at `edges[j + 1]`. Block means must not straddle another."""
    before, place, after = edges[j : j + 3]
    reach = min(32 * min(place - before, after - place) + _POINTS // 2 + int(2 * cycle), _FURTHEST)
    for others in range(_NEIGHBOURS, -1, -1):
        start = max(edges[max(j - others, 0)], place - reach)
        stop = min(edges[min(j + 2 + others, len(edges) - 1)], place + reach)
        if stop - start <= _POINTS:
            break
    return start, stop


def effect_of(row: Rows, found: Findings, j: int, bend: bool = False) -> Effect:
    """Of change j as a step, or else as a bend, in one series or channel."""
    places = found.places.tolist()
    start, stop = _window([0, *places, row.n], j, max(found.details.get("periods") or [0]))
    _, series, logged = stretch(row, found, start, stop)
    if found.spans is not None and found.spans[j] and (move := found.moves[j]):
        # A gradual change is measured as if it had come at once.
        rise = math.log(move.after / move.before) if logged else move.rise
        way = slice(places[j] - start, places[j] - start + int(found.spans[j]))
        left = rise * np.linspace(1, 0, int(found.spans[j]) + 2)[1:-1]
        values, unseasoned = series.values.copy(), series.unseasoned.copy()
        for samples in (values[way], unseasoned[way]):
            samples += left[: len(samples)]
        series = series._replace(values=values, unseasoned=unseasoned)
    place, width = places[j] - start, -(-(stop - start) // _POINTS)
    values, seasons = series.values, series.seasons
    atoms = {place: [BEND] if bend else [STEP]}
    if width > 1:
        values = block_means(series.unseasoned[place % width :], width)
        seasons, place = Seasons((), len(values)), min(max(place // width, 1), len(values) - 1)
        atoms = {place: atoms.popitem()[1]}
    for k in range(max(j - _NEIGHBOURS, 0), min(j + _NEIGHBOURS + 1, len(places)) * (width == 1)):
        if start < places[k] < stop:
            kind = [BEND] if found.kinds[k] == "trend" else [STEP]
            atoms[places[k] - start] = [BEND, STEP] if found.straight else kind
    listed = sorted(atom_at(at, kind, 0) for at, kinds in atoms.items() for kind in kinds)
    if (freedom := len(values) - len(listed) - 2) < 1:
        return Effect(Move("level", math.nan, math.nan), math.nan, math.nan, 0.5, 0.5)
    noise = found.settings.get("noise")
    bank = noise_bank(len(values), noise if noise in KINDS else None)
    figures = weigh_effects(
        values.copy(), seasons.calendar, bank, Rules(0.05).limits, np.array(listed, np.int64)
    )[:, listed.index(atom_at(place, BEND if bend else STEP, 0))]
    figures[0, 1:] += _FOR_A_SLOPE
    figures[1:] /= width if bend else 1
    figures[2] += 1e-12 * np.abs(values).max()  # In an exact fit, all that is left is rounding.
    law = _Mixture(figures, freedom)
    sizes = np.array([law.mean, law.quantile(0.025), law.quantile(0.975)])

    level = series.unseasoned[max(places[j - 1] - start if j else 0, 0) : places[j] - start]
    trend, likeliest = np.unravel_index(figures[0].argmax(), figures[0].shape)
    before = float((level[-5:] if trend or bank.wanders[likeliest] else level).mean())
    if logged and not bend:
        before = math.exp(before)
        sizes = before * np.expm1(sizes.clip(max=300))
    size, low, high = sizes.tolist()
    return Effect(Move("level", before, before + size), low, high, law.below(0), law.below(0, -1))


def bend_effect(row: Rows, found: Findings, j: int) -> Effect:
    effect, place = effect_of(row, found, j, True), int(found.places[j])
    start = max(int(found.places[j - 1]) if j else 0, place - _FURTHEST)
    _, series, logged = stretch(row, found, start, place)
    slope = about_a_line(series.unseasoned, np.arange(place - start))[0]
    move = Move("slope", slope, slope + effect.move.rise)
    return effect._replace(move=move.unlogged() if logged else move)


def spread_effect(row: Rows, found: Findings, j: int) -> Effect:
    """As a step in the logarithm of the moves' size, whose noise stands for spells of wildness."""
    start, place, stop = [0, *found.places.tolist(), row.n][j : j + 3]
    start, stop = max(start, place - _FURTHEST), min(stop, place + _FURTHEST)
    sides = np.split(stretch(row, found, start, stop)[1].unseasoned, [place - start])
    width, (old, new) = max(3, (stop - start) // 256), (np.abs(np.diff(side)) for side in sides)
    if min(len(old), len(new)) < 2 * width:
        raise ValueError(f"{row.timeline.name(place)} has too few samples beside it for a variance")
    sizes = np.concatenate([block_means(old[len(old) % width :], width), block_means(new, width)])
    logs = np.log(sizes + 1e-3 * sizes.mean() + 1e-300)
    step = Findings(np.array([len(old) // width]), ("level",), found.noise)
    effect = effect_of(Rows(logs[None]), step, 0)
    before = float(np.diff(sides[0]).std()) / math.sqrt(2)
    size, low, high = (before * math.expm1(log) for log in (effect.move.rise, *effect[1:3]))
    return effect._replace(move=Move("noise sd", before, before + size), low=low, high=high)


def _error_of_deviation(values: np.ndarray) -> float:
    """As a share of it."""
    squares = np.square((moves := np.diff(values)) / (np.abs(moves).max(initial=0) or 1.0))
    if len(squares) < 4 or not squares.any():
        return 0.0 if len(squares) >= 4 else math.nan
    alike = max(memory(squares), memory(values) ** 2, 0.0)
    return (
        squares.std() / squares.mean() / 2 * math.sqrt((1 + alike) / (1.001 - alike) / len(squares))
    )


def size_interval(row: Rows, found: Findings, j: int, move: Move) -> tuple[float, float]:
    """It holds the size of `move`. NaN unless that is a level, a slope or a deviation."""
    if move.measure in ("level", "mean", "slope", "growth"):
        low, high = effect_of(row, found, j, move.measure in ("slope", "growth"))[1:3]
    elif move.measure in ("std", "noise sd", "mean move"):
        start, place, stop = [0, *found.places.tolist(), row.n][j : j + 3]
        sides = (max(start, place - _FURTHEST), place), (place, min(stop, place + _FURTHEST))
        old, new = (_error_of_deviation(stretch(row, found, *side)[0]) for side in sides)
        reach = _Z * math.hypot(old * move.before, new * move.after)
        low, high = move.rise - reach, move.rise + reach
    else:
        return math.nan, math.nan
    low, high = min(low, move.rise), max(high, move.rise)
    if low < 0 < high and found.pvalues is not None and found.pvalues[j] <= 0.05:
        # Its test has ruled out zero, by as many standard errors as its p-value says at the least.
        end = move.rise * max(1 + _Z / NormalDist().inv_cdf(found.pvalues[j] / 2), 1e-3)
        low, high = (end, high) if move.rise > 0 else (low, end)
    return low, high
