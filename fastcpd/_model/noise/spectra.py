"""The noise models, as spectra over bands of the cosine transform.

That transform all but diagonalises any noise whose values or differences are stationary, so a
model is one variance for each band.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._core.findings import NoiseModel

KINDS = ("white", "ar", "long-memory", "random-walk")
CLUSTERED = "clustered"  # The sizes of noise that has calm and wild spells, in blocks.
STEADY = "steady"  # The simple noises about a fixed level, with no drift under them.
_BAND_GROWTH = 0.18
_FEWEST_BANDS = 24
_FEWEST_MODELLED, _FEWEST_FREE = 24, 16  # Coefficients below the first free band, and in each.
_PRICE_OF_FREEDOM = 4.0  # In ln evidence.
_ALIKE = 0.35  # A divergence, in nats, below which two models are one.
_FAINT = 0.05  # Radians a sample.
_WANDERS = 10.0  # At the slowest frequency: the integrated parts' power over the others'.


class _Model(NamedTuple):
    """The sum of five parts, each given by its variance or that of its increments."""

    white: float = 0.0
    ar: float = 0.0
    fgn: float = 0.0
    walk: float = 0.0
    smooth: float = 0.0  # A walk, summed again.
    phi: float = 0.0  # Of the autoregressive part.
    hurst: float = 0.5
    momentum: float = 0.0  # The autoregression of the walk's steps.


class _Family(NamedTuple):
    name: str
    kind: str
    prior: float
    models: list[_Model]


def _families() -> list[_Family]:
    shares, thirds = (0.1, 0.25, 0.5, 0.75, 0.9), [3.0**-power for power in range(-2, 14)]
    phis = [math.tanh(tenths / 10) for tenths in range(-12, 25) if tenths]
    hursts = [twentieths / 20 for twentieths in range(2, 20) if twentieths != 10]
    table = {
        ("clustered", CLUSTERED, 1.0): [
            _Model(white=share, ar=1 - share, phi=phi)
            for phi in (0, 0.3, 0.6, 0.8, 0.9)
            for share in (0.3, 0.5, 0.65, 0.8, 0.9)
        ],
        ("white", "white", 0.25): [_Model(white=1)],
        ("autoregressive", "ar", 0.15): [_Model(ar=1, phi=phi) for phi in phis],
        ("autoregressive plus white", "ar", 0.28): [
            _Model(white=share, ar=1 - share, phi=phi)
            for phi in (0.8, 0.9, 0.95, 0.98, 0.993)
            for share in shares
        ],
        ("long-memory", "long-memory", 0.1): [_Model(fgn=1, hurst=own) for own in hursts],
        ("long-memory plus white", "long-memory", 0.2): [
            _Model(white=share, fgn=1 - share, hurst=own)
            for own in (0.75, 0.85, 0.95)
            for share in shares[1:]
        ],
        ("random walk", "random-walk", 0.1): [_Model(walk=1)],
        ("random walk plus white", "random-walk", 0.48): [
            _Model(white=1, walk=own) for own in thirds
        ],
        ("random walk with momentum", "random-walk", 0.05): [
            _Model(walk=1, momentum=own) for own in (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)
        ],
        ("random walk plus autoregressive", "", 0.12): [
            _Model(ar=1, phi=phi, walk=own) for phi in (0.4, 0.75) for own in thirds[4:12:2]
        ],
        ("smooth trend", "", 0.03): [_Model(walk=own, smooth=1) for own in (0, 0.5, 3, 20, 150)],
        ("smooth trend plus white", "", 0.2): [
            *(_Model(white=1, smooth=8.0**-power) for power in range(-1, 12)),
            *(_Model(white=1, walk=own, smooth=own / 50) for own in (0.03, 0.3, 3)),
        ],
    }
    return [_Family(*key, models) for key, models in table.items()]


@functools.cache
def _catalogue(kind: str | None) -> tuple[list[_Family], list[_Model], np.ndarray, np.ndarray]:
    """Each model of this kind with its family, their parameters by column, and their ln priors."""
    pairs = [
        (own, model)
        for own in _families()
        if kind == own.kind
        or (kind is None and own.kind != CLUSTERED)
        or (kind == STEADY and own.name in ("white", "autoregressive", "long-memory"))
        for model in own.models
    ]
    families, models = [own for own, _ in pairs], [model for _, model in pairs]
    priors = np.log([own.prior / len(own.models) for own in families])
    columns = np.array(models).T
    # Wandering so faint that it takes hundreds of samples to show is how a small step looks.
    stationary, integrated = _spectra(np.array([[_FAINT]]), columns)
    slow = (stationary + integrated - columns[0])[0] / np.maximum(columns[0], 1e-9)
    return families, models, columns, priors + np.log(np.where(slow > 0, slow.clip(0.01, 1), 1))


def _fgn_spectra(frequencies: np.ndarray, hursts: np.ndarray) -> np.ndarray:
    distinct, which = np.unique(hursts, return_inverse=True)
    aliases = np.abs(frequencies + 2 * np.pi * np.arange(-2, 3)[:, None, None])
    tails = (5 * np.pi + frequencies) ** (-2 * distinct) + (5 * np.pi - frequencies) ** (
        -2 * distinct
    )
    sums = (aliases ** (-2 * distinct - 1)).sum(axis=0) + tails / (4 * np.pi * distinct)
    scales = [4 * math.sin(math.pi * own) * math.gamma(2 * own + 1) for own in distinct.tolist()]
    return (np.sin(frequencies / 2) ** 2 * sums * scales)[:, which]


def _spectra(frequencies: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each model's stationary parts, and of its integrated ones."""
    white, ar, fgn, walk, smooth, phi, hurst, momentum = columns
    difference = 4 * np.sin(frequencies / 2) ** 2
    stationary = white + ar * (1 - phi**2) / ((1 - phi) ** 2 + phi * difference)
    integrated = walk / ((1 - momentum) ** 2 + momentum * difference) + smooth / difference
    return stationary + fgn * _fgn_spectra(frequencies, hurst), integrated / difference


@dataclass(frozen=True, eq=False)
class Bank:
    """The models for a series of one length. Coefficient 0, the mean, is in no band."""

    kind: str | None
    edges: np.ndarray
    logs: np.ndarray  # Bands × models: ln of the variance of a coefficient.
    weights: np.ndarray  # Its inverse.
    wanders: np.ndarray
    members: np.ndarray  # Each model's place in the catalogue.
    priors: np.ndarray
    first_free: int = 0  # The band from which the variances were measured; 0 if none were.

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.edges)

    @functools.cached_property
    def _parts(self) -> _Model:
        """Each parameter, as an array over the models."""
        return _Model(*_catalogue(self.kind)[2][:, self.members])

    @functools.cached_property
    def integrated(self) -> np.ndarray:
        return np.greater(self._parts.walk + self._parts.smooth, 0)

    @functools.cached_property
    def smooth(self) -> np.ndarray:
        """Which wander, and do so smoothly."""
        return self.wanders & (self._parts.smooth > 0)

    @functools.cached_property
    def _groups(self) -> np.ndarray:
        """The first band of each group that may have a variance of its own."""
        starts, least = [], _FEWEST_MODELLED
        for band, edge in enumerate(self.edges.tolist()):
            if least <= edge <= self.edges[-1] - _FEWEST_FREE:
                starts.append(band)
                least = edge + max(_FEWEST_FREE, min(edge // 3, self.edges[-1] // _FEWEST_BANDS))
        return np.array(starts, int)

    def freed(self, power: np.ndarray, sizes: np.ndarray) -> "Bank":
        """These models below some frequency and the measured `power` above it, if that pays.

        It allows for any short-range structure: moving averages, resonances, uneven cycles.
        """
        groups = self._groups
        if self.kind in ("white", CLUSTERED) or not len(groups):
            return self
        ends = np.append(groups, len(sizes))
        below = np.arange(len(sizes)) < ends[:, None]
        counts = (below @ sizes)[:, None]
        scales = np.log((below * power) @ self.weights / counts)
        modelled = self.priors - 0.5 * (counts * scales + (below * sizes) @ self.logs)
        pooled = np.add.reduceat(sizes, groups)
        levels = np.log(np.add.reduceat(power, groups) / pooled)
        free = -0.5 * (pooled * levels + np.log(pooled)) - 0.7
        totals = modelled.max(axis=1)
        totals[:-1] += free[::-1].cumsum()[::-1] - _PRICE_OF_FREEDOM
        if (cut := int(totals.argmax())) == len(groups):
            return self
        logs = self.logs.copy()
        logs[ends[cut] :] = np.repeat(levels[cut:], np.diff(ends[cut:]))[:, None] - scales[cut]
        return replace(self, logs=logs, weights=np.exp(-logs), first_free=int(ends[cut]))

    def describe(self, best: int, power: np.ndarray, freedom: float, unit: float) -> NoiseModel:
        """One model, for a residual of this `power` by band, in multiples of `unit`."""
        index, scale = self.members[best], unit * math.sqrt(power @ self.weights[:, best] / freedom)
        families, models, _, _ = _catalogue(self.kind)
        name, own = families[index].name, models[index]
        values = {"hurst": own.hurst if own.fgn else 0, "ar": own.phi, "momentum": own.momentum}
        name = "anti-persistent" if own.hurst < 0.5 else name
        if self.first_free:
            period = round(2 * (self.edges[-1] + 1) / (self.edges[self.first_free] + 1))
            name = f"{name} beyond {period} samples, free-form within"
        else:
            stationary = own.white + own.ar + own.fgn
            values["white_share"] = own.white if own.ar + own.fgn else 0
            values["sd"] = scale * math.sqrt(stationary)
            values["step_sd"] = scale * math.sqrt(own.walk)
            values["slope_sd"] = scale * math.sqrt(own.smooth)
        return NoiseModel(name, {key: float(value) for key, value in values.items() if value})


def _distinct(
    logs: np.ndarray, sizes: np.ndarray, priors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The models that so many coefficients can tell apart, each with the priors of its likes."""
    shapes = (logs - sizes @ logs / sizes.sum()) * np.sqrt(sizes)[:, None]
    products = shapes.T @ shapes
    # The divergence of one spectrum from another is a quarter of their logarithms' distance.
    alike = products.diagonal() + products.diagonal()[:, None] - 2 * products < 4 * _ALIKE
    waiting, members, weights = np.ones(len(priors), bool), [], []
    for model in np.argsort(-priors, kind="stable").tolist():
        if waiting[model]:
            members.append(model)
            weights.append(np.exp(priors[waiting & alike[model]]).sum())
            waiting &= ~alike[model]
    return np.array(members), np.log(weights)


@functools.lru_cache(maxsize=256)
def noise_bank(n: int, kind: str | None) -> Bank:
    edges = [0]
    while edges[-1] < n - 1:
        width = max(1, min(int(_BAND_GROWTH * edges[-1]), n // _FEWEST_BANDS))
        edges.append(min(edges[-1] + width, n - 1))
    bounds = np.array(edges)
    frequencies = (np.pi * (bounds[:-1] + bounds[1:] + 1) / (2 * n))[:, None]
    _, _, columns, priors = _catalogue(kind)
    stationary, integrated = _spectra(frequencies, columns)
    spectra, wanders = stationary + integrated, integrated[0] > _WANDERS * stationary[0]
    members, priors = _distinct(np.log(spectra), np.diff(bounds), priors)
    spectra = np.ascontiguousarray(spectra[:, members])
    return Bank(
        kind,
        bounds,
        np.log(spectra),
        1 / spectra,
        wanders[members],
        members,
        priors,
    )
