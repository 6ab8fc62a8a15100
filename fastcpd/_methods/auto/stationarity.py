"""Whether a series is stationary noise around its level shifts, or trends or wanders."""

import math
from dataclasses import dataclass

import numpy as np

from fastcpd_kernels._contrast.residuals import remove_levels

from ..._core.input import Rows
from ..shared.noise import fitted_haar_variances

_BLOCKS_PER_SEGMENT = 100
# blocks · (1 - correlation) stays below this in 98% of random walks: the Dickey-Fuller statistic.
_UNIT_ROOT = 16.0
# That test has no power in a short series, so the slowest cosines must also hold most variance.
_SLOW_COSINES, _SLOW_SHARE = 4, 0.65
_CLEAR_SLOPE = 4.5  # Standard errors, where a trend would be the only finding.
_CLEAR_STAIRS = 3.0  # Where it would only redescribe shifts that were found.
_LEAST_STAIRS = 0.25  # Of the rise from segment to segment: what must happen within them.


@dataclass(frozen=True)
class Residuals:
    """Each row less its levels, and for each why no stationary noise fits ("" if one does)."""

    values: np.ndarray
    verdicts: list[str]


def _is_slow(values: np.ndarray) -> bool:
    width = max(1, len(values) // _BLOCKS_PER_SEGMENT)
    means = (values - values[0])[: len(values) // width * width].reshape(-1, width).mean(axis=1)
    means -= means.mean()
    # The shortest series have so few cosines that any four would hold most of the variance.
    slowest = np.arange(1, 1 + min(_SLOW_COSINES, max(1, len(means) // 16)))
    cosines = np.cos(np.outer(slowest, (np.arange(len(means)) + 0.5) * np.pi / len(means)))
    return 2 * ((cosines @ means) ** 2).sum() / len(means) > _SLOW_SHARE * (means @ means)


def _implied_slopes(edges: np.ndarray, means: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The slope that each segment would have if the levels were stairs up a smooth trend."""
    columns = np.arange(means.shape[1])
    around = np.maximum(columns - 1, 0)[None], np.minimum(columns + 1, counts[:, None] - 1)
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    rise, run = (
        np.take_along_axis(own, around[1], 1) - np.take_along_axis(own, around[0], 1)
        for own in (means, middles)
    )
    return np.where(counts[:, None] == 1, 1.0, rise / np.maximum(run, 1))


def _slope_score(residuals: np.ndarray, lengths: np.ndarray, slopes: np.ndarray) -> float:
    """The segments' slopes, in standard errors of the noise that is left without them."""
    unit = np.abs(residuals).max()
    residuals, slopes = residuals / unit, slopes / unit
    times = np.arange(len(residuals)) - np.repeat(np.cumsum(lengths) - (lengths + 1) / 2, lengths)
    haar = fitted_haar_variances(residuals - np.repeat(slopes, lengths) * times)
    # A slope contrasts a segment's two halves, much as one Haar coefficient does.
    noise = np.exp(np.interp(np.log2(lengths / 2), np.arange(len(haar)), np.log(haar)))
    explained = slopes**2 * lengths * (lengths**2.0 - 1) / 12
    return math.sqrt(explained.sum() / np.average(noise, weights=explained))


def examine(rows: Rows, places: list[np.ndarray]) -> Residuals:
    counts = np.array([len(own) + 1 for own in places])
    edges = np.full((rows.count, counts.max() + 1), rows.n)
    edges[:, 0] = 0
    edges[:, 1:-1][np.arange(counts.max() - 1) < counts[:, None] - 1] = np.concatenate(places)
    widths = np.maximum(1, rows.n // (_BLOCKS_PER_SEGMENT * counts))
    raw, values = rows.unchecked(0, rows.n), np.empty((rows.count, rows.n))
    segments, correlations = np.zeros((rows.count, counts.max(), 2)), np.empty(rows.count)
    remove_levels(raw, edges, widths, values, segments, correlations)
    verdicts = [""] * rows.count

    lengths = np.diff(edges, axis=1)
    implied = _implied_slopes(edges, segments[..., 0], counts)
    spreads = (implied**2 * lengths * (lengths**2.0 - 1) / 12).sum(axis=1)
    shares = (implied * segments[..., 1]).sum(axis=1) / np.maximum(spreads, 1e-300)
    needed = np.where(counts == 1, _CLEAR_SLOPE, _CLEAR_STAIRS)
    # Only a slope that would be clear even in white noise is worth a noise fit of its own.
    steps = np.diff(values[:, :4096]).var(axis=1) / 2
    suspects = (shares**2 * spreads > needed**2 * steps) & (
        (counts == 1) | (shares > _LEAST_STAIRS)
    )
    for row in np.flatnonzero(suspects).tolist():
        slopes = shares[row] * implied[row, : counts[row]]
        if _slope_score(values[row], lengths[row, : counts[row]], slopes) > needed[row]:
            verdicts[row] = "trends"

    persistent = correlations > np.maximum(0.6, 1 - _UNIT_ROOT * counts * widths / rows.n)
    for row in np.flatnonzero(persistent).tolist():
        if not verdicts[row] and _is_slow(raw[row]):
            verdicts[row] = "wanders"
    return Residuals(values, verdicts)


def suggestion(values: np.ndarray) -> str:
    """The transform under which a trending series could be tested."""
    steps = np.abs(np.diff(values))
    if values.min() > 0:
        high = values[:-1] > np.median(values)
        # Steps that grow with the level call for logarithms.
        if 0 < high.sum() < len(high) and steps[high].mean() > 1.1 * steps[~high].mean():
            return "For tested changes, try its log-returns (--transform log-returns)."
    return "For tested changes, try its differences (--transform diff)."
