"""The signals that a study can draw, with the truth about each."""

import inspect
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import simulate
from .._core import checks
from ..simulate._benchmarks import STEP_SIGNALS
from ._generators import GENERATORS, NOISES, STEPS, Draw, Recording

SHIFT_KEYS = ("shift", "at", "noise")
CHANNEL_KEYS = ("channels", "moved", "correlation")
# A function of the user's gets all but the first three itself.
_OUR_KEYS = (*SHIFT_KEYS, *CHANNEL_KEYS, "scale", "slope")


class Drawn(NamedTuple):
    rows: np.ndarray
    truths: list[Any]
    errors: dict[int, Exception]  # Of the rows that could not be drawn.
    means: np.ndarray | None  # The true one of each row, or one for them all.


@dataclass(frozen=True)
class SignalCell:
    """One point of a study's grid of signals."""

    name: str
    generator: str | Callable[..., Any]
    settings: dict[str, Any]  # n, the generator's own, and those of _OUR_KEYS.

    @property
    def n(self) -> int:
        return self.settings["n"]

    @property
    def own(self) -> dict[str, Any]:
        ours = self._our_keys() if isinstance(self.generator, str) else SHIFT_KEYS
        return {key: value for key, value in self.settings.items() if key not in ours}

    def _our_keys(self) -> tuple[str, ...]:
        more = {"steps": ("sd", "levels"), "recording": ("file", "column")}
        return _OUR_KEYS + more.get(str(self.generator), ("sd",) * (self.generator in STEPS))

    def complete(self) -> None:
        """Fill in what a name or a file says."""
        if self.generator in STEP_SIGNALS:
            self.settings.setdefault("n", STEP_SIGNALS[str(self.generator)][0])
        elif self.generator == "recording":
            given = (self.settings.get(key) for key in ("file", "column", "values"))
            self.settings["values"] = Recording(*given)
            if "file" in self.settings:
                self.settings["file"] = os.fspath(self.settings["file"])

    def _drawer(self) -> Draw:
        if self.generator in STEPS and isinstance(noise := self.settings.get("noise"), str):
            return NOISES[checks.choice("noise", noise, NOISES)]
        return GENERATORS[checks.choice("generator", self.generator, GENERATORS)]

    def _deviations(self) -> tuple[float, float]:
        """What the generator's draws are multiplied by, and that of Gaussian noise to add."""
        noise = self.settings.get("noise")
        if self.generator not in STEPS:
            return 1.0, noise or 0
        usual = STEP_SIGNALS[str(self.generator)][3] if self.generator != "steps" else 1.0
        usual = usual if noise is None or isinstance(noise, str) else noise
        return checks.real("sd", self.settings.get("sd", usual), -1e-300), 0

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

    def _places(self) -> list[int]:
        """`at` is a position, or a fraction of the length."""
        places = np.ravel(np.array(self.settings.get("at", 0.5), object)).tolist()
        return [round(at * self.n) if isinstance(at, float) and 0 < at < 1 else at for at in places]

    def _at_places(self, key: str, nothing: float = 0) -> dict[int, float]:
        places, given = self._places(), key in SHIFT_KEYS or isinstance(self.generator, str)
        value = self.settings.get(key, nothing) if given else nothing
        sizes = np.ravel(np.array(value, object)).tolist()
        if len(sizes) not in (1, len(places)):
            raise ValueError(f"{key} has {len(sizes)} sizes for the {len(places)} places of at")
        pairs = zip(places, sizes * len(places), strict=False)
        return {at: size for at, size in pairs if size != nothing}

    def _levels(self) -> np.ndarray:
        """Of a signal of steps, at each sample."""
        if self.generator == "steps":
            levels = np.ravel(np.array(self.settings.get("levels", ()), float))
            places = [checks.whole("at", at, 1, self.n - 1) for at in self._places()]
            if len(levels) != len(places) + 1 or places != sorted({*places}):
                raise ValueError(
                    "at must rise, and levels must hold one level more. A list is an axis of the "
                    "grid, so put each inside another, as in levels = [[0, 2, 0]]"
                )
        else:
            length, places, listed, _ = STEP_SIGNALS[str(self.generator)]
            levels, places = np.array(listed, float), [round(at * self.n / length) for at in places]
        return levels.repeat(np.diff([0, *places, self.n]))

    def _course(self) -> np.ndarray:
        """What is added to each sample."""
        course = simulate.add_shifts(np.zeros(self.n), self._at_places("shift"))
        if slopes := self._at_places("slope"):
            course[1:] += simulate.add_shifts(np.zeros(self.n), slopes).cumsum()[:-1]
        return course + self._levels() if self.generator in STEPS else course

    def _scales(self) -> np.ndarray:
        scales = np.ones(self.n)
        for at, factor in self._at_places("scale", 1).items():
            scales[checks.whole("at", at, 1, self.n - 1) :] *= checks.real("scale", factor, 0)
        return scales

    def check(self) -> None:
        """Refuse what cannot be drawn, before any work is done."""
        self._course(), self._scales(), simulate.add_noise([], self._deviations()[1])
        if self.generator == "recording" and (count := len(self.own["values"].samples)) < self.n:
            raise ValueError(f"n is {self.n:,}, but the recording has only {count:,} samples")
        if isinstance(self.generator, str):
            if self.channels:
                self._moved(), self._correlation()
            elif {*CHANNEL_KEYS} & {*self.settings}:
                raise ValueError("moved and correlation need channels")
            draw = self._drawer()
            valid = [
                name for name in inspect.signature(draw).parameters if name not in ("size", "seed")
            ]
            for key in self.own:
                checks.choice(
                    f"setting of the {self.generator} generator",
                    key,
                    [*valid, *self._our_keys()],
                )
            draw(**self.own | {"n": min(self.n, 16)}, size=0, seed=np.random.default_rng(0))

    def draw(self, size: int, seed: np.random.SeedSequence) -> Drawn:
        # A fresh sequence, since spawning from one changes it and a chunk may be drawn again.
        seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
        generator, (factor, added) = np.random.default_rng(seed), self._deviations()
        changes = {*self._at_places("shift"), *self._at_places("slope"), *self._own_changes()}
        changes |= {*(scales := self._at_places("scale", 1))}
        if isinstance(self.generator, str):
            rows = self._drawer()(**self.own, size=size * max(self.channels, 1), seed=generator)
            if self.channels:
                rows = self._correlated(rows.reshape(size, -1, self.n).transpose(0, 2, 1))
            centre = self._centre()
            means = None if centre is None else np.full((1, *rows.shape[1:]), float(centre))
            drawn = Drawn(rows, [sorted(changes)] * size, {}, means)
        else:
            drawn = self._by_function(self.generator, seed.spawn(size), changes)
        rows, moved = drawn.rows, self._moved() if self.channels else 1.0

        def spread(values: np.ndarray) -> np.ndarray:
            return values if rows.ndim == 2 else values[:, None] * moved

        if factor != 1:
            rows *= factor
        if scales:
            middle = rows.mean(axis=1, keepdims=True) if drawn.means is None else drawn.means
            rows += (rows - middle) * spread(self._scales() - 1)
        for values in (rows, drawn.means) if changes or self.generator in STEPS else ():
            if values is not None:
                values += spread(self._course())
        return (
            drawn._replace(rows=simulate.add_noise(rows, added, seed=generator)) if added else drawn
        )

    def _centre(self) -> float | None:
        """The mean of the generator's draws, if it is known."""
        if self.generator == "poisson":
            return self.settings.get("rate", 5)
        return 0.0 if self.generator in (*NOISES, *STEPS) else None

    def _by_function(self, function: Any, streams: list[Any], changes: set[int]) -> Drawn:
        size, errors, means = len(streams), dict[int, Exception](), None
        rows, truths = np.zeros((size, self.n)), [sorted(changes)] * size
        for row, stream in enumerate(streams):
            try:
                drawn = function(np.random.default_rng(stream), **self.own)
                values, true, *mean = drawn if isinstance(drawn, tuple) else (drawn, ())
                shape = np.shape(values)
                if row == len(errors) and len(shape) == 2 and shape[0] == self.n:
                    rows = np.zeros((size, *shape))  # The first good one sets the channels.
                if shape != rows.shape[1:]:
                    raise ValueError(f"the generator gave shape {shape}, not {rows.shape[1:]}")
                rows[row] = values
                if mean:
                    means = np.full(rows.shape, np.nan) if means is None else means
                    means[row] = mean[0]
                checked = (checks.whole("a true change", at, 1, self.n - 1) for at in true)
                truths[row] = sorted({*changes, *checked})
            except Exception as error:
                errors[row] = error
        return Drawn(rows, truths, errors, means)

    def _own_changes(self) -> list[int]:
        """The thesis's signals change at the middle, or where the blend is even."""
        if self.generator in STEPS:
            return (np.flatnonzero(np.diff(self._levels())) + 1).tolist()
        if self.generator != "thesis":
            return []
        if self.settings.get("abrupt", self.settings["number"] <= 3):
            return [self.n // 2]
        turns = [(1 + math.pi / 4 * odd) / (2 * math.pi) for odd in (-1, 1, 3, 5)]
        return [round(turn * self.n) for turn in turns]
