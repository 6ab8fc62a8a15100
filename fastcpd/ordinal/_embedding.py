"""How samples make patterns."""

import math

import numpy as np

from fastcpd_kernels._ordinal.codes import MAX_DENSE_ORDER, MAX_ORDER, fill_codes
from fastcpd_kernels._ordinal.weights import fill_weights

from .._core import checks
from .._core.input import Rows


class Embedding:
    """A checked order and delay, and whether patterns count by their variance."""

    def __init__(
        self, order: int, delay: int, highest: int = MAX_ORDER, weighted: bool = False
    ) -> None:
        self.order = checks.whole("order", order, 2, highest)
        self.delay = checks.whole("delay", delay, 1)
        self.weighted = checks.flag("weighted", weighted)
        self.span = (self.order - 1) * self.delay  # From a pattern's first sample to its last.
        self.dense = self.order <= MAX_DENSE_ORDER
        self.cells = math.factorial(self.order)

    def __str__(self) -> str:
        return f"order {self.order} with delay {self.delay}"

    def read(self, rows: Rows, start: int, stop: int) -> np.ndarray:
        """Whoever codes these samples must check that they are finite."""
        return (rows.unchecked if self.weighted else rows.comparable)(start, stop)

    def codes(self, samples: np.ndarray) -> tuple[np.ndarray, bool]:
        """The code of each pattern, and whether all samples were finite."""
        kind = np.uint16 if self.dense else np.uint32 if self.cells < 2**32 else np.int64
        codes = np.empty(len(samples) - self.span, kind)
        return codes, fill_codes(samples, self.order, self.delay, codes)

    def weights(self, samples: np.ndarray) -> np.ndarray:
        fill_weights(samples, self.order, self.delay, weights := np.empty(len(samples) - self.span))
        check_weight(weights.sum(), samples)
        return weights


def check_weight(total: float, samples: np.ndarray) -> None:
    """Refuse finite samples whose squares overflow or vanish."""
    if not 1e-200 < total < 1e250 and np.isfinite(samples).all():
        Rows(samples[None]).read_moderate()
