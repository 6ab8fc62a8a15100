"""The likelihood of a series given a set of shifts, with the noise left free."""

import math

import numpy as np

from .._compiling.decorators import kernel, summing_kernel
from .noise_fit import haar_variances

RAW, LEFT, NET, _FILTERED, _RAW_FILTERED, TABLE_ROWS = range(6)
_MOSTLY_ABSORBED = 0.6
_WORTH_FILTERING = 0.01


@kernel
def _absorbed(length: int, half: int) -> float:
    """The part of a Haar coefficient of this half-width that fitting one segment's mean uses up."""
    ratio = half / length
    if ratio >= 1.0:
        return (2.0 - 1.0 / ratio) / (4.0 * ratio)
    return ratio / 3.0 - max(2.0 * ratio - 1.0, 0.0) ** 3 / (12.0 * ratio * ratio)


@summing_kernel
def net_evidence(
    sums: np.ndarray, edges: np.ndarray, floor: float, table: np.ndarray, net: np.ndarray
) -> float:
    """ln likelihood of the series less its segments' means, with one free variance an octave.

    `table[RAW]` holds the Haar variances of the series as it is; rows LEFT and NET receive how
    many coefficients each octave has left, and their variance. Call it first with no shift.
    """
    n = len(sums) - 1
    power = floor
    for j in range(1, len(edges)):
        part, target = sums[edges[j - 1] : edges[j] + 1], net[edges[j - 1] :]
        first, mean, later = part[0], (part[-1] - part[0]) / (len(part) - 1), part[1:]
        for t in range(len(later)):
            target[t] = part[t] - first - t * mean
            power += (later[t] - part[t] - mean) ** 2
    net[n] = 0.0
    if len(edges) > 2:
        haar_variances(net, floor, table[NET])
    else:
        for octave in range(table.shape[1]):
            table[NET, octave] = table[RAW, octave]

    # Haar coefficients of smooth noise are far from independent, which would make any staircase
    # look like a good fit. A first-order filter removes most of that and leaves the density alone.
    phi = min(1.0 - table[NET, 0] * n / power, 1.0 - 1.0 / n)
    own = _FILTERED if len(edges) > 2 else _RAW_FILTERED
    for octave in range(table.shape[1]):
        table[own, octave] = table[NET, octave]
    if phi > _WORTH_FILTERING:
        last = -phi * net[n - 1] / n
        for t in range(n, 0, -1):
            net[np.uint64(t)] -= phi * net[np.uint64(t - 1)] + t * last
        haar_variances(net, floor, table[own])
    else:
        phi = 0.0

    evidence = 0.5 * math.log(1.0 - phi * phi)
    for octave in range(table.shape[1]):
        size = n / (2 << octave)
        used = -_absorbed(n, 1 << octave)
        for j in range(1, len(edges)):
            used += _absorbed(edges[j] - edges[j - 1], 1 << octave)
        left = 1.0 - max(used, 0.0) / size
        # What the means absorbed is not free: it is paid for at the variance it had.
        paid = table[RAW, octave] * (1.0 - phi) ** 2
        if left > 1.0 - _MOSTLY_ABSORBED or octave == 0:
            # Removing means always leaves a dip at their scale, which is no evidence for them.
            lowest = min(table[own, 0], table[_RAW_FILTERED, octave])
            filtered = max(table[own, octave] / left, lowest)
            table[NET, octave] /= left
            evidence -= 0.5 * size * left * math.log(filtered)
            paid = max(paid, filtered)
        else:
            left = 0.0
        table[LEFT, octave] = size * left
        evidence -= 0.5 * size * (1.0 - left) * math.log(paid)
    return evidence
