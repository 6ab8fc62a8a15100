"""Finds the periods of a series, and which harmonics of each stand above the noise around them."""

import functools
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.seasons import weigh_harmonics, whiten

from .fit import Season, Seasons

FEWEST_CYCLES = 3.5  # Two or three swings are changes.
_FEWEST_CALENDAR_CYCLES = 2
_CALENDAR_ODDS, _OTHER_ODDS = 0.5, 5.0  # ln evidence needed; the latter on top of ln n.
_GROWTH_ODDS = 3.0
_ROUNDING = 1e-7
_MOST_SEASONS = 4
_PADDING = 4


class Candidate(NamedTuple):
    evidence: float
    season: Season
    peaks: np.ndarray  # The periodogram at each harmonic, after filtering by `rho`.
    rho: float

    @property
    def power(self) -> np.ndarray:
        """Of each harmonic, before that filter."""
        angles = np.arange(1, len(self.peaks) + 1) * (np.pi / self.season.period)
        return self.peaks / ((1 - self.rho) ** 2 + 4 * self.rho * np.sin(angles) ** 2)


def on_a_grid(values: np.ndarray, times: np.ndarray | None) -> np.ndarray:
    """At every whole time, with gaps bridged. A grid that is mostly gaps is cut short."""
    if times is None:
        return values
    return np.interp(np.arange(min(int(times[-1]) + 1, 8 * len(values))), times, values)


def _whitened(values: np.ndarray, times: np.ndarray | None) -> tuple[np.ndarray, float]:
    """On an even grid, and with most of the fall of the spectrum taken out."""
    values = on_a_grid(values, times)
    result = np.empty(len(values))
    return result, whiten(values if values.flags.writeable else values.copy(), result)[0]


def weigh_period(whitened: np.ndarray, rho: float, period: float) -> Candidate:
    """Over whole cycles, a season lies on multiples of their number, and leaks nowhere else."""
    cycles = int((len(whitened) + 0.49) / period)
    power = np.abs(np.fft.rfft(whitened[-round(cycles * period) :])) ** 2
    kept = np.empty(min(int(period / 2 + 1e-9), (len(power) - 1) // cycles), bool)
    evidence = weigh_harmonics(power, cycles, period % 2 == 0, kept)
    harmonics = tuple((kept.nonzero()[0] + 1).tolist())
    peaks = power[cycles::cycles][: len(kept)]
    return Candidate(evidence if harmonics else -math.inf, Season(period, harmonics), peaks, rho)


@functools.lru_cache(maxsize=64)
def _background_bands(size: int) -> np.ndarray:
    edges = [0]
    while edges[-1] < size:
        edges.append(edges[-1] + _PADDING * 12 + edges[-1] // 2)
    return np.array([*edges[: max(1, len(edges) - 2)], size])


def _peaks(whitened: np.ndarray) -> np.ndarray:
    """The padded periodogram over its running median, so that noise is about exponential."""
    power = np.abs(np.fft.rfft(whitened, _PADDING * len(whitened))) ** 2
    edges = _background_bands(len(power)).tolist()
    pairs = list(pairwise(edges))
    levels = [np.partition(power[a:b], (b - a) // 2)[(b - a) // 2] / math.log(2) for a, b in pairs]
    background = np.interp(np.arange(len(power)), [(a + b) / 2 for a, b in pairs], levels)
    return power / (background + 1e-12 * power.max() + 1e-300)


def _sharpened(peaks: np.ndarray, period: float) -> float:
    """The nearby period whose harmonics hold the most power. Higher ones pin it down better."""
    size, grid = 2 * (len(peaks) - 1), np.arange(len(peaks))
    rate, count, reach = size / period, 1, 2.0
    while True:
        count = min(4 * count, max(1, int(period / 2)))
        trials = rate + np.linspace(-reach, reach, 33)
        totals = np.interp(np.outer(trials, np.arange(1, count + 1)), grid, peaks).sum(axis=1)
        rate, reach = trials[totals.argmax()], 4.0 / count
        if count >= int(period / 2):
            return max(2.0, float(size / rate))


def _suggestions(whitened: np.ndarray) -> list[float]:
    """Periods of which the highest peak is a harmonic, and the lag at which the series repeats."""
    n, peaks = len(whitened), _peaks(whitened)
    lowest, longest = int(_PADDING * FEWEST_CYCLES), n / FEWEST_CYCLES
    if len(peaks) <= lowest or longest < 2:
        return []
    top = lowest + int(peaks[lowest:].argmax())
    periods = []
    if peaks[top] > math.log(n) + 3:
        periods = [j * _PADDING * n / top for j in (1, 2, 3)]
    # In logarithms, many faint harmonics count for more than one strong one.
    echoes = np.fft.irfft(np.log1p(peaks))[: int(longest) + 1] * math.sqrt(n) / 0.42
    if len(echoes) > 4 and echoes[4:].max() > math.sqrt(2 * math.log(n)) + 0.7:
        lag = 4 + int((echoes[4:] > 0.8 * echoes[4:].max()).argmax())
        periods.append(float(lag + echoes[lag : lag + 3].argmax()))
    periods = [_sharpened(peaks, own) for own in periods if own <= longest]
    periods += [float(round(own)) for own in periods if abs(round(own) - own) * n < own**2 / 3]
    return [own for own in dict.fromkeys(round(own, 9) for own in periods) if own <= longest]


def _drift(left: np.ndarray, times: np.ndarray | None, period: float) -> Candidate:
    """A season whose size or phase moves leaves one in what is `left`, once that is tilted back."""
    whitened, rho = _whitened(left, times)
    return weigh_period(
        whitened * (np.arange(len(whitened)) - (len(whitened) - 1) / 2), rho, period
    )


def _polished(values: np.ndarray, times: np.ndarray | None, found: Candidate) -> Season:
    """A fractional period to the precision that the data allow, by Gauss and Newton's steps."""
    period, harmonics, _ = found.season
    power = found.power
    orders = np.array(sorted(harmonics, key=lambda j: -power[j - 1])[:12], float)
    clock = np.arange(float(len(values))) if times is None else times
    clock, moves = clock - clock[-1] / 2, np.diff(values)
    # The taper keeps the harmonics that are left out from pulling at these.
    taper = np.cos(np.pi * clock[1:] / (clock[-1] * 2))
    for _ in range(3):
        angles = np.outer(orders, clock) * (2 * np.pi / period)
        basis = np.concatenate([np.cos(angles), np.sin(angles), [clock / clock[-1]]])
        design = np.diff(basis) * taper
        fitted = np.linalg.lstsq(design @ design.T, design @ (moves * taper), rcond=1e-12)[0]
        a, b = fitted[:-1].reshape(2, -1) * orders
        drift = np.diff(2 * np.pi * clock * (np.append(b, -a) @ basis[:-1])) * taper
        design = np.concatenate([design, [drift * (unit := 1 / (np.abs(drift).max() + 1e-300))]])
        step = np.linalg.lstsq(design @ design.T, design @ (moves * taper), rcond=1e-12)[0][-1]
        limit = 0.2 / clock[-1] / orders.min()
        period = max(2.0, 1 / (1 / period + min(max(float(step * unit), -limit), float(limit))))
    return Season(period, tuple(j for j in harmonics if j <= period / 2) or (1,))


def _exact(values: np.ndarray, times: np.ndarray | None, found: list[Candidate]) -> Season:
    """The best candidate, at a whole period unless the phase would then drift."""
    best = max(found, key=lambda own: round(own.evidence, 6))
    fractional = _polished(values, times, best)
    period = float(round(fractional.period))
    if abs(period - fractional.period) * len(values) > period**2 / 2:
        return fractional
    whole = Season(period, tuple(j for j in best.season.harmonics if j <= period / 2) or (1,))
    drifts = []
    for season in (whole, fractional):
        left = Seasons((season,), len(values), times).remove(values)
        drifts.append(max(0.0, _drift(left, times, season.period).evidence))
        if left.max() - left.min() < _ROUNDING or not drifts[0]:
            return season
    return fractional if drifts[0] > drifts[1] + _GROWTH_ODDS else whole


def _next_season(
    values: np.ndarray, times: np.ndarray | None, cycles: tuple[float, ...]
) -> Season | None:
    whitened, rho = _whitened(values, times)
    n = len(whitened)
    for cycle in cycles:
        periods = [
            own for own in {cycle, float(round(cycle))} if 2 <= own <= n / _FEWEST_CALENDAR_CYCLES
        ]
        found = [weigh_period(whitened, rho, own) for own in sorted(periods)]
        if found and max(own.evidence for own in found) > _CALENDAR_ODDS:
            return max(found, key=lambda own: own.evidence).season
    found = [weigh_period(whitened, rho, own) for own in _suggestions(whitened)]
    found = [own for own in found if own.evidence > 0]
    if not found or max(own.evidence for own in found) < math.log(n) + _OTHER_ODDS:
        return None
    if inner := _inner_period(max(found, key=lambda own: round(own.evidence, 6))):
        periods = sorted({inner, float(round(inner))})
        found = [
            own for own in (weigh_period(whitened, rho, own) for own in periods) if own.evidence > 0
        ] or found
    return _exact(values, times, found)


def _inner_period(found: Candidate) -> float | None:
    """A shorter cycle within this one, such as the day in a week: it has a name of its own."""
    (period, harmonics, _), power = found.season, found.power
    for j in reversed(harmonics[:64]):
        if j > 1 and power[j - 1 :: j].sum() > 0.9 * power[np.array(harmonics) - 1].sum():
            return period / j
    for j in harmonics:
        divides = 5 <= j < len(power) and (period % 1 or period % j == 0)
        if divides and power[j - 1] > max(10 * (power[j - 2] + power[j]), 0.1 * power.sum()):
            return period / j
    return None


def _recurs(values: np.ndarray, left: np.ndarray, harmonics: int) -> bool:
    """Two wild events make a comb in the spectrum too, but its season spoils all other cycles."""
    whitened = np.empty(len(values))
    rho, kurtosis = whiten(values if values.flags.writeable else values.copy(), whitened)
    if kurtosis < 8:
        return True
    sizes = [
        np.sqrt(np.abs(own - np.median(own))).sum()
        for own in (whitened[1:], left[1:] - rho * left[:-1])
    ]
    return bool(sizes[1] < sizes[0] * (1 - 2 * harmonics / len(values)) ** 0.25)


def with_growth(
    left: np.ndarray, times: np.ndarray | None, members: tuple[Season, ...]
) -> tuple[Season, ...]:
    """The `members`, allowed to grow or fade if what they have `left` says that they do."""
    if not members or left.max() - left.min() < _ROUNDING:
        return members
    grown = []
    for season in members:
        roomy = len(left) >= FEWEST_CYCLES * season.period
        if roomy and (found := _drift(left, times, season.period)).evidence > _GROWTH_ODDS:
            growing = {*season.growing, *found.season.harmonics} & {*season.harmonics}
            season = season._replace(growing=tuple(sorted(growing)))
        grown.append(season)
    return tuple(grown)


def find_seasons(
    values: np.ndarray,
    times: np.ndarray | None,
    cycles: tuple[float, ...] = (),
    known: tuple[Season, ...] = (),
) -> tuple[Season, ...]:
    """`known`, and any more. `values` are of range about one.

    The calendar's `cycles` are tried first, and need little evidence.
    """
    members = {own.period: own for own in known}
    left = Seasons(known, len(values), times).remove(values)
    for _ in range(_MOST_SEASONS):
        if left.max() - left.min() < _ROUNDING:
            break
        untried = tuple(own for own in cycles if own not in members and round(own) not in members)
        if (season := _next_season(left, times, untried)) is None:
            break
        # What a season's strong harmonics hid of its weak ones shows once they are gone.
        same = next((own for own in members if abs(own / season.period - 1) < 1e-3), season.period)
        harmonics = {*season.harmonics, *members.get(same, season).harmonics}
        if same in members and harmonics == {*members[same].harmonics}:
            break
        more = members | {same: Season(same, tuple(sorted(harmonics)))}
        rest = Seasons(tuple(sorted(more.values())), len(values), times).remove(values)
        if not _recurs(left, rest, len(season.harmonics)):
            break
        members, left = more, rest
    return with_growth(left, times, tuple(sorted(members.values())))


def given_seasons(
    values: np.ndarray, times: np.ndarray | None, periods: tuple[float, ...]
) -> tuple[Season, ...]:
    """Each of `periods`, with the harmonics that show, and at least its first."""
    members: dict[float, Season] = {}
    for period in periods * 2:  # The second time, for what the strong harmonics hid.
        left = Seasons(tuple(members.values()), len(values), times).remove(values)
        harmonics = weigh_period(*_whitened(left, times), period).season.harmonics
        known = members[period].harmonics if period in members else (1,)
        members[period] = Season(period, tuple(sorted({*known, *harmonics})))
    seasons = tuple(members.values())
    return with_growth(Seasons(seasons, len(values), times).remove(values), times, seasons)
