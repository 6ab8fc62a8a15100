"""The figure of the entropy-complexity plane."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .canvas import add_legend, add_title, given_panels, new_panels
from .profile import Profile
from .text import printable

_MOST_POINTS = 5000  # Of one cloud.
_MOST_NAMED = 10


def _clouds(points: Any, name: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(points, Mapping):
        for key, own in points.items():
            yield from _clouds(own, str(key))
    elif isinstance(points, Profile) and points.names[-1].startswith("complexity"):
        values = points.values[:: -(-len(points.values) // _MOST_POINTS)]
        for column in range(0, len(points.names), 2):
            channel = points.names[column].removeprefix("entropy")[1:-1]
            yield f"{name} {channel}".strip(), values[:, column], values[:, column + 1]
    elif not (isinstance(points, tuple | list) and len(points) == 2):
        raise ValueError(
            "points must come from complexity or complexity_profile, or be a dict of such"
        )
    elif hasattr(points[0], "items") and len(points[0]) <= _MOST_NAMED and not name:
        yield from zip(map(str, points[0].index), *points, strict=True)
    else:
        yield name, np.ravel(points[0]), np.ravel(points[1])


def plot_plane(points: Any, bounds: tuple[np.ndarray, np.ndarray], order: int, ax: Any) -> Figure:
    clouds = list(_clouds(points))
    figure, panels = new_panels(1, 1, 5, width=7) if ax is None else given_panels(ax)
    axes, (lower, upper) = panels[0], bounds
    outline = np.vstack([lower, upper[::-1]])
    axes.fill(*outline.T, facecolor="#eef1f4", edgecolor="#8a97a5", label="possible values")
    for name, entropy, complexity in clouds:
        size = 8 if np.size(entropy) == 1 else 4 if np.size(entropy) <= 50 else 2
        axes.plot(
            entropy, complexity, "o", markersize=size, alpha=0.6 + size / 20, zorder=size,
            label=printable(name), clip_on=False,
        )  # fmt: skip
    axes.set(xlabel="normalised permutation entropy", ylabel="statistical complexity")
    axes.set(xlim=(0, 1), ylim=(0, None))
    add_title(axes, f"Entropy-complexity plane at order {order}")
    add_legend(figure, [axes], inside=True)
    return figure
