"""Each feature's likelihood given a set of shifts, with its noise and their sizes integrated out.

Haar coefficients are taken as independent. The segments' means are normal, with a spread that is
fitted, so a feature that does not move pays nothing for the others' shifts.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._joint.residuals import fill_variances, remove_means

from .octaves import Fit, fit_noise
from .tables import clear_windows

_MOSTLY_ABSORBED = 0.6
_SHIFT_FREE = 4.0  # An octave with fewer coefficients than this is mostly the shift under test.
_DEPENDENT = 0.2  # A growth this far above 1 is plainly not white noise.
_NEARBY_DATES = 2.0  # In ln evidence: a marginal shift fits almost as well at several dates.
_SPREAD_PRICE = 0.5  # In ln evidence.


class Account(NamedTuple):
    """A fit of the noise, net of the shifts at `edges`."""

    edges: np.ndarray
    likelihoods: np.ndarray
    fit: Fit
    growth: np.ndarray  # Of the Haar variance from the finest octave to the next.


def _absorbed(lengths: np.ndarray, octaves: int) -> np.ndarray:
    """The part of a coefficient of each octave that fitting each segment's mean uses up."""
    ratios = 2.0 ** np.arange(octaves) / lengths[:, None]
    inner = ratios / 3 - np.maximum(2 * ratios - 1, 0) ** 3 / (12 * ratios * ratios)
    return np.where(ratios >= 1, (2 - 1 / ratios) / (4 * ratios), inner)


def _overlooked(variances: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """How much better AR(1) predicts than independent coefficients do, in ln likelihood.

    Those of smooth noise are far from independent, which would make any staircase look good.
    """
    total, finest = sizes.sum(), variances[:, 0]
    innovations = finest * np.maximum(2 - finest * total / (variances @ sizes), 1)
    gains = 0.5 * (np.log(variances) @ sizes - total * np.log(innovations))
    return np.maximum(gains, 0)


class Evidence:
    def __init__(self, sums: np.ndarray, kind: str | None, pools: Sequence[int] = (0,)) -> None:
        self._sums, self._kind, self._net = sums, kind, np.empty(sums.shape)
        self._n, self._pools = len(sums) - 1, pools
        self._sizes = self._n / 2.0 ** np.arange(1, int(math.log2(self._n)) + 1)
        self.octaves = len(self._sizes) + 3  # The last are extrapolated.
        # Anything smaller is rounding in the sums.
        self._floors = 1e-26 * (1 + np.einsum("ij,ij->j", sums, sums) / self._n)[:, None]
        self.variances = self._variances(sums)

    @cached_property
    def plain(self) -> np.ndarray:
        """Each feature's ln likelihood with no shift."""
        sizes = self._sizes - _absorbed(np.array([self._n]), len(self._sizes))[0]
        saturated = -0.5 * (np.log(self.variances) + 1) @ self._sizes
        return saturated + self._fit(self.variances, np.maximum(sizes, 0.5)).evidence

    def _variances(self, sums: np.ndarray) -> np.ndarray:
        variances = np.empty((len(self._sizes), sums.shape[1]))
        fill_variances(sums, variances)
        return np.maximum(variances.T, self._floors)

    def _fit(self, variances: np.ndarray, sizes: np.ndarray) -> Fit:
        return fit_noise(variances, sizes, self.octaves, self._kind, self._pools)

    def raw(self, finest: int = 64) -> Fit:
        """The noise with any shifts left in, from its `finest` octaves at most."""
        sizes = self._sizes * (self._sizes >= min(_SHIFT_FREE, self._sizes[0]))
        return self._fit(self.variances, sizes * (np.arange(len(sizes)) < finest))

    def net(self, edges: np.ndarray) -> Account:
        lengths, count = np.diff(edges), len(edges) - 2
        means = np.diff(self._sums[edges], axis=0) / lengths[:, None]
        remove_means(self._sums, edges, means, self._net)
        variances, sizes = self._variances(self._net), self._sizes
        parts = _absorbed(lengths, len(sizes))
        used = parts.sum(axis=0) - _absorbed(np.array([self._n]), len(sizes))[0]
        left = np.maximum(1 - np.maximum(used, 0) / sizes, 0.01)
        kept = (left > 1 - _MOSTLY_ABSORBED) | (sizes == sizes[0])
        fit = self._fit(variances / left, sizes * left * kept)
        logs = fit.logs[:, : len(sizes)]
        total = np.where(kept, np.log(variances / left) + 1, logs) @ (sizes * left)
        total += (variances * np.exp(-logs)) @ (sizes * ~kept) + logs @ (sizes * (1 - left))

        parts /= parts.sum(axis=1, keepdims=True)
        errors = 1 / (lengths[:, None] * (parts @ np.exp(-logs.T)))
        squares = (means - means.mean(axis=0)) ** 2
        spread = np.maximum(squares.sum(axis=0) / count - errors.mean(axis=0), 0) + errors
        total += count * np.log(spread / errors).mean(axis=0) + (squares / spread).sum(axis=0)
        # It only ever counts against shifts: long memory is overlooked too, and gets no credit.
        own = _overlooked(np.where(kept, variances / left, np.exp(logs)), sizes * left)
        total += 2 * np.maximum(_overlooked(self.variances, sizes) - own, 0)
        growth = variances[:, 1] / left[1] / (variances[:, 0] / left[0])
        return Account(edges, fit.evidence - 0.5 * total - _SPREAD_PRICE, fit, growth)


def _shared(patterns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each column, the others' `weights` times their squared correlation with it."""
    patterns = patterns / (np.sqrt((patterns * patterns).sum(axis=0)) + 1e-150)
    if patterns.shape[1] < len(patterns):
        return (patterns.T @ patterns) ** 2 @ weights
    return ((patterns * weights) @ patterns.T @ patterns * patterns).sum(axis=0)


def overall(each: np.ndarray, net: Account, sums: np.ndarray, sources: np.ndarray) -> float:
    """`each` feature's evidence for a set of shifts, taken together, less the price of its dates.

    Features of the same `sources` count once, and so do those whose noise is alike. Where it is
    dependent they may share a slow part too, so then those whose segments' means are alike do.
    """
    order = np.argsort(-each.round(6), kind="stable")
    best = order[np.unique(sources[order], return_index=True)[1]]
    edges, moving = net.edges, best[each[best] > 0]
    n, count, total = len(sums) - 1, len(edges) - 2, each.max() - math.log(len(each))
    if len(moving) > 1:
        own, lengths = each[moving], np.diff(edges)
        shared = _shared(np.diff(sums[edges][:, moving], axis=0) / np.sqrt(lengths)[:, None], own)
        half = max(1, min(n // 128, n // (16 * count)))
        if len(windows := clear_windows(sums, edges, half)[:, moving]) > 8:
            quick = (_shared(windows, own) - own.sum() / len(windows)).clip(own, shared)
            doubt = np.clip((own @ net.growth[moving] / own.sum() - 1) / _DEPENDENT, 0, 1)
            shared = quick + doubt * (shared - quick)
        together = (own * own / np.maximum(shared, own)).sum()
        total = max(total, together - math.log(len(each) / len(moving)) - 1)
    return total + math.lgamma(count + 1) - count * math.log(n) + _NEARBY_DATES
