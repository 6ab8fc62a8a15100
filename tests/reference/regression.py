"""CHARN's statistics from fits made from scratch."""

import numpy as np


def autoregression(x, order):
    lags = [x[order - lag : len(x) - lag] for lag in range(1, order + 1)]
    return np.column_stack([np.ones(len(x) - order), *lags]), x[order:]


def fit(design, response):
    coefficients = np.linalg.lstsq(design, response, rcond=None)[0]
    return coefficients, ((response - design @ coefficients) ** 2).sum()


def pointwise_theta(design, response):
    """ϑ² = βᵀIβ between the fits without and with the last row."""
    n, size = design.shape
    (before, squares), (after, _) = fit(design[:-1], response[:-1]), fit(design, response)
    beta = np.sqrt(n) * (after - before)
    information = design.T @ design / n / (squares / (n - 1 - size))
    return np.sqrt(beta @ information @ beta)


def block_theta(design, response, split):
    size = design.shape[1]
    (first, early), (second, late) = (
        fit(design[s], response[s]) for s in (slice(split), slice(split, None))
    )
    covariance = sum(np.linalg.inv(own.T @ own) for own in np.split(design, [split]))
    variance = max((early + late) / (len(design) - 2 * size), late / (len(design) - split - size))
    return np.sqrt((second - first) @ np.linalg.solve(covariance, second - first) / variance)
