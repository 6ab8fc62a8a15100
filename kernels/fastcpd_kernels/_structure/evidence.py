"""One regression under many noise models at once. The models' axis is last, and vectorises.

The rows of a regression are the candidate changes, a slope, a curvature, and the series, all as
cosine coefficients. A model gives each band of those one weight.
"""

import math

import numpy as np

from .._compiling.decorators import inner_kernel, kernel, twinned
from .._numerics.arrays import (
    add_combination,
    add_scaled,
    copy_into,
    extremes,
    first_reaching,
    rescale,
    rescaled,
    sum_of,
)
from .._numerics.elementary import exp_in_place, log_in_place

TRENDS = 3  # Fitted with neither a slope nor a curvature, with a slope, and with both.
_SPREAD = 64.0  # The squared z that a coefficient is expected to have.
_COLLINEAR = 1e-11
_RESOLVED = 1e-13  # Of the series' own squares: a smaller residual is lost in the subtraction.
_NEGLIGIBLE = 15.0  # In ln weight.


def _band_products(a: np.ndarray, b: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    out[:] = np.add.reduceat(a * b, edges[:-1])


@twinned(_band_products, sums=True, inner=True)
def band_products(a: np.ndarray, b: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    for band in range(len(out)):
        total = 0.0
        for k in range(edges[band], edges[band + 1]):
            total += a[np.uint64(k)] * b[np.uint64(k)]
        out[band] = total


@inner_kernel
def weighted_products(
    rows: np.ndarray,
    edges: np.ndarray,
    weights: np.ndarray,
    floors: np.ndarray,
    known: np.ndarray,
    sources: np.ndarray,
) -> np.ndarray:
    """Each pair of rows' product under each model, as a lower triangle.

    A row's source is its place in the `known` products, or -1. `floors` is added to the series' own
    power in each band.
    """
    gram, products = np.zeros((len(rows), len(rows), weights.shape[1])), np.empty(len(floors))
    for i in range(len(rows)):
        for j in range(i + 1):
            if min(sources[i], sources[j]) >= 0:
                copy_into(gram[i, j], known[sources[i], sources[j]])
            else:
                band_products(rows[i], rows[j], edges, products)
                add_scaled(products, floors, 1.0 * (j == len(rows) - 1))
                add_combination(gram[i, j], products, weights, 0)
    return gram


def _sweep(gram: np.ndarray, pivot: int, first: np.ndarray, work: np.ndarray) -> None:
    left = gram[pivot, pivot]
    inverse = np.where(left > _COLLINEAR * first, 1 / left, 0.0)
    column = np.concatenate([gram[pivot, :pivot], gram[pivot:, pivot]])
    gram -= column[:, None] * inverse * column
    gram[pivot] = gram[:, pivot] = column * inverse
    gram[pivot, pivot] = -inverse


@twinned(_sweep, inner=True)
def sweep(gram: np.ndarray, pivot: int, first: np.ndarray, work: np.ndarray) -> None:
    """Bring one row into each model's regression, unless its square is lost beside its `first`.

    Only the lower triangle is kept up. `work` has a row more than `gram`.
    """
    inverse, left = work[-1], gram[pivot, pivot]
    for model in range(len(inverse)):
        inverse[model] = 1.0 / left[model] if left[model] > _COLLINEAR * first[model] else 0.0
    for i in range(len(gram)):
        copy_into(work[i], gram[max(i, pivot), min(i, pivot)])
    for i in range(len(gram)):
        left = work[i]
        for j in range(i + 1):
            cell, right = gram[i, j], work[j]
            for model in range(len(inverse)):
                cell[model] -= left[model] * inverse[model] * right[model]
    for i in range(len(gram)):
        cell, left = gram[max(i, pivot), min(i, pivot)], work[i]
        for model in range(len(inverse)):
            cell[model] = -inverse[model] if i == pivot else left[model] * inverse[model]


@inner_kernel
def _log_sum(logs: np.ndarray) -> tuple[float, int]:
    """And where the highest is. The last bits never choose between two that are alike."""
    top, weights = extremes(logs)[1], rescaled(logs, 1.0, 0.0)
    exp_in_place(weights, top, _NEGLIGIBLE)
    return top + math.log(sum_of(weights)), first_reaching(logs, top - 1e-6)


def _costs_by_numpy(
    gram: np.ndarray, squares: np.ndarray, freedom: float, gains: np.ndarray, work: np.ndarray
) -> None:
    residual, used = np.maximum(gram[-1, -1], _RESOLVED * squares), np.arange(len(gains))
    gains[:] = gram[-1, used] ** 2 / ((1e-300 - gram[used, used]) * residual)
    work[0] = 0.5 * freedom * np.log(residual)
    work[0] += np.log1p(gains * (freedom / min(freedom, _SPREAD))).sum(axis=0)


@twinned(_costs_by_numpy, inner=True)
def _costs(
    gram: np.ndarray, squares: np.ndarray, freedom: float, gains: np.ndarray, work: np.ndarray
) -> None:
    """Less each model's ln evidence, into `work[0]`, once as many rows are swept as `gains` has.

    Those receive how much the residual would grow without each row, as a share of itself. The
    noise's scale is integrated out, and a coefficient's z has a Cauchy prior.
    """
    cost, residual, product, rate = work[0], work[1], work[2], freedom / min(freedom, _SPREAD)
    for model in range(len(cost)):
        residual[model] = max(gram[-1, -1, model], _RESOLVED * squares[model])
        cost[model], product[model] = residual[model], 1.0
    log_in_place(cost)
    rescale(cost, cost, 0.5 * freedom, 0.0)
    for j in range(len(gains)):
        gain, sizes, variances = gains[j], gram[-1, j], gram[j, j]
        for model in range(len(cost)):
            gain[model] = sizes[model] ** 2 / ((1e-300 - variances[model]) * residual[model])
            product[model] *= 1.0 + gain[model] * rate
        if j % 8 == 7 or j == len(gains) - 1:  # Before the product can overflow.
            log_in_place(product)
            add_scaled(cost, product, 1.0)
            rescale(product, product, 0.0, 1.0)


@inner_kernel
def weigh_models(
    gram: np.ndarray, priors: np.ndarray, freedom: float, evidence: np.ndarray, gains: np.ndarray
) -> tuple[float, int]:
    """ln of the evidence summed over trends and models, and the likeliest of those.

    `priors` and `evidence` list the models for each trend in turn. `gains[trend]` is as `_costs`.
    """
    swept, work = gram.copy(), np.empty((len(gram) + 1, gram.shape[2]))
    last, count = len(gram) - 1, gram.shape[2]
    for used in range(last + 1):
        trend = used - last + TRENDS - 1
        if trend >= 0:
            _costs(swept, gram[last, last], freedom, gains[trend, :used], work)
            copy_into(evidence[trend * count : (trend + 1) * count], priors[trend * count :])
            add_scaled(evidence[trend * count : (trend + 1) * count], work[0], -1.0)
        if used < last:
            sweep(swept, used, gram[used, used], work)
    return _log_sum(evidence)


@inner_kernel
def weigh_without(j: int, evidence: np.ndarray, gains: np.ndarray, freedom: float) -> float:
    """From `weigh_models`' results: the ln evidence with change j left out."""
    count, logs = gains.shape[2], rescaled(evidence, 1.0, 0.0)
    growth, prior = np.empty(len(logs)), np.empty(len(logs))
    for trend in range(TRENDS):
        part = slice(trend * count, (trend + 1) * count)
        rescale(growth[part], gains[trend, j], 1.0, 1.0)
        rescale(prior[part], gains[trend, j], freedom / min(freedom, _SPREAD), 1.0)
    log_in_place(growth)
    log_in_place(prior)
    add_scaled(logs, growth, -0.5 * freedom)
    add_scaled(logs, prior, 1.0)
    return _log_sum(logs)[0]


@kernel
def solve(gram: np.ndarray, first: np.ndarray, work: np.ndarray, inverse: np.ndarray) -> None:
    """Sweep all rows but the last, under one model. That row then holds the coefficients."""
    for j in range(len(inverse)):
        sweep(gram, j, first[j, j], work)
    for i in range(len(inverse)):
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = -gram[i, j, 0]
        inverse[i, i] += 1e-300
