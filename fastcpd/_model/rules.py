"""What the model of the level is asked to look for."""

import math
from dataclasses import dataclass
from functools import lru_cache

from fastcpd_kernels._structure.atoms import Limits, limits_for

_limits = lru_cache(maxsize=256)(limits_for)


@dataclass(frozen=True)
class Rules:
    alpha: float
    noise: str | None = None
    min_size: int | None = None
    periods: tuple[float, ...] | None = None  # None asks for a search.
    stationary: bool = False  # Whether to rule out the noises that have no fixed mean.
    slopes: bool = True
    bends: bool = True
    logs: bool = True  # Whether a positive series is also tried in logarithms.
    strict: bool = False  # Whether the fit holds only what is significant at alpha.

    @property
    def limits(self) -> Limits:
        """Unless it is strict, a small alpha leaves the fit as it is, and only reports fewer."""
        level = math.log(self.alpha if self.strict else max(self.alpha, 1e-3))
        options = self.min_size or 0, self.slopes, self.bends, self.stationary
        return _limits(level, *options)

    @property
    def shortest(self) -> int:
        return self.limits.shortest
