"""Where each detector's changes fall, under an example of the signal."""

import io

import numpy as np
from matplotlib.figure import Figure

from .._core.storage import write_atomically
from ._folder import Folder
from ._labels import labels
from ._packing import unpacked
from ._signals import SignalCell
from ._spec import stream

_MOST_SIGNALS, _MOST_DETECTORS, _MOST_BINS, _MOST_POINTS = 12, 10, 300, 5000


def _shares(folder: Folder, signal: int, edges: np.ndarray, detectors: int) -> np.ndarray:
    """For each detector, the changes in each bin for each replication."""
    counts, runs = np.zeros((detectors, len(edges) - 1)), np.zeros((detectors, 1))
    for key in (key for key in folder.chunks() if key[0] == signal):
        arrays = folder.records(*key)
        for detector in range(detectors if arrays else 0):
            found = unpacked(arrays or {}, detector, folder.size(*key))[0]
            counts[detector] += np.histogram(found.places, edges)[0]
            runs[detector] += np.count_nonzero(found.counts >= 0)
    return counts / runs.clip(1)


def write_locations(folder: Folder, signals: list[SignalCell]) -> None:
    """locations-NUMBER.png for each of the first signals."""
    titles = labels(folder.spec["signals"][:_MOST_SIGNALS], "signal")
    names = labels(folder.spec["detectors"], "detector")[:_MOST_DETECTORS]
    for number, (cell, title) in enumerate(zip(signals, titles, strict=False)):
        drawn, step = cell.draw(1, stream(folder.spec["seed"], cell, 0)), -(-cell.n // _MOST_POINTS)
        edges = np.arange(0, cell.n + (width := -(-cell.n // _MOST_BINS)), width) - 0.5
        shares = _shares(folder, number, edges, len(names))
        figure = Figure(figsize=(10, 3 + 0.5 * len(names)))
        figure.subplots_adjust(0.2, 0.55 / figure.get_figheight(), 0.98, 0.93, hspace=0.15)
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 0.5 * len(names)])
        times = np.arange(0, cell.n, step)
        top.plot(times, drawn.rows[0, ::step], color="0.65", linewidth=0.6)
        if drawn.means is not None:
            top.plot(times, drawn.means[0, ::step], color="black", drawstyle="steps-mid")
        top.set_title(title, parse_math=False)
        for row, heights in enumerate(shares / (shares.max() or 1)):
            bottom.stairs(0.9 * heights - row, edges, baseline=-row, fill=True, color=f"C{row}")
        bottom.vlines(drawn.truths[0], 1 - len(names), 1, "0.8", linewidth=0.6, zorder=0)
        bottom.set_yticks(0.3 - np.arange(len(names)), names, parse_math=False, fontsize=9)
        bottom.set_xlabel(f"sample (the highest bar is {shares.max():.2g} changes a run)")
        figure.savefig(image := io.BytesIO(), dpi=110)
        write_atomically(folder.path / f"locations-{number}.png", image.getvalue())
