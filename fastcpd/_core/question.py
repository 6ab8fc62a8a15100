"""What the user wants to know beyond "did it change?": how large, which way, since when, or at."""

import math
import re
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from . import checks
from .advice import argument

DIRECTIONS = {"up": 1, "down": -1}
_SIZE = re.compile(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*(%|sd|)\s*", re.IGNORECASE)


class LeastSize(NamedTuple):
    amount: float
    unit: str  # "%", "sd", or empty for the series' own.

    @classmethod
    def parsed(cls, value: Any) -> "LeastSize":
        if isinstance(value, str):
            match = _SIZE.fullmatch(value)
            amount, unit = (float(match[1]), match[2].lower()) if match else (math.nan, "")
        else:
            amount, unit = checks.real("min_change", value), ""
        if not 0 <= amount < math.inf:
            raise ValueError(
                f"{argument('min_change')} cannot be {value!r}. Give a size in the series' units, "
                "such as 2.5; "
                "a share of the level before, such as '5%'; or the noise's deviations, as '3sd'"
            )
        return cls(amount, unit)

    def is_reached(self, size: float, before: float, deviation: float) -> bool:
        scale = {"%": abs(before) / 100, "sd": deviation, "": 1.0}[self.unit]
        return abs(size) >= self.amount * scale * (1 - 1e-9)


@dataclass(frozen=True)
class Question:
    min_change: Any = None
    direction: str | None = None
    since: Any = None
    at: Any = None

    @classmethod
    def taken_from(cls, options: dict[str, Any], n_changes: int | None) -> "Question":
        """Removes its own from `options`, and checks them."""
        question = cls(**{field.name: options.pop(field.name, None) for field in fields(cls)})
        asked, _ = [*question.settings()], question.least
        if question.direction is not None:
            checks.choice("direction", question.direction, DIRECTIONS)
        if asked and n_changes is not None:
            raise ValueError(
                f"{argument('n_changes')} fixes what is reported, so {argument(asked[0])} cannot "
                "go with it"
            )
        if "at" in asked and (others := {"min_change", "since"} & {*asked}):
            raise ValueError(
                f"at reports exactly its dates, so {argument(min(others))} cannot go with it"
            )
        return question

    @property
    def least(self) -> LeastSize | None:
        return None if self.min_change is None else LeastSize.parsed(self.min_change)

    @property
    def sign(self) -> int:
        return DIRECTIONS.get(self.direction or "", 0)

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}
