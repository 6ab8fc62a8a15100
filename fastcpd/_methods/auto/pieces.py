"""How much work each piece of one long series gets, given what its opening showed."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..._core.driver import Request
from ..._core.findings import Findings, NoiseModel
from ..._core.input import Rows
from ..._model.outline import Outline
from ..._model.pieces.glance import Glance
from .plan import Plan

_OPENING = 1 << 16
WORTH_A_GLANCE = 8 * _OPENING  # Samples.


class _Opening(NamedTuple):
    noise: NoiseModel
    plain: bool  # It has no cycle.
    glance: Glance | None  # If its level is flat too.

    def is_like(self, glance: Glance) -> bool:
        return self.glance is not None and self.glance.is_like(glance)


class PieceFinder:
    """While the noise is as it was in an opening that had no cycle, none is sought."""

    def __init__(self, rows: Rows, plan: Plan, find: Callable[[Rows, Plan], Findings]) -> None:
        self._rows, self._plan, self._find = rows, plan, find
        self._lock = threading.Lock()
        self._read: _Opening | None = None

    def _opening(self) -> _Opening:
        with self._lock:
            if self._read is None:
                part = self._rows.part(0, _OPENING)
                request = replace(self._plan.request, n_changes=None, threads=1)
                found = self._find(part, replace(self._plan, request=request))
                plain = not found.details["periods"] and "cycle" not in found.noise.parameters
                # A note would be of a trend, wandering, logarithms or held values.
                glance = Glance(part.array[0]) if plain and not found.notes else None
                self._read = _Opening(found.noise, plain, glance)
            return self._read

    def if_calm(self, part: Rows, plan: Plan, among_many: bool) -> Findings | None:
        """The tests of the noise alone, if a glance shows that the level is constant."""
        # Rather than wait for another thread to read the opening, guess that it will agree.
        known = self._opening() if among_many and not self._lock.locked() else self._read
        if known and not known.glance:
            return None
        glance = Glance(values := part.array[0])
        if (known and not known.is_like(glance)) or not glance.shows_nothing(plan.request.alpha):
            return None
        constant = Outline([], NoiseModel(""), values, glance.centred)
        found, opening = self._find(part, replace(plan, outline=constant)), self._opening()
        return replace(found, noise=opening.noise) if opening.is_like(glance) else None

    def __call__(self, part: Rows, request: Request) -> Findings:
        whole = replace(self._plan, request=request)
        quick = replace(whole, rules=replace(whole.rules, periods=()))
        found, opening = self.if_calm(part, quick, True), self._opening()
        if found is None and opening.plain:
            found = self._find(part, quick)
        if found and found.noise.name == opening.noise.name and len(found.places) < 2:
            return found
        return self._find(part, whole)
