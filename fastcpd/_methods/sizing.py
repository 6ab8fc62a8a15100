"""Whether a change is as large as `min_change`, and goes in the `direction` that was asked for."""

import functools
from dataclasses import replace

import numpy as np

from .._core.findings import Findings, Move
from .._core.input import Rows
from .._core.question import Question
from .._model.outline import about_a_line
from .._model.verdict.effects import stretch

_SAMPLED = 1 << 16


class Sizing:
    def __init__(self, rows: Rows, found: Findings, question: Question) -> None:
        self._rows, self._found = rows, found
        self._sign, self._least = question.sign, question.least
        self._edges = [0, *found.places.tolist(), rows.n]
        self._deviation = functools.cache(self._measured_deviation)

    def _measured_deviation(self, row: int) -> tuple[float, bool]:
        """About the segments' levels or lines, or of the moves; and whether it is of logarithms."""
        found = self._found
        _, series, logged = stretch(self._rows.row(row), found, 0, min(self._rows.n, _SAMPLED))
        values, cuts, sloped = series.unseasoned, found.places, found.straight
        if found.describes and found.pvalues is not None and found.noise.name != "white":
            cuts = cuts[~np.isnan(found.pvalues)]  # The other breaks are a part of such noise.
        parts = np.split(values, cuts[cuts < len(values)])
        left = np.concatenate(
            [about_a_line(x, np.arange(len(x)))[1] if sloped else x - x.mean() for x in parts]
        )
        spread, moves = float(left.std()), float(np.diff(left).std())
        steady = spread < 2.5 * moves and (sloped or "trend" not in found.kinds)
        return spread if steady else moves, logged

    def admits(self, row: int, size: float, before: float) -> bool:
        if self._sign and not size * self._sign > 0:
            return False
        if self._least is None:
            return True
        deviation, logged = self._deviation(row) if self._least.unit == "sd" else (0.0, False)
        return self._least.is_reached(size, before, deviation * (abs(before) if logged else 1.0))

    def _mean(self, row: int, start: int, stop: int) -> float:
        values = self._rows.row(row).read(start, stop)
        return float(np.nansum(values) / (np.count_nonzero(~np.isnan(values)) or np.nan))

    def _answer(self, j: int) -> tuple[int, Move] | None:
        """The first channel of change j that answers the question, and its move."""
        start, place, stop = self._edges[j : j + 3]
        lead, *others = self._found.channels[j] if self._rows.channels else [0]
        move = self._found.moves[j]
        assert move is not None
        size, before = move.rise, move.before
        if move.measure in ("slope", "growth"):  # How far the corner is from a straight line.
            before = self._mean(lead, max(start, place - 3), place)
            size *= (place - start) * (stop - place) / (stop - start)
            size *= before if move.measure == "growth" else 1
        if self.admits(lead, size, before):
            return lead, move
        sides = (max(start, place - _SAMPLED), place), (place, min(stop, place + _SAMPLED))
        for row in others if move.measure in ("level", "mean") else ():
            move = Move("mean", *(self._mean(row, *side) for side in sides))
            if self.admits(row, move.rise, move.before):
                return row, move
        return None

    def only(self, candidates: list[int]) -> Findings:
        """Those of these changes that answer the question, each led by a channel that does."""
        found, asked = self._found, list[int]()
        moves, channels, sizes = [*found.moves], [*found.channels], found.size_intervals
        sizes = None if sizes is None else sizes.copy()
        for j in candidates:
            if answer := self._answer(j):
                asked.append(j)
                if channels and answer[0] != channels[j][0]:
                    channels[j], moves[j] = (*dict.fromkeys([answer[0], *channels[j]]),), answer[1]
                    if sizes is not None:
                        sizes[j] = np.nan
        led = replace(found, moves=tuple(moves), channels=tuple(channels), size_intervals=sizes)
        return led.only(asked, self._rows.n)
