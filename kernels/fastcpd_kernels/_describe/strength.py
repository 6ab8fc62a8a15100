"""The one measure of how plain a change is: its gain, over that of cuts where nothing changes.

Those cuts are within the segments, at a somewhat smaller scale. So whatever a recording does all
the time, be it to drift, swing, beat or ring, is no change, and needs no model of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel
from .views import LAGS, LEVEL, SPREAD, fill_gains, is_a_slope

_BAR, _STRICTER = 3.05, 1.24  # The z that has a strength of 1 in the level; times that, elsewhere.
_NARROW = 0.08  # The bar rises as this power of how small a part of the plot a change spans,
_MANY_CHANNELS = 0.085  # and by this much times the squared ln of the number of channels.
# A gain for each sample that no reader would see: in a level or line, and in a size.
_UNSEEN, _UNSEEN_SIZE, _UNSEEN_NARROW = 0.025, 0.008, 0.4
_REACH = 4  # Times the shorter side: as much of the longer as is compared with it.
_FINER = 2.0  # Times. The scale of the cuts within.
_SLOW = 1.5  # Noise with memory gains up to this much more at the change's own scale.
_SIZED = 16, 100  # Samples that show a size: a fiftieth of the series, but within these.
_CUTS, _CUTS_A_SIDE = 64, 5
_ROOT = 2 / math.pi  # The squared mean root of a gain whose mean is 1.


class Views(NamedTuple):
    sums: np.ndarray  # Channels × cells + 1 × columns.
    width: int  # Samples in a cell.
    wanted: np.ndarray  # For each view, 1 or 0.


@kernel
def compared(start: int, cut: int, stop: int) -> tuple[int, int]:
    reach = _REACH * min(cut - start, stop - cut)
    return max(start, cut - reach), min(stop, cut + reach)


@kernel
def _add_roots(
    sums: np.ndarray, width: int, start: int, side: int, gains: np.ndarray, roots: np.ndarray
) -> None:
    """Roots are averaged, so that a change among the cuts does not pass for the noise."""
    fill_gains(sums, width, start, start + side, start + 2 * side, gains)
    for view in range(len(gains)):
        roots[view] += math.sqrt(max(gains[view], 0.0))


@kernel
def _beyond_chance(roots: float, count: int) -> float:
    """The mean gain of `count` cuts, less its standard error."""
    return max((roots / count) ** 2 / _ROOT / (1.0 + math.sqrt(2.0 / count)), 1.0) if count else 1.0


@inner_kernel
def usual_gains(views: Views, edges: np.ndarray) -> np.ndarray:
    """Octaves × channels × views: what a cut gains within the segments, between sides so long."""
    channels, cells, columns = views.sums.shape
    usual, gains = np.zeros((int(math.log2(cells)) + 2, channels, columns)), np.empty(columns)
    for octave in range(len(usual)):
        side, count, at = 1 << octave, 0, 0
        for j in range((len(edges) - 1) * (side * views.width > 1)):
            at = max(at, edges[j])
            while at + 2 * side <= edges[j + 1]:
                for row in range(channels):
                    _add_roots(views.sums[row], views.width, at, side, gains, usual[octave, row])
                count, at = count + 1, at + max(side, cells // _CUTS)
        for row in range(channels):
            for view in range(columns):
                mean = _beyond_chance(usual[octave, row, view], count)
                usual[octave, row, view] = (
                    mean if count or not octave else usual[octave - 1, row, view]
                )
    return usual


@kernel
def bar_for(channels: int) -> float:
    return 1.0 + _MANY_CHANNELS * math.log(channels) ** 2


@kernel
def plainness(views: Views, view: int, side: float, gain: float, usual: float) -> float:
    """The strength of a cut with this `gain`, between sides of about `side` cells."""
    channels, cells, _ = views.sums.shape
    samples, narrow = side * views.width, (cells - 1) / (2.0 * side)
    unseen = (_UNSEEN if view < SPREAD else _UNSEEN_SIZE) * samples * narrow**_UNSEEN_NARROW
    bar = _BAR * narrow**_NARROW * bar_for(channels)
    bar *= 1.0 if view == LEVEL else _STRICTER
    return views.wanted[view] * math.sqrt(max(gain, 0.0) / (usual + unseen)) / bar


@inner_kernel
def strengths_of(views: Views, usual: np.ndarray, start: int, cut: int, stop: int) -> np.ndarray:
    """Channels × views. At 1, a reader would mark the cut."""
    (start, stop), width = compared(start, cut, stop), views.width
    side, shortest = (
        2.0 * (cut - start) * (stop - cut) / (stop - start),
        min(cut - start, stop - cut),
    )
    finer = max(int(side / _FINER), 2 if width == 1 else 1)
    octave, beyond = int(math.log2(finer)), math.log2(finer) % 1.0
    sized = min(max((views.sums.shape[1] - 1) * width // 50, _SIZED[0]), _SIZED[1])
    strengths, gains = np.zeros(usual.shape[1:]), np.empty(usual.shape[2])
    for row in range(len(strengths)):
        sums, roots, count = views.sums[row], strengths[row], 0
        for first, length in ((start, cut - start), (cut, stop - cut)):
            half = min(finer, length // 2)
            cuts = min(length // half - 1, _CUTS_A_SIDE) if half else 0
            for k in range(cuts):
                at = first + (length - 2 * half) * k // max(cuts - 1, 1)
                _add_roots(sums, width, at, half, gains, roots)
            count += cuts
        fill_gains(sums, width, start, cut, stop, gains)
        gains[LEVEL] *= not is_a_slope(sums, width, start, cut, stop)
        for view in range(len(gains)):
            low, high = usual[octave, row, view], usual[octave + 1, row, view]
            noise = math.sqrt((low + beyond * (high - low)) * _beyond_chance(roots[view], count))
            lag = min(max(view - SPREAD - 1, 0), len(LAGS) - 1)
            fewest = max(sized, 6 * LAGS[lag]) if view >= SPREAD else 0
            gain = gains[view] * (shortest * width >= fewest)
            strengths[row, view] = plainness(views, view, side, gain, noise * min(noise, _SLOW))
    return strengths


@allocating_kernel
def fill_strengths(views: Views, edges: np.ndarray, strengths: np.ndarray) -> None:
    """Changes × channels × views, for the changes at the inner `edges`, which must rise."""
    usual = usual_gains(views, edges)
    for j in range(len(strengths)):
        each = strengths_of(views, usual, edges[j], edges[j + 1], edges[j + 2])
        for row in range(len(each)):
            for view in range(each.shape[1]):
                strengths[j, row, view] = each[row, view]
