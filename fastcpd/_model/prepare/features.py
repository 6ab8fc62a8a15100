"""Feature vectors, which are worked out a stretch at a time and never held whole."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._joint.features import ALONE, sum_products


class Family(NamedTuple):
    """Features that are tested together, with shares of alpha for a shift in one and in many."""

    size: int
    sparse: float
    dense: float
    among: int = 0  # How many they were picked from, if by the data.


class Features(NamedTuple):
    """`sums(start, width, out)` fills blocks × features. The `families` follow one another."""

    n: int
    families: list[Family]
    sums: Callable[[int, int, np.ndarray], None]
    sources: np.ndarray | None = None  # Equal for features that say much the same.
    together: tuple[int, float] = (0, 0.0)  # So many leading features get one more dense test.
    heavy: bool = False  # Whether some may have heavy tails.


def alone(rows: range) -> np.ndarray:
    return np.array([(row, ALONE, 0) for row in rows], np.int64).reshape(-1, 3)


def products(rows: np.ndarray, pairs: np.ndarray, families: list[Family]) -> Features:
    """Each of `pairs` is a row, a partner to multiply it by, and the partner's lead."""
    pairs = np.ascontiguousarray(pairs, np.int64)
    return Features(
        rows.shape[1] - int(pairs[:, 2].max()),
        families,
        lambda start, width, out: sum_products(rows, pairs, start, width, out),
    )
