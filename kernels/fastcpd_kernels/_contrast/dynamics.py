"""The default's two tests of dynamics on a short series, as far as to say that both find none."""

from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel
from .._numerics.arrays import add_scaled
from .._ordinal.codes import fill_codes
from .features import accumulate_blocks, count_in_blocks, feature_width
from .residuals import sum_agreements
from .search import find_contrasts

ORDER_4_FROM = 1000  # Samples. Below this, 24 patterns are too many to compare well.
TIED = 0.05  # Of the moves. Taking out a slope would break so many ties, one way and then another.


class Dynamics(NamedTuple):
    """ln alpha of each test."""

    correlation: float
    patterns: float


@inner_kernel
def _contrasts(blocks: np.ndarray, width: int, log_alpha: float) -> bool:
    sums = np.zeros((1, blocks.shape[1] + 1, blocks.shape[2]))
    for block in range(blocks.shape[1]):
        add_scaled(sums[0, block + 1], blocks[0, block], 1.0)
    accumulate_blocks(sums)
    return find_contrasts(sums, width, log_alpha, 1, np.empty((1, 1, 3)))[0] > 0


@allocating_kernel
def keeps_its_dynamics(patterned: np.ndarray, noise: np.ndarray, tests: Dynamics) -> bool:
    n, width = len(noise), feature_width(len(noise) - 1)
    blocks = np.zeros((1, (n - 1) // width, 1))
    sum_agreements(noise.reshape(1, -1), 0, width, blocks)
    if _contrasts(blocks, width, tests.correlation):
        return False
    order, count = (4, 24) if n >= ORDER_4_FROM else (3, 6)
    codes, width = np.zeros((1, n + 1 - order), np.uint16), feature_width(n + 1 - order)
    fill_codes(patterned, order, 1, codes[0])
    blocks, groups = np.zeros((1, codes.shape[1] // width, count)), np.zeros((1, count), np.uint32)
    for code in range(count):
        groups[0, code] = code
    count_in_blocks(codes, groups, width, blocks)
    return not _contrasts(blocks, width, tests.patterns)
