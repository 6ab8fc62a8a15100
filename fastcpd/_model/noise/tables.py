"""From fitted Haar variances to what the search looks up: variances, and the laws of totals."""

import numpy as np

from fastcpd_kernels._joint.pvalues import NODES, Noise
from fastcpd_kernels._level.noise_fit import TAIL_FREEDOM

from .octaves import Fit

_EXTRAPOLATED, _CAUTION = 7, 0.12
_WINDOWS, _FEWEST_WINDOWS = 48, 12


def _contrast_variances(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A difference of means over a ≤ b samples is a sum of Haar coefficients, from a up to b."""
    steps = np.arange(NODES)[:, None] / NODES
    between = logs[:-1, None] + steps * np.diff(logs, axis=0)[:, None]
    lengths = 2.0 ** (np.arange(len(logs) - 1)[:, None, None] + steps)
    of_means = np.exp(between) / lengths
    parts = of_means * (0.5 * of_means[:, :1] / of_means.sum(axis=1, keepdims=True))
    parts = parts.reshape(-1, logs.shape[1])
    near = parts - parts.cumsum(axis=0)
    return near, 2 * of_means.reshape(near.shape) - near


def _law(size: int, second: float, third: float) -> tuple[float, float, float]:
    """A shifted, scaled χ² for a total of `size` squares, given its second and third moments."""
    second = min(max(second, size), size * size)
    scale = min(max(third / second, second / size), second**0.5)
    return size - second / scale, scale, second / scale**2


def _laws(scores: np.ndarray, groups: list[tuple[int, int]]) -> list[tuple[float, float, float]]:
    """For each group of columns, that of the total of these windows' squares."""
    count = len(scores)
    products, pairs = np.empty((len(groups), count, count)), count * (count - 1)
    features = scores.T.copy()
    for (first, last), out in zip(groups, products, strict=True):
        np.dot(scores[:, first:last], features[first:last], out=out)
    flat = products.reshape(len(groups), -1)
    flat[:, :: count + 1] = 0.0
    seconds = np.vecdot(flat, flat) / pairs
    thirds = np.vecdot((products @ products).reshape(flat.shape), flat) / (pairs * (count - 2))
    sizes = (last - first for first, last in groups)
    return list(map(_law, sizes, seconds.tolist(), thirds.tolist()))


def clear_windows(sums: np.ndarray, edges: np.ndarray, half: int) -> np.ndarray:
    """A few dozen Haar coefficients of each feature, which hold none of the changes at `edges`."""
    n = len(sums) - 1
    starts = np.arange(0, n - 2 * half + 1, 2 * half * max(1, n // (4 * half * _WINDOWS)))
    starts = starts[edges.searchsorted(starts, "right") == edges.searchsorted(starts + 2 * half)]
    starts = starts[:: 1 + len(starts) // (_WINDOWS + 16)]
    first, middle, last = (sums[own * half :].take(starts, axis=0) for own in range(3))
    return last - 2 * middle + first


def total_laws(sums: np.ndarray, edges: np.ndarray, octaves: int, groups: np.ndarray) -> np.ndarray:
    """For each octave and group, from windows that hold none of the changes at `edges`."""
    laws = np.empty((octaves, len(groups), 3))
    columns = groups[["first", "last"]].tolist()
    laws[0] = [(0, last - first, 1) for first, last in columns]
    for octave in range(octaves):
        if len(scores := clear_windows(sums, edges, 1 << octave)) < _FEWEST_WINDOWS:
            laws[max(octave, 1) :] = laws[max(octave - 1, 0)]
            break
        scores /= np.sqrt(np.einsum("ij,ij->j", scores, scores) / len(scores)) + 1e-100
        laws[octave] = _laws(scores, columns)
    return laws


def tail_freedoms(sums: np.ndarray, width: int) -> np.ndarray:
    """Degrees of freedom that a block is worth, by each feature's kurtosis less its top value."""
    stride = 1 + len(sums) // 2048
    squares = (sums[2::stride] - 2 * sums[1:-1:stride] + sums[:-2:stride]) ** 2
    top = squares.max(axis=0)
    second, fourth = squares.sum(axis=0) - top, (squares * squares).sum(axis=0) - top * top
    excess = len(squares) * fourth / (second * second + 1e-200) - 3
    return 1 / np.maximum(excess / 3, 1 / (TAIL_FREEDOM * width))


def noise_tables(
    fit: Fit, rough: np.ndarray, laws: np.ndarray, groups: np.ndarray, tails: np.ndarray
) -> Noise:
    logs, measured = np.array(fit.logs.T, order="C"), max(len(fit.logs.T) - _EXTRAPOLATED, 1)
    # Growth that is carried beyond the well-measured octaves errs alike in every feature.
    logs[measured:] += _CAUTION * (logs[measured:] - logs[measured - 1]).clip(0)
    tails = tails * 2.0 ** np.arange(len(logs))[:, None]
    freedom = np.ascontiguousarray(np.maximum(1 / (0.5 * fit.doubts.T + 1 / tails), 1.5))
    return Noise(*_contrast_variances(logs), freedom, rough, laws, groups)
