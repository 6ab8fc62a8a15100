"""The Gaussian model: a constant, perhaps a slope and a curvature, seasons, noise, and atoms."""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastcpd_kernels._structure.evidence import TRENDS, solve, weigh_models, weigh_without_each

from ..._core.products import dot
from ..atoms import SPIKE, Atom, Rules, log_crowding, log_prior
from ..seasons.fit import Seasons
from .cosines import from_cosines, to_cosines
from .spectra import STEADY, Bank, noise_bank

# For no slope, a slope, and a curvature too. Each term also pays for the room that its prior has.
_TREND_PRIORS = np.log([[0.55], [0.35 / 8], [0.1 / 64]])
# Around a fixed level, a slope so faint that it competes with a step is the rarer of the two.
# It loses this much up to a z of 6, and nothing from 12.
_FAINT_SLOPE = np.array([[0.0], [3.5], [3.5]])
_MOST_GAPS = 32


class Model:
    """One series. `values` are centred, and of range one."""

    def __init__(
        self, values: np.ndarray, times: np.ndarray, seasons: Seasons, rules: Rules, floor: float
    ) -> None:
        self.values, self.times, self.seasons, self.rules = values, times, seasons, rules
        self.n = len(values)
        line = times / times[-1] - 0.5
        self.terms = line, line * line
        self.unseasoned = seasons.remove(np.array([*self.terms, values]))
        self._fixed_rows = list(to_cosines(self.unseasoned))
        self._rows: dict[Atom, np.ndarray] = {}
        self.plain_bank = noise_bank(self.n, rules.noise)
        # What the seasons leave of each coefficient's degree of freedom.
        self.left = 1 - seasons.leverage
        self.sizes = np.add.reduceat(self.left, self.plain_bank.edges[:-1])
        self.freedom = float(self.sizes.sum())
        self.floor, self.floors = floor, floor**2 * self.plain_bank.sizes
        line, series = self._fixed_rows[0], self._fixed_rows[-1]
        along = dot(line, series) ** 2 / dot(line, line)
        z = math.sqrt(self.n * along / max(dot(series, series) - along, self.n * floor**2, 1e-300))
        self._faintness = min(1.0, max(0.0, 2 - z / 6))
        self._use(self.plain_bank)

    @cached_property
    def spans(self) -> np.ndarray:
        """For each place from 0 to n, the usual steps since the last: 1 but for the widest gaps."""
        spans = np.ones(self.n + 1)
        if self.times[-1] != self.n - 1:
            steps = np.diff(self.times)
            widest = np.argsort(-steps, kind="stable")[: min(_MOST_GAPS, self.n // 4)]
            usual = np.delete(steps, widest).mean()
            wide = widest[steps[widest] > 2 * usual]
            spans[1 + wide] = steps[wide] / usual
        return spans

    def _use(self, bank: Bank) -> None:
        self.bank = bank
        priors = _TREND_PRIORS - self._faintness * _FAINT_SLOPE * ~bank.wanders
        priors[2, bank.smooth] = -2.0  # The cosines are level at both ends, and it is not.
        priors += bank.priors - 0.5 * self.sizes @ bank.logs
        if not self.rules.slopes:
            priors[1:] = -np.inf
        if bank.kind == STEADY:  # A curve is a drift.
            priors[2] = -np.inf
        if self.rules.stationary:
            priors[:, bank.integrated] = -np.inf
        self.priors = priors.ravel()
        self.tables: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def under(self, bank: Bank) -> "Model":
        """Fits under different banks cannot be compared."""
        if bank is self.bank:
            return self
        other = copy.copy(self)
        other._use(bank)
        return other

    def prepare(self, atoms: Iterable[Atom]) -> None:
        """Transform these together, which costs little more than one."""
        if new := [atom for atom in atoms if atom not in self._rows]:
            shapes = np.zeros((len(new), self.n))
            for atom, shape in zip(new, shapes, strict=True):
                atom.draw(self.times, shape)
            self._rows.update(zip(new, to_cosines(self.seasons.remove(shapes)), strict=True))

    def rows(self, atoms: tuple[Atom, ...]) -> np.ndarray:
        """The cosine transforms of the atoms, the trend's terms and the series, without seasons."""
        if len(self._rows) > 2 * len(atoms) + 32:
            self._rows = {atom: self._rows[atom] for atom in atoms if atom in self._rows}
        self.prepare(atoms)
        return np.array([self._rows[atom] for atom in atoms] + self._fixed_rows)


class Solution(NamedTuple):
    """The generalised least squares of a fit's likeliest trend and noise."""

    trend: int  # How many of the slope and the curvature it has.
    noise: int
    rows: np.ndarray  # The regressors and then the residual, as cosine coefficients.
    weights: np.ndarray  # Each coefficient's precision.
    inverse: np.ndarray
    coefficients: np.ndarray
    power: np.ndarray  # The residual's, by band.
    squares: float


class Fit:
    """A set of atoms, weighed under every trend and noise.

    Each atom comes with its width: ln of the number of dates that would fit as well as its own.
    """

    def __init__(self, model: Model, widths: Mapping[Atom, float]) -> None:
        self.model, self.atoms = model, tuple(sorted(widths))
        self.changes = sum([atom.kind != SPIKE for atom in self.atoms])
        bank, self._rows = model.bank, model.rows(self.atoms)
        self._table = np.empty((1 + len(self.atoms), len(model.priors)))
        self.total, self._best = weigh_models(
            bank.edges,
            self._rows,
            bank.weights,
            model.floors,
            model.priors,
            model.freedom,
            self._table,
        )
        self.scan: Any = None  # Kept here by whoever makes one.
        self.credit(widths)

    def credit(self, widths: Mapping[Atom, float]) -> None:
        n, rules, self.widths = self.model.n, self.model.rules, widths
        self.priors = [log_prior(atom, widths[atom], n, rules) for atom in self.atoms]
        self.score = self.total + sum(self.priors) + log_crowding(self.changes, rules)

    @cached_property
    def ratios(self) -> np.ndarray:
        """Each atom's ln likelihood ratio, with the noise free to stand in for it."""
        ratios = np.empty(len(self.atoms))
        weigh_without_each(ratios, self._table, self.total, self.model.freedom)
        return ratios

    def margins(self, ratios: np.ndarray) -> list[float]:
        """How far the score would fall without each atom, if these were their ratios."""
        rules = self.model.rules
        crowd = log_crowding(self.changes, rules) - log_crowding(self.changes - 1, rules)
        columns = zip(self.atoms, ratios.tolist(), self.priors, strict=True)
        return [ratio + prior + crowd * (atom.kind != SPIKE) for atom, ratio, prior in columns]

    @property
    def evidence(self) -> np.ndarray:
        """In logarithms, by trend and noise."""
        return self._table[0].reshape(TRENDS, -1)

    @cached_property
    def posterior(self) -> np.ndarray:
        return np.exp(self.evidence - self.total)

    @cached_property
    def solution(self) -> Solution:
        bank = self.model.bank
        trend, noise = divmod(self._best, len(bank.priors))
        used, weights = len(self.atoms) + trend, bank.weights[:, noise : noise + 1].copy()
        rows = self._rows[: used + 1].copy()
        rows[used] = self._rows[-1]
        results = np.empty((used, used)), np.empty(used), np.empty(len(weights))
        squares = solve(bank.edges, rows, weights, self.model.floors, *results)
        return Solution(trend, noise, rows, weights.repeat(bank.sizes), *results, squares)

    @cached_property
    def residual(self) -> np.ndarray:
        return from_cosines(self.solution.rows[-1])

    @property
    def scale(self) -> float:
        return math.sqrt(self.solution.squares / self.model.freedom)

    @cached_property
    def is_exact(self) -> bool:
        """Whether nothing is left but rounding."""
        return bool(self.solution.power.sum() < 10 * self.model.n * self.model.floor**2)

    def adding(self, widths: Mapping[Atom, float]) -> "Fit":
        return Fit(self.model, {**self.widths, **widths})

    def without(self, atoms: list[Atom]) -> "Fit":
        return Fit(self.model, {key: own for key, own in self.widths.items() if key not in atoms})
