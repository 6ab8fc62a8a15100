"""Power curves: how often a change is found, against each setting that varies."""

import io
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.storage import write_atomically
from .._results.text import printable

_MOST_PANELS, _MOST_LINES, _MOST_FIGURES = 12, 10, 12
_Z = 1.96

Cell = dict[str, Any]
Points = list[tuple[Any, Cell]]  # A value of the setting, and the summary there.


def _varying(cells: list[Cell], key: str) -> list[str]:
    """The settings that differ between cells of one name."""
    values: dict[tuple[str, str], set[str]] = defaultdict(set)
    for cell in cells:
        for name, value in cell.items():
            values[cell[key], name].add(repr(value))
    return [*dict.fromkeys(name for (_, name), own in values.items() if len(own) > 1)]


def _label(cell: Cell, key: str, settings: list[str]) -> str:
    named = (f"{name}={cell[name]}" for name in settings if name in cell)
    return printable(", ".join([cell[key], *named]))[:70]


def _draw(axes: Axes, points: Points, label: str, colour: str) -> None:
    """With Wilson's 95% band. Where there is no change, the rate is that of false alarms."""
    if all(type(value) in (int, float) for value, _ in points):
        points = sorted(points, key=lambda point: point[0])
        places = [value for value, _ in points]
        if places[0] > 0 and places[-1] >= 16 * places[0]:
            axes.set_xscale("log")
            axes.set_xticks(places, [f"{own:g}" for own in places])
            axes.minorticks_off()
    else:
        places = [printable(str(value)).replace("$", r"\$")[:20] for value, _ in points]
    rates = np.array([np.fmax(own["power"], own["false_alarm_rate"]) for _, own in points])
    runs = np.array([max(own["replications"] - own["failed"], 1) for _, own in points])
    middle = (rates * runs + _Z**2 / 2) / (runs + _Z**2)
    reach = _Z * np.sqrt(runs * rates * (1 - rates) + _Z**2 / 4) / (runs + _Z**2)
    axes.plot(places, rates, "o-", color=colour, markersize=3.5, label=label)
    axes.fill_between(places, middle - reach, middle + reach, color=colour, alpha=0.2, linewidth=0)


def _figure(setting: str, panels: dict[str, dict[str, Points]]) -> Figure:
    titles = [*panels][:_MOST_PANELS]
    labels = [*dict.fromkeys(label for own in panels.values() for label in own)][:_MOST_LINES]
    across = min(len(titles), 3)
    down = -(-len(titles) // across)
    figure = Figure(figsize=(3 + 3 * across, 1.2 + 2.8 * down), layout="constrained")
    grid, handles = figure.subplots(down, across, sharey=True, squeeze=False).ravel(), {}
    for axes, title in zip(grid, titles, strict=False):
        for number, label in enumerate(labels):
            if points := panels[title].get(label):
                _draw(axes, points, label, f"C{number}")
                handles[label] = axes.lines[-1]
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.set_xlabel(printable(setting), parse_math=False)
        axes.set_ylim(-0.02, 1.02)
        axes.spines[["top", "right"]].set_visible(False)
    for spare in grid[len(titles) :]:
        spare.remove()
    figure.supylabel("power (with no change: false alarms)", fontsize=10)
    more = f" {len(panels) - len(titles)} more panels are left out." * (len(panels) > len(titles))
    figure.supxlabel(f"Bands are 95% intervals.{more}", fontsize=9)
    legend = figure.legend(
        handles.values(), handles, loc="outside upper center", ncols=3, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def write_curves(folder: Path, spec: dict[str, Any], summaries: list[Cell]) -> None:
    """power-SETTING.png for each: a panel for each signal, and a line for each detector."""
    sides = {key: spec[f"{key}s"] for key in ("signal", "detector")}
    varying = {key: _varying(cells, key) for key, cells in sides.items()}
    pairs = [(signal, detector) for signal in sides["signal"] for detector in sides["detector"]]
    for side, setting in [(key, name) for key in sides for name in varying[key]][:_MOST_FIGURES]:
        panels: dict[str, dict[str, Points]] = defaultdict(lambda: defaultdict(list))
        for pair, summary in zip(pairs, summaries, strict=True):
            cells = dict(zip(sides, pair, strict=True))
            title, label = (
                _label(
                    cells[key], key, [own for own in varying[key] if (key, own) != (side, setting)]
                )
                for key in sides
            )
            if setting in cells[side]:
                panels[title][label].append((cells[side][setting], summary))
        _figure(setting, panels).savefig(image := io.BytesIO(), dpi=110)
        prefix = "detector-" * (side == "detector" and setting in varying["signal"])
        name = re.sub(r"[^\w-]", "_", setting)[:60]
        write_atomically(folder / f"power-{prefix}{name}.png", image.getvalue())
