"""The seasons of a result at each sample, for `fitted()` and plots."""

import numpy as np

from .find import given_seasons
from .fit import WHOLE, Seasons
from .long import find_long_seasons


def seasonal_part(
    values: np.ndarray, times: np.ndarray | None, periods: tuple[float, ...]
) -> np.ndarray:
    """Of `values` that have no trend or step left."""
    if not (size := np.ptp(values)):
        return np.zeros(len(values))
    values = values / size
    if len(values) > WHOLE:
        members = find_long_seasons(values, times, (), periods)
    else:
        members = given_seasons(values, times, periods)
    return size * (values - Seasons(members, len(values), times).remove(values))
