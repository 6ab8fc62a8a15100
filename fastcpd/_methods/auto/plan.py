"""What `auto` was asked for, and how its tests share alpha."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastcpd_kernels._structure.prepare import OPENING

from ..._core.driver import Request
from ..._model.outline import Change, Outline
from ..._model.rules import Rules

KINDS = ("level", "trend", "variance", "dynamics")
JOINT_KINDS = (*KINDS, "correlation")
# Steps and bends are one test, and share the first.
_SHARES = {"level": 0.55, "variance": 0.25, "dynamics": 0.2}
LEVEL_SHARE = _SHARES["level"]
_WAVEFORM_SHARES = {"level": 0.55, "variance": 0.14, "dynamics": 0.06, "shape": 0.25}
# The tests of a table's channels together. The rest goes to the channels one by one.
_JOINT_SHARES = {"level": 0.2, "variance": 0.1, "dynamics": 0.05, "correlation": 0.2, "shape": 0.1}


def counts_events(values: np.ndarray) -> bool:
    """Whether it takes only two values, or keeps returning to rest at its lowest or highest."""
    opening = values[:OPENING]
    extremes = opening.min(), opening.max()
    lowest, highest = (np.count_nonzero(opening == extreme) for extreme in extremes)
    if lowest + highest >= len(opening):
        return bool(((values == extremes[0]) | (values == extremes[1])).all())
    if 2 * max(lowest, highest) <= len(opening):
        return False
    # A sensor that sticks for a spell, and otherwise never, is another matter.
    returns = np.count_nonzero(np.diff(opening == extremes[int(highest > lowest)]))
    return bool(returns > 0.3 * (len(opening) - max(lowest, highest)))


@dataclass(frozen=True)
class Plan:
    request: Request
    rules: Rules
    kinds: tuple[str, ...]
    describe: bool
    channels: int = 1  # In the table that this series is one of.
    joint: bool = False  # Whether this is the plan for that whole table.
    cyclic: bool = False  # Whether the form of a cycle is tested too.
    outline: Outline | None = None  # Of all the samples, if it is known already.

    def share(self, test: str) -> float:
        shares = _JOINT_SHARES if self.joint else _WAVEFORM_SHARES if self.cyclic else _SHARES
        wanted = {"level" if kind == "trend" else kind for kind in self.kinds} | {test, "shape"}
        spent = sum(share for name, share in shares.items() if name in wanted)
        return shares[test] * sum(shares.values()) / spent

    def suited_to(self, values: np.ndarray) -> "Plan":
        """The trend, variance and patterns of events only follow their rate, which is a level."""
        plan, rules = self, self.rules
        if "level" in self.kinds and counts_events(values):
            plan = replace(self, kinds=("level",))
            rules = replace(rules, stationary=rules.noise is None, slopes=False, bends=False)
        return replace(plan, rules=rules).for_level()

    def for_level(self) -> "Plan":
        """With rules that spend the level's share of alpha."""
        alpha = self.request.alpha * self.share("level")
        return replace(self, rules=replace(self.rules, alpha=alpha))

    def significant(self, changes: list[Change], share: float) -> list[Change]:
        """Those that are wanted and pass, with p-values that compare with alpha itself."""
        level, offset = math.log(self.request.alpha), -math.log(share)
        return [
            change.moved(0, offset)
            for change in changes
            if change.kind in self.kinds and change.log_p + offset <= level
        ]
