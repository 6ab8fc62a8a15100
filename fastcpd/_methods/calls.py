"""`detect` and `detect_many`: every method behind one call."""

import functools
import importlib
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import checks
from .._core.driver import Finder, Request, run
from .._core.input import CHUNK, Rows, Signal, as_table, missing_rule
from .._core.threads import map_chunks, spans
from .._results.detection import Detection

# Each module has `find`, and a typed function named after the method.
METHODS = {
    "auto": ".auto",
    "ordinal": "..ordinal._detect",
    "wavelet-tsallis": "..wavelet._detect",
    "level-shift": ".level_shift",
    "trend": ".trend",
    "bai-perron": ".bai_perron",
    "tree": ".tree",
    "charn": "..charn._detect",
}


def typed_name(method: str) -> str:
    return "detect_" + method.replace("-", "_")


@functools.cache
def _load(method: str) -> tuple[Finder, tuple[str, ...]]:
    module = importlib.import_module(METHODS[method], __package__)
    return module.find, tuple(inspect.signature(getattr(module, typed_name(method))).parameters)[1:]


def finder(method: str, options: Mapping[str, Any]) -> Finder:
    """The method's `find`, once its name and its options' names are known to be valid."""
    find, valid = _load(checks.choice("method", method, METHODS))
    for name in options:
        if name not in valid:
            raise checks.OptionError(checks.unknown(f"option of {method}", name, valid))
    return find


def detect(
    x: Any,
    method: str = "auto",
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> Detection:
    """Find the changes in one series.

    `method` is "auto", "ordinal", "wavelet-tsallis", "level-shift", "trend", "bai-perron", "tree"
    or "charn"; its `options` are those of `detect_auto`, `detect_ordinal` and so on. `alpha` is
    the chance of any false change in a series that has none. `n_changes=k` returns the k strongest
    with no test. `missing="drop"` skips NaN and infinity, and reports original positions.
    """
    find = finder(method, options)
    return run(
        method, find, x, missing, Request.checked(alpha, n_changes, seed, threads), **options
    )


def _is_ragged(rows: Any) -> bool:
    """Whether `rows` lists series that differ in length, or have a mask or index to keep."""
    if not isinstance(rows, list | tuple) or not all(hasattr(own, "__len__") for own in rows):
        return False
    plain = all(type(own) in (list, np.ndarray) for own in rows)
    return not plain or len({len(own) for own in rows}) != 1


def detect_many(
    rows: Any,
    method: str = "auto",
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> list[Detection]:
    """`detect` on each row of a 2-D array, each column of a data frame, or each series of a list.

    Series of one length go through the kernels in batches, spread over `threads`.
    """
    find = finder(method, options)
    missing_rule(missing)
    request = Request.checked(alpha, n_changes, seed, threads)
    serial = Request(request.alpha, request.n_changes, request.seed, 1)

    def one(numbered: tuple[int, Any]) -> Detection:
        try:
            return run(method, find, numbered[1], missing, serial, **options)
        except ValueError as error:
            raise ValueError(f"series {numbered[0]}: {error}") from None

    if _is_ragged(rows):
        return map_chunks(one, list(enumerate(rows)), request.threads)
    array, index, names = as_table(rows)
    n, settings = array.shape[1], request.settings()

    def batch(span: tuple[int, int]) -> list[Detection]:
        block = array[span[0] : span[1]]
        if missing == "drop" and not np.isfinite(block).all():
            series = (array[row] if index is None else rows.iloc[:, row] for row in range(*span))
            return [one(numbered) for numbered in enumerate(series, span[0])]
        block = block.copy() if n <= CHUNK else block  # The results outlive the caller's buffer.
        found = find(Rows(block, span[0]), serial, **options)
        return [
            Detection(method, settings, Signal(Rows(row), n, index, name), findings)
            for row, name, findings in zip(block[:, None], names[slice(*span)], found, strict=True)
        ]

    per_batch = max(1, min(CHUNK // max(n, 1), -(-len(array) // request.threads)))
    batches = map_chunks(batch, spans(len(array), per_batch), request.threads)
    return [detection for own in batches for detection in own]
