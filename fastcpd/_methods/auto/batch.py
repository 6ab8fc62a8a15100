"""Short series pass through the kernels together. Python sees to those that need more."""

import functools
from collections.abc import Iterator

import numpy as np

from fastcpd_kernels._structure.batch import QUIET, UNUSUAL, Test, Tests, pass_through
from fastcpd_kernels._structure.sizes import block_width

from ..._core.driver import Request
from ..._core.input import frozen
from ..._core.timeline import Clock
from ..._model.noise.spectra import noise_bank
from ..._model.outline import Outline
from ..._model.rules import Rules
from ..._model.whole import as_outline
from .noise import SHORT, SHORTEST_FOR_NOISE, dynamics_tests
from .plan import KINDS, Plan
from .variance import rules_of_sizes


def is_batched(n: int, clock: Clock, plan: Plan) -> bool:
    """Whether these are short, evenly spaced, and asked nothing special."""
    usual = plan.kinds == KINDS and plan.rules.periods is None and plan.outline is None
    daily = len(clock.cycles) == 2 and n > clock.cycles[1]
    return usual and 16 <= n < SHORT and clock.times is None and not daily


@functools.lru_cache(maxsize=256)
def _tests(n: int, alpha: float, rules: Rules) -> Tests:
    def test(length: int, rules: Rules, screen: float) -> Test:
        return Test(noise_bank(length, rules.noise), rules.limits, screen)

    plan = Plan(Request(alpha, None, 0, 1), rules, KINDS, True)
    sizes = rules_of_sizes(alpha * plan.share("variance"))
    return Tests(
        test(n, rules, 1.0),
        test(n // block_width(n), sizes, sizes.alpha * (n >= SHORTEST_FOR_NOISE)),
        dynamics_tests(plan),
    )


def outlines(rows: np.ndarray, clock: Clock, plan: Plan) -> Iterator[Outline | None]:
    """For each row, its outline if it is an ordinary series."""
    rules, rows = plan.for_level().rules, frozen(rows)
    reached = np.empty(len(rows), np.int64)
    tests = _tests(rows.shape[1], plan.request.alpha, rules)
    levels = iter(pass_through(rows, np.array(clock.cycles, float), tests, reached))

    def listed() -> Iterator[Outline | None]:
        for far in reached.tolist():
            if found := None if far == UNUSUAL else as_outline(next(levels), rules):
                found.quiet = far == QUIET
            yield found

    return listed()
