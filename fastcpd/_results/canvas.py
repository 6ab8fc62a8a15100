"""What all figures share. Matplotlib loads only when this module does."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core.input import CHUNK, Signal
from .._core.threads import spans
from .._core.timeline import as_instants
from .report import with_unit
from .text import printable

INK = "#33506b"
_FLATTENING = 4  # Times the range of the other samples.
_POINTS = 4000  # More than a figure has pixels across.


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every open figure: so being shown closes it."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        if "inline" in plt.get_backend():
            plt.close(self)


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


def thinned_array(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _thinned(lambda start, stop: values[start:stop], len(values))


class Axis:
    """The horizontal axis: the signal's own dates or numbers where it has them."""

    def __init__(self, signal: Signal, axes: Axes | None = None) -> None:
        index = as_instants(signal.index)
        kind = "O" if index is None else index.dtype.kind
        usable = kind in "iufM" and index.is_monotonic_increasing
        if kind == "M" and not usable:  # Clocks may have gone back.
            usable = bool((np.diff(index.tz_localize(None)) >= -np.timedelta64(1, "h")).all())
            usable = usable and index[0] < index[-1]
        self.dated = usable and kind == "M"
        self.index = (index.tz_localize(None) if self.dated else index) if usable else None
        # Where pandas has drawn on the axes, they count its periods, and it has labelled them.
        self.periods = getattr(axes, "freq", None) if self.dated else None
        if self.periods is not None:
            self.index = index.tz_localize(None).to_period(self.periods).asi8
        self.signal, self.name = signal, with_unit(signal.name or "", signal.unit)

    def at_positions(self, positions: np.ndarray) -> np.ndarray:
        if self.signal.in_seconds:
            return self.signal.seconds(positions)
        return positions if self.index is None else np.asarray(self.index[positions])

    def __call__(self, places: Any) -> np.ndarray:
        return self.at_positions(self.signal.positions(np.asarray(places, np.int64)))

    def label(self, axes: Axes) -> None:
        if self.periods is not None:
            return
        index = self.signal.index
        if self.index is None and index is not None and isinstance(index[0], str):
            axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
            axes.xaxis.set_major_formatter(
                lambda at, _: (
                    printable(str(index[int(at)]))[:10].replace("$", r"\$")
                    if 0 <= at < len(index)
                    else ""
                )
            )
            axes.set_xlabel(printable(str(index.name or "")), parse_math=False)
        elif self.dated:
            axes.xaxis.set_major_formatter(
                mdates.ConciseDateFormatter(axes.xaxis.get_major_locator())
            )
        else:
            name = "position" if self.index is None or not self.index.name else self.index.name
            axes.set_xlabel(
                "seconds" if self.signal.in_seconds else printable(str(name)), parse_math=False
            )

    def draw_signal(self, axes: Axes) -> None:
        signal = self.signal
        places, values = _thinned(lambda start, stop: signal.rows.read(start, stop)[0], signal.n)
        width = 0.6 if signal.n > 500 else 1.1
        self._drawn = axes.plot(self(places), values, color=INK, linewidth=width)[0]
        axes.margins(x=0.01)

    def leave_out_spikes(self, axes: Axes, places: np.ndarray) -> None:
        """If a few samples would flatten the rest, mark them at the edge of narrower axes.

        The middle of every segment between `places` stays in view.
        """
        rows, drawn = self.signal.rows, self._drawn
        times, values = drawn.get_xdata(), drawn.get_ydata()
        ordered = np.sort(values[np.isfinite(values)])
        if len(ordered) < 20:
            return
        low, high = ordered[[few := max(len(ordered) // 50, 2), -1 - few]]
        if not ordered[-1] - ordered[0] > _FLATTENING * (high - low) > 0:
            return
        for start, stop in pairwise([0, *places.tolist(), rows.n]):
            part = rows.unchecked(start, min(stop, start + 64))
            middle = np.median(part[np.isfinite(part)]) if np.isfinite(part).any() else low
            low, high = min(low, middle), max(high, middle)
        if ordered[-1] - ordered[0] > _FLATTENING * (span := high - low):
            low, high = (
                max(low - span / 2, ordered[0] - span / 20),
                min(high + span / 2, ordered[-1] + span / 20),
            )
            axes.set_ylim(low, high)
            for beyond, edge, marker in ((values > high, high, "^"), (values < low, low, "v")):
                if beyond.any():
                    furthest = values[beyond][np.abs(values[beyond] - edge).argmax()]
                    axes.plot(
                        times[beyond], np.full(beyond.sum(), edge), marker, color="#d1495b",
                        markersize=5, clip_on=False, label=f"off the scale, to {furthest:.6g}",
                    )  # fmt: skip


def new_panels(
    rows: int, columns: int, height: float, width: float = 11, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure, grid = plt.subplots(
        rows, columns, figsize=(width, height), sharex=True, squeeze=False, layout="constrained",
        FigureClass=_ShownOnce, **options,
    )  # fmt: skip
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def given_panels(ax: Any) -> tuple[Figure, list[Axes]]:
    panels = list(np.ravel(np.array(ax, object)))
    if not panels or not all(isinstance(own, Axes) for own in panels):
        raise TypeError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    return panels[0].figure.figure, panels


def add_title(axes: Axes, title: str) -> None:
    """In the usual place on the user's own axes, so that their title replaces it."""
    title = title.replace("$", r"\$")  # It may quote a label, which is no mathtext.
    if isinstance(axes.figure, _ShownOnce):
        axes.set_title(title, loc="left", fontsize=11)
    elif not axes.get_title():
        axes.set_title(title, fontsize=11)


def add_legend(figure: Figure, panels: list[Axes], inside: bool) -> None:
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries and inside:
        legend = panels[0].legend(entries.values(), entries, fontsize="small", loc="best")
    elif entries:
        legend = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=5, frameon=False
        )
    for text in legend.get_texts() if entries else ():
        text.set_parse_math(False)
