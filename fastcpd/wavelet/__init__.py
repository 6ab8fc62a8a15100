"""Wavelet variances and wavelet-Tsallis entropy."""

from ._profile import tsallis_profile, tsallis_profiles, variance_profile, variance_profiles
from ._theory import plot_entropy_planes, theoretical_entropy

__all__ = [
    "plot_entropy_planes",
    "theoretical_entropy",
    "tsallis_profile",
    "tsallis_profiles",
    "variance_profile",
    "variance_profiles",
]
