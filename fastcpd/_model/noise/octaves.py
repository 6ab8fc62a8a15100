"""Fits noise models to the Haar variances of many features, which share what they learn."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._level.models import MODELS, SHAPES

from .names import describe_model, priors_for

_MOST_TRUSTED = 2500.0  # Coefficients in an octave. No real noise follows a model more closely.
_FEWEST_FITTED = 12.0  # Coefficients left to a model when the fine octaves are set free.
_DRIFT_PRIOR = 0.002  # Small, since one shift looks much like a slow walk.
_PRIOR_FEATURES = 3.0  # What the fixed prior counts for, against the other features' own fits.
_NEGLIGIBLE = 20.0  # In 2 ln posterior.
_FEATURES_AT_ONCE = 1 << 8


class Fit(NamedTuple):
    """For each feature: ln of its Haar variance by octave, the variance of that, ln evidence."""

    logs: np.ndarray
    doubts: np.ndarray
    evidence: np.ndarray
    models: np.ndarray  # The likeliest of each, for `describe`.

    def where(self, chosen: np.ndarray, other: "Fit") -> "Fit":
        return Fit(*(np.where(chosen, a.T, b.T).T for a, b in zip(self, other, strict=True)))


@functools.cache
def _models(octaves: int, kind: str | None) -> tuple[np.ndarray, np.ndarray]:
    """ln Haar variances (octaves × models), and ln priors: of a whole fit, and of a coarse one.

    To the stationary models are added white noise on a walk, and on a smooth curve or a line.
    """
    scales = 2.0 ** np.arange(octaves)[:, None]
    onsets = 2.0 ** np.arange(-2, octaves - 1, 0.25)
    drifts = np.hstack([np.log1p((scales / onsets) ** power) for power in (2, 3)])
    priors = np.full((2, drifts.shape[1]), math.log(_DRIFT_PRIOR / drifts.shape[1]))
    priors[1, np.arange(drifts.shape[1]) % 2 == 1] = -np.inf
    if kind is not None:
        priors[:] = priors - math.log(_DRIFT_PRIOR) if kind == "random-walk" else -np.inf
    known = priors_for(None if kind == "random-walk" else kind)
    known = known - np.inf if kind == "random-walk" else known
    return np.hstack([SHAPES[0, :octaves], drifts]), np.hstack([known, priors])


def describe(code: int) -> str:
    """The model's number plus one, negative if its finest octaves are free."""
    model = abs(code) - 1
    name = "wandering" if model >= len(MODELS) else describe_model(model, 0, 1.0).name
    return "short-memory" if code < 0 and name == "white" else name


@functools.lru_cache(maxsize=32)
def _layout(octaves: int, frees: int, kind: str | None) -> tuple[np.ndarray, ...]:
    """For each hypothesis: its free octaves, model, prior, fitted octaves, shape and inverse."""
    shapes, priors = _models(octaves, kind)
    priors = priors[np.minimum(np.arange(frees), 1)]
    free, model = np.nonzero(priors > -1e6)
    fitted = 1.0 * (np.arange(octaves)[:, None] >= free)
    shapes = shapes.take(model, axis=1) * fitted  # Unlike indexing, it keeps rows contiguous.
    return free, model, np.exp(priors[free, model]), fitted, shapes, np.exp(-shapes) * fitted


class _Hypotheses:
    """Each model for all octaves, and the simple ones for all but the finest few."""

    def __init__(self, sizes: np.ndarray, octaves: int, kind: str | None) -> None:
        left = sizes[::-1].cumsum()[::-1]
        frees = max(1, int(np.count_nonzero(left >= _FEWEST_FITTED)))
        free, self.model, prior, self.fitted, self.shapes, inverse = _layout(octaves, frees, kind)
        # The Occam factor of each free variance.
        costs = np.append(0, 1.7 + np.cumsum(0.5 * np.log(np.maximum(sizes, 1)) + 0.3))
        self.prior, self.free = prior * np.exp(-costs)[free], free
        self.sizes, self.left, count = sizes, left[free], len(sizes)
        self._inverse, self._offsets = inverse[:count] / self.left, sizes @ self.shapes[:count]

    def likelihoods(self, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each hypothesis's fitted level, 2 ln of its likelihood over the best, and ln of that."""
        sizes, count = self.sizes, len(self.sizes)
        levels = np.log((variances * sizes) @ self._inverse)
        logs = (np.log(variances) * sizes) @ self.fitted[:count]
        logs -= self._offsets
        logs -= self.left * levels
        top = logs.max(axis=1, keepdims=True)
        logs -= top
        return levels, logs, 0.5 * top[:, 0]


def _fit_some(variances: np.ndarray, own: _Hypotheses) -> Fit:
    levels, logs, top = own.likelihoods(variances)
    scores = logs + 2 * np.log(own.prior)
    used = np.flatnonzero((scores > scores.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0))
    likelihoods, levels = np.exp(0.5 * np.maximum(logs[:, used], -400.0)), levels[:, used]
    priors = fixed = own.prior[used]
    for _ in range(2 * (len(variances) > 1)):  # Each feature's prior is the others' posteriors.
        weights = likelihoods * priors
        weights /= weights.sum(axis=1, keepdims=True)
        priors = np.maximum(weights.sum(axis=0) - weights, 0) + _PRIOR_FEATURES * fixed
        priors /= len(variances) - 1 + _PRIOR_FEATURES
    weights = likelihoods * priors
    totals = weights.sum(axis=1)
    weights /= totals[:, None]
    likeliest = used[weights.argmax(axis=1)]
    models = np.where(own.free[likeliest] > 0, -1, 1) * (1 + own.model[likeliest])
    fitted, shapes = own.fitted[:, used].T, own.shapes[:, used].T
    first = (weights * levels) @ fitted + weights @ shapes
    second = (weights * (levels * levels + 2 / own.left[used])) @ fitted
    second += 2 * (weights * levels) @ shapes + weights @ (shapes * shapes)
    measured = slice(len(own.sizes))
    free, logs = (weights @ (1 - fitted))[:, measured], np.log(variances)
    first[:, measured] += free * logs
    second[:, measured] += free * (logs * logs + 2 / np.maximum(own.sizes, 1))
    return Fit(first, np.maximum(second - first * first, 0), top + np.log(totals), models)


def fit_noise(
    variances: np.ndarray, sizes: np.ndarray, octaves: int, kind: str | None, pools: Sequence[int]
) -> Fit:
    """From features × octaves `variances`, which rest on `sizes` coefficients an octave.

    Each of `pools` is the first of some features that are alike, and learn from each other.
    """
    own = _Hypotheses(np.minimum(sizes, _MOST_TRUSTED), octaves, kind)
    parts = [
        part
        for pool in np.split(variances, pools[1:])
        for part in np.array_split(pool, -(-len(pool) // _FEATURES_AT_ONCE))
    ]
    fit = Fit(*map(np.concatenate, zip(*(_fit_some(part, own) for part in parts), strict=True)))
    # A cycle cancels over whole periods, but a sum of any other length still holds part of one.
    halvings = math.log(2) * np.arange(octaves)
    return fit._replace(logs=np.maximum.accumulate(fit.logs + halvings, axis=1) - halvings)
