"""Series put on a standard footing, so that running sums of them lose no digits."""

import numpy as np

from ..._core.input import Rows


def standardised(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Each row less its mean and over its largest deviation, and those deviations."""
    values = rows.read_moderate()
    values = values - values[:, :1]
    values -= values.mean(axis=1, keepdims=True)
    units = np.abs(values).max(axis=1)
    units[units == 0] = 1.0
    values /= units[:, None]
    return values, units


def running_sums(values: np.ndarray) -> np.ndarray:
    """For each row, the totals of its first 0, 1, …, n values."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums
