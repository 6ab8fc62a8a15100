"""The `period` option, and what a result says of its seasons."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from ..._core import checks
from ..._core.advice import option
from ..._core.input import Rows


def checked_periods(period: Any, rows: Rows) -> tuple[float, ...] | None:
    """In rising order. None asks for a search."""
    if period is None:
        return None
    if type(period) is int and not period:
        return ()
    listed = period if isinstance(period, Iterable) and not isinstance(period, str) else [period]
    periods = sorted({checks.real("period", length) for length in listed} - {0.0})
    for length in periods:
        if length < 2:
            raise ValueError(
                f"period must be at least 2 samples, or 0 for no season, not {length:g}"
            )
        rows.require(max(math.ceil(2 * length), int(length) + 5), f"a period of {length:g}")
    return tuple(periods)


def season_note(periods: Sequence[float], sharp: bool) -> str:
    if not periods:
        return ""
    lengths = " and every ".join(f"{length:,.2f}".removesuffix(".00") for length in periods)
    edges = f" To list its sudden rises and falls as changes, pass {option('period', 0)}." * sharp
    return f"It repeats every {lengths} samples, which is allowed for as a season.{edges}"
