"""A CHARN model whose T and V are the user's own Numba functions."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._core import checks
from .._core.containers import as_signal
from .._core.docstrings import documented
from ..simulate._shapes import Seed, batch_shape, unbatched
from ._models import RUN_IN, Fit, innovations, with_parameters


def _unit_scale(past: np.ndarray) -> float:
    return 1.0


def _compiled(name: str, function: Any) -> Any:
    import numba

    if not callable(function):
        raise TypeError(f"{name} must be a function, not {function!r}")
    return function if hasattr(function, "py_func") else numba.njit(function)


def _loops(mean: Any, scale: Any) -> tuple[Callable[..., None], Callable[..., None]]:
    """Kernels around the user's functions. They cannot be cached on disk."""

    def linearise(x: np.ndarray, rho: np.ndarray, memory: int, design: np.ndarray) -> None:
        past, moved = np.empty(memory), rho.copy()
        for t in range(memory, len(x)):
            for lag in range(memory):
                past[lag] = x[t - 1 - lag]
            row, weight = design[t - memory], 1.0 / scale(past)
            for i in range(len(rho)):
                step = 1e-5 * max(abs(rho[i]), 1.0)
                moved[i] = rho[i] + step
                above = mean(moved, past)
                moved[i] = rho[i] - step
                row[i] = weight * (above - mean(moved, past)) / (2.0 * step)
                moved[i] = rho[i]
            row[len(rho)], row[len(rho) + 1] = weight * (x[t] - mean(rho, past)), weight

    def simulate(rho: np.ndarray, memory: int, rows: np.ndarray) -> None:
        for x in rows:
            past = np.zeros(memory)
            for t in range(len(x)):
                x[t] = mean(rho, past) + scale(past) * x[t]
                for lag in range(memory - 1, -1, -1):
                    past[lag] = past[lag - 1] if lag else x[t]

    import numba

    compile_loop = numba.njit(nogil=True, error_model="numpy")
    return compile_loop(linearise), compile_loop(simulate)


class CustomModel:
    """A model of your own: each sample is T(rho, past) + sd · V(past) · noise.

    Args:
        T: The mean, a function that Numba can compile. `past[0]` is the latest sample.
        V: The scale, such a function too, which must be positive. None means 1.
        start: A first guess at the parameters `rho`.
        memory: How many samples `past` holds.
        name: What results call the model.

    Raises:
        ValueError: `start` or `memory` is not valid.

    Examples:
        >>> import numba
        >>> mean = numba.njit(lambda rho, past: rho[0] * past[0])
        >>> model = fastcpd.charn.CustomModel(mean, start=[0.5])
        >>> model.simulate(100, seed=0).shape
        (100,)
    """

    def __init__(
        self,
        T: Callable[[np.ndarray, np.ndarray], float],
        V: Callable[[np.ndarray], float] | None = None,
        *,
        start: Sequence[float],
        memory: int = 1,
        name: str = "custom",
    ) -> None:
        self.name = name
        self.memory = checks.whole("memory", memory, 0)
        self._start = np.array([checks.real("each start value", value) for value in start])
        checks.whole("the length of start", len(self._start), 1)
        self.parameter_names = (*(f"rho{i}" for i in range(len(self._start))), "sd")
        self._linearise, self._simulate = _loops(
            _compiled("T", T), _compiled("V", V or _unit_scale)
        )

    def __repr__(self) -> str:
        return f"CustomModel({self.name!r})"

    def _design(self, x: np.ndarray, rho: np.ndarray) -> np.ndarray:
        design = np.empty((len(x) - self.memory, len(rho) + 2))
        self._linearise(x, rho, self.memory, design)
        if not (np.isfinite(design).all() and (design[:, -1] > 0).all()):
            raise ValueError(f"T must be finite and V positive on x, but at rho = {rho} one is not")
        return design

    @documented
    def fit(self, x: Any) -> Fit:
        """Fit the parameters by weighted least squares, taking the first `memory` samples as given.

        Returns:
            A `Fit`, whose parameters are `rho0`, `rho1` and so on, and `sd`.

        Raises:
            ValueError: A value is missing, or the series is too short.

        Examples:
            >>> import numba
            >>> mean = numba.njit(lambda rho, past: rho[0] * past[0])
            >>> model = fastcpd.charn.CustomModel(mean, start=[0.5])
            >>> round(model.fit(model.simulate(2000, seed=0)).parameters["rho0"], 1)
            0.5
        """
        from scipy.optimize import least_squares

        rows = as_signal(x).rows
        rows.require(len(self._start) + self.memory + 2, f"a fit of {self.name}")
        values = rows.read_moderate()[0]
        rho = least_squares(
            lambda rho: self._design(values, rho)[:, -2],
            self._start,
            lambda rho: -self._design(values, rho)[:, :-2],
        ).x
        errors, weights = self._design(values, rho)[:, -2:].T
        variance = max(np.mean(errors**2), 1e-300)
        loglik = np.log(weights).sum() - len(errors) / 2 * (1 + math.log(2 * math.pi * variance))
        numbers = [*rho.tolist(), math.sqrt(variance)]
        return Fit(self, dict(zip(self.parameter_names, numbers, strict=True)), float(loglik))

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
            parameters: Their values by name. Those left out keep their `start`, and `sd` is 1.

        Returns:
            An array of `n` samples, or of `size` rows of them.

        Raises:
            ValueError: A parameter is unknown or outside its range.

        Examples:
            >>> import numba
            >>> mean = numba.njit(lambda rho, past: rho[0] * past[0])
            >>> model = fastcpd.charn.CustomModel(mean, start=[0.5])
            >>> model.simulate(100, {"rho0": 0.9}, seed=0).shape
            (100,)
        """
        defaults = dict(zip(self.parameter_names, [*self._start, 1.0], strict=True))
        values = with_parameters(defaults, parameters)
        count, n = batch_shape(n, size)
        rows = values.pop("sd") * innovations((count, n + RUN_IN), df, seed)
        self._simulate(np.array(list(values.values())), self.memory, rows)
        return unbatched(rows[:, RUN_IN:].copy(), size)
