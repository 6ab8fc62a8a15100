"""One regression under many noise models at once. The models' axis is last, and vectorises.

The rows of a regression are the candidate changes, a slope, a curvature, and the series, all as
cosine coefficients. A model gives each band of those one weight.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, twinned

TRENDS = 3  # Fitted with neither a slope nor a curvature, with a slope, and with both.
_SPREAD = 64.0  # The squared z that a coefficient is expected to have.
_COLLINEAR = 1e-11
_RESOLVED = 1e-13  # Of the series' own squares: a smaller residual is lost in the subtraction.
_NEGLIGIBLE = 15.0  # In ln weight.


def _weighted_products(
    rows: np.ndarray, edges: np.ndarray, weights: np.ndarray, floors: np.ndarray, gram: np.ndarray
) -> None:
    products = np.array([part @ part.T for part in np.split(rows, edges[1:-1], axis=1)])
    products[:, -1, -1] += floors
    gram[:] = np.tensordot(products, weights, (0, 0))


@twinned(_weighted_products, sums=True)
def weighted_products(
    rows: np.ndarray, edges: np.ndarray, weights: np.ndarray, floors: np.ndarray, gram: np.ndarray
) -> None:
    """Add each pair of rows' product under each model to `gram`'s lower triangle.

    `floors` is added to the series' own power in each band.
    """
    for i in range(len(rows)):
        for j in range(i + 1):
            first, second, cell = rows[i], rows[j], gram[i, j]
            for band in range(len(floors)):
                total, own = floors[band] if j == len(rows) - 1 else 0.0, weights[band]
                for k in range(edges[band], edges[band + 1]):
                    total += first[np.uint64(k)] * second[np.uint64(k)]
                for model in range(len(cell)):
                    cell[model] += total * own[model]


def _sweep(gram: np.ndarray, pivot: int, inverse: np.ndarray, column: np.ndarray) -> None:
    column[:] = gram[pivot]
    gram -= column[:, None] * inverse * column
    gram[pivot] = gram[:, pivot] = column * inverse
    gram[pivot, pivot] = -inverse


@twinned(_sweep)
def sweep(gram: np.ndarray, pivot: int, inverse: np.ndarray, column: np.ndarray) -> None:
    """Bring one row into each model's regression. Only the lower triangle is kept up."""
    for i in range(len(gram)):
        source = gram[max(i, pivot), min(i, pivot)]
        for model in range(len(inverse)):
            column[i, model] = source[model]
    for i in range(len(gram)):
        left = column[i]
        for j in range(i + 1):
            cell, right = gram[i, j], column[j]
            for model in range(len(inverse)):
                cell[model] -= left[model] * inverse[model] * right[model]
    for i in range(len(gram)):
        cell, left = gram[max(i, pivot), min(i, pivot)], column[i]
        for model in range(len(inverse)):
            cell[model] = -inverse[model] if i == pivot else left[model] * inverse[model]


@kernel
def _sweep_unless_collinear(gram: np.ndarray, pivot: int, work: np.ndarray) -> None:
    """`work` holds the first diagonal of `gram`, then as many rows and one more of scratch."""
    size = len(gram)
    for model in range(gram.shape[2]):
        left = gram[pivot, pivot, model]
        work[2 * size, model] = 1.0 / left if left > _COLLINEAR * work[pivot, model] else 0.0
    sweep(gram, pivot, work[2 * size], work[size : 2 * size])


@allocating_kernel
def _gram(
    rows: np.ndarray, edges: np.ndarray, weights: np.ndarray, floors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    size, count = len(rows), weights.shape[1]
    gram, work = np.zeros((size, size, count)), np.empty((2 * size + 1, count))
    weighted_products(rows, edges, weights, floors, gram)
    for row in range(size):
        for model in range(count):
            work[row, model] = gram[row, row, model]
    return gram, work


@kernel
def _log_sum(logs: np.ndarray) -> tuple[float, int]:
    """And where the highest is. The last bits never choose between two that are alike."""
    top, best, total = -np.inf, 0, 0.0
    for k in range(len(logs)):
        if logs[k] > top + 1e-6:
            top, best = logs[k], k
    for k in range(len(logs)):
        if logs[k] > top - _NEGLIGIBLE:
            total += math.exp(logs[k] - top)
    return top + math.log(total), best


@allocating_kernel
def weigh_models(
    edges: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    floors: np.ndarray,
    priors: np.ndarray,
    freedom: float,
    out: np.ndarray,
) -> tuple[float, int]:
    """ln of the evidence summed over trends and models, and the likeliest of those.

    `priors` and `out[0]`, which receives each one's ln evidence, list the models for each trend in
    turn. `out[1 + j]` receives how much the residual would grow without change j, as a share of
    itself. The noise's scale is integrated out, and a coefficient's z has a Cauchy prior.
    """
    gram, work = _gram(rows, edges, weights, floors)
    last, count = len(rows) - 1, weights.shape[1]
    changes, rate = last - (TRENDS - 1), freedom / min(freedom, _SPREAD)
    for used in range(last + 1):
        offset = (used - changes) * count
        for model in range(count if used >= changes else 0):
            residual = max(gram[last, last, model], _RESOLVED * work[last, model])
            cost, product = 0.5 * freedom * math.log(residual), 1.0
            for j in range(used):
                gain = gram[last, j, model] ** 2 / ((1e-300 - gram[j, j, model]) * residual)
                if j < changes:
                    out[1 + j, offset + model] = gain
                product *= 1.0 + gain * rate
                if product > 1e200:
                    cost, product = cost + math.log(product), 1.0
            out[0, offset + model] = priors[offset + model] - cost - math.log(product)
        if used < last:
            _sweep_unless_collinear(gram, used, work)
    return _log_sum(out[0])


@allocating_kernel
def weigh_without_each(ratios: np.ndarray, table: np.ndarray, total: float, freedom: float) -> None:
    """From `weigh_models`' results: how far the ln evidence falls with each change left out."""
    logs, rate = np.empty(table.shape[1]), freedom / min(freedom, _SPREAD)
    for j in range(len(ratios)):
        top = -np.inf
        for k in range(len(logs)):
            logs[k], gain = -np.inf, table[1 + j, k]
            if table[0, k] > top - _NEGLIGIBLE:  # Leaving it out does not make a model likelier.
                logs[k] = table[0, k] - 0.5 * freedom * math.log1p(gain) + math.log1p(gain * rate)
                top = max(top, logs[k])
        ratios[j] = total - _log_sum(logs)[0]


@allocating_kernel
def solve(
    edges: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    floors: np.ndarray,
    inverse: np.ndarray,
    coefficients: np.ndarray,
    power: np.ndarray,
) -> float:
    """The least squares of the last row on the others, under one model: `weights` is bands × 1.

    That row is replaced by the residual, whose weighted squares are returned. `power` receives
    them unweighted, by band.
    """
    gram, work = _gram(rows, edges, weights, floors)
    last = len(rows) - 1
    for j in range(last):
        _sweep_unless_collinear(gram, j, work)
    residual = rows[last]
    for i in range(last):
        coefficients[i], row = gram[last, i, 0], rows[i]
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = -gram[i, j, 0]
        inverse[i, i] += 1e-300
        for k in range(len(residual)):
            residual[k] -= gram[last, i, 0] * row[k]
    squares = 0.0
    for band in range(len(floors)):
        total = floors[band]
        for k in range(edges[band], edges[band + 1]):
            total += residual[k] * residual[k]
        power[band] = total
        squares += total * weights[band, 0]
    return squares
