"""Scores every date at once, under a fit's likeliest noise: for new atoms, and to move its own."""

import bisect
import functools
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.scan import (
    PRODUCTS,
    SCORE,
    best_box,
    condition,
    date_again,
    date_new,
)

from ..atoms import BEND, MOST_SPIKES, PULSE, SPIKE, STEP, Atom, log_prior
from ..noise.cosines import from_cosines
from ..noise.evidence import Fit

_ABOUT_ONE_SIZE = 1.5**2


class Dating(NamedTuple):
    place: int
    ratio: float  # ln likelihood ratio.
    width: float  # ln of the number of places that are in effect as good.
    first: int
    last: int


class Offer(NamedTuple):
    promise: float  # What it would add to the score, if the noise stayed as it is.
    atom: Atom
    width: float


@functools.lru_cache(maxsize=128)
def _integrators(n: int) -> np.ndarray:
    """The power gain of summing a series once, and twice, at each cosine's frequency."""
    return (4 * np.sin(np.arange(1, n) * (np.pi / (2 * n))) ** 2) ** np.array([[-1], [-2]])


def _across_gaps(table: np.ndarray, gaps: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """What each bend's information gains from a step, `extra` high, at each gap after it."""
    places, column = np.arange(len(table) // 2 + 1), gaps[:, None]
    products = table[np.abs(places - column)] - table[places + column]
    with_bends = products[:, ::-1].cumsum(axis=1)[:, ::-1] - products
    heights = extra[:, None] * (places < column)
    return (heights * (2 * with_bends + products[:, gaps] @ heights)).sum(axis=0)


def _tables(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The kernels' `table`, and the information of each step and each bend by itself.

    A step's cosine coefficients are sines over 2·sin(ω/2), and a bend's are cosines over its
    square, so sums of their products are cosine series in the places.
    """
    model, n = fit.model, fit.model.n
    if (noise := fit.solution.noise) not in model.tables:
        series, plain = np.zeros((2, n + 1)), np.zeros((2, n + 1))
        series[:, 1:n] = fit.solution.weights * model.left * _integrators(n)
        steps, bends = np.fft.irfft(series)
        steps = np.concatenate([steps, steps[:1]])
        plain[0] = steps[0] - steps[::2]
        plain[1, :n] = (
            bends[1::2] - 2 * (bends[n - 1 :: -1] + bends[n:]) + (2 * bends[0] + bends[1])
        )
        if len(gaps := (model.spans > 1).nonzero()[0]):
            plain[1] += _across_gaps(steps, gaps, model.spans[gaps] - 1)
        model.tables[noise] = steps, plain
    return model.tables[noise]


@functools.lru_cache(maxsize=256)
def _widths(shortest: int, longest: int) -> np.ndarray:
    widths = [shortest]
    while widths[-1] <= longest:
        widths.append(widths[-1] + max(1, widths[-1] // 3))
    return np.array(widths[:-1], np.int64)


def scan_of(fit: Fit) -> "Scan":
    fit.scan = fit.scan or Scan(fit)
    return fit.scan


class Scan:
    """It holds no reference to its fit, which holds one to it."""

    def __init__(self, fit: Fit) -> None:
        self.atoms, self.solution, self.freedom = fit.atoms, fit.solution, fit.model.freedom
        self.n, self.rules = n, rules = fit.model.n, fit.model.rules
        self.table, plain = _tables(fit)
        inverse, weighted = (
            self.solution.inverse,
            from_cosines(self.solution.rows * self.solution.weights),
        )
        shapes = np.empty((1 + rules.bends, PRODUCTS + 2 * len(inverse), n + 1))
        condition(
            inverse,
            weighted,
            fit.model.spans,
            plain,
            0.1 * float(self.table[0] - self.table[1]),
            shapes,
        )
        self.shapes = {STEP: shapes[0], BEND: shapes[-1]}
        self.edges = {
            STEP: sorted([0, n] + [edge for atom in fit.atoms for edge in atom.edges]),
            BEND: [0, *[atom.place for atom in fit.atoms if atom.kind == BEND], n],
        }
        self._work = np.empty(n + 1)
        self._datings: dict[int, tuple[Atom, tuple[Dating, ...]]] = {}

    def _between(self, kind: str, start: int, stop: int) -> tuple[int, int]:
        """The first and last place at which the stretch may be cut."""
        end, inner = self.rules.shortest, self.rules.shortest_inner
        if kind == BEND:  # Any nearer to an end, and it would be a spike.
            end, inner = max(end, 3), max(inner, 3)
        return start + (inner if start else end), stop - (
            inner if stop < self.n else end + (kind == BEND)
        )

    def offers(self, kind: str) -> list[Offer]:
        """The best new step, or bend, between each two that the fit has."""
        found, shape, squares = [], self.shapes[kind], self.solution.squares
        for start, stop in pairwise(self.edges[kind]):
            first, last = self._between(kind, start, stop)
            if first <= last:
                work = self._work[: last + 1 - first]
                place, ratio, width, _, _ = date_new(work, shape, first, squares, self.freedom)
                atom = Atom(place, kind)
                found.append(Offer(ratio + log_prior(atom, width, self.n, self.rules), atom, width))
        return found

    def box_offer(self, kind: str) -> list[Offer]:
        """The best new pulse, or spike, if there is room for one."""
        allowed, least = np.ones(self.n + 1, bool), self.rules.shortest_inner
        widths = _widths(1, self.rules.longest_spike)
        if kind == PULSE:
            widths = _widths(least, self.n // 4)
            for edge in self.edges[STEP]:
                allowed[max(0, edge - least + 1) : edge + least] = False
        scores, squares = self.shapes[STEP][SCORE], self.solution.squares
        cost = (4 if kind == SPIKE else 2) * squares / self.freedom
        start, width, gain = best_box(scores, self.table, allowed, widths, cost)
        atom = Atom(start, kind, start + width)
        # At either end, as many samples as make a segment are one.
        if not width or (width >= self.rules.shortest and (start == 0 or atom.stop == self.n)):
            return []
        ratio = -0.5 * self.freedom * math.log(max(1 - gain / squares, 1e-12))
        offer = Offer(ratio + log_prior(atom, 0.0, self.n, self.rules), atom, 0.0)
        if kind == SPIKE and offer.promise > -2:
            rival = gain / _ABOUT_ONE_SIZE * 2 * (self.table[0] - self.table[1])
            return [offer] * int(np.count_nonzero(np.diff(scores) ** 2 > rival) <= MOST_SPIKES)
        return [offer]

    def _date(self, j: int, kind: str, place: int, other: int = 0) -> Dating:
        """Of atom j's edge at `place`, with its `other` edge held if it has one."""
        edges, own = self.edges[kind], self.solution
        at = bisect.bisect_left(edges, place)
        first, last = self._between(kind, edges[at - 1], edges[at + 1])
        if other:
            reach, least = 4 * abs(other - place), self.rules.shortest_inner
            first = max(first, other - reach if place < other else other + least)
            last = min(last, other - least if place < other else other + reach)
        first, last = min(first, place), max(last, place)
        size = float(own.coefficients[j])
        return Dating._make(
            date_again(
                self._work[: last + 1 - first], self.shapes[kind], first, own.squares,
                self.freedom, j, size, float(own.inverse[j, j]), other, self.table,
            )
        )  # fmt: skip

    def redate(self, j: int) -> tuple[Atom, tuple[Dating, ...]]:
        """Where atom j would best be, given the others, and the dating of each of its edges."""
        if j not in self._datings:
            atom = self.atoms[j]
            if atom.kind == SPIKE:
                self._datings[j] = atom, ()
            elif atom.kind == PULSE:
                start = self._date(j, STEP, atom.place, atom.stop)
                stop = self._date(j, STEP, atom.stop, start.place)
                self._datings[j] = Atom(start.place, PULSE, stop.place), (start, stop)
            else:
                own = self._date(j, atom.kind, atom.place)
                self._datings[j] = Atom(own.place, atom.kind), (own,)
        return self._datings[j]
