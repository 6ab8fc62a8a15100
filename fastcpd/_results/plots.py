"""The figures of detections."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.findings import Findings, Trace
from .._core.input import VIEWED, Signal
from .canvas import INK, Axis, add_legend, add_title, given_panels, new_panels, thinned_array
from .fitted import fit_of
from .states import main_kinds
from .text import printable

_CHANNELS, _FEW_CYCLES, _BAND_POINTS = 8, 15, 1000
_MOST_INTERVALS = 100  # More would be narrower than their lines.
_FIT, _SEASON = "#f4802a", "#2fb47c"
_STATES = ("#56b4e9", "#f0c808", "#009e73", "#cc79a7", "#8c6d31", "#777777", "#d55e00", "#0072b2")
_COLOURS = {
    **dict.fromkeys(["level", "coefficients", "distribution"], "#d1495b"),
    **dict.fromkeys(["dynamics", "shape"], "#7b4fa3"),
    "variance": "#e08e0b",
    "trend": "#2a9d8f",
    "correlation": "#1b7fd1",
}


def _draw_season(axes: Axes, axis: Axis, trend: np.ndarray, whole: np.ndarray, period: int) -> None:
    """Behind the data. Of many cycles only their range is drawn, since lines would fill it."""
    n = len(trend)
    if n <= _FEW_CYCLES * period:
        places, values = thinned_array(whole)
        axes.plot(axis(places), values, _SEASON, linewidth=1, zorder=1.5, label="fit with season")
        return
    width = period * -(-n // (period * _BAND_POINTS))
    starts, places = np.arange(0, n - width + 1, width), thinned_array(trend)[0]
    ends = (
        trend[places]
        + own.reduceat(whole - trend, starts)[np.minimum(places // width, len(starts) - 1)]
        for own in (np.minimum, np.maximum)
    )
    axes.fill_between(
        axis(places), *ends, color=_SEASON, alpha=0.2, lw=0, zorder=1, label="range of the season"
    )


def _draw_fit(axes: Axes, axis: Axis, signal: Signal, found: Findings, row: int) -> np.ndarray:
    """Returns the trend."""
    trend, whole = fit_of(signal, found, row)
    if whole is not trend:
        _draw_season(axes, axis, trend, whole, round(max(found.details.get("periods") or [1])))
    places, values = thinned_array(trend)
    name = "fitted level and trend" if found.fit is None else "fitted regression"
    axes.plot(axis(places), values, _FIT, linewidth=1.6 if found.fit is None else 0.9, label=name)
    return trend


def _draw_segments(axes: Axes, axis: Axis, found: Findings, columns: dict[str, np.ndarray]) -> None:
    """The fit, and each segment's spread where that is what changed."""
    signal, edges = axis.signal, np.array([0, *found.places, axis.signal.n])
    ends = np.stack([edges[:-1], edges[1:] - 1])
    times = np.stack([axis(ends[0]), axis(ends[1])])
    means, spread = np.stack([columns["mean"]] * 2), "variance" in found.kinds
    if signal.n <= VIEWED:
        trend = _draw_fit(axes, axis, signal, found, 0)
        spread &= bool(np.ptp(trend[ends], axis=0).max() < 0.5 * columns["std"].min())
    else:  # Too long to hold.
        sloped = found.straight or "trend" in found.kinds
        fits = means + sloped * columns["slope"] * (ends - ends.mean(axis=0))
        axes.plot(times, fits, _FIT, linewidth=1.6, label="fitted level and trend")
    for sign in (-2, 2) if spread else ():
        axes.plot(times, means + sign * columns["std"], color=_FIT, linestyle=":", label="± 2 sd")


def _draw_changes(
    axes: Axes, axis: Axis, found: Findings, shown: np.ndarray, intervals: bool
) -> None:
    times, kinds = axis(found.places), np.array(found.kinds, str)
    untested = np.zeros(len(kinds), bool)
    if found.describes and found.pvalues is not None:
        untested = np.isnan(found.pvalues)
    for kind, dashed in dict.fromkeys(zip(kinds[shown], untested[shown], strict=True)):
        axes.vlines(
            times[shown & (kinds == kind) & (untested == dashed)], 0, 1, _COLOURS[kind],
            "dashed" if dashed else "solid", linewidth=1.2 if len(times) < 30 else 0.5, zorder=1.8,
            transform=axes.get_xaxis_transform(),
            label=f"{kind} break, not tested" if dashed else f"{kind} change",
        )  # fmt: skip
    if found.spans is not None and shown.sum() <= _MOST_INTERVALS:
        for j in np.flatnonzero(shown & (found.spans > 0)).tolist():
            way = axis([found.places[j], found.places[j] + found.spans[j]])
            axes.axvspan(*way, 0, 0.03, color=_COLOURS[kinds[j]], lw=0, label="while it changes")
    if intervals and found.intervals is not None and shown.sum() <= _MOST_INTERVALS:
        for bounds, kind, faint in zip(
            found.intervals[shown], kinds[shown], untested[shown], strict=True
        ):
            if not np.isnan(bounds[0]):
                axes.axvspan(
                    *axis(bounds),
                    color=_COLOURS[kind],
                    alpha=0.06 if faint else 0.15,
                    linewidth=0,
                    label="95% interval of its date",
                )


def _draw_states(axes: Axes, axis: Axis, found: Findings, states: np.ndarray) -> None:
    """A band of colour under each segment, if a few states come back."""
    edges, count = axis([0, *found.places, axis.signal.n - 1]), int(states.max()) + 1
    recur = 1 < count < len(states) and count <= len(_STATES) and "trend" not in main_kinds(found)
    for state, colour in enumerate(_STATES[: count * recur]):
        corners = np.repeat(edges, 2)[1:-1]
        axes.fill_between(
            corners, 0, 1, where=np.repeat(states == state, 2), color=colour, alpha=0.16,
            linewidth=0, zorder=0, transform=axes.get_xaxis_transform(), label=f"state {state}",
        )  # fmt: skip


def channels_that_matter(count: int, found: Findings, room: int) -> list[int]:
    """All of a few. Of many, those that moved: the lead of each change, then each one's second."""
    moved = [own[rank] for rank in range(room) for own in found.channels if rank < len(own)]
    chosen = range(count) if count <= room or not moved else moved
    return sorted(list(dict.fromkeys(chosen))[:room])


def plot_channels(
    signal: Signal, found: Findings, title: str, states: np.ndarray, ax: Any
) -> Figure:
    """A panel for each channel that matters, with the changes in which it moved."""
    if ax is None:
        rows = channels_that_matter(signal.rows.count, found, _CHANNELS)
        figure, panels = new_panels(len(rows), 1, 1.4 + max(2.6, 1.1 * len(rows)))
    else:
        figure, panels = given_panels(ax)
        rows = channels_that_matter(signal.rows.count, found, len(panels))
    for row, axes in zip(rows, panels, strict=False):
        axis, channel = Axis(signal, axes), Axis(signal.channel(row), axes)
        channel.draw_signal(axes)
        _draw_states(axes, axis, found, states)
        if signal.n <= VIEWED:
            _draw_fit(axes, axis, signal, found, row)
        moved = np.array([row in own for own in found.channels], bool)
        _draw_changes(axes, axis, found, moved, True)
        channel.leave_out_spikes(axes, found.places)
        if not moved.all():
            axes.vlines(
                axis(found.places[~moved]), 0, 1, "#999", "dotted", linewidth=0.9,
                transform=axes.get_xaxis_transform(), label="change in other channels",
            )  # fmt: skip
        axes.set_ylabel(channel.name, rotation=0, ha="right", va="center", parse_math=False)
    shown = f", {len(rows)} shown" * (len(rows) < signal.rows.count)
    add_title(panels[0], title + shown)
    add_legend(figure, panels, inside=ax is not None)
    axis.label(axes)
    return figure


def plot_detection(
    signal: Signal,
    found: Findings,
    title: str,
    columns: dict[str, np.ndarray],
    states: np.ndarray,
    fitted: dict[str, np.ndarray],
    trace: Trace | None,
    ax: Any,
) -> Figure:
    """`columns` describes the segments, and each of the model's `fitted` values gets a panel."""
    fitted = dict([own for own in fitted.items() if not own[0].startswith("se[")][:_CHANNELS])
    extra = (trace is not None) + len(fitted)
    ratios = [3] + [1.5] * (trace is not None) + [0.9] * len(fitted)
    if ax is None:
        figure, panels = new_panels(1 + extra, 1, 1 + sum(ratios), height_ratios=ratios)
    else:
        figure, panels = given_panels(ax)
        panels = panels[:1]
    axis, top = Axis(signal, panels[0]), panels[0]
    axis.draw_signal(top)
    _draw_states(top, axis, found, states)
    _draw_segments(top, axis, found, columns)
    for axes in panels:
        _draw_changes(axes, axis, found, np.ones(len(found.places), bool), axes is top)
    if found.transients is not None and len(found.transients):
        times = axis(found.transients)
        top.plot(
            times, np.full(len(times), 0.97), "v", color="#777", markersize=4, label="transient",
            transform=top.get_xaxis_transform(),
        )  # fmt: skip
    axis.leave_out_spikes(top, (found.whole or found).places)
    add_legend(figure, [top], inside=ax is not None)
    add_title(top, title)
    top.set_ylabel(axis.name, parse_math=False)
    if trace is not None:
        points, values = thinned_array(trace.values)
        panels[1].plot(axis.at_positions(trace.positions[points]), values, INK, linewidth=0.7)
        panels[1].set_ylabel(trace.name)
    edges = axis([0, *found.places, signal.n - 1])
    for axes, name in zip(panels[len(panels) - len(fitted) :], fitted, strict=True):
        values = fitted[name]
        axes.step(edges, np.append(values, values[-1]), where="post", color=INK)
        axes.set_ylabel(printable(name), parse_math=False)
    axis.label(panels[-1])
    return figure
