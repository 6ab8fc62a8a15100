"""One model of a series' level: seasons, slopes, steps, bends, pulses and spikes, in unknown noise.

docs/auto.md describes it.
"""

from .atoms import Rules
from .long import block_means
from .outline import Change, Outline
from .report import as_findings, checked_rules, kept_apart, listed_findings, made_up_to
from .route import outline_any as outline
from .spectra import CLUSTERED

__all__ = [
    "CLUSTERED",
    "Change",
    "Outline",
    "Rules",
    "as_findings",
    "block_means",
    "checked_rules",
    "kept_apart",
    "listed_findings",
    "made_up_to",
    "outline",
]
