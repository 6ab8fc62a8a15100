"""A model as the detector runs it: a regression whose nonlinear shape is held at a pilot fit."""

import functools
import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from fastcpd_kernels._charn.models import ARCH, ARIMA, EXPAR, fill_design, regressor_count
from fastcpd_kernels._numerics.outliers import REACH, clip_outliers
from fastcpd_kernels._numerics.select import select

from .._core.input import Rows
from .._model.search.shifts import SHORTEST, find_shifts
from ._custom import CustomModel
from ._models import Model, as_model, fit_all, z_scores
from ._select import winners

PILOT = 4096
_SHORTEST_CHOICE = 30
_LAGS_FOR_MA = 3
_NAMES = "mean ar(1) ar(2) ar(3) arch ar-arch(1) expar(1) arima(0,1,0) arima(1,1,0)"
_DEFAULTS = [Model(name) for name in _NAMES.split()]
_regressors = functools.cache(regressor_count)


@dataclass(frozen=True)
class Regression:
    """Plain numbers, so that a monitor can store it. Samples are (x - origin) / unit."""

    name: str
    family: int = ARIMA
    lags: int = 0
    differences: int = 0
    arch: float = 0.0
    gamma: float = 0.0
    bump_at: float = 0.0
    origin: float = 0.0
    unit: float = 1.0

    centred = True

    @property
    def memory(self) -> int:
        return self.lags + self.differences

    @property
    def size(self) -> int:
        return _regressors(self.family, self.lags) + 1

    def design(self, x: np.ndarray) -> np.ndarray:
        """A row of regressors, response and weight for each of `x[memory:]`."""
        values = (x - self.origin) / self.unit
        values = np.diff(values) if self.differences else values
        design = np.empty((len(values) - self.lags, self.size + 1))
        fill_design(values, self.family, self.lags, self.gamma, self.bump_at, design)
        design[:, -1] = 1 / self.unit
        return design

    def describe(self, coefficients: np.ndarray, sd: float) -> dict[str, float]:
        """A segment's fit in the series' own units."""
        lags = {f"ar{lag}": coefficients[lag] for lag in range(1, self.lags + 1)}
        intercept = self.unit * coefficients[0]
        if self.family < EXPAR and not self.differences:
            intercept += self.origin * (1 - sum(lags.values()))
        bumps = coefficients[self.lags + 1 :].copy()
        bumps[self.lags :] *= self.unit
        names = [f"bump{lag}" for lag in (*range(1, self.lags + 1), 0)]
        return {
            "intercept": intercept,
            **lags,
            **dict(zip(names, bumps, strict=False)),
            "sd": self.unit * sd,
        }


@dataclass(frozen=True)
class Linearised(Regression):
    """A user's model, expanded to first order about its pilot fit `rho`."""

    model: Any = None
    rho: np.ndarray = field(default_factory=lambda: np.empty(0))

    centred = False

    @property
    def size(self) -> int:
        return len(self.rho) + 1

    def design(self, x: np.ndarray) -> np.ndarray:
        return self.model._design(x, self.rho)

    def describe(self, coefficients: np.ndarray, sd: float) -> dict[str, float]:
        return dict(zip(self.model.parameter_names, [*(self.rho + coefficients), sd], strict=True))


def _cleaned(pilots: np.ndarray) -> np.ndarray:
    """Each row without outliers and level shifts, which would both pass for dependence."""
    rows, cleaned = Rows(pilots), np.empty(pilots.shape)
    rows.require(SHORTEST, "the level-shift method")
    centres = np.zeros((len(pilots), 1))
    found = find_shifts(rows, 0.001, None, None, None)
    for pilot, values, centre, own in zip(rows.read(), cleaned, centres, found, strict=True):
        clip_outliers(pilot, REACH, values)
        if shifts := own.places.tolist():
            first = values[: shifts[0]].copy()
            centre[0] = (select(first, len(first) // 2) + select(first, (len(first) - 1) // 2)) / 2
            for start, stop in pairwise([0, *shifts, len(values)]):
                values[start:stop] += centre[0] - values[start:stop].sum() / (stop - start)
    # Noise-free steps leave only rounding, to which no model should be fitted.
    ranges, sizes = np.ptp(cleaned, axis=1), np.abs(cleaned).max(axis=1)
    for row in np.flatnonzero(ranges <= 1e-13 * (sizes + np.ptp(pilots, axis=1))):
        if ranges[row] <= 1e-13 * (sizes[row] + np.ptp(np.quantile(pilots[row], [0.01, 0.99]))):
            cleaned[row] = centres[row]
    return cleaned


def _choose(pilots: np.ndarray) -> list[Model]:
    """One long fit sees mild dependence that the vote's short windows cannot."""
    choices = np.zeros(len(pilots), int)
    if pilots.shape[1] >= _SHORTEST_CHOICE and (varied := np.ptp(pilots, axis=1) > 0).any():
        hannan_quinn = 2 * math.log(math.log(pilots.shape[1]))
        free = np.array([model._free for model in _DEFAULTS])
        choices[varied] = winners(pilots[varied], _DEFAULTS, hannan_quinn * free)
    return [_DEFAULTS[own] for own in choices.tolist()]


def prepare(model: Any, pilot: np.ndarray) -> Regression:
    """The regression for a model, a model's name, or None to choose one, from a pilot stretch."""
    return prepare_each(model, pilot[None])[0]


def prepare_each(model: Any, pilots: np.ndarray) -> list[Regression]:
    if isinstance(model, CustomModel):
        fits = (np.array(list(model.fit(own).parameters.values())[:-1]) for own in pilots)
        return [Linearised(model.name, lags=model.memory, model=model, rho=rho) for rho in fits]
    model = None if model is None else as_model(model)
    if model is None or model._family != ARIMA:
        pilots = _cleaned(pilots)
    models = _choose(pilots) if model is None else [model] * len(pilots)
    return list(map(_fitted, models, pilots))


def _fitted(model: Model, pilot: np.ndarray) -> Regression:
    family, p, d, q = model._code
    if family == ARIMA:
        return Regression(model.name, family, p + _LAGS_FOR_MA * q, d)
    values, (origin,), (unit,) = z_scores(pilot[None])
    scale: dict[str, Any] = {"origin": float(origin), "unit": float(unit)}
    Rows(values).require(model._free + p + 2, f"a fit of {model.name}")
    fit = fit_all(values, [model], 1e-3)[1][0, 0].tolist()
    if family == ARCH:
        return Regression(model.name, family, p, arch=min(fit[p + 1], 0.9), **scale)
    gamma, at = fit[regressor_count(family, p) :][:2]
    return Regression(model.name, family, p, gamma=gamma, bump_at=at, **scale)
