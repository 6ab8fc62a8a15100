"""Second-order calculations with full covariance matrices."""

import numpy as np
from scipy.linalg import toeplitz


def fgn_autocovariance(lags, hurst):
    return 0.5 * (
        abs(lags + 1) ** (2 * hurst) + abs(lags - 1) ** (2 * hurst) - 2 * lags ** (2 * hurst)
    )


def variance_of(weights, autocovariances):
    return weights @ toeplitz(autocovariances[: len(weights)]) @ weights


def haar_variance(autocovariances, half):
    return variance_of(np.repeat([1.0, -1.0], half), autocovariances) / (2 * half)


def mirrored_haar_variance(x, half, places):
    longer = np.concatenate([x[::-1], x, x[::-1]])
    gaps = [
        longer[t : t + half].sum() - longer[t - half : t].sum() for t in len(x) + np.array(places)
    ]
    return np.mean(np.square(gaps)) / (2 * half)


def frame_step_likelihood(x, haar_variances):
    """The log-likelihood of a step at each place, for the precision Σ Haar band / its variance."""
    n = len(x)
    k = np.arange(1, n)
    basis = np.cos(np.outer(k, np.arange(n) + 0.5) * np.pi / n) * np.sqrt(2 / n)
    passed, weights = np.ones(n - 1), np.zeros(n - 1)
    for octave, variance in enumerate(haar_variances[:-1]):
        kept = np.cos(2**octave * k * np.pi / n / 2) ** 2
        weights, passed = weights + passed * (1 - kept) / variance, passed * kept
    precision = basis.T @ ((weights + passed / haar_variances[-1])[:, None] * basis)
    steps = np.triu(np.ones((n, n)))[1:]
    return 0.5 * (steps @ precision @ x) ** 2 / np.diag(steps @ precision @ steps.T)
