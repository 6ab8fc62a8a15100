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
CHANNEL_KEYS = ("channels", "moved", "correlation")  # A function of the user's gets these itself.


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
    settings: dict[str, Any]  # n, the generator's own, and those of SHIFT_KEYS and CHANNEL_KEYS.

    @property
    def n(self) -> int:
        return self.settings["n"]

    @property
    def own(self) -> dict[str, Any]:
        ours = SHIFT_KEYS + CHANNEL_KEYS * isinstance(self.generator, str)
        return {key: value for key, value in self.settings.items() if key not in ours}

    @property
    def channels(self) -> int:
        """Of a built-in generator; 0 for one plain series."""
        return self.settings.get("channels", 0) if isinstance(self.generator, str) else 0

    def _moved(self) -> np.ndarray:
        """1 for each channel that shifts: the first `moved`, or all."""
        count = checks.whole("moved", self.settings.get("moved", self.channels), 1, self.channels)
        return 1.0 * (np.arange(self.channels) < count)

    def _correlation(self) -> float:
        value = checks.real("correlation", self.settings.get("correlation", 0), below=1)
        if value * (self.channels - 1) <= -1:
            raise ValueError(f"{self.channels} channels cannot all have a correlation of {value}")
        return value

    def _correlated(self, rows: np.ndarray) -> np.ndarray:
        """Independent channels mixed so that each pair has the same correlation, and sizes stay."""
        if not (correlation := self._correlation()):
            return rows
        common = rows.mean(axis=2, keepdims=True)
        spread = math.sqrt(1 + (self.channels - 1) * correlation)
        return math.sqrt(1 - correlation) * (rows - common) + spread * common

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
            if self.channels:
                self._moved(), self._correlation()
            elif {*CHANNEL_KEYS} & {*self.settings}:
                raise ValueError("moved and correlation need channels")
            draw = GENERATORS[checks.choice("generator", self.generator, GENERATORS)]
            valid = [
                name for name in inspect.signature(draw).parameters if name not in ("size", "seed")
            ]
            for key in self.own:
                checks.choice(
                    f"setting of the {self.generator} generator",
                    key,
                    [*valid, *SHIFT_KEYS, *CHANNEL_KEYS],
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
            draw = GENERATORS[self.generator]
            rows = draw(**self.own, size=size * max(self.channels, 1), seed=generator)
            if self.channels:
                rows = self._correlated(rows.reshape(size, -1, self.n).transpose(0, 2, 1))
        else:
            rows = np.zeros((size, self.n))
            for row, stream in enumerate(seed.spawn(size)):
                try:
                    drawn = self.generator(np.random.default_rng(stream), **self.own)
                    values, changes = drawn if isinstance(drawn, tuple) else (drawn, ())
                    shape = np.shape(values)
                    if row == len(errors) and len(shape) == 2 and shape[0] == self.n:
                        rows = np.zeros((size, *shape))  # The first good one sets the channels.
                    if shape != rows.shape[1:]:
                        raise ValueError(f"the generator gave shape {shape}, not {rows.shape[1:]}")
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
            steps = simulate.add_shifts(np.zeros(self.n), shifts)
            moved = self._moved() if self.channels else 1.0
            rows += steps if rows.ndim == 2 else steps[:, None] * moved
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
