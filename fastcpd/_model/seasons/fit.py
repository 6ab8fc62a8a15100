"""Takes seasons of known periods out of a series, by one linear map that any series can share."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._numerics.fourier import to_cosines
from fastcpd_kernels._structure.model import Calendar
from fastcpd_kernels._structure.seasons import remove_phase_means, without_slow_part

MOST_CELLS = 1 << 21  # Samples × sinusoids in one exact regression.
_QUICK_CELLS = 1 << 17
WHOLE = 1 << 14  # A longer series is fitted in pieces, which also lets its seasons drift.
_CYCLES_IN_A_PIECE = 64
LONG_PERIOD = 1000  # In a long series, one from here up is rounded to whole samples.
_EVEN = np.empty(0, np.int64)
_MOST_GAPS = 32


class Season(NamedTuple):
    period: float
    harmonics: tuple[int, ...]
    growing: tuple[int, ...] = ()  # Those whose size or phase moves steadily.


class _Regression(NamedTuple):
    basis: np.ndarray
    estimator: np.ndarray


def _sinusoids(rates: list[float], times: np.ndarray) -> np.ndarray:
    distinct = np.array(sorted({round(rate, 12): rate for rate in rates}.values()))
    ticks = times.astype(np.int64)
    if 1024 < ticks[-1] < 4 * len(ticks) and (ticks == times).all():  # Two short tables will do.
        coarse, fine = (
            np.exp(2j * np.pi * (np.outer(distinct, offsets) % 1))
            for offsets in (np.arange(0, ticks[-1] + 1, 64), np.arange(64))
        )
        turns = (coarse[:, :, None] * fine[:, None]).reshape(len(distinct), coarse.shape[1] * 64)
        turns = turns.take(ticks, axis=1)
    else:
        turns = np.exp(2j * np.pi * (np.outer(distinct, times) % 1))
    return np.concatenate([turns.real, turns.imag[distinct < 0.5 - 1e-9]])


def _regression(seasons: tuple[Season, ...], times: np.ndarray) -> _Regression:
    """Least squares on what varies as fast as a season or faster, so that no trend leaks in."""
    rates = [j / season.period for season in seasons for j in season.harmonics]
    line = times / times[-1] - 0.5
    growing = _sinusoids([j / season.period for season in seasons for j in season.growing], times)
    rows = np.concatenate([_sinusoids(rates, times), growing * line, [line, line * line]])
    weighted = without_slow_part(rows, 16 * math.sin(math.pi * min(rates)) ** 2)
    gram = weighted @ rows.T
    gram.flat[:: len(gram) + 1] += 1e-13 * gram.diagonal().max()  # Gaps may hide some phases.
    return _Regression(rows[:-2], np.linalg.inv(gram)[:-2] @ weighted)


@functools.lru_cache(maxsize=512)
def _short_regression(seasons: tuple[Season, ...], n: int) -> _Regression:
    return _regression(seasons, np.arange(float(n)))


@dataclass(frozen=True, eq=False)
class Seasons:
    """`times` is None if they are 0, 1, 2, …."""

    members: tuple[Season, ...]
    n: int
    times: np.ndarray | None = None

    @functools.cached_property
    def _folded(self) -> tuple[Season, ...]:
        """Those for which a regression would be too large, so that each phase gets a mean."""
        return tuple(
            season
            for season in self.members
            if season.period % 1 == 0
            and 2 * season.period <= self.n
            and (self.n > WHOLE or 2 * len(season.harmonics) * self.n > _QUICK_CELLS)
            and (
                len(season.harmonics) > 8
                or not self.n / _CYCLES_IN_A_PIECE <= season.period < LONG_PERIOD
            )
        )

    def _pieces(self, period: float) -> list[slice]:
        count = max(1, self.n // max(WHOLE, int(_CYCLES_IN_A_PIECE * period)))
        return [slice(self.n * j // count, self.n * (j + 1) // count) for j in range(count)]

    @functools.cached_property
    def _regressions(self) -> list[tuple[slice, _Regression]]:
        others = tuple(season for season in self.members if season not in self._folded)
        if not others:
            return []
        pieces = self._pieces(max(season.period for season in others))
        size = pieces[-1].stop - pieces[-1].start
        most = max(4, MOST_CELLS // (2 * size))
        others = tuple(
            season._replace(harmonics=season.harmonics[:most], growing=season.growing[: most // 4])
            for season in others
        )
        if self.times is not None:
            times = self.times
            return [
                (piece, _regression(others, times[piece] - times[piece.start])) for piece in pieces
            ]
        if size * sum(len(season.harmonics) for season in others) <= WHOLE // 8:
            return [(pieces[0], _short_regression(others, size))]
        by_size = functools.cache(lambda n: _regression(others, np.arange(float(n))))
        return [(piece, by_size(piece.stop - piece.start)) for piece in pieces]

    def remove(self, values: np.ndarray) -> np.ndarray:
        """Each series of `values` less its seasons."""
        if not self.members:
            return values
        result = np.array(values, ndmin=2)
        for season in self._folded:
            for piece in self._pieces(season.period):
                ticks = _EVEN if self.times is None else self.times[piece].round().astype(np.int64)
                for row in result:
                    # Across a gap the moving average holds part of a cycle, which a repeat mends.
                    for _ in range(3 if len(ticks) else 1):
                        remove_phase_means(row[piece], ticks, int(season.period), row[piece])
        for piece, regression in self._regressions:
            result[:, piece] -= result[:, piece] @ regression.estimator.T @ regression.basis
        return result.reshape(values.shape)

    @functools.cached_property
    def leverage(self) -> np.ndarray:
        """How much of each cosine coefficient's freedom the fit uses up."""
        n, used = self.n, np.zeros(self.n - 1)
        for season in self._folded:
            used[int(2 * n / season.period) - 2 :] += season.period / n
        for _, regression in self._regressions[:1]:
            used += np.einsum(
                "ij,ij->j", to_cosines(regression.basis), to_cosines(regression.estimator)
            )
        return used.clip(0, 0.99) if self.members else used

    @property
    def calendar(self) -> Calendar:
        """For the kernels, which take a series that is in one piece."""
        harmonics = sum(len(season.harmonics) for season in self.members)
        if self.times is None and self.n * max(harmonics, 1) <= WHOLE // 8:
            return _short_calendar(self.members, self.n)
        return self.new_calendar()

    def new_calendar(self) -> Calendar:
        n, times, spans, ticks = self.n, self.times, np.ones(self.n + 1), _EVEN
        if times is None:
            times = np.arange(float(n))
        else:
            times, steps, ticks = (
                times.astype(float),
                np.diff(times),
                times.round().astype(np.int64),
            )
            widest = np.argsort(-steps, kind="stable")[: min(_MOST_GAPS, n // 4)]
            usual = np.delete(steps, widest).mean()
            wide = widest[steps[widest] > 2 * usual]
            spans[1 + wide] = steps[wide] / usual
        basis, estimator = self._regressions[0][1][:2] if self._regressions else np.empty((2, 0, n))
        folded = np.array([season.period for season in self._folded], np.int64)
        cycles = min(
            [float(times[-1] / season.period) for season in self.members], default=math.inf
        )
        return Calendar(times, spans, folded, ticks, basis, estimator, 1 - self.leverage, cycles)


@functools.lru_cache(maxsize=512)
def _short_calendar(members: tuple[Season, ...], n: int) -> Calendar:
    return Seasons(members, n).new_calendar()


def has_edges(cycle: np.ndarray, members: tuple[Season, ...], whole: float) -> bool:
    """Whether a season with room for segments jumps by a good part of the series' `whole` range."""
    if not members or members[-1].period < 10:
        return False
    jump = np.abs(cycle[1:] - cycle[:-1]).max()
    return bool(jump > 0.5 * (cycle.max() - cycle.min()) and jump > 0.15 * whole)
