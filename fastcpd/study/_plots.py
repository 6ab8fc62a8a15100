"""A study's estimates with their Monte Carlo errors, a row for each signal."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._core.storage import write_atomically
from .._core.threads import spans
from ._labels import labels

_PANELS = {
    "false_alarm_rate": "false-alarm rate",
    "power": "power",
    "changes": "changes found",
    "exact_rate": "right number",
    "precision": "precision",
    "bias": "location bias",
    "rmse": "location RMSE",
    "delay": "delay",
    "run_length": "run length",
}
_SIGNALS_A_PAGE, _MOST_PAGES, _MOST_DETECTORS = 40, 10, 10


def write_plots(folder: Path, spec: dict[str, Any], summaries: list[dict[str, Any]]) -> None:
    """summary.png, then summary-2.png and so on if there are many signals."""
    signals = labels(spec["signals"][: _SIGNALS_A_PAGE * _MOST_PAGES], "signal")
    detectors = labels(spec["detectors"][:_MOST_DETECTORS], "detector")
    shape = len(spec["signals"]), len(spec["detectors"])
    table = {name: np.reshape([row[name] for row in summaries], shape) for name in summaries[0]}
    for page, (first, last) in enumerate(spans(len(signals), _SIGNALS_A_PAGE), 1):
        shown = [
            name for name in _PANELS if name in table and np.isfinite(table[name][first:last]).any()
        ]
        if not shown:
            continue
        height = 1.6 + (last - first) * (0.14 + 0.08 * len(detectors))
        figure = Figure(figsize=(3 + 2.2 * len(shown), height), layout="constrained")
        panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        rows = np.arange(last - first)
        for axes, name in zip(panels, shown, strict=True):
            for column, label in enumerate(detectors):
                offset = 0.7 * ((column + 0.5) / len(detectors) - 0.5)
                values, errors = (
                    table[name][first:last, column],
                    table[f"{name}_se"][first:last, column],
                )
                axes.errorbar(
                    values, rows + offset, xerr=2 * errors, fmt="o", markersize=3.5, label=label
                )
            for row in rows[::2]:
                axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
            axes.set_title(_PANELS[name], fontsize=10)
        panels[0].set_yticks(rows, signals[first:last], parse_math=False, fontsize=9)
        panels[0].set_ylim(len(rows) - 0.5, -0.5)
        legend = figure.legend(
            panels[0].containers, detectors, loc="outside upper right", ncols=4, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        figure.supxlabel("bars: two Monte Carlo standard errors", fontsize=9)
        image = io.BytesIO()
        figure.savefig(image, dpi=110)
        write_atomically(
            folder / ("summary.png" if page == 1 else f"summary-{page}.png"), image.getvalue()
        )
