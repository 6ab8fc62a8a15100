"""Where a long signal is cut, what is kept of each piece, and how the two views are joined."""

import math

import numpy as np

from .._compiling.decorators import kernel, summing_kernel

LONG = 1 << 21  # Values. A signal with more is taken in pieces,
PIECE = 1 << 20  # of at most so many.
PIECES_SHARE = 0.4  # Of alpha. The rest is for changes too faint for one piece.
MEAN, SIZE, WIDER_SIZE, FIGURES = range(4)
FEWEST_BLOCKS = 64  # Between two changes, for a fainter one to be sought there.
_MOST_BLOCKS = 1 << 18
_SAMPLED = 512


@kernel
def layout(n: int, longest: int) -> tuple[int, int, int]:
    """The number of pieces, the samples in a block, and the margin on each side of a piece."""
    count = 2 * -(-n // (2 * longest))  # Even, so that two threads end together.
    width = max(longest >> 10, 1 << int(math.log2(n // _MOST_BLOCKS + 1) + 1))
    return count, width, longest >> 5


@kernel
def piece_start(n: int, count: int, width: int, piece: int) -> int:
    return n if piece == count else n // width * piece // count * width


@kernel
def is_repeat(
    place: int, first: float, earlier: int, earlier_last: float, border: int, margin: int
) -> bool:
    """Two pieces may date one change to either side of their border."""
    return earlier > border - margin and place < border + margin and first <= earlier_last + 3


@kernel
def _limits(x: np.ndarray) -> tuple[float, float]:
    """Far beyond all but the two most extreme of a sample of values."""
    lowest = low = np.inf
    highest = high = -np.inf
    for t in range(0, len(x), 1 + len(x) // _SAMPLED):
        low, lowest = min(low, max(lowest, x[t])), min(lowest, x[t])
        high, highest = max(high, min(highest, x[t])), max(highest, x[t])
    if not low < high:
        return -np.inf, np.inf
    return low - 2.0 * (high - low), high + 2.0 * (high - low)


@summing_kernel
def summarise(x: np.ndarray, width: int, origin: float, out: np.ndarray) -> None:
    """FIGURES × blocks: the mean less `origin`, and the mean size of moves over 1 and 3 samples."""
    low, high = _limits(x)
    for block in range(out.shape[1]):
        own = x[block * width : (block + 1) * width]
        next_, later, total, near, far = own[1:], own[3:], 0.0, 0.0, 0.0
        for t in range(len(own)):
            value = own[t] if own[t] > low else low
            total += (value if value < high else high) - origin
        for t in range(len(later)):
            one, three = abs(next_[t] - own[t]), abs(later[t] - own[t])
            near += one if one < high - low else high - low
            far += three if three < high - low else high - low
        out[MEAN, block] = total / width
        out[SIZE, block], out[WIDER_SIZE, block] = near / len(later), far / len(later)


@kernel
def refined(x: np.ndarray, before: float, after: float) -> int:
    """The sample at which `x` is likeliest to step from one mean to the other."""
    middle, total, lowest, best = 0.5 * (before + after), 0.0, np.inf, 1
    for t in range(len(x) - 1):
        total += (x[t] - middle) * (after - before)
        if total < lowest:
            lowest, best = total, t + 1
    return best


@kernel
def mean_of(x: np.ndarray) -> float:
    total = 0.0
    for t in range(len(x)):
        total += x[t]
    return total / len(x)
