"""The samples that count. Holes, repeats, outages and untrustworthy samples all leave this way."""

from dataclasses import replace

import numpy as np

from ..._core.timeline import Clock
from ..outline import Change, Outline
from ..rules import Rules


class Subset:
    """Carries questions from all `n` samples to those at `places`, and the answers back.

    With `held`, the usual time between those becomes the unit of time.
    """

    def __init__(self, places: np.ndarray, n: int, clock: Clock, held: bool = False) -> None:
        self.places, self._times = places, clock.at(n)
        times = self._times[places] - self._times[places[0]]
        self._unit = float(np.median(np.diff(times))) if held else 1.0
        even = (np.diff(times) == self._unit).all()
        cycles = tuple(cycle / self._unit for cycle in clock.cycles)
        self.clock = Clock(None if even else times / self._unit, cycles)

    def rules(self, rules: Rules) -> Rules:
        if self._unit == 1:
            return rules
        periods = rules.periods and tuple(
            period / self._unit for period in rules.periods if period >= 2 * self._unit
        )
        return replace(rules, periods=periods, min_size=None)

    def change(self, change: Change) -> Change:
        if (move := change.move) is not None and change.kind == "trend":
            move = move.per(self._unit)
        return change.among(self.places)._replace(move=move)

    def outline(self, found: Outline) -> Outline:
        """The fit carries on across a gap, and so does the noise unless it has time to forget."""
        if len(self.places) == len(self._times):
            return found
        times = self._times[self.places]
        fitted, residual = (
            np.interp(self._times, times, part)
            for part in (found.adjusted - found.residual, found.residual)
        )
        if not found.wanders and self._unit == 1:
            nearest = np.interp(self._times, times, np.arange(len(times))).round().astype(np.int64)
            residual[np.abs(self._times - times[nearest]) > 2] = 0.0
        return replace(
            found,
            changes=list(map(self.change, found.changes)),
            adjusted=fitted + residual,
            residual=residual,
            unbroken=None,
            transients=self.places[found.transients],
            periods=tuple(period * self._unit for period in found.periods),
        )
