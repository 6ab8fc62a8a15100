"""The signals that a study can draw, with the truth about each."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import simulate
from .._core import checks
from ..charn import Model

Draw = Callable[..., np.ndarray]
SHIFT_KEYS = ("shift", "at", "noise")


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


GENERATORS: dict[str, Draw] = {
    "white": _white,
    "student-t": _student_t,
    "poisson": _poisson,
    "fgn": simulate.fgn,
    "fbm": simulate.fbm,
    "arfima": simulate.arfima,
    "charn": _charn,
    "thesis": simulate.thesis_example,
}


@dataclass(frozen=True)
class SignalCell:
    """One point of a study's grid of signals."""

    name: str
    generator: str | Callable[..., Any]
    settings: dict[str, Any]  # n, the generator's own, and those of SHIFT_KEYS.

    @property
    def n(self) -> int:
        return self.settings["n"]

    @property
    def own(self) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if key not in SHIFT_KEYS}

    def shifts(self) -> dict[int, float]:
        """`at` is a position, or a fraction of the length."""
        places, sizes = (
            np.ravel(np.array(self.settings.get(key, default), object)).tolist()
            for key, default in (("at", 0.5), ("shift", 0))
        )
        if len(sizes) not in (1, len(places)):
            raise ValueError(f"shift has {len(sizes)} sizes for the {len(places)} places of at")
        positions = [
            round(at * self.n) if isinstance(at, float) and 0 < at < 1 else at for at in places
        ]
        return {at: size for at, size in zip(positions, sizes * len(places), strict=False) if size}

    def check(self) -> None:
        """Refuse what cannot be drawn, before any work is done."""
        simulate.add_shifts(np.empty((0, self.n)), self.shifts())
        simulate.add_noise([], self.settings.get("noise", 0))
        if isinstance(self.generator, str):
            draw = GENERATORS[checks.choice("generator", self.generator, GENERATORS)]
            valid = [
                name for name in inspect.signature(draw).parameters if name not in ("size", "seed")
            ]
            for key in self.own:
                checks.choice(
                    f"setting of the {self.generator} generator", key, [*valid, *SHIFT_KEYS]
                )
            draw(**self.own | {"n": min(self.n, 16)}, size=0, seed=np.random.default_rng(0))

    def draw(
        self, size: int, seed: np.random.SeedSequence
    ) -> tuple[np.ndarray, list[Any], dict[int, Exception]]:
        """`size` rows, the true changes of each, and the errors of those that failed."""
        generator, shifts = np.random.default_rng(seed), self.shifts()
        errors: dict[int, Exception] = {}
        truths = [sorted({*shifts, *self._own_changes()})] * size
        if isinstance(self.generator, str):
            rows = GENERATORS[self.generator](**self.own, size=size, seed=generator)
        else:
            rows = np.zeros((size, self.n))
            for row, stream in enumerate(seed.spawn(size)):
                try:
                    drawn = self.generator(np.random.default_rng(stream), **self.own)
                    values, changes = drawn if isinstance(drawn, tuple) else (drawn, ())
                    if np.shape(values) != (self.n,):
                        raise ValueError(
                            f"the generator gave shape {np.shape(values)}, not ({self.n},)"
                        )
                    rows[row] = values
                    truths[row] = sorted(
                        {
                            *shifts,
                            *(checks.whole("a true change", at, 1, self.n - 1) for at in changes),
                        }
                    )
                except Exception as error:
                    errors[row] = error
        if shifts:
            rows += simulate.add_shifts(np.zeros(self.n), shifts)
        if self.settings.get("noise"):
            rows = simulate.add_noise(rows, self.settings["noise"], seed=generator)
        return rows, truths, errors

    def _own_changes(self) -> list[int]:
        """The thesis's signals change by themselves: at the middle, or where the blend is even."""
        if self.generator != "thesis":
            return []
        if self.settings.get("abrupt", self.settings["number"] <= 3):
            return [self.n // 2]
        turns = [(1 + math.pi / 4 * odd) / (2 * math.pi) for odd in (-1, 1, 3, 5)]
        return [round(turn * self.n) for turn in turns]
