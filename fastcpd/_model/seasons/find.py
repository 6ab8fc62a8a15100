"""Finds a series' seasons one after another, each in what the others leave."""

import numpy as np

from fastcpd_kernels._structure.atoms import FLOOR
from fastcpd_kernels._structure.periods import FEWEST_CYCLES, likeliest_period
from fastcpd_kernels._structure.seasons import whiten

from .evidence import GROWTH_ODDS, flattened, on_a_grid, weigh_drift, weigh_period
from .fit import Season, Seasons
from .periods import exact_season, inner_period

_MOST_SEASONS = 4
_ROOM_FOR_MORE = 200  # Samples. In fewer, a season that the calendar explains is the only one.


def _next_season(
    values: np.ndarray, times: np.ndarray | None, cycles: tuple[float, ...], search: bool
) -> Season | None:
    whitened, rho = flattened(values, times)
    period, by_calendar = likeliest_period(whitened, np.array(cycles, float), search)
    if not period:
        return None
    best = weigh_period(whitened, rho, period)
    if by_calendar:
        return best.season
    if inner := inner_period(best):
        found = [
            weigh_period(whitened, rho, length) for length in sorted({inner, float(round(inner))})
        ]
        shorter = max(found, key=lambda candidate: round(candidate.evidence, 6))
        best = shorter if shorter.evidence > 0 else best
    return exact_season(values, times, best)


def _size(moves: np.ndarray) -> float:
    """By a measure that the few wild ones hardly touch."""
    return float(np.sqrt(np.abs(moves - np.median(moves))).sum())


def _recurs(values: np.ndarray, left: np.ndarray, harmonics: int, whole: bool) -> bool:
    """Wild events and steps make a comb in the spectrum too, but its season spoils the calm.

    Until a season is `whole`, its missing harmonics may ring in the calm too.
    """
    whitened = np.empty(len(values))
    rho, kurtosis = whiten(values if values.flags.writeable else values.copy(), whitened)
    if kurtosis < 8:
        return True
    if whole:
        noisy = np.median(np.abs(np.diff(values, 2))) > FLOOR
        return not noisy or _size(np.diff(left)) < 1.02 * _size(np.diff(values))
    by_chance = (1 - 2 * harmonics / len(values)) ** 0.25
    return bool(_size(left[1:] - rho * left[:-1]) < _size(whitened[1:]) * by_chance)


def with_growth(
    left: np.ndarray, times: np.ndarray | None, members: tuple[Season, ...]
) -> tuple[Season, ...]:
    """The `members`, allowed to grow or fade if what they have `left` says that they do."""
    if not members or left.max() - left.min() < FLOOR:
        return members
    grown = []
    for season in members:
        roomy = len(left) >= FEWEST_CYCLES * season.period
        if roomy and (found := weigh_drift(left, times, season.period)).evidence > GROWTH_ODDS:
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
    members = {member.period: member for member in known}
    left = Seasons(known, len(values), times).remove(values)
    for _ in range(_MOST_SEASONS):
        if left.max() - left.min() < FLOOR:
            break
        untried = tuple(
            cycle for cycle in cycles if cycle not in members and round(cycle) not in members
        )
        search = len(values) >= _ROOM_FOR_MORE or len(untried) == len(cycles)
        if (season := _next_season(left, times, untried, search)) is None:
            break
        # What a season's strong harmonics hid of its weak ones shows once they are gone.
        same = next(
            (
                known_period
                for known_period in members
                if abs(known_period / season.period - 1) < 1e-3
            ),
            season.period,
        )
        harmonics = {*season.harmonics, *members.get(same, season).harmonics}
        if same in members and harmonics == {*members[same].harmonics}:
            break
        more = members | {same: Season(same, tuple(sorted(harmonics)))}
        rest = Seasons(tuple(sorted(more.values())), len(values), times).remove(values)
        if not _recurs(left, rest, len(season.harmonics), False):
            break
        members, left = more, rest
    if len(members) > len(known) and not _recurs(values, left, 0, True):
        return known
    return with_growth(left, times, tuple(sorted(members.values())))


def given_seasons(
    values: np.ndarray, times: np.ndarray | None, periods: tuple[float, ...]
) -> tuple[Season, ...]:
    """Each of `periods`, with the harmonics that show, and at least its first."""
    members: dict[float, Season] = {}
    span = len(on_a_grid(values, times))
    # Stuck samples may have been cut.
    periods = tuple(period for period in periods if 2 * period <= span)
    for period in periods * 2:  # The second time, for what the strong harmonics hid.
        left = Seasons(tuple(members.values()), len(values), times).remove(values)
        harmonics = weigh_period(*flattened(left, times), period).season.harmonics
        known = members[period].harmonics if period in members else (1,)
        members[period] = Season(period, tuple(sorted({*known, *harmonics})))
    seasons = tuple(members.values())
    return with_growth(Seasons(seasons, len(values), times).remove(values), times, seasons)
