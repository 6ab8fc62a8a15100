"""The models: their names, fits and simulation."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcpd_kernels._charn.fit import fit_models
from fastcpd_kernels._charn.models import (
    ARCH,
    ARIMA,
    EXPAR,
    GEXPAR,
    regressor_count,
    simulate_rows,
)

from .._core import checks
from .._core.containers import as_signal
from .._core.docstrings import documented
from .._core.input import Rows
from ..simulate._shapes import Seed, batch_shape, unbatched

MAX_LAGS = 12
RUN_IN = 500
_NAMES = ("mean", "ar(p)", "arch", "ar-arch(p)", "expar(p)", "gexpar(p)", "arima(p,d,q)")
_FAMILIES = {"ar": ARIMA, "ar-arch": ARCH, "expar": EXPAR, "gexpar": GEXPAR}


def innovations(shape: tuple[int, int], df: float | None, seed: Seed) -> np.ndarray:
    """Gaussian noise, or Student-t with `df` degrees of freedom, of unit variance."""
    generator = np.random.default_rng(seed)
    if df is None:
        return generator.standard_normal(shape)
    return generator.standard_t(checks.real("df", df, 2), shape) * math.sqrt(1 - 2 / df)


def with_parameters(
    defaults: dict[str, float], given: Mapping[str, float] | None
) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"parameters must map names to numbers, not {given!r}")
    return defaults | {
        checks.choice("parameter", name, defaults): checks.real(name, value)
        for name, value in (given or {}).items()
    }


def z_scores(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row at zero mean and unit variance, with the means and deviations."""
    centres = values[:, :1] + (values - values[:, :1]).mean(axis=1, keepdims=True)
    units = (values - centres).std(axis=1, keepdims=True)
    units[units == 0] = 1.0
    return (values - centres) / units, centres[:, 0], units[:, 0]


@dataclass(frozen=True)
class Fit:
    """A `model`, its fitted `parameters` by name, and their log-likelihood, `loglik`."""

    model: Any
    parameters: dict[str, float]
    loglik: float

    @documented
    def simulate(
        self, n: int, *, df: float | None = None, size: int | None = None, seed: Seed = None
    ) -> np.ndarray:
        """Draw new series from the fitted model.

        Returns:
            An array of `n` samples, or of `size` rows of them.

        Raises:
            ValueError: An argument is outside its range.

        Examples:
            >>> model = fastcpd.charn.Model("ar(1)")
            >>> x = model.simulate(2000, {"ar1": 0.5}, seed=0)
            >>> model.fit(x).simulate(100, seed=1).shape
            (100,)
        """
        return self.model.simulate(n, self.parameters, df=df, size=size, seed=seed)


class Model:
    """An autoregressive model, by name.

    Args:
        name: "mean", "ar(p)", "arch", "ar-arch(p)", "expar(p)", "gexpar(p)" or "arima(p,d,q)", with
            numbers for the letters. In ARIMA, d is at most 1, and p is at most 1 if q is 1.

    Raises:
        ValueError: The name is not one of these.

    Examples:
        >>> fastcpd.charn.Model("ar(1)").parameter_names
        ('mean', 'ar1', 'sd')
    """

    def __init__(self, name: str) -> None:
        text = str(name).lower().replace(" ", "")
        text = {"mean": "ar(0)", "arch": "ar-arch(0)", "arch(1)": "ar-arch(0)"}.get(text, text)
        if match := re.fullmatch(r"arima\((\d+),([01]),([01])\)", text):
            self._code = (ARIMA, *map(int, match.groups()))
        elif match := re.fullmatch(r"(ar|ar-arch|expar|gexpar)(?:\((\d+)\))?", text):
            self._code = (_FAMILIES[match[1]], int(match[2] or 1), 0, 0)
        else:
            raise ValueError(checks.unknown("model", name, _NAMES))
        self._family, self._p, self._d, self._q = self._code
        checks.whole(
            f"p in {name}", self._p, int(self._family >= EXPAR), 1 if self._q else MAX_LAGS
        )

    @property
    def name(self) -> str:
        """The model's name, as results report it."""
        if self._family == ARIMA:
            return f"ARIMA({self._p},{self._d},{self._q})"
        if self._family == ARCH:
            return f"AR-ARCH({self._p})" if self._p else "ARCH(1)"
        return f"{'EXPAR' if self._family == EXPAR else 'GEXPAR'}({self._p})"

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The keys of a fit's `parameters`."""
        lags = [f"ar{lag}" for lag in range(1, self._p + 1)]
        if self._family == ARIMA:
            return (*["mean"] * (1 - self._d), *lags, *["ma1"] * self._q, "sd")
        if self._family == ARCH:
            return ("mean", *lags, "arch", "sd")
        bumps = [f"bump{lag}" for lag in range(1, self._p + 1)]
        extra = ["bump0", "gamma", "bump_at"] if self._family == GEXPAR else ["gamma"]
        return ("centre", "intercept", *lags, *bumps, *extra, "sd")

    @property
    def _free(self) -> int:
        """Fitted parameters. The exponential models' centre is only an origin."""
        return len(self.parameter_names) - (self._family >= EXPAR)

    def __repr__(self) -> str:
        return f"Model({self.name!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._code == other._code

    def __hash__(self) -> int:
        return hash(self._code)

    @documented
    def fit(self, x: Any) -> Fit:
        """Fit the parameters by Gaussian maximum likelihood.

        The likelihood is exact for ARIMA. For the other models it takes the first p samples as
        given.

        Returns:
            A `Fit`.

        Raises:
            ValueError: A value is missing, or the series is too short.

        Examples:
            >>> model = fastcpd.charn.Model("ar(1)")
            >>> x = model.simulate(2000, {"ar1": 0.5}, seed=0)
            >>> round(model.fit(x).parameters["ar1"], 1)
            0.5
        """
        rows = as_signal(x).rows
        rows.require(self._free + self._p + self._d + 2, f"a fit of {self.name}")
        values, (centre,), (unit,) = z_scores(rows.read_moderate())
        deviances, fits = fit_all(values, [self], 1e-7)
        used = rows.n - (self._d if self._family == ARIMA else self._p)
        loglik = -used / 2 * (deviances[0, 0] + 1 + math.log(2 * math.pi * unit**2))
        numbers = self._in_own_units(fits[0, 0].tolist(), float(centre), float(unit))
        return Fit(self, dict(zip(self.parameter_names, numbers, strict=True)), float(loglik))

    def _in_own_units(self, fit: list[float], centre: float, unit: float) -> list[float]:
        p, lags = self._p, fit[1 : self._p + 1]
        if self._family == ARIMA:
            means = [centre + unit * fit[0]] * (1 - self._d)
            return [*means, *fit[1 : 1 + p + self._q], unit * math.sqrt(fit[1 + p + self._q])]
        if self._family == ARCH:
            arch = min(fit[p + 1], 0.99)
            mean = centre + unit * fit[0] / (1 - sum(lags) or math.nan)
            return [mean, *lags, arch, unit * math.sqrt(fit[p + 2] / (1 - arch))]
        count = regressor_count(self._family, p)
        gamma, at, variance = fit[count : count + 3]
        extra = [gamma / unit**2]
        if self._family == GEXPAR:
            extra = [unit * fit[count - 1], *extra, unit * at]
        return [centre, unit * fit[0], *fit[1 : 2 * p + 1], *extra, unit * math.sqrt(variance)]

    @documented
    def simulate(
        self,
        n: int,
        parameters: Mapping[str, float] | None = None,
        *,
        df: float | None = None,
        size: int | None = None,
        seed: Seed = None,
    ) -> np.ndarray:
        """Draw series from this model.

        Args:
            parameters: Their values by name. Those left out are 0, except `sd` and `gamma`, which
                are 1.

        Returns:
            An array of `n` samples, or of `size` rows of them.

        Raises:
            ValueError: A parameter is unknown or outside its range.

        Examples:
            >>> model = fastcpd.charn.Model("ar(1)")
            >>> x = model.simulate(2000, {"ar1": 0.5}, seed=0)
            >>> x.shape
            (2000,)
        """
        defaults = {name: float(name in ("sd", "gamma")) for name in self.parameter_names}
        values = with_parameters(defaults, parameters)
        sd, arch = checks.real("sd", values["sd"], 0), values.get("arch", 0.0)
        if not 0 <= arch < 1:
            raise ValueError(f"arch must be at least 0 and below 1, not {arch}")
        count, n = batch_shape(n, size)
        lags = [values[f"ar{lag}"] for lag in range(1, self._p + 1)]
        linear = [values.get("intercept", 0.0) / sd, *lags]
        linear += [
            values[name] for name in self.parameter_names if re.fullmatch(r"bump[1-9]\d*", name)
        ]
        linear += [values["bump0"] / sd] if "bump0" in values else []
        radius = np.abs(np.roots([1.0, *(-np.array(lags))])).max(initial=0.0)
        if radius > 1 - 1e-5:
            raise ValueError(f"the AR coefficients {lags} are not stationary")
        rows = innovations((count, n + RUN_IN + int(20 / (1 - radius))), df, seed)
        rows[:, 1:] += values.get("ma1", 0.0) * rows[:, :-1]
        gamma, at = values.get("gamma", 0.0) * sd**2, values.get("bump_at", 0.0) / sd
        simulate_rows(self._family, self._p, np.array(linear), gamma, at, arch, rows)
        rows = values.get("mean", values.get("centre", 0.0)) + sd * rows[:, -n:]
        return unbatched(np.cumsum(rows, axis=1) if self._d else rows, size)


def as_model(model: str | Model) -> Model:
    return model if isinstance(model, Model) else Model(model)


def fit_all(
    values: np.ndarray, models: Sequence[Model], tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Deviances per sample, and raw parameters, of each model on each standardised row."""
    deviances = np.empty((len(values), len(models)))
    fits = np.zeros((*deviances.shape, 2 * max(model._p for model in models) + 5))
    codes = np.array([model._code for model in models])
    fit_models(Rows(values).read(), codes, tolerance, deviances, fits)
    return deviances, fits
