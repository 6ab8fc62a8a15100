"""Statistical complexity, and the plane in which it is drawn against entropy."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core.durations import for_windows
from .._methods.windows import Destination
from .._results.profile import Profile
from ._axes import labelled, measured
from ._embedding import Embedding
from ._entropies import Entropy, entropy_for
from ._profile import slider
from ._whole import whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 400  # Of a bound.


class Complexity(NamedTuple):
    entropy: Any
    complexity: Any


def _formulas(cells: int) -> list[Entropy]:
    """Normalised entropy, and the Jensen-Shannon divergence from even shares over its greatest."""
    even = 1 / cells

    def term(p: np.ndarray) -> np.ndarray:
        """What a pattern that occurs takes from ln 2, the divergence if none did."""
        return (p * np.log1p(even / p) + even * np.log1p(p / even)) / 2

    greatest = math.log(2) - float(term(np.ones(1))[0])
    divergence = Entropy(term, lambda total: np.maximum(math.log(2) - total, 0.0) / greatest)
    return [entropy_for("shannon", cells, True), divergence]


def complexity(
    x: Any,
    order: int = 3,
    *,
    delay: int = 1,
    weighted: bool = False,
    axis: int | None = None,
    threads: int | None = None,
) -> Complexity:
    """Normalised permutation entropy, and statistical complexity, which tells chaos from noise.

    Complexity is that entropy times the distance of the patterns' shares from even ones. It is 0
    both for a ramp and for white noise. See "Distinguishing Noise from Chaos" (Rosso and others,
    2007).

    Args:
        x: A series, a data frame of channels, or with `axis` an array of any shape.
        order: The samples in a pattern, from 2 to 20.
        delay: The samples from one of a pattern's values to the next.
        weighted: Whether each pattern counts by the variance of its values.
        axis: The axis along which the samples lie.
        threads: The most to use. None means one for each core.

    Returns:
        The named pair `(entropy, complexity)`. Each is shaped as from `permutation_entropy`.

    Raises:
        ValueError: A value is missing, or the series is shorter than a pattern.

    Examples:
        >>> entropy, complexity = fastcpd.ordinal.complexity([4, 7, 9, 10, 6, 11, 3], 3)
        >>> round(entropy, 3), round(complexity, 3)
        (0.589, 0.29)
    """
    embedding = Embedding(order, delay, weighted=weighted)
    values, labels = measured(whole(_formulas(embedding.cells), embedding), x, axis, threads)
    pair = values[..., 0], values[..., 0] * values[..., 1]
    return Complexity(*map(labelled, pair, (labels, labels), Complexity._fields))


def complexity_profile(
    x: Any,
    order: int = 4,
    *,
    window: int | str | None = None,
    step: int | str = 1,
    delay: int = 1,
    weighted: bool = False,
    rate: float | None = None,
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """`complexity` in sliding windows.

    Args:
        x: A series, or a table of samples × channels.
        order: The samples in a pattern, from 2 to 20.
        window: The samples in a window. None means 5·order!.
        step: The samples from one window's start to the next.
        delay: The samples from one of a pattern's values to the next.
        weighted: Whether each pattern counts by the variance of its values.
        rate: Samples a second. `window` and `step` may then be durations such as "1.5s".
        missing: "raise", or "drop" to skip NaN and infinity.
        threads: The most to use. None means one for each core.
        out: A .npy file for values that would not fit in memory.

    Returns:
        A profile with the columns "entropy" and "complexity".

    Raises:
        ValueError: A value is missing, or the series is shorter than the window.

    Examples:
        >>> fastcpd.ordinal.complexity_profile(np.sin(np.arange(1000.0)), step=100)
        Profile: 9 windows of 120 samples, 100 apart; columns entropy, complexity
    """
    x, width, stride = for_windows(x, rate, missing, window, step)
    embedding = Embedding(order, delay, weighted=weighted)
    parts = slider(Complexity._fields, _formulas(embedding.cells), embedding, width, stride, 1)

    def prepare(windows: int) -> Any:
        fill_parts = parts.prepare(windows)

        def fill(samples: np.ndarray, values: np.ndarray) -> bool:
            finite = fill_parts(samples, values)
            values[:, 1] *= values[:, 0]
            return finite

        return fill

    return replace(parts, prepare=prepare).profile(x, missing, threads, out)


def _curve(cells: int, odd: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Points at which one pattern has the share `odd`, and so many `others` split the rest."""
    shares = np.maximum([odd, (1 - odd) / others], 1e-300)
    entropy, divergence = (
        own.finished(own.term(shares[0]) + others * own.term(shares[1])) for own in _formulas(cells)
    )
    points = np.column_stack([entropy, entropy * divergence])
    return points[np.argsort(entropy, kind="stable")]


def complexity_bounds(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest complexity that patterns of an order can have at each entropy.

    Args:
        order: The samples in a pattern, from 2 to 20.

    Returns:
        The lower and the upper curve. Each row is an entropy and a complexity.

    Raises:
        ValueError: The order is out of range.

    Examples:
        >>> lower, upper = fastcpd.ordinal.complexity_bounds(6)
        >>> float(upper[:, 1].max().round(2))
        0.5
    """
    cells = Embedding(order, 1).cells
    along = np.sin(np.linspace(0, np.pi / 2, _POINTS)) ** 2
    lower = _curve(cells, 1 - along * (1 - 1 / cells), np.full(_POINTS, cells - 1.0))
    # The upper one has a cusp wherever some patterns share all evenly, and is an arc in between.
    counts = np.unique(np.geomspace(1, cells - 1, _POINTS).round())
    arcs = [np.linspace(0, 1 / (own + 1), 2 + int(_POINTS / own)) for own in counts.tolist()]
    return lower, _curve(cells, np.concatenate(arcs), counts.repeat([*map(len, arcs)]))


def plot_complexity_plane(points: Any, order: int, ax: Any = None) -> "Figure":
    """Draw complexity against entropy, between the bounds that no series can pass.

    Args:
        points: What `complexity` or `complexity_profile` returned, or a dict of such by name.
        order: The order with which they were computed.
        ax: Matplotlib axes to draw on.

    Returns:
        The Matplotlib figure.

    Raises:
        ValueError: `points` holds no entropies and complexities.

    Examples:
        >>> noise = np.random.default_rng(0).standard_normal(10_000)
        >>> points = {"noise": fastcpd.ordinal.complexity(noise, 5)}
        >>> figure = fastcpd.ordinal.plot_complexity_plane(points, 5)
    """
    from .._results.plane_plot import plot_plane

    return plot_plane(points, complexity_bounds(order), order, ax)
