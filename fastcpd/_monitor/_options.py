"""The options that monitors and fleets share."""

import inspect
import math
from typing import Any

import numpy as np

from .._core import checks
from .._core.advice import drop_missing
from .._core.findings import Move
from .._core.question import Question

_LEVEL_SHARE = 0.7  # Of the false alarms of `auto`.


def with_defaults(method: str, watcher: type, options: dict[str, Any]) -> dict[str, Any]:
    """Defaults are stored too, so that a later release's do not change a saved monitor."""
    defaults = {name: own.default for name, own in inspect.signature(watcher).parameters.items()}
    for option in options:
        if option not in defaults:
            valid = [*defaults, "missing", "min_change", "direction", "baseline"]
            raise checks.OptionError(
                checks.unknown(f"option of the {method} monitor", option, valid)
            )
    checked = {"run_length": checks.real("run_length", options["run_length"], 99, 1e15)}
    if np.ndim(options.get("period", 0)):
        checked["period"] = np.asarray(options["period"]).tolist()
    return defaults | options | checked


def for_watcher(method: str, options: dict[str, Any], question: Question) -> dict[str, Any]:
    """If only one way's false alarms are raised, the test may make more."""
    share = (_LEVEL_SHARE if method == "auto" else 1.0) / 2 if question.direction else 1.0
    run_length = options["run_length"]
    return options | {"run_length": max(share * run_length, min(run_length, 1000))}


def is_asked(question: Question, kind: str, move: Move, deviation: float) -> bool:
    """A new slope passes any size in time, and a change that has no known size may too."""
    least, sign = question.least, question.sign
    if not (least or sign):
        return True
    if kind == "variance" or move.rise * sign < 0:
        return False
    unknown = kind == "trend" or math.isnan(move.rise)
    return unknown or not least or least.is_reached(move.rise, move.before, deviation)


def checked_values(rows: np.ndarray, start: int, missing: str, name: str) -> np.ndarray:
    """Channels × samples from position `start` on, with NaN for any infinity."""
    if not rows.size or max(-rows.min(), rows.max()) < 1e100:
        return rows
    finite = np.isfinite(rows)
    if missing == "raise" and not finite.all():
        raise ValueError(
            f"the {name} has a NaN or an infinity at position "
            f"{start + finite.all(axis=0).argmin()}; " + drop_missing()
        )
    if np.abs(rows[finite]).max(initial=0) >= 1e100:
        raise ValueError(f"the {name} has values beyond ±1e100; rescale it")
    return np.where(finite, rows, np.nan)
