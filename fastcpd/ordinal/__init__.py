"""Permutation entropy, whole or in a sliding window, in nine families."""

from ._entropies import THESIS_ENTROPIES
from ._patterns import admissible_patterns, pattern_frequencies, permutation_entropy
from ._profile import entropy_profile, entropy_profiles

__all__ = [
    "THESIS_ENTROPIES",
    "admissible_patterns",
    "entropy_profile",
    "entropy_profiles",
    "pattern_frequencies",
    "permutation_entropy",
]
