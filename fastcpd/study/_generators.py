"""The series that a study can draw by name, before any change is put in."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import simulate
from .._core import checks
from .._core.containers import numbers
from ..charn import Model
from ..simulate._benchmarks import STEP_SIGNALS

Draw = Callable[..., np.ndarray]


def _white(n: int, size: int, seed: np.random.Generator) -> np.ndarray:
    return seed.standard_normal((size, n))


def _student_t(n: int, size: int, seed: np.random.Generator, df: float = 5) -> np.ndarray:
    return Model("mean").simulate(n, df=df, size=size, seed=seed)


def _poisson(n: int, size: int, seed: np.random.Generator, rate: float = 5) -> np.ndarray:
    return seed.poisson(checks.real("rate", rate, 0), (size, n)).astype(float)


def _charn(
    n: int,
    size: int,
    seed: np.random.Generator,
    model: str,
    parameters: Mapping[str, float] | None = None,
    df: float | None = None,
) -> np.ndarray:
    return Model(model).simulate(n, parameters, df=df, size=size, seed=seed)


def _arma(n: int, size: int, seed: np.random.Generator, ar: Any = (), ma: Any = ()) -> np.ndarray:
    return simulate.arfima(n, ar=ar, ma=ma, size=size, seed=seed)


class Recording:
    """A series of the user's, without its missing values. A folder knows it by its `name`."""

    def __init__(self, file: Any = None, column: Any = None, values: Any = None) -> None:
        from .._files import read_series

        if (file is None) == (values is None):
            raise ValueError("a recording needs either file or values")
        samples = np.asarray(numbers(values if file is None else read_series(file, column)), float)
        if samples.ndim != 1:
            raise ValueError(
                f"a recording is one series, but this has shape {samples.shape}; give values as an "
                "array, since a list is an axis of the grid"
            )
        self.samples = samples[np.isfinite(samples)]
        self.name = hashlib.sha256(self.samples.astype("<f8").tobytes()).hexdigest()[:12]


def _stretches(n: int, size: int, seed: np.random.Generator, values: Recording) -> np.ndarray:
    starts = seed.integers(len(values.samples) - n + 1, size=size)
    return np.lib.stride_tricks.sliding_window_view(values.samples, n)[starts]


# Their mean is 0, and they can lie under steps.
NOISES: dict[str, Draw] = {
    "white": _white,
    "student-t": _student_t,
    "fgn": simulate.fgn,
    "arfima": simulate.arfima,
    "arma": _arma,
    "garch": simulate.garch,
}
STEPS = ("steps", *STEP_SIGNALS)
GENERATORS: dict[str, Draw] = {
    **NOISES,
    **dict.fromkeys(STEPS, _white),
    "poisson": _poisson,
    "fbm": simulate.fbm,
    "recording": _stretches,
    "charn": _charn,
    "thesis": simulate.thesis_example,
}
