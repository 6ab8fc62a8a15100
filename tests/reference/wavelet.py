"""Wavelet moments, one window at a time, by PyWavelets."""

import warnings

import numpy as np
import pywt


def moments(window, wavelet="haar", p=2):
    """NaN padding spoils exactly the coefficients whose support leaves the window."""
    depth = int(np.log2(len(window)))
    pad = np.full(2**depth * pywt.Wavelet(wavelet).dec_len, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        details = pywt.wavedec(np.concatenate([pad, window, pad]), wavelet, "zero", depth)[:0:-1]
    inside = [detail[~np.isnan(detail)] for detail in details]
    return np.array([np.mean(np.abs(own) ** p) for own in inside if len(own)])


def tsallis(energies, q=5):
    shares, levels = energies / energies.sum(), len(energies)
    if q == 1:
        return -(shares[shares > 0] * np.log(shares[shares > 0])).sum() / np.log(levels)
    return (1 - (shares**q).sum()) / (1 - levels ** (1 - q))


def profile(x, window, step=1, wavelet="haar", p=2):
    starts = range(0, len(x) - window + 1, step)
    return np.array([moments(x[start : start + window], wavelet, p) for start in starts])
