"""A spectrogram with its changes, and the band that moved at each."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._core.findings import Findings
from .._core.input import Signal
from .canvas import Axis, add_legend, add_title, given_panels, new_panels
from .plots import channels_that_matter

_CHANNELS, _MARK = 4, "#ff4d6d"
_ROWS = 256  # More would be thinner than a pixel, and a narrow line could be lost between them.


def plot_spectrogram(signal: Signal, found: Findings, title: str, ax: Any) -> Figure:
    if ax is None:
        count = len(channels_that_matter(signal.rows.count, found, _CHANNELS))
        figure, panels = new_panels(count, 1, 2 + 2.2 * count)
    else:
        figure, panels = given_panels(ax)
    rows, rate = (
        channels_that_matter(signal.rows.count, found, len(panels)),
        signal.timed().timeline.rate,
    )
    for row, axes in zip(rows, panels, strict=False):
        axis, picture = Axis(signal, axes), found.extras.spectrogram(signal.rows.row(row))
        assert picture is not None and found.bands is not None
        merged = -(-len(picture.decibels) // _ROWS)
        decibels = picture.decibels.reshape(-1, merged, picture.decibels.shape[1]).max(axis=1)
        low, high = np.quantile(decibels, [0.05, 0.999])
        mesh = axes.pcolormesh(
            axis(picture.edges), picture.frequencies[::merged] * (rate or 1), decibels,
            vmin=max(low, high - 80), vmax=high, cmap="viridis", rasterized=True,
        )  # fmt: skip
        figure.colorbar(mesh, ax=axes, label="dB", pad=0.01)
        times = axis(found.places)
        axes.vlines(times, 0, 1, "white", lw=1, transform=axes.get_xaxis_transform())
        led = [j for j in range(len(times)) if not found.channels or found.channels[j][0] == row]
        if led:
            middles, reaches = found.bands[led].mean(axis=1), np.ptp(found.bands[led], axis=1) / 2
            axes.errorbar(
                times[led], middles, reaches, fmt="none", color=_MARK, lw=2.5, capsize=6,
                label="a change, and the band that moved most surely",
            )  # fmt: skip
        axes.set_ylim(0, (rate or 1) / 2)
        name = Axis(signal.channel(row), axes).name if signal.rows.channels else axis.name
        axes.set_ylabel(f"{name}\n{'Hz' if rate else 'cycles a sample'}".strip(), parse_math=False)
    add_title(panels[0], title)
    add_legend(figure, panels, inside=ax is not None)
    axis.label(axes)
    return figure
