"""The figures of profiles and detections. Matplotlib loads only when this module does."""

from collections.abc import Callable
from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.findings import Findings, Trace
from .._core.input import CHUNK, Signal
from .._core.threads import spans
from .text import printable

_POINTS = 4000  # More than a figure has pixels across.
_PANELS, _CHANNELS = 15, 8
_INK, _FIT = "#33506b", "#f4a259"
_COLOURS = {
    **dict.fromkeys(["level", "coefficients", "distribution"], "#d1495b"),
    **dict.fromkeys(["dynamics", "shape"], "#7b4fa3"),
    "variance": "#e08e0b",
    "trend": "#2a9d8f",
    "correlation": "#1b7fd1",
}


def _thinned(read: Callable[[int, int], np.ndarray], n: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest point of each narrow strip: the same picture from few points."""
    width = -(-n // _POINTS)
    if width <= 4:
        return np.arange(n), read(0, n)
    places, values = [], []
    for start, stop in spans(n, width * max(1, CHUNK // width)):
        block = read(start, stop)
        strips = np.pad(block, (0, -len(block) % width), mode="edge").reshape(-1, width)
        ends = np.sort(np.stack([strips.argmin(axis=1), strips.argmax(axis=1)], axis=1), axis=1)
        chosen = (ends + width * np.arange(len(strips))[:, None]).ravel()
        places.append(start + chosen)
        values.append(block[chosen])
    return np.concatenate(places), np.concatenate(values)


def _thinned_array(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _thinned(lambda start, stop: values[start:stop], len(values))


class _Timeline:
    """The horizontal axis: the signal's own dates or numbers where it has them."""

    def __init__(self, signal: Signal) -> None:
        index = signal.index
        if hasattr(index, "to_timestamp"):
            index = index.to_timestamp()
        usable = index is not None and index.dtype.kind in "iufM" and index.is_monotonic_increasing
        self.dated = usable and index.dtype.kind == "M"
        self.index = (index.tz_localize(None) if self.dated else index) if usable else None
        self.signal = signal

    def at_positions(self, positions: np.ndarray) -> np.ndarray:
        return positions if self.index is None else np.asarray(self.index[positions])

    def __call__(self, places: Any) -> np.ndarray:
        return self.at_positions(self.signal.positions(np.asarray(places, np.int64)))

    def label(self, axes: Axes) -> None:
        if self.dated:
            axes.xaxis.set_major_formatter(
                mdates.ConciseDateFormatter(axes.xaxis.get_major_locator())
            )
        else:
            name = "position" if self.index is None or not self.index.name else self.index.name
            axes.set_xlabel(printable(str(name)), parse_math=False)

    def draw_signal(self, axes: Axes) -> None:
        signal = self.signal
        places, values = _thinned(lambda start, stop: signal.rows.read(start, stop)[0], signal.n)
        axes.plot(self(places), values, color=_INK, linewidth=0.6 if signal.n > 500 else 1.1)
        axes.margins(x=0.01)


def _panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    figure, grid = plt.subplots(
        rows, columns, figsize=(11, height), sharex=True, squeeze=False, layout="constrained",
        **options,
    )  # fmt: skip
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def plot_profile(
    signal: Signal,
    names: tuple[str, ...],
    curves: np.ndarray,
    divisors: np.ndarray,
    window: int,
    step: int,
) -> Figure:
    """The thesis's layout. Past 15 columns, those of one family share a panel."""
    families: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        key = name if len(names) <= _PANELS else name.replace(" ", ":").split(":")[0]
        families.setdefault(key, []).append(column)
    count = len(families) + 1
    across = 1 if count <= 3 else 2
    down = -(-count // across)
    figure, panels = _panels(down, across, max(4.5, 1.65 * down))
    timeline = _Timeline(signal)
    timeline.draw_signal(panels[0])
    title = printable(signal.name or "signal")
    panels[0].set_title(title, loc="left", fontsize=10, parse_math=False)
    for axes, (name, columns) in zip(panels[1:], families.items(), strict=False):
        shades = plt.get_cmap("viridis")(np.linspace(0.25, 0.9, len(columns)))
        for column, shade in zip(columns, shades, strict=True):
            curve = curves[:, column]
            windows, values = _thinned_array(curve)
            ends = timeline(windows * step + window - 1)
            marker = "." if len(curve) < 10 else None
            axes.plot(ends, values / divisors[column], color=shade, linewidth=1, marker=marker)
        axes.set_title(name, loc="left", fontsize=10, parse_math=False)
        axes.ticklabel_format(axis="y", useOffset=False)
    for spare in panels[count:]:
        spare.remove()
    for axes in panels[count - across : count]:
        axes.tick_params(labelbottom=True)
        timeline.label(axes)
    return figure


def _draw_fits(
    axes: Axes, timeline: _Timeline, found: Findings, columns: dict[str, np.ndarray]
) -> None:
    """Each segment's mean or line, and its spread where that is what changed."""
    if found.fit is not None:
        places, values = _thinned_array(found.fit())
        axes.plot(timeline(places), values, color=_FIT, linewidth=0.9)
        return
    if found.describes:  # The model's own fit: segment means would mislead under a trend.
        if found.line is not None:
            axes.plot(timeline(found.line.places), found.line.values, color=_FIT, linewidth=1.6)
        if "variance" not in found.kinds or found.line is None or "trend" in found.kinds:
            return
    edges = np.array([0, *found.places, timeline.signal.n])
    ends = np.stack([edges[:-1], edges[1:] - 1])
    fits = np.stack([columns["mean"]] * 2)
    if found.noise.name == "trend":
        fits += columns["slope"] * (ends - ends.mean(axis=0))
    times = np.stack([timeline(ends[0]), timeline(ends[1])])
    if not found.describes:
        axes.plot(times, fits, color=_FIT, linewidth=1.6)
    if "variance" in found.kinds:
        for sign in (-2, 2):
            axes.plot(times, fits + sign * columns["std"], color=_FIT, linestyle=":")


def _draw_changes(
    axes: Axes, timeline: _Timeline, found: Findings, shown: np.ndarray, intervals: bool
) -> None:
    times, kinds = timeline(found.places), np.array(found.kinds, str)
    untested = np.zeros(len(kinds), bool)
    if found.describes and found.pvalues is not None:
        untested = np.isnan(found.pvalues)
    for kind, dashed in dict.fromkeys(zip(kinds[shown], untested[shown], strict=True)):
        axes.vlines(
            times[shown & (kinds == kind) & (untested == dashed)], 0, 1, _COLOURS[kind],
            "dashed" if dashed else "solid", linewidth=1.2, transform=axes.get_xaxis_transform(),
            label=f"{kind} break, not tested" if dashed else f"{kind} change",
        )  # fmt: skip
    if intervals and found.intervals is not None:
        for bounds, kind in zip(found.intervals[shown], kinds[shown], strict=True):
            if not np.isnan(bounds[0]):
                axes.axvspan(*timeline(bounds), color=_COLOURS[kind], alpha=0.15, linewidth=0)


def _add_legend(figure: Figure, panels: list[Axes]) -> None:
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False)


def _channels_that_matter(count: int, found: Findings) -> list[int]:
    """All of a few. Of many, those that moved: the lead of each change, then each one's second."""
    moved = [own[rank] for rank in range(_CHANNELS) for own in found.channels if rank < len(own)]
    chosen = range(count) if count <= _CHANNELS or not moved else moved
    return sorted(list(dict.fromkeys(chosen))[:_CHANNELS])


def plot_channels(signal: Signal, found: Findings, title: str) -> Figure:
    """A panel for each channel that matters, with the changes in which it moved."""
    rows = _channels_that_matter(signal.rows.count, found)
    figure, panels = _panels(len(rows), 1, 1.4 + max(2.6, 1.1 * len(rows)))
    for row, axes in zip(rows, panels, strict=True):
        timeline = _Timeline(signal.channel(row))
        timeline.draw_signal(axes)
        moved = np.array([row in own for own in found.channels], bool)
        _draw_changes(axes, timeline, found, moved, True)
        if not moved.all():
            axes.vlines(
                timeline(found.places[~moved]), 0, 1, "#999", "dotted", linewidth=0.9,
                transform=axes.get_xaxis_transform(), label="change in other channels",
            )  # fmt: skip
        name = printable(timeline.signal.name or "")
        axes.set_ylabel(name, rotation=0, ha="right", va="center", parse_math=False)
    shown = f", {len(rows)} shown" * (len(rows) < signal.rows.count)
    panels[0].set_title(title + shown, loc="left", fontsize=11)
    _add_legend(figure, panels)
    timeline.label(panels[-1])
    return figure


def plot_detection(
    signal: Signal,
    found: Findings,
    title: str,
    columns: dict[str, np.ndarray],
    fitted: dict[str, np.ndarray],
    trace: Trace | None,
) -> Figure:
    """`columns` describes the segments, and each of the model's `fitted` values gets a panel."""
    fitted = dict([own for own in fitted.items() if not own[0].startswith("se[")][:_CHANNELS])
    extra = (trace is not None) + len(fitted)
    ratios = [3] + [1.5] * (trace is not None) + [0.9] * len(fitted)
    figure, panels = _panels(1 + extra, 1, 1 + sum(ratios), height_ratios=ratios)
    timeline, top = _Timeline(signal), panels[0]
    timeline.draw_signal(top)
    _draw_fits(top, timeline, found, columns)
    for axes in panels:
        _draw_changes(axes, timeline, found, np.ones(len(found.places), bool), axes is top)
    if found.transients is not None and len(found.transients):
        times = timeline(found.transients)
        top.plot(
            times, np.full(len(times), 0.97), "v", color="#777", markersize=4, label="transient",
            transform=top.get_xaxis_transform(),
        )  # fmt: skip
    _add_legend(figure, [top])
    top.set_title(title, loc="left", fontsize=11)
    top.set_ylabel(printable(signal.name or ""), parse_math=False)
    if trace is not None:
        points, values = _thinned_array(trace.values)
        panels[1].plot(timeline.at_positions(trace.positions[points]), values, _INK, linewidth=0.7)
        panels[1].set_ylabel(trace.name)
    edges = timeline([0, *found.places, signal.n - 1])
    for axes, name in zip(panels[len(panels) - len(fitted) :], fitted, strict=True):
        values = fitted[name]
        axes.step(edges, np.append(values, values[-1]), where="post", color=_INK)
        axes.set_ylabel(name, parse_math=False)
    timeline.label(panels[-1])
    return figure
