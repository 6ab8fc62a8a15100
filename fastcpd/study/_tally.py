"""Sums over replications. Chunks are added in their own order, whichever was finished first."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..metrics import delay
from ._measures import Values

_MESSAGES_KEPT = 20
_OTHER = "other errors"


def _mean_and_error(total: int, squares: int, count: int) -> tuple[float, float]:
    if count < 2:
        return total / count if count else math.nan, math.nan
    return total / count, math.sqrt((squares * count - total**2) / (count**2 * (count - 1)))


def _share_and_error(hits: int, count: int) -> tuple[float, float]:
    if not count:
        return math.nan, math.nan
    return hits / count, math.sqrt(hits * (count - hits) / count**3)


Moments = tuple[int, float, float]  # A count, a total, and the squares about the mean.
NO_MOMENTS = 0, 0.0, 0.0


def moments_of(values: np.ndarray) -> Moments:
    """Of those that are finite. The sums are made in order, so that any machine gets the same."""
    if not len(values := values[np.isfinite(values)]):
        return NO_MOMENTS
    total = float(values.cumsum()[-1])
    return len(values), total, float(((values - total / len(values)) ** 2).cumsum()[-1])


def merged(a: Moments, b: Moments) -> Moments:
    between = (a[1] / a[0] - b[1] / b[0]) ** 2 * a[0] * b[0] / (a[0] + b[0]) if a[0] * b[0] else 0.0
    return a[0] + b[0], a[1] + b[1], a[2] + b[2] + between


def estimate(moments: Moments) -> tuple[float, float]:
    count, total, squares = moments
    error = math.sqrt(squares / (count * (count - 1))) if count > 1 else math.nan
    return total / count if count else math.nan, error


@dataclass
class Tally:
    runs: int = 0  # Those that did not fail.
    changes: int = 0
    changes_squared: int = 0
    exact: int = 0
    quiet_runs: int = 0  # With no true change.
    false_alarms: int = 0
    detections: int = 0
    located: int = 0
    errors: list[int] = field(default_factory=lambda: [0, 0, 0, 0])  # Σe, Σe², Σe³, Σe⁴.
    failures: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    # Of a monitor: the samples before any true change and its alarms there; then its delays.
    watched: int = 0
    early_alarms: int = 0
    delays: list[int] = field(default_factory=lambda: [0, 0, 0])  # Their number, Σd, Σd².
    measures: dict[str, "Moments"] = field(default_factory=dict)  # None before format 3.

    def measure(self, values: Values) -> None:
        self.measures = {name: moments_of(column) for name, column in values.items()}

    def record(self, truth: list[int], found: list[int], tolerance: int | None) -> None:
        self.runs += 1
        self.changes += len(found)
        self.changes_squared += len(found) ** 2
        self.exact += len(found) == len(truth)
        if not truth:
            self.quiet_runs += 1
            self.false_alarms += bool(found)
        elif found:
            misses = [min((place - true for place in found), key=abs) for true in truth]
            self.detections += tolerance is None or max(map(abs, misses)) <= tolerance
            self.located += len(misses)
            for miss in misses:
                for power in range(4):
                    self.errors[power] += miss ** (power + 1)

    def record_alarms(self, truth: list[int], raised: list[int], n: int) -> None:
        quiet = truth[0] if truth else n
        self.watched += quiet
        self.early_alarms += sum(own < quiet for own in raised)
        for own in delay(truth, raised).tolist():
            for power in range(3 * (not math.isnan(own))):
                self.delays[power] += int(own) ** power

    def is_sound(self, size: int) -> bool:
        """Whether `size` replications could have given these sums."""
        counts = [getattr(self, own.name) for own in fields(self) if own.type is int]
        counts += [*self.failures.values(), *self.delays, *self.errors[1::2]]
        if {type(own) for own in [*counts, *self.errors]} != {int} or min(counts) < 0:
            return False
        return (
            (len(self.errors), len(self.delays)) == (4, 3)
            and type(self.seconds) is float
            and max(map(abs, [*counts, *self.errors])) < 1e70
            and self.runs + sum(self.failures.values()) == size
            and self.exact <= self.runs
            and self.false_alarms <= min(self.quiet_runs, self.changes)
            and self.quiet_runs + self.detections <= self.runs
            and self.changes
            <= self.changes_squared
            <= self.changes**2
            <= self.runs * self.changes_squared
            and self.errors[0] ** 2 <= self.located * self.errors[1]
            and self.errors[1] ** 2
            <= self.located * self.errors[3]
            <= self.located * self.errors[1] ** 2
        )

    def fail(self, message: str, count: int = 1) -> None:
        if message not in self.failures and len(self.failures) >= _MESSAGES_KEPT:
            message = _OTHER
        self.failures[message] = self.failures.get(message, 0) + count

    def add(self, other: "Tally") -> None:
        for own in fields(self):
            if isinstance(getattr(self, own.name), int | float):
                setattr(self, own.name, getattr(self, own.name) + getattr(other, own.name))
        self.errors = [a + b for a, b in zip(self.errors, other.errors, strict=True)]
        self.delays = [a + b for a, b in zip(self.delays, other.delays, strict=True)]
        for name, moments in other.measures.items():
            self.measures[name] = merged(self.measures.get(name, NO_MOMENTS), moments)
        for message, count in other.failures.items():
            self.fail(message, count)

    def summary(self, monitors: bool = False, measures: Iterable[str] = ()) -> dict[str, Any]:
        """Each estimate, and under its name with `_se` its Monte Carlo standard error."""
        count, (first, second, third, fourth) = self.located, self.errors
        square, square_error = _mean_and_error(second, fourth, count)
        rmse = math.sqrt(square)
        spread, spread_error = math.nan, math.nan
        if count > 1:
            variance = (second * count - first**2) / count**2
            central = fourth * count**3 - 4 * third * first * count**2
            central += 6 * second * first**2 * count - 3 * first**4
            spread = math.sqrt(variance * count / (count - 1))
            doubt = math.sqrt(max(central / count**4 - variance**2, 0) / count)
            spread_error = doubt / (2 * spread) if spread else 0.0
        estimates = {
            "changes": _mean_and_error(self.changes, self.changes_squared, self.runs),
            "false_alarm_rate": _share_and_error(self.false_alarms, self.quiet_runs),
            "power": _share_and_error(self.detections, self.runs - self.quiet_runs),
            "exact_rate": _share_and_error(self.exact, self.runs),
            "bias": _mean_and_error(first, second, count),
            "sd": (spread, spread_error),
            "rmse": (rmse, square_error / (2 * rmse) if rmse else square_error),
        }
        if monitors:
            alarms = self.early_alarms
            between = self.watched / alarms if alarms else math.inf if self.watched else math.nan
            estimates["delay"] = _mean_and_error(self.delays[1], self.delays[2], self.delays[0])
            estimates["run_length"] = between, between / math.sqrt(alarms) if alarms else math.nan
        for name in measures:
            estimates[name] = estimate(self.measures.get(name, NO_MOMENTS))
        failed = sum(self.failures.values())
        row: dict[str, Any] = {"replications": self.runs + failed, "failed": failed}
        for name, (value, error) in estimates.items():
            row |= {name: value, f"{name}_se": error}
        return row
