"""The figure of a profile."""

import re
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.input import Signal
from .canvas import Axis, add_legend, add_title, given_panels, new_panels, thinned_array

_PANELS = 15


def plot_profile(
    signal: Signal,
    names: tuple[str, ...],
    curves: np.ndarray,
    divisors: np.ndarray,
    window: int,
    step: int,
    ax: Any,
) -> Figure:
    """The thesis's layout. Past 15 columns, those of one family share a panel."""
    axis = Axis(signal)
    remark = "Normalised: each curve is divided by its maximum" + (
        ", or by its minimum if it is never positive" * bool((divisors < 0).any())
    )

    def draw(axes: Axes, columns: list[int]) -> None:
        shades = plt.get_cmap("viridis")(np.linspace(0.25, 0.9, len(columns)))
        for column, shade in zip(columns, shades, strict=True):
            windows, values = thinned_array(curves[:, column])
            axes.plot(
                axis(windows * step + window - 1), values / divisors[column], color=shade,
                linewidth=1, marker="." if len(curves) < 10 else None, label=names[column],
            )  # fmt: skip
        axes.ticklabel_format(axis="y", useOffset=False)

    if ax is not None:
        figure, panels = given_panels(ax)
        axis = Axis(signal, panels[0])
        draw(panels[0], list(range(len(names))))
        panels[0].set_ylabel("normalised")
        add_title(panels[0], remark)
        add_legend(figure, panels[:1], inside=True)
        axis.label(panels[0])
        return figure
    families: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        key = name if len(names) <= _PANELS else re.split(r"[ :\[]", name)[0]
        families.setdefault(key, []).append(column)
    count = len(families) + 1
    across = 1 if count <= 3 else 2
    down = -(-count // across)
    figure, panels = new_panels(down, across, max(4.5, 1.65 * down))
    top = Axis(signal.channel(0)) if signal.rows.channels else axis
    top.draw_signal(panels[0])
    panels[0].set_title(top.name or "signal", loc="left", fontsize=10, parse_math=False)
    for axes, (name, columns) in zip(panels[1:], families.items(), strict=False):
        draw(axes, columns)
        ends = f": {names[columns[0]]} (dark) to {names[columns[-1]]} (light)" * (len(columns) > 1)
        axes.set_title(name + ends, loc="left", fontsize=10, parse_math=False)
    for spare in panels[count:]:
        spare.remove()
    for axes in panels[count - across : count]:
        axes.tick_params(labelbottom=True)
        axis.label(axes)
    figure.supxlabel(f"{remark}. Each window of {window:,} is drawn at its end.", fontsize=9)
    return figure
