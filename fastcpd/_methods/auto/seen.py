"""A series as the describer should see it, given what the tests made of it."""

import numpy as np

from ..._core.timeline import Clock
from ..._model.outline import about_a_line
from .series import Analysis

_NEAR, _PULL = 12, 12  # Samples on each side of a spike, and times their usual move.
_RARE = 0.04  # More spikes are the noise itself. Without the lone ones, it would seem to cluster.


def _without_spikes(values: np.ndarray, tamed: np.ndarray) -> np.ndarray:
    """The model pulls in what is wild for the whole series. A spike is wild for its neighbours."""
    pulls = np.abs(values - tamed)
    pulled = np.flatnonzero(pulls > 1e-6 * np.ptp(tamed))
    runs = np.cumsum(np.diff(pulled, prepend=-2) > 1)
    pulled = pulled[(np.bincount(runs)[runs] == 1) | (pulled >= len(values) - 2)]  # Lone, or new.
    near = values[(pulled[:, None] + np.arange(-_NEAR, _NEAR + 1)).clip(0, len(values) - 1)]
    spikes = pulled[pulls[pulled] > _PULL * np.median(np.abs(np.diff(near)), axis=1)]
    if len(pulled) < _RARE * len(values):
        values[spikes] = tamed[spikes]
    return values


def as_seen(values: np.ndarray, analysis: Analysis, clock: Clock) -> np.ndarray:
    """On the model's scale, without seasons, holes, or spikes."""
    found = analysis.outline
    holes = np.isnan(values) if analysis.holes else None
    if found.periods or found.shocked or analysis.held:
        values = found.with_left_out
    elif found.logged or len(found.transients) or found.usual or analysis.holes:
        values = np.log(np.where(values > 0, values, np.nan)) if found.logged else values
        values = _without_spikes(np.where(np.isnan(values), found.adjusted, values), found.adjusted)
    if holes is not None or analysis.settles:  # Filled with the fit, and with the usual noise.
        gaps = np.arange(len(values)) < analysis.settles
        gaps, values = gaps if holes is None else gaps | holes, values.copy()
        noise = np.resize(found.residual[~gaps], np.count_nonzero(gaps)) * (not found.wanders)
        values[gaps] = (found.adjusted - found.residual * (not found.wanders))[gaps] + noise
    if clock.times is not None and not found.flat:  # A slope across a gap is no step.
        slope = about_a_line(values, clock.times)[0]
        values = values - slope * (clock.times - np.arange(len(values)))
    return values
