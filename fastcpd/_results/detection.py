"""The result of a detection."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.categories import Category
from .._core.findings import Findings, Move, Trace
from .._core.input import VIEWED, Signal
from .events import events_of
from .fitted import fit_of
from .report import Report
from .segments import column_name, describe_segments
from .states import states_of
from .text import plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CHANGES_SHOWN = 20
_ALIKE = 0.1  # Of the size that was tested.
_ENDS = ("first", "last")
_MEASURES = {"level": "mean", "variance": "std", "dynamics": "autocorrelation", "trend": "slope"}


class Detection:
    """The changes found in one signal. Detectors return it; print it for a summary.

    `changepoints` holds the position of the first sample of each new segment, counted from 0. `n`
    is the number of samples, and `method` and `settings` say what was run. `noise` has the `name`
    and `parameters` of the noise model. `notes` holds what a reader should know, and `details` the
    figures that are peculiar to the method.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> result = fastcpd.detect(x)
        >>> result.sizes.round(), result.states
        (array([3.]), array([0, 1]))
    """

    def __init__(
        self,
        method: str,
        settings: dict[str, Any],
        signal: Signal,
        findings: Findings,
        sizer: Callable[..., tuple[float, float]] | None = None,
        ranker: Callable[..., np.ndarray] | None = None,
    ) -> None:
        self._signal, self._findings, self._sizer, self._ranker = signal, findings, sizer, ranker
        self.method = method
        self.settings = settings | findings.settings
        self.n = signal.length
        self.noise = findings.noise
        self.notes = findings.notes
        self.details = findings.details
        self.changepoints: np.ndarray = signal.positions(findings.places)

    @property
    def name(self) -> str | None:
        """The name of the series, if it has one."""
        return self._signal.name

    @property
    def labels(self) -> Any:
        """The input's own index at each change; positions, if it has no index."""
        return self._signal.labels(self._findings.places)

    @property
    def ends(self) -> np.ndarray:
        """The first sample at which each change is complete: its change point, unless gradual."""
        found = self._findings
        return self._signal.positions(found.places + (0 if found.spans is None else found.spans))

    @cached_property
    def strengths(self) -> np.ndarray:
        """How plainly each change stands out, tested or not. From about 1, the eye sees it."""
        found, whole = self._findings, self._findings.whole or self._findings
        if found.strengths is not None or self._ranker is None:
            return (
                np.full(len(found.places), np.nan) if found.strengths is None else found.strengths
            )
        return self._ranker(self._signal.timed(), whole)[whole.places.searchsorted(found.places)]

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """What changed at each point, such as "level", "variance", "dynamics" or "trend"."""
        return self._findings.extras.kinds(self._signal.rows) or self._findings.kinds

    @property
    def channels(self) -> tuple[tuple[Any, ...], ...]:
        """For each change, the names or numbers of the channels that moved."""
        names = self._signal.rows.channels or (self._signal.name or 0,)
        columns = [name.column if isinstance(name, Category) else name for name in names]
        moved = self._findings.channels if len(names) > 1 else [(0,)] * len(self.changepoints)
        return tuple((*dict.fromkeys(columns[row] for row in sorted(rows)),) for rows in moved)

    @cached_property
    def states(self) -> np.ndarray:
        """A number for each segment. Segments that are alike share one, from 0 in order."""
        found = replace(self._findings, kinds=self.kinds, pvalues=self.pvalues)
        traits = self._parameters if found.bands is None else found.extras.traits(self._signal.rows)
        return states_of(self._signal, found, self.settings.get("alpha"), traits)

    @cached_property
    def sizes(self) -> np.ndarray:
        """After less before, of the figure that changed: a level, a slope, a deviation, ….

        In a table it is that of the channel that moved most.
        """
        return np.array([self._sized(j).rise for j in range(len(self.changepoints))], float)

    def _size_interval(self, j: int) -> tuple[float, float]:
        found, move = self._findings.whole or self._findings, self._sized(j)
        j = int(found.places.searchsorted(self._findings.places[j]))
        if found.size_intervals is not None and not np.isnan(found.size_intervals[j, 0]):
            return tuple(found.size_intervals[j].tolist())
        if self._sizer is None or found.fit is not None or not found.modelled:
            return np.nan, np.nan
        row = self._signal.timed().row(found.channels[j][0] if found.channels else 0)
        return self._sizer(row, found if found.moves else replace(found, kinds=self.kinds), j, move)

    @cached_property
    def size_intervals(self) -> np.ndarray:
        """The ends of each size's 95% interval (k × 2); NaN for a change of dynamics or shape."""
        return np.array(list(map(self._size_interval, range(len(self.sizes))))).reshape(-1, 2)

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

        segments = pd.DataFrame(self._columns)
        if self._signal.in_seconds:
            times = events_of(self._signal, self.changepoints, np.zeros(len(segments), int))
            segments = segments.join(times[["onset", "duration"]])
        return segments

    def _labels_at(self, positions: np.ndarray) -> Any:
        """The input's index there; missing where a position is NaN."""
        import pandas as pd

        known = ~np.isnan(positions)
        labels = self._signal.labels_at(positions[known].astype(np.int64))
        labels = pd.Series(pd.Index(labels).to_flat_index())
        return labels.set_axis(np.flatnonzero(known)).reindex(range(len(positions)))

    @property
    def dated_intervals(self) -> "pd.DataFrame":
        """`intervals` as the input's own labels: the columns `first` and `last`."""
        import pandas as pd

        return pd.DataFrame(dict(zip(_ENDS, map(self._labels_at, self.intervals.T), strict=True)))

    @property
    def dated_segments(self) -> "pd.DataFrame":
        """`segments`, led by the labels of each one's `first` and `last` sample."""
        segments = self.segments
        segments.insert(0, "last", self._labels_at(self._columns["stop"] - 1))
        segments.insert(0, "first", self._labels_at(self._columns["start"]))
        return segments

    def _on_index(self, values: np.ndarray, name: str | None) -> Any:
        if self._signal.index is None:
            return values
        import pandas as pd

        if values.ndim == 1:
            return pd.Series(values, self._signal.index, name=name)
        return pd.DataFrame(values, self._signal.index, list(self._signal.rows.channels))

    def segment_labels(self) -> Any:
        """Each sample's segment, from 0: a series on the input's index, or else an array."""
        lengths = np.diff(self.changepoints, prepend=0, append=self.n)
        return self._on_index(np.arange(len(lengths)).repeat(lengths), "segment")

    def fitted(self) -> Any:
        """The fitted level, trend and seasons at each sample, shaped and indexed as the input.

        With a `transform` they are those of the transformed series. Skipped samples get NaN.
        """
        signal, found = self._signal, replace(self._findings, kinds=self.kinds)
        values = np.full((self.n, signal.rows.count), np.nan)
        kept = slice(None) if signal.kept is None else np.asarray(signal.kept)
        for row in range(signal.rows.count):
            values[kept, row] = fit_of(signal, found, row).whole
        if signal.rows.holes:
            values[kept] += 0 * signal.rows.array.T
        return self._on_index(values if signal.rows.channels else values[:, 0], self.name)

    def _move(self, j: int) -> Move:
        """The segments' own figure for what changed, unless it belies the one that was tested."""
        tested = self._findings.moves[j] if self._findings.moves else None
        direct = self._findings.channels or self.kinds[j] not in _MEASURES or self.n > VIEWED
        gradual = self._findings.spans is not None and self._findings.spans.any()
        if tested is not None and (
            direct or gradual or self._findings.whole or not self._findings.modelled
        ):
            return tested
        name = column = _MEASURES[self.kinds[j]]
        if names := self._signal.rows.channels:
            column = column_name(name, names[self._findings.channels[j][0]])
        own = Move(name, *self._columns[column][j : j + 2].tolist())
        if tested is None:
            return own
        error = abs(own.before - tested.before) + abs(own.after - tested.after)
        alike = tested.measure != "growth" and error <= _ALIKE * abs(tested.rise)
        return own if alike else tested

    def _jump(self, j: int) -> Move | None:
        """Where two fitted lines end and begin, if that says more than their slopes do."""
        if not self._findings.straight or self._findings.whole or self.kinds[j] != "trend":
            return None
        lengths = np.diff(np.concatenate([[0], self._findings.places, [self._signal.n]])[j : j + 3])
        means, slopes = (self._columns[name][j : j + 2] for name in ("mean", "slope"))
        before, after = (means + slopes * lengths * [0.5, -0.5]).tolist()
        bend = abs(slopes[1] - slopes[0]) * lengths.prod() / lengths.sum()
        return Move("level", before, after) if abs(after - before) > 0.5 * bend else None

    def _sized(self, j: int) -> Move:
        return self._jump(j) or self._move(j)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each change, with the 95% intervals of its date and of its size."""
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
        low, high = self.size_intervals.T
        more = {"size": self.sizes, "size_lower": low, "size_upper": high, "end": self.ends}
        if self._signal.in_seconds:
            more["seconds"] = self._signal.seconds(self.changepoints)
        if (bands := self._findings.bands) is not None:
            more |= {"band_lower": bands[:, 0], "band_upper": bands[:, 1]}
        return changes.join(moves).assign(**more)

    def events(self) -> "pd.DataFrame":
        """A row for each segment: `onset`, `duration`, `trial_type` and first `sample`, as in BIDS.

        Times are in seconds if there is a rate or an index of times, and else in samples. Segments
        that share a state share a `trial_type`.
        """
        return events_of(self._signal, self.changepoints, self.states)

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
                "ends": self.ends,
                "strengths": self.strengths,
                "sizes": self.sizes,
                "size_intervals": self.size_intervals,
                "states": self.states,
                **({} if (bands := self._findings.bands) is None else {"bands": bands}),
                "transients": self.transients,
                "segments": [dict(zip(self._columns, row, strict=True)) for row in rows],
                "noise": {"name": self.noise.name, **self.noise.parameters},
                "settings": self.settings,
                "details": self.details,
                "notes": self.notes,
                **self._in_own_terms(),
            }
        )

    def _in_own_terms(self) -> dict[str, Any]:
        signal = self._signal
        terms: dict[str, Any] = {"name": self.name, "unit": signal.unit, "rate": signal.rate}
        terms = {key: own for key, own in terms.items() if own}
        index = signal.index
        if index is None or (index.dtype.kind == "i" and (index[0], index[-1]) == (0, self.n - 1)):
            return terms
        starts, stops = self._columns["start"], self._columns["stop"]
        return terms | {
            "span": [index[0], index[-1]],
            "dated_intervals": [
                [None if np.isnan(at) else index[int(at)] for at in own] for own in self.intervals
            ],
            "dated_segments": list(zip(index[starts], index[stops - 1], strict=True)),
        }

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the series with its changes and its fit.

        Args:
            ax: Matplotlib axes to draw on, or a list with one for each channel. None makes a
                figure, which also has panels for the method's own curves.

        Returns:
            The Matplotlib figure.

        Raises:
            TypeError: `ax` is not Matplotlib axes.

        Examples:
            >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
            >>> fastcpd.detect(x).plot().savefig("changes.png")
        """
        from .plots import plot_channels, plot_detection
        from .spectrogram_plot import plot_spectrogram

        found, title = self._report.found, self._report.headline()
        if found.bands is not None:
            return plot_spectrogram(self._signal, found, title, ax)
        if self._signal.rows.channels:
            return plot_channels(self._signal, found, title, self.states, ax)
        panels = (self._parameters, self.trace) if ax is None else ({}, None)
        return plot_detection(self._signal, found, title, self._columns, self.states, *panels, ax)

    @property
    def _report(self) -> Report:
        alpha = self.settings.get("alpha")
        rule = self.method if alpha is None else f"{self.method}, alpha {alpha:g}"
        found = replace(self._findings, kinds=self.kinds, pvalues=self.pvalues, notes=self.notes)
        skipped = self.n - self._signal.n - ("transform" in self.settings) - self._signal.holidays
        moves = (
            self._move,
            self._jump,
            self._size_interval,
            lambda: self.states,
            lambda: self.strengths,
        )
        return Report(self._signal, found, rule, *moves, skipped, self.settings)

    def __repr__(self) -> str:
        return self._report.text(_CHANGES_SHOWN)

    def _repr_html_(self) -> str:
        return self._report.html(_CHANGES_SHOWN)
