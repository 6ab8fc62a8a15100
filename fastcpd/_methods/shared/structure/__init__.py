"""One model of a series' level: seasons, slopes, steps, bends, pulses and spikes, in unknown noise.

docs/auto.md describes it.
"""

from .atoms import Rules
from .long import block_means
from .long import outline_long as outline
from .outline import Change, Outline
from .report import as_findings, checked_rules, made_up_to
from .spectra import CLUSTERED

__all__ = [
    "CLUSTERED",
    "Change",
    "Outline",
    "Rules",
    "as_findings",
    "block_means",
    "checked_rules",
    "made_up_to",
    "outline",
]
