"""The result of a detection."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.findings import Findings, Move, Trace
from .._core.input import VIEWED, Signal
from .segments import column_name, describe_segments
from .text import counted, describe_move, describe_noise, listed, plain, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CHANGES_SHOWN = 20
_MEASURES = {"level": "mean", "variance": "std", "dynamics": "autocorrelation", "trend": "slope"}


class Detection:
    """The changes found in one signal. A change point is the first position of a new segment."""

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
        """What changed at each point, such as "level", "variance", "dynamics" or "trend"."""
        return self._findings.extras.kinds(self._signal.rows) or self._findings.kinds

    @property
    def channels(self) -> tuple[tuple[Any, ...], ...]:
        """For each change, the names or numbers of the channels that moved."""
        if not (names := self._signal.rows.channels):
            return ((self._signal.name or 0,),) * len(self.changepoints)
        return tuple(tuple(names[row] for row in sorted(own)) for own in self._findings.channels)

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
        """Positions that stood out but did not last. `auto` and CHARN report them."""
        places = self._findings.transients
        return np.empty(0, np.int64) if places is None else self._signal.positions(places)

    @cached_property
    def trace(self) -> Trace | None:
        """CHARN's local power or the wavelet-Tsallis peaks; None for the other methods."""
        trace = self._findings.extras.trace(self._signal.rows)
        return trace and replace(trace, positions=self._signal.positions(trace.positions))

    @cached_property
    def _parameters(self) -> dict[str, np.ndarray]:
        return self._findings.extras.parameters(self._signal.rows)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        edges = np.concatenate([[0], self.changepoints, [self.n]]).astype(np.int64)
        columns = {"start": edges[:-1], "stop": edges[1:]}
        columns |= describe_segments(self._signal.rows, self._findings.places)
        return columns | self._parameters

    @property
    def segments(self) -> "pd.DataFrame":
        """A row for each segment: start, stop, mean, std, autocorrelation, slope, model fit."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    def _move(self, j: int) -> Move:
        """The segments' own figure for what changed, unless it belies the one that was tested."""
        tested = self._findings.moves[j] if self._findings.moves else None
        direct = self._findings.channels or self.kinds[j] not in _MEASURES or self.n > VIEWED
        if tested is not None and direct:
            return tested
        name = column = _MEASURES[self.kinds[j]]
        if names := self._signal.rows.channels:
            column = column_name(name, names[self._findings.channels[j][0]])
        own = Move(name, *self._columns[column][j : j + 2].tolist())
        if tested is None:
            return own
        error = abs(own.before - tested.before) + abs(own.after - tested.after)
        alike = tested.measure != "growth" and error <= 0.25 * abs(tested.after - tested.before)
        return own if alike else tested

    @property
    def _descriptive(self) -> np.ndarray:
        """Breaks without a p-value, beside changes that have one."""
        return np.isnan(self.pvalues) & self._findings.describes

    def to_frame(self) -> "pd.DataFrame":
        """A row for each change."""
        import pandas as pd

        changes = pd.DataFrame(
            {
                "changepoint": self.changepoints,
                "label": list(self.labels) if len(self.changepoints) else self.labels,
                "kind": self.kinds,
                "pvalue": self.pvalues,
                "lower": self.intervals[:, 0],
                "upper": self.intervals[:, 1],
            }
        )
        moves = pd.DataFrame(list(map(self._move, range(len(changes)))), columns=list(Move._fields))
        if names := self._signal.rows.channels:
            moves["channels"] = pd.Series(self.channels, dtype=object)
            moves["lead"] = [names[own[0]] for own in self._findings.channels]
        return changes.join(moves)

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
                **({"channels": self.channels} if self._signal.rows.channels else {}),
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
        from .plots import plot_channels, plot_detection

        found = replace(self._findings, kinds=self.kinds)
        if self._signal.rows.channels:
            return plot_channels(self._signal, found, self._headline())
        return plot_detection(
            self._signal, found, self._headline(), self._columns, self._parameters, self.trace
        )

    def _headline(self) -> str:
        breaks = int(self._descriptive.sum())
        count = len(self.changepoints) - breaks
        found = counted(count, "change") if count else "No change"
        if breaks:
            found = counted(count, "tested change") if count else "No tested change"
            found += f" {'and' if count else 'but'} {counted(breaks, 'descriptive break')}"
        alpha = self.settings.get("alpha")
        rule = self.method if alpha is None else f"{self.method}, alpha {alpha:g}"
        channels = f" of {self._signal.rows.count:,} channels" * bool(self._signal.rows.channels)
        return f"{found} in {self.n:,} samples{channels} ({rule})"

    def _what_moved(self, j: int) -> str:
        if not (names := self._signal.rows.channels):
            return describe_move(self.kinds[j], self._move(j))
        moved = [printable(str(names[row])) for row in self._findings.channels[j]]
        noun = "channels" if len(moved) > 1 else "channel"
        where = f" in {noun} {listed(moved)}"
        if self.kinds[j] != "correlation" and len(moved) > 1:
            where += f", most in {moved[0]}"
        elif len(moved) > 2:
            where += f", most between {moved[0]} and {moved[1]}"
        return describe_move(self.kinds[j], self._move(j), where)

    def _describe(self, limit: int | None) -> str:
        count = len(self.changepoints)
        lines = [self._headline(), describe_noise(self.noise)]
        columns = self.labels, self.pvalues, self.intervals, self._descriptive
        for j, (position, label, p, (low, high), descriptive) in enumerate(
            zip(self.changepoints[:limit], *columns, strict=False)
        ):
            name = printable(str(plain(label)))
            parts = [self._what_moved(j)] + ["descriptive"] * int(descriptive)
            if not math.isnan(p):
                parts.append("p < 1e-12" if p < 1e-12 else f"p = {p:.2g}")
            if not math.isnan(low):
                parts.append(f"95% interval {low:.0f} to {high:.0f}")
            where = f"{position}" if name == str(position) else f"{position} ({name})"
            lines.append(f"  at {where}: {'; '.join(parts)}")
        if limit is not None and count > limit:
            lines.append(f"  and {count - limit:,} more: see to_frame()")
        if not np.isnan(self.pvalues).all():
            lines.append("p is the chance of so strong a change in a series that has none.")
        if spikes := len(self.transients):
            where = ", ".join(map(str, self.transients[:5])) + ", …" * (spikes > 5)
            lines.append(f"Transients, not counted as changes: {spikes:,} (at {where})")
        return "\n".join([*lines, *self.notes])

    def __repr__(self) -> str:
        return self._describe(_CHANGES_SHOWN)
