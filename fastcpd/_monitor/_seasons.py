"""A stream's seasons, as tables by phase in the `auto` monitor's state."""

from typing import Any

import numpy as np

from fastcpd_kernels._watch.state import (
    CELLS,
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


def ring_start(state: np.ndarray) -> int:
    return FIXED + SEASONS * (int(state[CELLS]) or PHASES)


def table_of(state: np.ndarray, k: int) -> np.ndarray:
    """A view of the cells that season `k` uses."""
    period, width = state[PERIODS + k], int(state[CELLS]) or PHASES
    return state[FIXED + k * width :][
        : int(period) if period % 1 == 0 and period <= width else width
    ]


def nearest_cells(cycles: np.ndarray, cells: int) -> np.ndarray:
    return (cycles % 1 * cells + 0.5).astype(int) % cells


def looked_up(table: np.ndarray, times: np.ndarray, period: float) -> np.ndarray:
    return table[nearest_cells(times / period, len(table))]


def season_at(state: np.ndarray, times: np.ndarray) -> np.ndarray:
    total = np.zeros(len(times))
    for k, period in enumerate(state[PERIODS : PERIODS + int(state[SEASON_COUNT])].tolist()):
        total += looked_up(table_of(state, k), times, period)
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
        state[PERIODS + k] = period = member.period
        table = table_of(state, k)
        phases = np.arange(len(table)) * (period / len(table))
        table[:] = np.interp(phases, times % period, season, period=period)
        season = looked_up(table, times, period)
        filled, adjusted = filled - season, adjusted - season
    state[SEASON_COUNT] = len(members)
    found = [member.period for member in members]
    changed = len(found) != len(known) or any(
        abs(new - old) > 0.01 * old for new, old in zip(found, known, strict=True)
    )
    return adjusted, changed, sum(2 * len(member.harmonics) for member in members)


def rescale_moves(state: np.ndarray, factor: float) -> None:
    """Put the moves so far on the scale of those to come, or a better season would be a change."""
    state[[MOVES, SIZE_TOTAL]] *= factor
    for test, total in ((LEVEL_TEST, MARK_MOVES), (SIZE_TEST, MARK_TOTAL)):
        state[test + MARKS + total : test + FAR : 4] *= factor
