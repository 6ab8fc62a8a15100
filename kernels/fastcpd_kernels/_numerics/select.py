"""Order statistics, written out because np.median takes seconds to compile."""

import numpy as np

from .._compiling.decorators import kernel


@kernel
def select(values: np.ndarray, rank: int) -> float:
    """The value that sorting would put at `rank`. Shuffles `values`."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot = values[rank]
        left, right = low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return values[rank]
