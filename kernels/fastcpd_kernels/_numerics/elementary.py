"""Logarithms and exponentials of whole arrays, to 10⁻¹⁵. The C library's do not vectorise."""

import math

import numpy as np

from .._compiling.decorators import twinned

_LN2, _LN2_HIGH, _LN2_LOW = math.log(2), 0.6931471803691238, 1.9082149292705877e-10
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH = tuple(2 / power for power in range(19, 0, -2))
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ROUNDER = 1.5 * 2**52  # Adding it leaves the nearest whole number in the low bits.


def _log_by_numpy(values: np.ndarray) -> None:
    np.log(values, out=values)


@twinned(_log_by_numpy)
def log_in_place(values: np.ndarray) -> None:
    """Of positive, finite numbers."""
    for t in range(len(values)):
        bits = np.float64(values[t]).view(np.int64)
        power = bits - _ROOT_HALF >> 52
        near_one = np.int64(bits - (power << 52)).view(np.float64)
        ratio, series = (near_one - 1.0) / (near_one + 1.0), 0.0
        for coefficient in _ATANH:
            series = series * (ratio * ratio) + coefficient
        values[t] = np.int32(power) * _LN2 + series * ratio


def _exp_by_numpy(values: np.ndarray, top: float, reach: float) -> None:
    values[:] = np.where(values - top >= -reach, np.exp(values - top), 0.0)


@twinned(_exp_by_numpy)
def exp_in_place(values: np.ndarray, top: float, reach: float) -> None:
    """exp(value - top), or 0 for a value more than `reach` below `top`. None is above it."""
    for t in range(len(values)):
        gap = values[t] - top
        rounded = gap * (1.0 / _LN2) + _ROUNDER
        rest, series = gap - (rounded - _ROUNDER) * _LN2_HIGH - (rounded - _ROUNDER) * _LN2_LOW, 0.0
        for coefficient in _TAYLOR:
            series = series * rest + coefficient
        scale = np.int64(np.float64(rounded).view(np.int64) + 1023 << 52).view(np.float64)
        values[t] = series * scale if gap >= -reach else 0.0
