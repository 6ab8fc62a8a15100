"""The CHARN monitor: the detector's own scan, fed as samples arrive."""

from dataclasses import asdict, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from fastcpd_kernels._charn.models import ARCH, ARIMA, EXPAR, GEXPAR
from fastcpd_kernels._charn.scan import KIND, PLACE, RAISED, TRANSIENT
from fastcpd_kernels._charn.state import (
    COUNT,
    COUNTERS,
    FACTOR,
    GRAM,
    LAST_POSITION,
    MARKS,
    ROW,
    RUN,
    RUN_START,
    SKIP,
    SPARE,
)

from .._core import checks
from ..charn import CustomModel, Model
from ..charn._regression import Regression, prepare
from ..charn._scanner import Options, Scanner, level_rates
from ._watcher import Raised, Watcher, is_count, require

_POWER_LEVEL = 0.05
_AT_ONCE = 1 << 14  # Samples. A design beyond the next alarm is wasted work.
# The detector's thresholds leave room for a misfitted model. A run length should be met, not
# beaten.
_BLOCK_ALARMS = 1.7


def _checked_regression(saved: dict[str, Any]) -> Regression:
    own = Regression(**saved)
    require(saved == asdict(own) and own.family in (ARIMA, ARCH, EXPAR, GEXPAR), "model")
    checks.whole("lags", own.lags, 0, 100), checks.whole("differences", own.differences, 0, 2)
    checks.real("unit", own.unit, 1e-101, 1e101), checks.real("arch", own.arch, -1e-9, 1.000001)
    for name in ("gamma", "bump_at", "origin"):
        checks.real(name, saved[name], -1e101, 1e101)
    return own


def _check_scan(scanner: Scanner, taken: int) -> None:
    state, cells = scanner.state, scanner.rule.size**2
    counters = state[COUNTERS, [COUNT, RUN, RUN_START, SKIP, LAST_POSITION]]
    positions = state[MARKS:, cells + 1]
    kept = np.delete(state, [FACTOR, ROW, SPARE], axis=0)  # Those are written before they are read.
    require(bool((np.abs(kept) < 1e250).all()) and is_count(counters, taken), "counts")
    require(is_count(positions, taken) and counters[3] <= scanner.rule.memory, "positions")
    # With unit weights, the first cell of the sums counts the rows again.
    plain = scanner.regression.arch == 0 and scanner.regression.family == ARIMA
    require(not plain or state[GRAM, 0] == counters[0], "sums")


class CharnWatcher(Watcher):
    def __init__(
        self,
        run_length: float,
        model: Any = None,
        train: int = 500,
        rule: str = "block",
        threshold: float | None = None,
        cut: float | None = None,
        confirm: int | None = None,
        warmup: int | None = None,
        score: str = "gaussian",
        df: float = 5.0,
    ) -> None:
        super().__init__(regression=None, scan=None, trained_at=0, cuts=2)
        self.model = model if isinstance(model, Model | CustomModel | None) else Model(model)
        self.options = Options(rule, threshold, cut, confirm, warmup, score, df)
        self.run_length = run_length
        fewest = max(50, 3 * len(getattr(self.model, "parameter_names", ())))
        self.train = 1 if self.model == Model("mean") else checks.whole("train", train, fewest)
        self.scanner: Scanner | None = None
        self._scanner(Regression("mean"))  # Refuse bad options now, not after the training.

    def _scanner(self, regression: Regression) -> Scanner:
        # Which model the training will give is not known when the warm-up is asked for.
        warmup = self.options.warmup and max(self.options.warmup, regression.size + 1)
        rule = replace(self.options, warmup=warmup).kernel_rule(
            regression, self.run_length, 1.0, _POWER_LEVEL
        )
        if not rule.block and self.options.automatic:
            # On noise, each confirming sample is one more independent chance.
            chance = (1 / self.run_length) ** (1 / (1 + rule.confirm))
            cut = self.options.two_sided(chance)
            # Transients are left out of the fit, which trims the variance that the cut refers to.
            trimmed = 1 - 2 * cut * NormalDist().pdf(cut) / (1 - chance)
            if self.state["cuts"] > 1:  # The fit starts untrimmed, and a short run ends half way.
                trimmed = trimmed ** (1 - min(10 / self.run_length**0.5, 0.8))
            rule = rule._replace(cut=cut**2 / max(trimmed, 0.5))
        # A model that the monitor chose is chosen again after each alarm: it may be what changed.
        rule = rule._replace(pause=self.model is None)
        return Scanner(regression, rule, level_rates(self.run_length, _BLOCK_ALARMS))

    @property
    def training(self) -> int:
        untrained = self.scanner is None and not self.state["start"]
        return max(self.train - self.taken, 0) if untrained else 0

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore({"cuts": 1} | saved)  # A monitor of format 1 keeps the cuts that it had.
        checks.whole("trained_at", self.state["trained_at"], 0, self.taken)
        if self.state["scan"] is not None:
            self.scanner = self._scanner(_checked_regression(self.state["regression"]))
            self.scanner.state = self.state["scan"].reshape(self.scanner.state.shape)
            _check_scan(self.scanner, self.taken)

    def _train(self, samples: np.ndarray, start: int) -> Scanner:
        own = prepare(self.model, samples)
        scanner = self._scanner(own)
        self.state["regression"] = asdict(own) if type(own) is Regression else None
        self.state |= {"scan": scanner.state, "trained_at": start + len(samples) - 1}
        return scanner

    def consume(self, buffer: np.ndarray, start: int) -> tuple[int, Raised]:
        used = 0
        alarms: Raised = []
        while True:
            if self.scanner is None:
                if len(buffer) - used < self.train:
                    return used, alarms
                self.scanner = self._train(buffer[used : used + self.train], start + used)
            rule = self.scanner.rule
            count = min(len(buffer) - used - rule.memory - rule.confirm, _AT_ONCE)
            if count <= 0:
                return used, alarms
            taken, events = self.scanner.feed(buffer[used:], start + used + rule.memory, count)
            used += taken
            changes = (
                events[events[:, KIND] != TRANSIENT][:, [PLACE, RAISED]].astype(np.int64).tolist()
            )
            for place, raised in changes:
                alarms.append((place, max(raised, self.state["trained_at"])))
            if changes and rule.pause:
                used += rule.memory
                self.scanner = self.state["scan"] = None
