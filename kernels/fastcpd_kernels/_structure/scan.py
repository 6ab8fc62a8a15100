"""Where one more regressor fits best. At each place from 0 to n it has a score and an information,
and would take score² / information from the residual.

A `shape` holds those for steps, or for bends, in its rows SCORE and INFORMATION. Then come its
products with each of the fit's regressors, and then those times the inverse of their Gram matrix.
Without regressors, steps at a and b have the product table[|b - a|] - table[a + b].
"""

import math

import numpy as np

from .._compiling.decorators import kernel, twinned

SCORE, INFORMATION, PRODUCTS = range(3)
_TAIL = 0.025
_NEGLIGIBLE = 14.0
_TIED = 1.0 + 1e-7  # The first of two places wins, unless the second is this much better.


@kernel
def _least(table: np.ndarray) -> float:
    """Nothing that differs from the fit's regressors by a whole sample has less information."""
    return 0.1 * (table[0] - table[1])


def _condition(
    inverse: np.ndarray,
    weighted: np.ndarray,
    spans: np.ndarray,
    plain: np.ndarray,
    least: float,
    shapes: np.ndarray,
) -> None:
    used, sums = len(inverse), np.pad(weighted, ((0, 0), (0, 1)))
    for kind, shape in enumerate(shapes):
        sums = np.pad((sums * spans)[:, 1:], ((0, 0), (0, 1))) if kind else sums
        sums = sums[:, ::-1].cumsum(axis=1)[:, ::-1]
        shape[SCORE], shape[PRODUCTS : PRODUCTS + used] = sums[-1], sums[:-1]
        shape[PRODUCTS + used :] = shares = inverse @ sums[:-1]
        left = plain[kind] - (sums[:-1] * shares).sum(axis=0)
        shape[INFORMATION] = np.maximum(left, least + 1e-9 * plain[kind])


@twinned(_condition, sums=True)
def condition(
    inverse: np.ndarray,
    weighted: np.ndarray,
    spans: np.ndarray,
    plain: np.ndarray,
    least: float,
    shapes: np.ndarray,
) -> None:
    """Fill the shapes of steps and then bends, whose information by themselves is `plain`.

    `weighted` holds the regressors and then the residual, each times the noise's precision. A
    bend is the sum of all later steps, each times the span of time that ends with it.
    """
    used, n = len(inverse), weighted.shape[1]
    for i in range(used + 1):
        row, step, bend = SCORE if i == used else PRODUCTS + i, 0.0, 0.0
        for t in range(n, -1, -1):
            bend += step * spans[t + 1] if t < n else 0.0
            step += weighted[i, t] if t < n else 0.0
            shapes[len(shapes) - 1, row, t] = bend
            shapes[0, row, t] = step
    for kind in range(len(shapes)):
        information = shapes[kind, INFORMATION]
        for t in range(n + 1):
            information[t] = plain[kind, t]
        for i in range(used):
            share, own = shapes[kind, PRODUCTS + used + i], shapes[kind, PRODUCTS + i]
            for t in range(n + 1):
                share[t] = 0.0
            for j in range(used):
                other, factor = shapes[kind, PRODUCTS + j], inverse[i, j]
                for t in range(n + 1):
                    share[t] += factor * other[t]
            for t in range(n + 1):
                information[t] -= own[t] * share[t]
        for t in range(n + 1):
            information[t] = max(information[t], least + 1e-9 * plain[kind, t])


@kernel
def _posterior(
    gains: np.ndarray, start: int, residual: float, freedom: float
) -> tuple[int, float, float, int, int]:
    best, top = 0, 0.0
    for t in range(len(gains)):
        if gains[t] > top * _TIED:
            best, top = t, gains[t]
    left, total = max(residual - top, 1e-12 * residual), 0.0
    hopeless = top - left * math.expm1(2.0 * _NEGLIGIBLE / freedom)
    for t in range(len(gains)):
        worse = max(top - gains[t], 0.0) / left
        gains[t] = math.exp(-0.5 * freedom * math.log1p(worse)) if gains[t] >= hopeless else 0.0
        total += gains[t]
    first = last = best
    below = 0.0
    for t in range(len(gains)):
        if below <= (1.0 - _TAIL) * total and t > last:
            last = t
        below += gains[t]
        if below >= _TAIL * total and t < first:
            first = t
    ratio = 0.5 * freedom * math.log(residual / left)
    return start + best, ratio, math.log(total), start + first, start + last


@kernel
def date_new(
    work: np.ndarray, shape: np.ndarray, start: int, residual: float, freedom: float
) -> tuple[int, float, float, int, int]:
    """Among `len(work)` places from `start`: the best, its ln likelihood ratio, ln of how many
    are in effect as good, and the first and last of the 95% interval."""
    scores, information = shape[SCORE, start:], shape[INFORMATION, start:]
    for t in range(len(work)):
        work[t] = scores[t] * scores[t] / information[t]
    return _posterior(work, start, residual, freedom)


@kernel
def date_again(
    work: np.ndarray,
    shape: np.ndarray,
    start: int,
    residual: float,
    freedom: float,
    j: int,
    size: float,
    variance: float,
    other: int,
    table: np.ndarray,
) -> tuple[int, float, float, int, int]:
    """As `date_new`, in place of regressor j, whose coefficient is `size`, of this `variance`.

    If `other` is not 0, the step is one edge of a box whose other edge stays there.
    """
    used = (len(shape) - PRODUCTS) // 2
    shares = shape[PRODUCTS + used + j]
    for t in range(start, start + len(work)):
        score, information, share = shape[SCORE, t], shape[INFORMATION, t], shares[t]
        if other:
            common = table[abs(t - other)] - table[t + other]
            for i in range(used):
                common -= shape[PRODUCTS + i, t] * shape[PRODUCTS + used + i, other]
            score, share = score - shape[SCORE, other], share - shares[other]
            information = max(information + shape[INFORMATION, other] - 2.0 * common, _least(table))
        score += size * share / variance
        work[t - start] = score * score / (information + share * share / variance)
    return _posterior(work, start, residual + size * size / variance, freedom)


@kernel
def best_box(
    scores: np.ndarray, table: np.ndarray, allowed: np.ndarray, widths: np.ndarray, cost: float
) -> tuple[int, int, float]:
    """The start and width of the box whose gain, less `cost` · ln width, is highest; and that gain.

    Both its edges must be `allowed`.
    """
    best, best_width, best_gain, best_value = 0, 0, 0.0, -np.inf
    for width in widths:
        place, top, inner = -1, 0.0, 2.0 * (table[0] - table[width])
        for a in range(0, len(scores) - width, max(1, width // 4)):
            square = (scores[a] - scores[a + width]) ** 2
            size = inner + 2.0 * table[2 * a + width] - table[2 * a] - table[2 * (a + width)]
            if square > top * _TIED * size and size > 0.0 and allowed[a] and allowed[a + width]:
                place, top = a, square / size
        if place >= 0 and top - cost * math.log(width) > best_value:
            best, best_width, best_gain = place, width, top
            best_value = top - cost * math.log(width)
    return best, best_width, best_gain


@kernel
def highest_window(sums: np.ndarray, variance: float) -> float:
    """The highest ln likelihood ratio, in white noise, for a mean of their own to the samples at
    an end or in a window; a window pays for the places where it could have been."""
    n, top = len(sums) - 1, 0.0
    for t in range(1, n):
        top = max(top, sums[t] * sums[t] * n / (t * (n - t)))
    width, top = 3, 0.5 * top / variance
    while width < n // 2:
        square = 0.0
        for t in range(0, n - width + 1, max(1, width // 4)):
            square = max(square, (sums[t + width] - sums[t]) ** 2)
        top = max(top, 0.5 * square * n / (width * (n - width) * variance) - math.log(n / width))
        width += (width + 1) // 2
    return top
