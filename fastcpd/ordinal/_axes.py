"""Runs a measure along one axis of any array, and labels what it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.containers import as_channels, is_pandas, table_numbers
from .._core.input import CHUNK, Rows, Signal
from .._core.threads import map_chunks, spans, thread_count

_SHORT = CHUNK // 4  # Samples. Series up to this length are measured many at once.


@dataclass(frozen=True)
class Measure:
    """It gives a few values for each series that has the `needed` samples.

    Both functions give None if a sample is not finite.
    """

    needed: int
    purpose: str
    of_long: Callable[[Signal, int], np.ndarray | None]  # From one series, on so many threads.
    of_short: Callable[[np.ndarray], np.ndarray | None]  # From series × samples.


def _of_one(measure: Measure, signal: Signal, threads: int) -> np.ndarray:
    signal.rows.require(measure.needed, measure.purpose)
    try:
        values = measure.of_long(signal, threads)
        return signal.rows.refuse_missing() if values is None else values
    except checks.MissingError as error:  # Only profiles and detectors can skip samples.
        raise ValueError(f"{error.what}; remove or fill such values") from None


def _of_each(measure: Measure, array: Any, names: Sequence[Any], threads: int) -> np.ndarray:
    """Along the last axis, without a copy of the whole."""
    *shape, n = array.shape
    count = math.prod(shape)
    if n < measure.needed:
        raise ValueError(
            f"{measure.purpose} needs at least {measure.needed} samples, but x has {n} along "
            "that axis"
        )
    if not count:
        raise ValueError("x holds no series along that axis")
    flat = array.ndim == 2 or (isinstance(array, np.ndarray) and array.flags.c_contiguous)
    table = array.reshape(count, n) if flat else None

    def alone(row: int, workers: int = 1) -> np.ndarray:
        at = tuple(map(int, np.unravel_index(row, shape)))
        name = names[row] if len(names) else at if len(at) > 1 else row
        return _of_one(measure, Signal(Rows(array[at][None], channels=(name,)), n), workers)[None]

    def together(span: tuple[int, int]) -> np.ndarray:
        if table is None:
            block = array[np.unravel_index(np.arange(*span), shape)]
        else:
            block = table[span[0] : span[1]]
        values = measure.of_short(Rows(block).unchecked(0, n))
        return np.vstack([*map(alone, range(*span))]) if values is None else values

    if n <= _SHORT:
        array = np.asarray(array)
        parts = map_chunks(together, spans(count, 4 * CHUNK // n), threads)
    elif count >= 4 * threads:
        parts = map_chunks(alone, range(count), threads)
    else:
        parts = [alone(row, threads) for row in range(count)]
    return np.concatenate(parts).reshape(*shape, -1)


def measured(measure: Measure, x: Any, axis: Any, threads: int | None) -> tuple[np.ndarray, Any]:
    """The values, with the measure's own along a last axis; and a data frame's other labels."""
    workers, framed = thread_count(threads), hasattr(x, "columns")
    if axis is None and not (framed and len(x.columns) > 1):
        if len(getattr(x, "shape", ())) > 2 or (signal := as_channels(x)).rows.channels:
            raise ValueError(
                f"x must be one series, but has shape {np.shape(x)}; say along which axis the "
                "samples lie, such as axis=0 for samples × channels, or axis=-1 for the last"
            )
        return _of_one(measure, signal, workers), None
    array = table_numbers(x)
    axis = checks.whole("axis", 0 if axis is None else axis, -array.ndim, array.ndim - 1)
    if array.ndim == 1:
        return _of_one(measure, as_channels(x), workers), None
    labels = None
    if framed:
        labels = x.columns if axis % 2 == 0 else x.index if is_pandas(x, "DataFrame") else None
    values = _of_each(
        measure, np.moveaxis(array, axis, -1), () if labels is None else labels, workers
    )
    return values, labels


def labelled(values: np.ndarray, labels: Any, name: str) -> Any:
    """One value for each series: as a float, an array, or a pandas series."""
    if labels is None:
        return values if values.ndim else float(values)
    import pandas as pd

    return pd.Series(values, labels, name=name)
