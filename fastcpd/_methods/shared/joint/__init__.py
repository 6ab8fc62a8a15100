"""Shifts in the means of many features at once, each with dependent noise of its own."""

from .combinations import decorrelating, pair_family, summaries, tamed, varying
from .evidence import Evidence
from .features import Family, Features, alone, products
from .noise import FeatureNoise
from .shifts import Shift, Shifts

__all__ = [
    "Evidence",
    "Family",
    "FeatureNoise",
    "Features",
    "Shift",
    "Shifts",
    "alone",
    "decorrelating",
    "pair_family",
    "products",
    "summaries",
    "tamed",
    "varying",
]
