"""The noise models, as spectra over bands of the cosine transform.

That transform all but diagonalises any noise whose values or differences are stationary, so a
model is one variance for each band.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, twinned
from .._compiling.records import Flags, Integers, Matrix, Vector
from .._numerics.arrays import add_combination, combination, order_of, rescaled, sum_of
from .._numerics.elementary import log_in_place

# Which models a bank holds. CLUSTERED is for the sizes of noise that has calm and wild spells, in
# blocks.
ANY, WHITE, AR, LONG_MEMORY, WALK, CLUSTERED = range(6)
_BAND_GROWTH = 0.18
_FEWEST_BANDS = 24
_FEWEST_MODELLED, _FEWEST_FREE = 24, 16  # Coefficients below the first free band, and in each.
_PRICE_OF_FREEDOM = 4.0  # In ln evidence.
_ALIKE = 0.35  # A divergence, in nats, below which two models are one.
_FAINT = 0.05  # Radians a sample.
_WANDERS = 10.0  # At the slowest frequency: the integrated parts' power over the others'.


class Mixture(NamedTuple):
    """The sum of five parts, each given by its variance or that of its increments."""

    white: float = 0.0
    ar: float = 0.0
    fgn: float = 0.0
    walk: float = 0.0
    smooth: float = 0.0  # A walk, summed again.
    phi: float = 0.0  # Of the autoregressive part.
    hurst: float = 0.5
    momentum: float = 0.0  # The autoregression of the walk's steps.


def _families() -> dict[tuple[str, tuple[int, ...], float], list[Mixture]]:
    """By name, the banks that hold them, and prior."""
    shares, thirds = (0.1, 0.25, 0.5, 0.75, 0.9), [3.0**-power for power in range(-2, 14)]
    phis = [math.tanh(tenths / 10) for tenths in range(-12, 25) if tenths]
    hursts = [twentieths / 20 for twentieths in range(2, 20) if twentieths != 10]
    return {
        ("clustered", (CLUSTERED,), 1.0): [
            Mixture(white=share, ar=1 - share, phi=phi)
            for phi in (0, 0.3, 0.6, 0.8, 0.9)
            for share in (0.3, 0.5, 0.65, 0.8, 0.9)
        ],
        ("white", (ANY, WHITE), 0.25): [Mixture(white=1)],
        ("autoregressive", (ANY, AR), 0.15): [Mixture(ar=1, phi=phi) for phi in phis],
        ("autoregressive plus white", (ANY, AR), 0.28): [
            Mixture(white=share, ar=1 - share, phi=phi)
            for phi in (0.8, 0.9, 0.95, 0.98, 0.993)
            for share in shares
        ],
        ("long-memory", (ANY, LONG_MEMORY), 0.1): [Mixture(fgn=1, hurst=hurst) for hurst in hursts],
        ("long-memory plus white", (ANY, LONG_MEMORY), 0.2): [
            Mixture(white=share, fgn=1 - share, hurst=hurst)
            for hurst in (0.75, 0.85, 0.95)
            for share in shares[1:]
        ],
        ("random walk", (ANY, WALK), 0.1): [Mixture(walk=1)],
        ("random walk plus white", (ANY, WALK), 0.48): [
            Mixture(white=1, walk=walk) for walk in thirds
        ],
        ("random walk with momentum", (ANY, WALK), 0.05): [
            Mixture(walk=1, momentum=momentum) for momentum in (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)
        ],
        ("random walk plus autoregressive", (ANY,), 0.12): [
            Mixture(ar=1, phi=phi, walk=walk) for phi in (0.4, 0.75) for walk in thirds[4:12:2]
        ],
        ("smooth trend", (ANY,), 0.03): [
            Mixture(walk=walk, smooth=1) for walk in (0, 0.5, 3, 20, 150)
        ],
        ("smooth trend plus white", (ANY,), 0.2): [
            *(Mixture(white=1, smooth=8.0**-power) for power in range(-1, 12)),
            *(Mixture(white=1, walk=walk, smooth=walk / 50) for walk in (0.03, 0.3, 3)),
        ],
    }


_LISTED = [(*key, len(models), model) for key, models in _families().items() for model in models]
CATALOGUE = [(name, model) for name, *_, model in _LISTED]
_COLUMNS = np.array([model for _, model in CATALOGUE]).T.copy()
_PRIORS = np.array(
    [
        [prior / count * (kind in kinds) for _, kinds, prior, count, _ in _LISTED]
        for kind in range(7)
    ]
)


class Bank(NamedTuple):
    """The models for a series of one length. Coefficient 0, the mean, is in no band."""

    kind: int
    edges: Integers
    logs: Matrix  # Bands × models: ln of the variance of a coefficient.
    weights: Matrix  # Its inverse.
    priors: Vector
    members: Integers  # Each model's place in the catalogue.
    wanders: Flags
    integrated: Flags
    smooth: Flags  # Which wander, and do so smoothly.


def _fgn_by_numpy(frequencies: np.ndarray, hursts: np.ndarray) -> np.ndarray:
    distinct, which = np.unique(hursts, return_inverse=True)
    at = frequencies[:, None]
    sums = (np.abs(at + 2 * np.pi * np.arange(-2, 3)[:, None, None]) ** (-2 * distinct - 1)).sum(0)
    tails = (5 * np.pi + at) ** (-2 * distinct) + (5 * np.pi - at) ** (-2 * distinct)
    scales = [4 * math.sin(math.pi * hurst) * math.gamma(2 * hurst + 1) for hurst in distinct]
    return (np.sin(at / 2) ** 2 * (sums + tails / (4 * np.pi * distinct)) * scales)[:, which]


@twinned(_fgn_by_numpy, allocates=True, inner=True)
def fgn_spectra(frequencies: np.ndarray, hursts: np.ndarray) -> np.ndarray:
    """Frequencies × models. The aliases beyond the nearest five are summed as an integral."""
    spectra = np.ones((len(frequencies), len(hursts)))
    for model, hurst in enumerate(hursts):
        scale = 4 * math.sin(math.pi * hurst) * math.gamma(2 * hurst + 1)
        for band, at in enumerate(frequencies[: len(frequencies) * (hurst != 0.5)]):
            total = (5 * math.pi + at) ** (-2 * hurst) + (5 * math.pi - at) ** (-2 * hurst)
            total /= 4 * math.pi * hurst
            for alias in range(-2, 3):
                total += abs(at + 2 * math.pi * alias) ** (-2 * hurst - 1)
            spectra[band, model] = math.sin(at / 2) ** 2 * total * scale
    return spectra


def _parts_by_numpy(frequencies: np.ndarray, fgn_shapes: np.ndarray) -> np.ndarray:
    return np.array(_parts_at.function(4 * np.sin(frequencies[:, None] / 2) ** 2, fgn_shapes, ...))  # type: ignore[attr-defined]


@inner_kernel
def _parts_at(difference: float, fgn_shape: float, model: int) -> tuple[float, float]:
    """The stationary parts' power, and the integrated ones', where differencing has this gain."""
    white, ar, fgn, walk, smooth, phi, _, momentum = _COLUMNS[:, model]
    stationary = white + ar * (1 - phi**2) / ((1 - phi) ** 2 + phi * difference) + fgn * fgn_shape
    integrated = walk / ((1 - momentum) ** 2 + momentum * difference) + smooth / difference
    return stationary, integrated / difference


@twinned(_parts_by_numpy, allocates=True, inner=True)
def _parts(frequencies: np.ndarray, fgn_shapes: np.ndarray) -> np.ndarray:
    parts = np.empty((2, len(frequencies), fgn_shapes.shape[1]))
    for band in range(len(frequencies)):
        difference = 4 * math.sin(frequencies[band] / 2) ** 2
        for model in range(fgn_shapes.shape[1]):
            both = _parts_at(difference, fgn_shapes[band, model], model)
            parts[0, band, model], parts[1, band, model] = both
    return parts


def _alike_by_numpy(shapes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    products = np.einsum("bi,bj", shapes * sizes[:, None], shapes)
    return products.diagonal() + products.diagonal()[:, None] - 2 * products < 4 * _ALIKE


@twinned(_alike_by_numpy, sums=True, allocates=True, inner=True)
def _alike(shapes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each two models. Their divergence is a quarter of their logarithms' squared distance."""
    rows = shapes.T.copy()
    alike = np.empty((len(rows), len(rows)), np.bool_)
    for i in range(len(rows)):
        for j in range(i + 1):
            distance = 0.0
            for band in range(len(sizes)):
                distance += sizes[band] * (rows[i, band] - rows[j, band]) ** 2
            alike[i, j] = alike[j, i] = distance < 4 * _ALIKE
    return alike


@inner_kernel
def _distinct(logs: np.ndarray, sizes: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """Of models that so many coefficients cannot tell apart, the likeliest gets all the `priors`.

    Returns those that are left, likeliest first.
    """
    alike = _alike(logs - combination(sizes, logs) / sum_of(sizes), sizes)
    waiting, order, count = priors.copy(), order_of(-priors), 0
    for model in order:
        if waiting[model] > 0:
            merged = waiting * alike[model]
            priors[model], order[count] = sum_of(merged), model
            waiting, count = waiting - merged, count + 1
    return order[:count]


@allocating_kernel
def noise_bank(n: int, kind: int) -> Bank:
    listed = [0]
    while listed[-1] < n - 1:
        width = max(1, min(int(_BAND_GROWTH * listed[-1]), n // _FEWEST_BANDS))
        listed.append(min(listed[-1] + width, n - 1))
    edges, frequencies = np.array(listed), np.full(len(listed), _FAINT)
    for band in range(len(edges) - 1):
        frequencies[band] = math.pi * (edges[band] + edges[band + 1] + 1) / (2 * n)
    parts = _parts(frequencies, fgn_spectra(frequencies, _COLUMNS[6]))
    spectra = parts[0] + parts[1]
    # Wandering so faint that it takes hundreds of samples to show is how a small step looks.
    slow = (spectra[-1] - _COLUMNS[0]) / np.maximum(_COLUMNS[0], 1e-9)
    priors = _PRIORS[kind] * ((slow <= 0) + (slow > 0) * np.minimum(np.maximum(slow, 0.01), 1.0))
    members = _distinct(np.log(spectra[:-1]), 1.0 * (edges[1:] - edges[:-1]), priors)
    chosen = np.ascontiguousarray(spectra[:-1][:, members])
    wanders = (parts[1, 0] > _WANDERS * parts[0, 0])[members]
    integrated, smooth = (parts[1, 0] > 0)[members], wanders & (_COLUMNS[4] > 0)[members]
    logs, priors = np.log(chosen), np.log(priors[members])
    return Bank(kind, edges, logs, 1 / chosen, priors, members, wanders, integrated, smooth)


@inner_kernel
def _groups(edges: np.ndarray) -> np.ndarray:
    """0, the first band of each group that may have a variance of its own, and the last's end."""
    starts, count, least = np.zeros(len(edges) + 1, np.int64), 1, _FEWEST_MODELLED
    for band in range(len(edges)):
        if least <= edges[band] <= edges[-1] - _FEWEST_FREE:
            starts[count], count = band, count + 1
            width = min(edges[band] // 3, edges[-1] // _FEWEST_BANDS)
            least = edges[band] + max(_FEWEST_FREE, width)
    starts[count] = len(edges) - 1
    return starts[: count + 1]


@allocating_kernel
def free_bands(power: np.ndarray, sizes: np.ndarray, bank: Bank, logs: np.ndarray) -> int:
    """The band from which the measured `power` beats the models by enough, or 0 if there is none.

    `logs` then receives the models below it and that power above. It allows for any short-range
    structure: moving averages, resonances, uneven cycles.
    """
    starts, models = _groups(bank.edges), len(bank.priors)
    squares, determinants, count = np.zeros(models), np.zeros(models), 0.0
    best, best_total, best_scales, free = 0, -np.inf, squares, 0.0
    for group in range(1, len(starts)):
        a, b = starts[group - 1], starts[group]
        add_combination(squares, power[a:b], bank.weights[a:b], 0)
        add_combination(determinants, sizes[a:b], bank.logs[a:b], 0)
        size = sum_of(sizes[a:b])
        count += size
        free -= 0.5 * (size * math.log(sum_of(power[a:b]) / size) + math.log(size)) + 0.7
        scales, top = rescaled(squares, 1.0 / count, 0.0), -np.inf
        log_in_place(scales)
        for model in range(models):
            top = max(top, bank.priors[model] - 0.5 * (count * scales[model] + determinants[model]))
        # Less what the bands so far would score if they were free, which leaves the rest's.
        total = top - free - _PRICE_OF_FREEDOM * (group < len(starts) - 1)
        if total > best_total:
            best, best_total, best_scales = group, total, scales
    if best == len(starts) - 1:
        return 0
    for group in range(1, len(starts)):
        a, b = starts[group - 1], starts[group]
        level = math.log(sum_of(power[a:b]) / sum_of(sizes[a:b]))
        for band in range(a, b):
            for model in range(models):
                measured = level - best_scales[model]
                logs[band, model] = measured if group > best else bank.logs[band, model]
    return starts[best]
