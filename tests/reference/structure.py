"""The model of the level with dense matrices, one regression at a time."""

import numpy as np
from scipy.fft import dct


def precision(weights):
    """Of the noise whose cosine coefficients, but for the mean, have these precisions."""
    basis = dct(np.eye(len(weights) + 1), norm="ortho", axis=0)[1:]
    return basis.T @ (weights[:, None] * basis)


def step(place, times):
    return 1.0 * (np.arange(len(times)) >= place)


def bend(place, times):
    return np.maximum(times - times[place], 0)


def regress(columns, x, matrix):
    """The coefficients, the inverse Gram matrix and the weighted squared error."""
    design = np.reshape(columns, (-1, len(x))).T
    inverse = np.linalg.inv(design.T @ matrix @ design)
    coefficients = inverse @ design.T @ matrix @ x
    left = x - design @ coefficients
    return coefficients, inverse, left @ matrix @ left


def log_evidence(columns, x, weights):
    coefficients, inverse, squares = regress(columns, x, precision(weights))
    freedom = len(x) - 1
    z = coefficients**2 / np.diag(inverse) / (squares / freedom)
    fit = 0.5 * np.log(weights).sum() - 0.5 * freedom * np.log(squares)
    return fit - np.log1p(z / min(freedom, 64)).sum()


def without_phase_means(x, period):
    n, half = len(x), period // 2
    window = np.ones(2 * half + 1)
    window[[0, -1]] = 1 if period % 2 else 0.5
    centres = np.array([0.5, 1.5]) * period - 0.5
    ends = [
        np.polyval(np.polyfit(centres, own[: 2 * period].reshape(2, -1).mean(1), 1), range(half))
        for own in (x, x[::-1])
    ]
    level = np.concatenate([ends[0], np.convolve(x, window / period, "valid"), ends[1][::-1]])
    means = np.array([(x - level)[phase::period].mean() for phase in range(period)])
    return x - (means - means.mean())[np.arange(n) % period]
