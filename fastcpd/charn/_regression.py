"""A model as the detector runs it: a regression whose nonlinear shape is held at a pilot fit."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastcpd_kernels._charn.models import ARCH, ARIMA, EXPAR, fill_design, regressor_count
from fastcpd_kernels._numerics.outliers import REACH, clip_outliers

from .._core.input import Rows
from .._methods.calls import detect
from ._custom import CustomModel
from ._models import Model, as_model, fit_all, z_scores
from ._select import winners

PILOT = 4096
_SHORTEST_CHOICE = 30
_LAGS_FOR_MA = 3
_DEFAULTS = (
    *("mean", "ar(1)", "ar(2)", "ar(3)", "arch", "ar-arch(1)", "expar(1)"),
    *("arima(0,1,0)", "arima(1,1,0)"),
)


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
        return regressor_count(self.family, self.lags) + 1

    def design(self, x: np.ndarray) -> np.ndarray:
        """A row of regressors, response and weight for each of `x[memory:]`."""
        values = np.diff((x - self.origin) / self.unit, self.differences)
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


def _cleaned(pilot: np.ndarray) -> np.ndarray:
    """Without outliers and level shifts, which would both pass for dependence."""
    values = np.empty(len(pilot))
    clip_outliers(pilot, REACH, values)
    shifts = detect(pilot, "level-shift", alpha=0.001).changepoints
    centre = np.median(values[: shifts[0]]) if len(shifts) else 0.0
    for segment in np.split(values, shifts) if len(shifts) else ():
        segment += centre - segment.mean()
    # Noise-free steps leave only rounding, to which no model should be fitted.
    rounding = 1e-13 * (np.abs(values).max() + np.ptp(np.quantile(pilot, [0.01, 0.99])))
    return values if np.ptp(values) > rounding else np.full(len(values), centre)


def _choose(values: np.ndarray) -> Model:
    """One long fit sees mild dependence that the vote's short windows cannot."""
    if len(values) < _SHORTEST_CHOICE or np.ptp(values) == 0:
        return Model("mean")
    models = [Model(name) for name in _DEFAULTS]
    hannan_quinn = 2 * math.log(math.log(len(values)))
    free = np.array([model._free for model in models])
    return models[winners(values[None], models, hannan_quinn * free)[0]]


def prepare(model: Any, pilot: np.ndarray) -> Regression:
    """The regression for a model, a model's name, or None to choose one, from a pilot stretch."""
    if isinstance(model, CustomModel):
        rho = np.array(list(model.fit(pilot).parameters.values())[:-1])
        return Linearised(model.name, lags=model.memory, model=model, rho=rho)
    model = None if model is None else as_model(model)
    if model is None or model._family != ARIMA:
        pilot = _cleaned(pilot)
        model = model or _choose(pilot)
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
