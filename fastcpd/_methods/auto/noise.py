"""Changes in the noise that the model of the level leaves."""

import math
from dataclasses import replace

import numpy as np

from fastcpd_kernels._contrast.dynamics import TIED, Dynamics, keeps_its_dynamics
from fastcpd_kernels._structure.prepare import OPENING
from fastcpd_kernels._structure.sizes import local_noise

from ..._model.outline import Change, Outline
from ..._model.search.contrast import MIN_FEATURES
from ..._model.verdict.events import merge
from .dynamics import correlation_changes, pattern_changes
from .plan import Plan
from .variance import variance_changes

SHORTEST_FOR_NOISE = MIN_FEATURES + 4
SHORT = 1 << 11  # Samples. Below this, calls from Python cost more than the kernels' work.
_PATTERNS = 0.4  # Of the alpha of dynamics.


def dynamics_tests(plan: Plan) -> Dynamics:
    alpha = plan.request.alpha * plan.share("dynamics")
    return Dynamics(math.log(alpha * (1 - _PATTERNS)), math.log(alpha * _PATTERNS))


def _local_noise(values: np.ndarray, found: Outline) -> np.ndarray | None:
    """The residual without its slow part. None if it is all in a handful of samples."""
    noise = found.residual
    # Where values mostly repeat, the residual is mostly the fit's own small offsets.
    tied = 2 * np.count_nonzero(np.diff(values[:OPENING])) < min(len(values), OPENING)
    if found.wanders or tied:
        noise = values if tied else noise
        noise = np.concatenate([[0.0], noise[1:] - noise[:-1]])
    return noise if len(noise := local_noise(noise)) else None


def noise_changes(values: np.ndarray, found: Outline, plan: Plan) -> list[Change]:
    """The changes of variance and of dynamics."""
    if found.usual is not None:
        usual, residual = found.usual
        rest = replace(found, residual=residual, usual=None)
        return [change.among(usual) for change in noise_changes(values[usual], rest, plan)]
    wanted = {"variance", "dynamics"} & {*plan.kinds}
    testable = wanted and len(values) >= SHORTEST_FOR_NOISE and not (found.exact or found.quiet)
    if not testable or (noise := _local_noise(values, found)) is None:
        return []
    alpha, threads = plan.request.alpha, plan.request.threads
    changes: list[Change] = []
    if "variance" in wanted:
        tested = variance_changes(noise, found.periods, alpha * plan.share("variance"))
        changes = plan.significant(tested, plan.share("variance"))
    if "dynamics" in wanted:
        tied = not found.wanders and np.mean(np.diff(values[:OPENING]) == 0) > TIED
        patterned = values if (found.flat or tied) and not found.periods else noise
        if len(noise) < SHORT and keeps_its_dynamics(patterned.copy(), noise, dynamics_tests(plan)):
            return changes
        tests = (correlation_changes, noise, 1 - _PATTERNS), (pattern_changes, patterned, _PATTERNS)
        for test, series, part in tests:
            share = plan.share("dynamics") * part
            changes = merge(changes, plan.significant(test(series, alpha * share, threads), share))
    return changes
