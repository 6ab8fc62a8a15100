"""The result of a detection."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.input import Rows, Signal
from .segments import describe_segments

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CHANGES_SHOWN = 20
_MEASURES = {"level": "mean", "variance": "std", "dynamics": "autocorrelation", "trend": "slope"}


@dataclass(frozen=True)
class NoiseModel:
    """What a detector took the noise to be."""

    name: str
    parameters: dict[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        values = ", ".join(f"{name} {value:.3g}" for name, value in self.parameters.items())
        return f"{self.name} ({values})" if values else self.name


@dataclass(frozen=True)
class Trace:
    """The curve that a detector decided on, at the samples `positions`."""

    name: str
    positions: np.ndarray
    values: np.ndarray


@dataclass
class Findings:
    """What a method reports about one row, in positions of the series without missing values."""

    places: np.ndarray
    kinds: str | tuple[str, ...] | Callable[[Rows], tuple[str, ...]]
    noise: NoiseModel
    pvalues: np.ndarray | None = None
    intervals: np.ndarray | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    transients: np.ndarray | None = None
    # Called on first use with the row, so that bulk runs do not pay for them.
    trace: Any = None
    parameters: Any = None


class Detection:
    """The changes found in one series. A change point is the first position of a new segment."""

    def __init__(
        self, method: str, settings: dict[str, Any], signal: Signal, findings: Findings
    ) -> None:
        self._signal, self._findings = signal, findings
        self.method = method
        self.settings = settings | findings.settings
        self.n = signal.length
        self.noise = findings.noise
        self.notes = findings.notes
        self.details = findings.details
        self.changepoints: np.ndarray = signal.positions(findings.places)

    @property
    def labels(self) -> Any:
        """The input's own index at each change; positions, if it has no index."""
        return self._signal.labels(self._findings.places)

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """What changed at each point: "level", "variance", "dynamics" or "trend"."""
        kinds = self._findings.kinds
        if callable(kinds):
            return kinds(self._signal.rows)
        return (kinds,) * len(self.changepoints) if isinstance(kinds, str) else kinds

    @property
    def pvalues(self) -> np.ndarray:
        """For each change, the chance of one as strong anywhere in a series that has none."""
        pvalues = self._findings.pvalues
        return np.full(len(self.changepoints), np.nan) if pvalues is None else pvalues

    @property
    def intervals(self) -> np.ndarray:
        """The first and last position of each change's 95% interval (k × 2)."""
        bounds = self._findings.intervals
        result = np.full((len(self.changepoints), 2), np.nan)
        if bounds is not None:
            known = ~np.isnan(bounds)
            result[known] = self._signal.positions(bounds[known].astype(np.int64))
        return result

    @property
    def transients(self) -> np.ndarray:
        """Positions that stood out but did not last. Only CHARN reports any."""
        places = self._findings.transients
        return np.empty(0, np.int64) if places is None else self._signal.positions(places)

    @cached_property
    def trace(self) -> Trace | None:
        """CHARN's local power or the wavelet-Tsallis peaks; None for the other methods."""
        if self._findings.trace is None:
            return None
        name, places, values = self._findings.trace(self._signal.rows)
        return Trace(name, self._signal.positions(places), values)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        edges = np.concatenate([[0], self.changepoints, [self.n]]).astype(np.int64)
        columns = {"start": edges[:-1], "stop": edges[1:]}
        columns |= describe_segments(self._signal.rows, self._findings.places)
        if self._findings.parameters is not None:
            columns |= self._findings.parameters(self._signal.rows)
        return columns

    @property
    def segments(self) -> "pd.DataFrame":
        """A row for each segment: start, stop, mean, std, autocorrelation, slope, model fit."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    def _moves(self) -> list[tuple[str, float, float]]:
        """For each change, the measure that its kind is about, before and after."""
        measures = [_MEASURES[kind] for kind in self.kinds]
        return [
            (name, float(self._columns[name][j]), float(self._columns[name][j + 1]))
            for j, name in enumerate(measures)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each change."""
        import pandas as pd

        changes = pd.DataFrame(
            {
                "changepoint": self.changepoints,
                "label": list(self.labels),
                "kind": self.kinds,
                "pvalue": self.pvalues,
                "lower": self.intervals[:, 0],
                "upper": self.intervals[:, 1],
            }
        )
        return changes.join(pd.DataFrame(self._moves(), columns=["measure", "before", "after"]))

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json.dumps` takes. NaN becomes None, and dates ISO 8601 text."""
        rows = zip(*self._columns.values(), strict=True)
        return plain(
            {
                "method": self.method,
                "n": self.n,
                "changepoints": self.changepoints,
                "labels": list(self.labels),
                "kinds": self.kinds,
                "pvalues": self.pvalues,
                "intervals": self.intervals,
                "transients": self.transients,
                "segments": [dict(zip(self._columns, row, strict=True)) for row in rows],
                "noise": {"name": self.noise.name, **self.noise.parameters},
                "settings": self.settings,
                "details": self.details,
                "notes": self.notes,
            }
        )

    def plot(self) -> "Figure":
        """The series with its changes, and under it the method's trace and fits, if it has any."""
        from .plots import plot_detection

        return plot_detection(self)

    def _describe(self, limit: int | None) -> str:
        count = len(self.changepoints)
        found = {0: "No change", 1: "1 change"}.get(count, f"{count:,} changes")
        alpha = self.settings.get("alpha")
        rule = self.method if alpha is None else f"{self.method}, alpha {alpha:g}"
        lines = [f"{found} in {self.n:,} samples ({rule})", f"Noise: {self.noise}"]
        changes = zip(
            self.changepoints, self.labels, self.kinds, self.pvalues, self.intervals, strict=True
        )
        for (position, label, kind, p, (low, high)), move in zip(
            changes, self._moves()[:limit], strict=False
        ):
            name = printable(str(plain(label)))
            parts = [f"{kind}, {move[0]} {_before_and_after(move[1], move[2])}"]
            if not math.isnan(p):
                parts.append("p < 1e-12" if p < 1e-12 else f"p = {p:.2g}")
            if not math.isnan(low):
                parts.append(f"95% interval {low:.0f} to {high:.0f}")
            where = f"{position}" if name == str(position) else f"{position} ({name})"
            lines.append(f"  at {where}: {'; '.join(parts)}")
        if limit is not None and count > limit:
            lines.append(f"  and {count - limit:,} more: see to_frame()")
        if len(self.transients):
            lines.append(f"Transients, not counted as changes: {len(self.transients):,}")
        return "\n".join([*lines, *self.notes])

    def __repr__(self) -> str:
        return self._describe(_CHANGES_SHOWN)


def _before_and_after(before: float, after: float) -> str:
    """Both values, with enough digits to show the difference."""
    gap, size = abs(after - before), max(abs(before), abs(after))
    digits = min(15, 3 + int(math.log10(size / gap) + 0.5)) if 0 < gap < math.inf else 3
    return f"{before:.{digits}g} -> {after:.{digits}g}"


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def plain(value: Any) -> Any:
    """`value` in the types of JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if hasattr(value, "isoformat"):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
