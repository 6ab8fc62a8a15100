"""The cost of each segmentation on a penalty path, against its number of changes."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core.storage import replacing

_LABELLED = 3


def draw_elbow(path: Any, where: Any) -> None:
    """On axes, or into a file. Those that are best over the widest range of penalties are named."""
    saved = isinstance(where, str | os.PathLike)
    axes = Figure(figsize=(7, 4), layout="constrained").subplots() if saved else where
    counts = path["changepoints"].map(len)
    axes.plot(counts, path["cost"], "o-", markersize=4)
    widths = np.log(path["high"].clip(1e-300) / path["low"].clip(1e-300))
    for row in widths.nlargest(_LABELLED).index:
        text = f"{counts[row]}: penalty {path['low'][row]:.4g} to {path['high'][row]:.4g}"
        place = counts[row], path["cost"][row]
        axes.annotate(text, place, (6, 6), textcoords="offset points", fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="changes", ylabel="cost")
    axes.spines[["top", "right"]].set_visible(False)
    if saved:
        with replacing(Path(where)) as file:
            axes.figure.savefig(file, format=Path(where).suffix[1:].lower() or "png", dpi=120)
