"""The costs that running sums give, each with its default penalty: Schwarz's criterion."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._partition.costs import LINE, MEAN, NORMAL, POISSON
from fastcpd_kernels._partition.tables import centred, fill_centred_sums, fill_noise_variances

from ..._core.input import frozen
from ..._core.products import dot
from ..exact.partition import Cost, orthonormal, regression_cost, require_room, running_table

_VARIANCE_FLOOR = 1e-6


def noise_variances(x: np.ndarray) -> np.ndarray:
    """Of each column, from its differences."""
    fill_noise_variances(frozen(x), variances := np.empty(x.shape[1]))
    return variances


def _l2(x: np.ndarray) -> Cost:
    require_room(len(x), x.shape[1], "this cost")
    table = np.empty((len(x) + 1, x.shape[1]))
    return Cost(MEAN, table, len(x), fill_centred_sums(frozen(x), table))


def _l2_penalty(x: np.ndarray) -> float:
    variances = noise_variances(x).tolist()
    return (sum(variances) + max(variances)) * math.log(len(x))


def _normal(x: np.ndarray) -> Cost:
    x, size = centred(x), x.shape[1]
    variances = noise_variances(x)
    # A segment of equal values has no logarithm. Its floor follows the noise's decimal unit.
    units = 100.0 ** np.round(np.log10(np.where(variances > 0, variances, 1.0)) / 2)
    x = x / np.sqrt(units)
    work = np.full((size + 1, size), _VARIANCE_FLOOR)
    # Several channels' covariance is divided by n - 1, which makes each segment cost a little.
    slack = 2.0 * size * (size > 1)
    return Cost(NORMAL, running_table(x, x), len(x), len(x) * size, work, 2 * size + 2, slack)


def _normal_penalty(x: np.ndarray) -> float:
    """Two close values have a tiny variance by chance, so Schwarz's figure is doubled."""
    size = x.shape[1]
    return (size * (size + 3) + 2) * math.log(len(x))


def _poisson(x: np.ndarray) -> Cost:
    return Cost(POISSON, running_table(x), len(x), float(x.sum() * (1 + math.log1p(x.max()))))


def _off_the_line(x: np.ndarray) -> np.ndarray:
    y, times = centred(x)[:, 0], np.arange(len(x)) - (len(x) - 1) / 2
    return y - y.mean() - times * (dot(times, y) / (dot(times, times) or 1.0))


def _linear(x: np.ndarray) -> Cost:
    if x.shape[1] > 1:
        return regression_cost(x[:, 0], x[:, 1:])
    y = _off_the_line(x)
    table = running_table(np.column_stack([y, y * np.arange(len(y))]))
    return Cost(LINE, table, len(y), float(dot(y, y)))


def _linear_penalty(x: np.ndarray) -> float:
    if x.shape[1] == 1:
        errors, parameters = _off_the_line(x), 2
    else:
        # Short stretches are fitted apart, so that changes hardly add to the errors.
        parameters = x.shape[1] - 1
        length = min(len(x), 8 * parameters + 8)
        parts = x[: len(x) // length * length].reshape(-1, length, x.shape[1])
        parts = parts[:: 1 + len(parts) // 64]
        fits = ((own[:, 0], orthonormal(own[:, 1:])) for own in parts)
        errors = np.concatenate([y - basis @ (y @ basis) for y, basis in fits])
        errors *= math.sqrt(length / max(length - parameters, 1))
    variance = noise_variances(errors[:, None])[0] + (1e-14 * np.abs(x[:, 0]).max()) ** 2
    return (parameters + 1) * math.log(len(x)) * float(variance)


class Family(NamedTuple):
    cost: Callable[[np.ndarray], Cost]
    penalty: Callable[[np.ndarray], float]


FAMILIES = {
    "l2": Family(_l2, _l2_penalty),
    "normal": Family(_normal, _normal_penalty),
    "poisson": Family(_poisson, lambda x: (x.shape[1] + 1) * math.log(len(x))),
    "linear": Family(_linear, _linear_penalty),
}
