"""What the model made of a series, in the series' own positions and units."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core.findings import Move, NoiseModel
from .._core.products import dot

LIKELY = 7.35  # The 95% point of twice the ln likelihood ratio for a break's date.
_SLACK = 3  # Samples.


def block_means(values: np.ndarray, width: int) -> np.ndarray:
    if width == 1:
        return values
    return values[: len(values) // width * width].reshape(-1, width).mean(axis=1)


def about_a_line(values: np.ndarray, times: np.ndarray) -> tuple[float, np.ndarray]:
    """The least-squares slope, and what that line leaves."""
    times, values = times - times.sum() / len(times), values - values.sum() / len(values)
    slope = float(dot(times, values) / (dot(times, times) or 1.0))
    return slope, values - slope * times


def memory(values: np.ndarray) -> float:
    """The correlation of each value with the next."""
    values = values - values.sum() / len(values)
    return float(dot(values[1:], values[:-1]) / (dot(values, values) + 1e-300))


class Change(NamedTuple):
    place: int
    kind: str
    log_p: float
    first: float  # Of the 95% interval; NaN if there is none.
    last: float
    move: Move | None = None
    channels: tuple[int, ...] = ()  # Of several, those that moved, most first.
    span: int = 0  # The samples from `place` until it is complete.

    @property
    def tested(self) -> bool:
        return not math.isnan(self.log_p)

    @property
    def end(self) -> int:
        return self.place + self.span

    @property
    def lead(self) -> int:
        """The channel that moved most."""
        return self.channels[0] if self.channels else 0

    @property
    def reach(self) -> float:
        return max(self.place - self.first, self.last - self.place)

    def moved(self, offset: int, log_tests: float = 0.0) -> "Change":
        """From a stretch that begins at `offset`, and was one of so many that were searched."""
        place, first, last = self.place + offset, self.first + offset, self.last + offset
        return Change(place, self.kind, self.log_p + log_tests, first, last, *self[5:])

    def from_blocks(self, width: int) -> "Change":
        """From the means of blocks of `width` samples, within any of which it may have come."""
        move = self.move and (self.move.per(width) if self.kind == "trend" else self.move)
        first, last = (self.first - 1) * width + 1, (self.last + 1) * width - 1
        return self._replace(
            place=self.place * width, first=first, last=last, move=move, span=self.span * width
        )

    def unlogged(self, logged: bool) -> "Change":
        """With its figures in the series' own units, if they are of its logarithms."""
        return self._replace(move=self.move.unlogged()) if logged and self.move else self

    def among(self, places: np.ndarray) -> "Change":
        """From the samples at `places`. A change after a gap may have come anywhere in it."""
        ends = [max(int(self.first), 1) - 1, min(int(self.last), len(places) - 1)]
        first, last = places[ends].tolist()
        return self._replace(place=int(places[self.place]), first=first + 1, last=last)

    def coincides(self, other: "Change") -> bool:
        return self.first - _SLACK <= other.last and other.first - _SLACK <= self.last


@dataclass
class Outline:
    changes: list[Change]
    noise: NoiseModel
    # On the scale of the analysis: without seasons and wild values, and less the fit as well.
    adjusted: np.ndarray
    residual: np.ndarray
    transients: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    # If the fit left samples out: those whose noise is worth a test, and what it leaves of them.
    usual: tuple[np.ndarray, np.ndarray] | None = None
    unbroken: np.ndarray | None = None  # And `adjusted` with those samples, bar the days off.
    periods: tuple[float, ...] = ()
    sharp: bool = False  # A season has edges.
    logged: bool = False
    sloped: bool = False
    curved: bool = False  # Its trend is not one straight line.
    wanders: bool = False
    steady: float = 0.0  # The chance that it neither slopes nor wanders, if that is known.
    plausibly_white: bool = False  # Given its descriptive breaks.
    shocked: bool = False  # Shocks that die away were taken out.
    exact: bool = False  # There is no noise.
    quiet: bool = False  # Its noise has been tested, and does not change.
    crowded: bool = False  # There were more changes than one fit holds, and these are not all.

    @property
    def with_left_out(self) -> np.ndarray:
        return self.adjusted if self.unbroken is None else self.unbroken

    @property
    def flat(self) -> bool:
        return not (self.sloped or self.wanders)
