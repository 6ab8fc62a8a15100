"""A stream's seasons, as tables by phase in the `auto` monitor's state."""

from typing import Any

import numpy as np

from fastcpd_kernels._watch.state import (
    FAR,
    FIXED,
    LEVEL_TEST,
    MARK_MOVES,
    MARK_TOTAL,
    MARKS,
    MOVES,
    PERIODS,
    PHASES,
    SEASON_COUNT,
    SEASONS,
    SEEN,
    SIZE_TEST,
    SIZE_TOTAL,
)

from .._core import checks
from .._core.timeline import Clock
from .._model.prepare.series import prepared
from .._model.rules import Rules
from .._model.seasons.fit import Season, Seasons

LONGEST_PERIOD = 1 << 20


def checked_periods(period: Any) -> tuple[float, ...] | None:
    if period is None:
        return None
    listed = np.ravel(period).tolist()
    if listed == [0]:
        return ()
    if not 0 < len(listed) <= SEASONS:
        raise ValueError(f"a monitor takes one to {SEASONS} periods, not {len(listed)}")
    return tuple(sorted(checks.real("period", own, 1.999, LONGEST_PERIOD) for own in listed))


def _cells(period: float) -> int:
    return int(period) if period % 1 == 0 and period <= PHASES else PHASES


def _table(season: np.ndarray, times: np.ndarray, period: float) -> np.ndarray:
    cells = _cells(period)
    return np.interp(np.arange(cells) * (period / cells), times % period, season, period=period)


def season_at(state: np.ndarray, times: np.ndarray) -> np.ndarray:
    total = np.zeros(len(times))
    for k, period in enumerate(state[PERIODS : PERIODS + int(state[SEASON_COUNT])].tolist()):
        cells = _cells(period)
        total += state[FIXED + k * PHASES + (times / period % 1 * cells + 0.5).astype(int) % cells]
    return total


def fit_seasons(
    state: np.ndarray,
    samples: np.ndarray,
    periods: tuple[float, ...] | None,
    cycles: tuple[float, ...],
) -> tuple[np.ndarray, bool, int]:
    """The latest `samples` less their seasons, whether the periods are new ones, and how many
    figures were fitted. The calendar's `cycles` need little evidence."""
    known = state[PERIODS : PERIODS + int(state[SEASON_COUNT])].tolist()
    places, present = np.arange(len(samples)), ~np.isnan(samples)
    filled = np.interp(places, places[present], samples[present] - samples[present][0])
    members: tuple[Season, ...] = ()
    if periods != () and filled.any():  # Outliers are pulled in, or they would recur in the table.
        series = prepared(filled, Clock(None, cycles), Rules(0.05, periods=periods, logs=False))
        filled, members = series.values, series.seasons.members[:SEASONS]
    times, adjusted = state[SEEN] - len(samples) + places, samples
    for k, member in enumerate(members):
        season = filled - Seasons((member,), len(filled)).remove(filled)
        table = _table(season, times, member.period)
        state[FIXED + k * PHASES :][: len(table)], state[PERIODS + k] = table, member.period
        season = table[(times / member.period % 1 * len(table) + 0.5).astype(int) % len(table)]
        filled, adjusted = filled - season, adjusted - season
    state[SEASON_COUNT] = len(members)
    found = [own.period for own in members]
    changed = len(found) != len(known) or not np.allclose(found, known, 0.01)
    return adjusted, changed, sum(2 * len(member.harmonics) for member in members)


def rescale_moves(state: np.ndarray, factor: float) -> None:
    """Put the moves so far on the scale of those to come, or a better season would be a change."""
    state[[MOVES, SIZE_TOTAL]] *= factor
    for test, total in ((LEVEL_TEST, MARK_MOVES), (SIZE_TEST, MARK_TOTAL)):
        state[test + MARKS + total : test + FAR : 4] *= factor
