"""The orthonormal cosine transform of the last axis, without coefficient 0, which is the mean."""

import functools

import numpy as np

_LONGEST_BY_MATRIX = 160  # Up to here, a product with the basis costs less than a call of the FFT.


@functools.lru_cache(maxsize=64)
def _basis(n: int) -> np.ndarray:
    cosines = np.cos(np.arange(4 * n) * (np.pi / (2 * n))) * (2 / n) ** 0.5
    return cosines[np.outer(np.arange(1, n), np.arange(1, 2 * n, 2)) % (4 * n)]


def to_cosines(values: np.ndarray) -> np.ndarray:
    if values.shape[-1] <= _LONGEST_BY_MATRIX:
        return values @ _basis(values.shape[-1]).T
    from scipy.fft import dct

    return dct(values, norm="ortho")[..., 1:]


def from_cosines(coefficients: np.ndarray) -> np.ndarray:
    n = coefficients.shape[-1] + 1
    if n <= _LONGEST_BY_MATRIX:
        return coefficients @ _basis(n)
    from scipy.fft import idct

    whole = np.zeros((*coefficients.shape[:-1], n))
    whole[..., 1:] = coefficients
    return idct(whole, norm="ortho", overwrite_x=True)
