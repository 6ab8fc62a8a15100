"""Whether a series is stationary noise around its level shifts, or trends or wanders."""

import math
from dataclasses import dataclass

import numpy as np

from fastcpd_kernels._residuals import remove_levels

from .._input import Rows
from .._noise import fitted_haar_variances

_BLOCKS_PER_SEGMENT = 100
# blocks · (1 - correlation) stays below this in 98% of random walks: the Dickey-Fuller statistic.
_UNIT_ROOT = 16.0
_LEAST_CORRELATION = 0.6  # Keeps a short series, where that test has no power, from wandering.
_CLEAR_SLOPE = 4.5  # Standard errors.


@dataclass(frozen=True)
class Residuals:
    """Each row less its levels, and for each why no stationary noise fits ("" if one does)."""

    values: np.ndarray
    verdicts: list[str]


def _slope_is_clear(residuals: np.ndarray, edges: np.ndarray, slope: float) -> bool:
    """Test the slope within segments against the noise that is left without it."""
    lengths = np.diff(np.unique(edges))
    middles = np.repeat(np.cumsum(lengths) - (lengths + 1) / 2, lengths)
    haar = fitted_haar_variances(residuals - slope * (np.arange(len(residuals)) - middles))
    spreads = lengths * (lengths.astype(float) ** 2 - 1) / 12
    # A slope contrasts a segment's two halves, much as one Haar coefficient does.
    noise = np.exp(np.interp(np.log2(lengths / 2), np.arange(len(haar)), np.log(haar)))
    return abs(slope) * spreads.sum() > _CLEAR_SLOPE * math.sqrt((spreads * noise).sum())


def examine(rows: Rows, places: list[np.ndarray]) -> Residuals:
    segments = np.array([len(own) + 1 for own in places])
    edges = np.full((rows.count, segments.max() + 1), rows.n)
    edges[:, 0] = 0
    edges[:, 1:-1][np.arange(segments.max() - 1) < segments[:, None] - 1] = np.concatenate(places)
    widths = np.maximum(1, rows.n // (_BLOCKS_PER_SEGMENT * segments))
    values, summary = np.empty((rows.count, rows.n)), np.empty((rows.count, 3))
    remove_levels(rows.unchecked(0, rows.n), edges, widths, values, summary)
    slopes, spreads, correlations = summary.T
    wanders = correlations > np.maximum(_LEAST_CORRELATION, 1 - _UNIT_ROOT * segments * widths / rows.n)
    verdicts = np.where(wanders, "trends or wanders", "").tolist()
    # Only a slope that would be clear even in white noise is worth a noise fit of its own.
    steps = np.diff(values[:, :4096])
    suspects = slopes**2 * spreads > _CLEAR_SLOPE**2 * (steps * steps).mean(axis=1) / 2
    for row in np.flatnonzero(suspects & ~wanders).tolist():
        if _slope_is_clear(values[row], edges[row], slopes[row]):
            verdicts[row] = "trends"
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
