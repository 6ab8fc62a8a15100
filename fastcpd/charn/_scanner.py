"""The detector's options, its automatic thresholds, and the feeding of its kernel."""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from fastcpd_kernels._charn.block import last_look
from fastcpd_kernels._charn.scan import CONTRAST, KIND, TRANSIENT, find_quiet, scan
from fastcpd_kernels._charn.state import COUNTERS, LEVELS, RUN, RUN_START, SPACING, Rule, new_state

from .._core import checks
from .._core.advice import option
from .._core.docstrings import documented
from ._regression import Regression

_DEFAULT_WARMUP, _DEFAULT_CONFIRM = 25, 2
# Neighbouring candidates share most of their data. As simulated, this share of them is independent.
_INDEPENDENT = 0.33
_TRANSIENT_CHANCE = 5e-5  # A sample's, under the block rule: 4.06 deviations if Gaussian.
_NO_DESIGN, _NO_TRACE = np.empty((0, 3)), np.empty(0)


@documented
def local_power(theta: Any, alpha: float = 0.05) -> Any:
    """Give the power of a one-sided test against a shift of a given size.

    Args:
        theta: The shift, in standard errors. It may be an array.
        alpha: The level of the test.

    Returns:
        The chance that the test rejects.

    Raises:
        ValueError: `alpha` is not between 0 and 1.

    Examples:
        >>> float(round(fastcpd.charn.local_power(0), 3))
        0.05
    """
    from scipy.special import ndtr

    return ndtr(np.asarray(theta) + NormalDist().inv_cdf(checks.real("alpha", alpha, 0, 1)))


@dataclass(frozen=True)
class Options:
    """The options that `detect_charn` and a CHARN monitor share."""

    rule: str = "block"
    threshold: float | None = None
    cut: float | None = None
    confirm: int | None = None
    warmup: int | None = None
    score: str = "gaussian"
    df: float = 5.0

    def __post_init__(self) -> None:
        checks.choice("rule", self.rule, ("block", "pointwise"))
        checks.choice("score", self.score, ("gaussian", "student-t"))
        checks.real("df", self.df, 2)
        if self.rule == "block" and (self.cut is not None or self.confirm is not None):
            raise ValueError(f"cut and confirm belong to {option('rule', 'pointwise')}")
        if self.threshold is not None and self.cut is not None:
            raise ValueError("give threshold or cut, not both: they set the same limit")
        if self.cut is not None:
            checks.real("cut", self.cut, 0)
        if self.confirm is not None:
            checks.whole("confirm", self.confirm, 0, 10_000)

    @property
    def automatic(self) -> bool:
        return self.threshold is None and self.cut is None

    def two_sided(self, chance: float) -> float:
        """The standardised residual that noise of the score's kind exceeds with this chance."""
        if self.score == "gaussian":
            return -NormalDist().inv_cdf(chance / 2)
        from scipy.special import stdtrit

        return -stdtrit(self.df, chance / 2) * math.sqrt(1 - 2 / self.df)

    def kernel_rule(self, regression: Regression, n: float, alarms: float, level: float) -> Rule:
        """The rule that gives `alarms` false alarms in `n` samples. The power is at `level`."""
        fewest = regression.size + 1
        warmup = (
            max(min(_DEFAULT_WARMUP, int(n) // 3), fewest) if self.warmup is None else self.warmup
        )
        block, threshold = self.rule == "block", math.inf
        if self.threshold is not None:
            power = checks.real("threshold, a power,", self.threshold, level, 1)
            threshold = (NormalDist().inv_cdf(power) - NormalDist().inv_cdf(level)) ** 2
        cut = self.cut or self.two_sided(_TRANSIENT_CHANCE if block else alarms / n)
        return Rule(
            size=regression.size,
            memory=regression.memory,
            centred=regression.centred,
            arch=float(regression.arch),
            student=float(self.df) if self.score == "student-t" else 0.0,
            block=block,
            warmup=checks.whole(f"for {regression.name}, warmup", warmup, fewest),
            confirm=0 if block else _DEFAULT_CONFIRM if self.confirm is None else int(self.confirm),
            cut=float(cut) ** 2,
            exact_cut=self.cut is not None,
            threshold=threshold,
            pause=False,
        )


@functools.lru_cache(maxsize=64)
def level_rates(n: float, alarms: float) -> np.ndarray:
    """ln of the p-value that raises an alarm at each level; the levels share `alarms` equally."""
    spacings = SPACING * 2.0 ** np.arange(LEVELS)
    tests = np.maximum(4 * n / spacings, 16) * _INDEPENDENT
    tests[0] *= 1.5
    return np.log(alarms / max(1.0, math.log2(n / (4 * SPACING))) / tests)


class Scanner:
    """One regression's running state."""

    def __init__(self, regression: Regression, rule: Rule, log_rates: np.ndarray) -> None:
        self.regression, self.rule, self.log_rates = regression, rule, log_rates
        self.state = new_state(rule.size)
        self._events = np.empty((1024 + rule.memory, 4))

    def _design(self, samples: np.ndarray) -> np.ndarray:
        own = self.regression
        return (
            _NO_DESIGN if own.size == 2 and own.memory == 0 and own.centred else own.design(samples)
        )

    def quiet(self, rows: np.ndarray) -> np.ndarray:
        """Which of these series have neither a change nor a transient."""
        quiet = np.empty(len(rows), bool)
        find_quiet(rows, self._design(rows.reshape(-1)), self.rule, self.log_rates, quiet)
        return quiet

    def feed(
        self, samples: np.ndarray, position: int, count: int, trace: np.ndarray = _NO_TRACE
    ) -> tuple[int, np.ndarray]:
        """Scan up to `count` samples from `position`; return how many were taken, and the events.

        `samples` holds the regression's memory before them, and any look-ahead after.
        """
        memory = self.regression.memory
        design = self._design(samples[: memory + count])
        x, done, events = samples[memory:], 0, []
        while done < count:
            taken, found = scan(
                x[done:], design[done:], position + done, count - done,
                self.rule, self.log_rates, self.state, self._events, trace[done:],
            )  # fmt: skip
            done += taken
            events.append(self._events[:found].copy())
            if self.rule.pause and found and events[-1][-1, KIND] != TRANSIENT:
                break
        return done, np.concatenate(events)

    def finish(self, position: int) -> np.ndarray:
        """The events of the end of a series, whose last sample is at `position`."""
        margin, place = last_look(self.state, self.rule, self.log_rates)
        events = [[CONTRAST, place, position, margin]] * int(self.rule.block and margin < 0)
        if self.state[COUNTERS, RUN]:  # Critical points that the series ended too soon to bear out.
            events.append([TRANSIENT, self.state[COUNTERS, RUN_START], position, np.nan])
        return np.array(events, float).reshape(-1, 4)
