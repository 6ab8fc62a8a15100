"""What a method hands back. `Detection` turns it into the user's terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .input import Rows

UNSURE = "unsure"  # The course of a level that is not known to be steady.
LIKENESS, PATTERN, FORM = "likeness to the earlier waveform", "share of one pattern", "form"
DECIBELS = "dB at "  # And then a band.
_OF_CHANGES = (
    "places", "kinds", "pvalues", "intervals", "moves", "channels", "spans", "strengths", "bands",
)  # fmt: skip


@dataclass(frozen=True)
class NoiseModel:
    """What a detector took the noise to be."""

    name: str
    parameters: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of_channels(cls, names: list[str]) -> "NoiseModel":
        """From each channel's kind of noise, with the commonest first."""
        kinds = sorted(dict.fromkeys(names), key=names.count, reverse=True)
        if len(kinds) == 1:
            return cls(kinds[0])
        return cls("by channel: " + "; ".join(f"{names.count(kind)} {kind}" for kind in kinds))

    def __str__(self) -> str:
        values = ", ".join(f"{name} {value:.3g}" for name, value in self.parameters.items())
        return f"{self.name} ({values})" if values else self.name


@dataclass(frozen=True)
class Trace:
    """The curve that a detector decided on, at the samples `positions`."""

    name: str
    positions: np.ndarray
    values: np.ndarray


class Spectrogram(NamedTuple):
    edges: np.ndarray  # Of its columns, in samples.
    frequencies: np.ndarray  # The edges of its rows, in cycles a sample.
    decibels: np.ndarray


class Move(NamedTuple):
    """The figure that a test saw change, on either side."""

    measure: str
    before: float
    after: float

    @property
    def rise(self) -> float:
        return self.after - self.before

    def per(self, width: float) -> "Move":
        """A slope from block to block, as one from sample to sample."""
        return Move(self.measure, self.before / width, self.after / width)

    def unlogged(self) -> "Move":
        """A level or slope of logarithms, as a level or a growth of the series itself."""
        before, after = min(self.before, 700), min(self.after, 700)
        if self.measure == "slope":
            return Move("growth", math.expm1(before), math.expm1(after))
        return Move(self.measure, math.exp(before), math.exp(after))


class Extras:
    """What takes another pass over the series, and so waits until someone asks for it."""

    def kinds(self, row: Rows) -> tuple[str, ...] | None:
        """Finer labels than `Findings.kinds`."""
        return None

    def trace(self, row: Rows) -> Trace | None:
        return None

    def spectrogram(self, row: Rows) -> Spectrogram | None:
        return None

    def parameters(self, row: Rows) -> dict[str, np.ndarray]:
        """The method's own model: a value of each parameter for each segment."""
        return {}

    def traits(self, row: Rows) -> dict[str, np.ndarray]:
        """What tells segments apart, if each "coef[…]" has its standard error as "se[…]"."""
        return self.parameters(row)


@dataclass
class _Merged(Extras):
    """For some of the changes. Each new segment has the parameters of its longest part."""

    whole: Extras
    longest: list[int]

    def trace(self, row: Rows) -> Trace | None:
        return self.whole.trace(row)

    def spectrogram(self, row: Rows) -> Spectrogram | None:
        return self.whole.spectrogram(row)

    def parameters(self, row: Rows) -> dict[str, np.ndarray]:
        return self._of_longest(self.whole.parameters(row))

    def traits(self, row: Rows) -> dict[str, np.ndarray]:
        return self._of_longest(self.whole.traits(row))

    def _of_longest(self, every: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: values.take(self.longest, mode="clip") for name, values in every.items()}


@dataclass
class Findings:
    """What a method reports about one row, in positions of the series without missing values."""

    places: np.ndarray
    kinds: tuple[str, ...]
    noise: NoiseModel
    pvalues: np.ndarray | None = None
    intervals: np.ndarray | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    transients: np.ndarray | None = None
    extras: Extras = field(default_factory=Extras)
    moves: tuple[Move | None, ...] = ()  # For each change, if the segments' figures may mislead.
    spans: np.ndarray | None = None  # The samples that each change takes; 0 if it is sudden.
    strengths: np.ndarray | None = None  # If they were needed before anyone asked.
    bands: np.ndarray | None = None  # The edges of the one that moved, for changes of spectrum.
    modelled: bool = True  # Whether its segments are steady, so that their figures have intervals.
    describes: bool = False  # Whether a NaN p-value marks a descriptive break.
    course: str = ""  # What the level does, if not stay steady, where no break says so.
    channels: tuple[tuple[int, ...], ...] = ()  # For each change, the rows that moved most first.
    fit: Callable[[], np.ndarray] | None = None  # The model's value at each sample, if it has one.
    straight: bool = False  # Each segment is a line, not a level.
    # From a series less its trend, the samples' times and `details["periods"]`: its seasons.
    seasons: Callable[..., np.ndarray] | None = None
    size_intervals: np.ndarray | None = None  # NaN where the method leaves them to the model.
    doubt: float = 1.0  # The p-value that the newest samples would have, but for earlier spikes.
    whole: "Findings | None" = None  # With the changes that are fitted but were not asked for.

    def only(self, asked: list[int], n: int) -> "Findings":
        """The changes of these numbers, in a series of `n` samples."""
        lengths, cuts = np.diff(self.places, prepend=0, append=n), [j + 1 for j in asked]
        parts = np.split(np.arange(len(lengths)), cuts)
        picked: dict[str, Any] = {
            name: values[asked]
            if isinstance(values, np.ndarray)
            else tuple(values[j] for j in asked)
            for name in _OF_CHANGES
            if (values := getattr(self, name)) is not None and len(values)
        }
        extras = _Merged(self.extras, [int(part[lengths[part].argmax()]) for part in parts])
        return replace(self, **picked, extras=extras, size_intervals=None, whole=self)
