"""How plainly each change of a result stands out, whichever method found it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.findings import Findings
from ..._core.input import VIEWED, Rows
from ..verdict.effects import stretch
from .views import CELLS, strengths_at, views_of

_MOST_CELLS = 1 << 18  # In all channels.


def _reader(rows: Rows, found: Findings) -> Callable[[int, int], np.ndarray]:
    if rows.n * rows.count > VIEWED and not rows.holes:
        return rows.read_moderate
    each = (stretch(rows.row(row), found, 0, rows.n) for row in range(rows.count))
    unseasoned = np.array([x - (series.values - series.unseasoned) for x, series, _ in each])
    unseasoned /= np.abs(unseasoned).max(axis=1, keepdims=True) + 1e-300
    return lambda start, stop: unseasoned[:, start:stop]


def strengths_of(rows: Rows, found: Findings) -> np.ndarray:
    """That of its plainest view, or that of its test if the test sees it better."""
    if not len(found.places):
        return np.empty(0)
    spans = 0 if found.spans is None else found.spans
    cells = max(_MOST_CELLS // rows.count, CELLS)
    views = views_of(_reader(rows, found), (rows.count, rows.n), cells)
    plain = strengths_at(views, (found.places + spans // 2).tolist()).max(axis=(1, 2))
    if found.pvalues is None:
        return plain
    # A p-value of 0.05 counts as just plain.
    return np.fmax(plain, (1 + (math.log(0.05) - np.log(found.pvalues)) / 5).clip(0) ** 0.25)


def strongest(wanted: int, rows: Rows, found: Findings) -> Findings:
    strengths = strengths_of(rows, found)
    kept = np.sort(np.argsort(-strengths.round(6), kind="stable")[:wanted]).tolist()
    return replace(replace(found, strengths=strengths).only(kept, rows.n), whole=None)
