"""The maps of a grid's changes."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from .canvas import add_title, new_panels
from .text import printable


def plot_maps(maps: Any, headline: str) -> Figure:
    """The date and the size of each cell's surest change, from a `Dataset` of two dimensions."""
    figure, panels = new_panels(1, 2, 4.6, sharey=True)
    down, across = (maps[name] for name in maps["size"].dims)
    edges = [
        side.values if side.dtype.kind in "iuf" else np.arange(side.size) for side in (across, down)
    ]
    labels, dated = maps["label"].values, maps["label"].dtype.kind == "M"
    when = mdates.date2num(labels) if dated else labels if labels.dtype.kind == "f" else None
    when = np.where(maps["changepoint"] >= 0, maps["changepoint"] if when is None else when, np.nan)
    unit = maps["size"].attrs.get("units")
    layers = [
        (when, "when", {"cmap": "viridis"}),
        (
            maps["size"].values,
            f"size ({unit})" if unit else "size",
            {"cmap": "RdBu_r", "norm": CenteredNorm()},
        ),
    ]
    for axes, (values, name, colours) in zip(panels, layers, strict=True):
        tested = np.where(maps["tested"], 0.15, np.nan)
        axes.pcolormesh(*edges, tested, cmap="Greys", vmin=0, vmax=1, rasterized=True)
        mesh = axes.pcolormesh(*edges, np.ma.masked_invalid(values), rasterized=True, **colours)
        bar = figure.colorbar(mesh, ax=axes, pad=0.02)
        bar.set_label(printable(name), parse_math=False)
        if dated and name == "when" and np.isfinite(when).any():
            bar.ax.yaxis.set_major_locator(locator := mdates.AutoDateLocator())
            bar.ax.yaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
        axes.set_xlabel(printable(str(across.name)), parse_math=False)
    panels[0].set_ylabel(printable(str(down.name)), parse_math=False)
    add_title(panels[0], headline)
    figure.supxlabel("Grey cells did not change, and white ones had too few samples.", size=9)
    return figure
