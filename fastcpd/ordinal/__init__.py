"""Permutation entropy, whole or in a sliding window: plain, weighted or at many scales."""

from ._complexity import complexity, complexity_bounds, complexity_profile, plot_complexity_plane
from ._entropies import THESIS_ENTROPIES
from ._multiscale import multiscale_entropy
from ._patterns import admissible_patterns, pattern_frequencies, permutation_entropy
from ._profile import entropy_profile, entropy_profiles

__all__ = [
    "THESIS_ENTROPIES",
    "admissible_patterns",
    "complexity",
    "complexity_bounds",
    "complexity_profile",
    "entropy_profile",
    "entropy_profiles",
    "multiscale_entropy",
    "pattern_frequencies",
    "permutation_entropy",
    "plot_complexity_plane",
]
