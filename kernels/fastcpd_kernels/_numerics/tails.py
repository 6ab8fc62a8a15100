"""Tail probabilities for the maximum of a scan, in logarithms so that strong changes still rank."""

import math

from .._compiling.decorators import kernel


@kernel
def log_f_tail(statistic: float, dimensions: float, freedom: float) -> float:
    """ln P(dimensions · F > statistic), for F with (dimensions, freedom) degrees of freedom.

    Barndorff-Nielsen's saddlepoint form. Near and below the mean, where no test looks, it only
    keeps the order of the statistics.
    """
    if not statistic > 1.1 * dimensions:
        return -1e-3 * statistic / dimensions if statistic > 0 else 0.0
    both = dimensions + freedom
    growth = math.log((statistic + freedom) / both)
    root = math.sqrt(both * growth - dimensions * math.log(statistic / dimensions))
    score = (statistic - dimensions) / (statistic + freedom)
    score *= math.sqrt(freedom * both / (2.0 * dimensions))
    z = root + math.log(score / root) / root
    if z > 30.0:
        return -0.5 * z * z - math.log(z * math.sqrt(2.0 * math.pi))
    return math.log(0.5 * math.erfc(z / math.sqrt(2.0)))


@kernel
def fresh_share(statistic: float, correlation: float) -> float:
    """The chance that a point above the level `statistic` follows a neighbour below it.

    Summed along a scan this counts its independent tests: the Hunter-Worsley bound.
    """
    correlation = min(max(correlation, 0.0), 1.0)
    return math.erf(math.sqrt(0.5 * (statistic + 1.0) * (1.0 - correlation) / (1.0 + correlation)))
