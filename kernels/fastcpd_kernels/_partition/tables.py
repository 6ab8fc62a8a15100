"""What the cost of changes in the mean needs of a table of samples × channels."""

import numpy as np

from .._compiling.decorators import twinned
from .._numerics.select import select

_FOR_THE_MEDIAN, _FOR_THE_NOISE = 256, 1 << 12  # Samples.
_CAP, _USUAL = 8.0, 0.9  # A squared move counts as at most so many times this quantile.
_STILL, _FEW = 1e4, 0.005


def centred(x: np.ndarray) -> np.ndarray:
    """Less about the median, which one wild value does not move."""
    sample = x[:: 1 + len(x) // _FOR_THE_MEDIAN]
    return x - np.partition(sample, len(sample) // 2, axis=0)[len(sample) // 2]


def _centred_sums(x: np.ndarray, table: np.ndarray) -> float:
    x, table[0] = centred(x), 0.0
    x.cumsum(axis=0, out=table[1:])
    return float(np.einsum("ij,ij->", x, x))


@twinned(_centred_sums, allocates=True)
def fill_centred_sums(x: np.ndarray, table: np.ndarray) -> float:
    """The running sums of `centred(x)`, after a row of zeros. Returns its sum of squares."""
    stride, middles, squares = 1 + len(x) // _FOR_THE_MEDIAN, np.empty(x.shape[1]), 0.0
    sample = np.empty(-(-len(x) // stride))
    for column in range(x.shape[1]):
        for t in range(len(sample)):
            sample[t] = x[t * stride, column]
        middles[column], table[0, column] = select(sample, len(sample) // 2), 0.0
    for t in range(len(x)):
        for column in range(x.shape[1]):
            value = x[t, column] - middles[column]
            table[t + 1, column], squares = table[t, column] + value, squares + value * value
    return squares


def _noise_variances(x: np.ndarray, out: np.ndarray) -> None:
    stride = (len(x) // _FOR_THE_NOISE) | 1
    squares = (x[1::stride] - x[:-1:stride]) ** 2
    squares = squares if squares.any() else np.diff(x, axis=0) ** 2
    cap = _CAP * np.quantile(squares, _USUAL, axis=0)
    cap[(cap == 0) | ((squares > _STILL * cap).mean(axis=0) > _FEW)] = np.inf
    out[:] = np.minimum(squares, cap).mean(axis=0) / 2


@twinned(_noise_variances, allocates=True)
def fill_noise_variances(x: np.ndarray, out: np.ndarray) -> None:
    """From the differences. Large ones are capped, as they may be changes."""
    stride, moves = (len(x) // _FOR_THE_NOISE) | 1, False
    for t in range(0, len(x) - 1, stride):
        for column in range(len(out)):
            moves |= x[t + 1, column] != x[t, column]
    stride = stride if moves else 1  # A sample may fall between the steps of a clean signal.
    squares = np.empty(-(-(len(x) - 1) // stride))
    count, place = len(squares), _USUAL * (len(squares) - 1)
    for column in range(len(out)):
        for t in range(count):
            squares[t] = (x[t * stride + 1, column] - x[t * stride, column]) ** 2
        low = select(squares, int(place))
        high = select(squares[int(place) + 1 :], 0) if place % 1.0 else low
        cap, wild, total = _CAP * (low + place % 1.0 * (high - low)), 0, 0.0
        for t in range(count):
            wild += squares[t] > _STILL * cap
        # Where next to nothing moves, the few moves are all the noise that there is.
        cap = np.inf if cap == 0.0 or wild > _FEW * count else cap
        for t in range(count):
            total += min(squares[t], cap)
        out[column] = total / count / 2
