"""Block sums of the features that the contrast test compares."""

import math

import numpy as np

from .._compiling.decorators import inner_kernel, kernel

_MOST_BLOCKS = 1 << 16


@inner_kernel
def feature_width(length: int) -> int:
    """Of the blocks, for so many feature vectors."""
    return max(2, int(math.sqrt(length)) // 6, -(-length // _MOST_BLOCKS))


@kernel
def count_in_blocks(codes: np.ndarray, groups: np.ndarray, width: int, out: np.ndarray) -> None:
    """Add to `out[row, block, group]` the patterns of that group in that block."""
    for row in range(out.shape[0]):
        for block in range(out.shape[1]):
            for t in range(block * width, (block + 1) * width):
                out[row, block, groups[row, codes[row, np.uint64(t)]]] += 1.0


@kernel
def accumulate_blocks(sums: np.ndarray) -> None:
    """Turn block sums into running sums, in place."""
    for row in range(sums.shape[0]):
        for block in range(1, sums.shape[1]):
            for k in range(sums.shape[2]):
                sums[row, block, k] += sums[row, block - 1, k]


@kernel
def lowest_running_sum(scores: np.ndarray) -> int:
    """How many leading `scores` have the lowest total: where their sign turns."""
    total = lowest = 0.0
    first = last = 0
    for t in range(len(scores)):
        total += scores[t]
        if total < lowest:
            lowest = total
            first = last = t + 1
        elif total == lowest:
            last = t + 1
    return (first + last) // 2
