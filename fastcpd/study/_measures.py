"""What is measured of each replication."""

import importlib
import itertools
import os
import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastcpd_kernels._numerics.scores import level_errors, scores

from ._signals import Drawn

MARGIN = 5  # Samples, unless the study has a tolerance.
SCORED = ("hausdorff", "precision", "recall", "f1", "covering", "adjusted_rand")
# The share of runs with so many changes too few or too many. The outermost include any more.
MISCOUNTS = {"under_3": -3, "under_2": -2, "under_1": -1, "over_1": 1, "over_2": 2, "over_3": 3}
MEASURES = (*MISCOUNTS, "mse", *SCORED)
Values = dict[str, np.ndarray]  # Of each measure, for each replication. NaN if it has none.


class Changes(NamedTuple):
    """Those of many replications, one after another."""

    counts: np.ndarray  # -1 for one that failed.
    places: np.ndarray

    @classmethod
    def of(cls, lists: list[Any]) -> "Changes":
        """A failed replication has None."""
        counts = np.array([-1 if places is None else len(places) for places in lists], np.int64)
        return cls(counts, np.fromiter(itertools.chain(*filter(None, lists)), np.int64))

    @property
    def stops(self) -> np.ndarray:
        return self.counts.clip(0).cumsum()

    def each(self) -> list[np.ndarray | None]:
        stops, counts = self.stops.tolist(), self.counts.tolist()
        pairs = zip(stops, counts, strict=True)
        return [None if count < 0 else self.places[stop - count : stop] for stop, count in pairs]


def _imported(name: str) -> Any:
    module, _, function = name.partition(":")
    sys.path.append(os.getcwd())
    try:
        return getattr(importlib.import_module(module), function)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(
            f"a measure must be 'module:function', and {name!r} is not: {error}"
        ) from None
    finally:
        sys.path.remove(os.getcwd())


def named_functions(given: Any) -> dict[str, Callable[..., float]]:
    """From functions, or names such as "module:function": one, a list, or a table by name."""
    if isinstance(given, Mapping):
        pairs = [*given.items()]
    else:
        pairs = [(None, one) for one in (given if isinstance(given, list | tuple) else [given])]
    functions: dict[str, Any] = {}
    for name, function in pairs:
        function = _imported(function) if isinstance(function, str) else function
        if not callable(function):
            raise ValueError(f"a measure must be a function, not {function!r}")
        if (name := str(name or getattr(function, "__name__", "measure"))) in functions:
            raise ValueError(f"two measures are named {name!r}; give them in a table, by name")
        functions[name] = function
    return functions


def of_changes(true: Changes, found: Changes, n: int, tolerance: int | None) -> Values:
    """The measures that need no samples."""
    margin = MARGIN if tolerance is None else min(tolerance, n)
    table = scores(true.stops, true.places, found.stops, found.places, n, margin)
    excess = (found.counts - true.counts).clip(-3, 3)
    values = {name: excess == count for name, count in MISCOUNTS.items()}
    values |= zip(SCORED, table.T, strict=True)
    return {name: np.where(found.counts < 0, np.nan, column) for name, column in values.items()}


def of_samples(drawn: Drawn, found: Changes, functions: dict[str, Callable[..., float]]) -> Values:
    values = {name: np.full(len(drawn.rows), np.nan) for name in functions}
    if drawn.means is not None:
        rows, means = (np.ascontiguousarray(np.atleast_3d(x)) for x in (drawn.rows, drawn.means))
        errors = level_errors(rows, means, found.stops, found.places)
        values["mse"] = np.where(found.counts < 0, np.nan, errors)
    for row, places in enumerate(found.each() if functions else ()):
        if places is None:
            continue
        for name, function in functions.items():
            try:
                given = [*drawn.truths[row]], places.tolist(), drawn.rows[row].copy()
                values[name][row] = function(*given)
                if np.isinf(values[name][row]):
                    raise ValueError("an infinity has no mean; return NaN where there is no value")
            except Exception as error:
                raise ValueError(f"the measure {name!r} failed: {error!r}") from error
    return values
