"""The closed-form wavelet-Tsallis entropy of a power-law spectrum, and its planes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.docstrings import documented

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented
def theoretical_entropy(alpha: Any, levels: Any, *, q: float = 5, p: float = 2) -> Any:
    """Give the wavelet-Tsallis entropy of noise whose spectrum is a power law.

    Args:
        alpha: The spectrum falls as frequency to the power -alpha. Fractional Gaussian noise has
            twice its Hurst index, less one.
        levels: The number of the wavelet's scales.

    Returns:
        A number from 0 to 1, or an array if `alpha` or `levels` is one.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> float(round(fastcpd.wavelet.theoretical_entropy(0, 10), 6))
        1.0
    """
    q, p = checks.real("q", q, 0), checks.real("p", p, 0)
    alpha, levels = np.broadcast_arrays(np.asarray(alpha, float), np.asarray(levels))
    if levels.dtype.kind not in "iu" or (levels < 2).any():
        raise ValueError("levels must be whole numbers of at least 2")
    # Summed term by term: the closed form is 0/0 at alpha = 0 and at q = 1.
    level = np.arange(levels.max())
    energies = np.exp2(-np.abs(alpha)[..., None] * p / 2 * level) * (level < levels[..., None])
    shares = energies / energies.sum(axis=-1, keepdims=True)
    if q == 1:
        return -(shares * np.log(np.maximum(shares, 1e-300))).sum(axis=-1) / np.log(levels)
    return (1 - (shares**q).sum(axis=-1)) / (1 - levels ** (1 - q))


@documented
def plot_entropy_planes(
    q: Sequence[float] = (5, 10), p: Sequence[float] = (5, 4, 3, 2)
) -> "Figure":
    """Draw `theoretical_entropy` against the spectrum's slope and the number of scales.

    Args:
        q: The indexes of the Tsallis entropy, with a panel for each.
        p: The powers that measure energy. Their planes are stacked a third apart.

    Returns:
        A Matplotlib figure.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> figure = fastcpd.wavelet.plot_entropy_planes(q=[5], p=[2])
    """
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    figure = plt.figure(figsize=(5.5 * len(q), 5), layout="constrained")
    alpha, levels = np.meshgrid(np.linspace(-1, 3, 61), np.arange(5, 16))
    for panel, own_q in enumerate(q, 1):
        axes = figure.add_subplot(1, len(q), panel, projection="3d")
        for layer, own_p in enumerate(p):
            plane = theoretical_entropy(alpha, levels, q=own_q, p=own_p) + layer / 3
            axes.plot_surface(alpha, levels, plane, color=f"C{layer}", alpha=0.8, linewidth=0)
        axes.set(xlabel="α", ylabel="levels M", zlabel="entropy, stacked", title=f"q = {own_q:g}")
        axes.set_box_aspect(None, zoom=0.88)
    handles = [Patch(color=f"C{layer}", label=f"p = {own:g}") for layer, own in enumerate(p)]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(p), frameon=False)
    return figure
