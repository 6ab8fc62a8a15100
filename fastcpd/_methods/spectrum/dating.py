"""From a date among cells to one among samples, by an autoregression for each side."""

import numpy as np

from ..._core.input import Rows
from ..._core.products import dot
from ..._model.describe.marks import of_level
from ..._model.outline import LIKELY, Change
from .power import Resolution, bands, powers

_ORDER, _FITTED = 24, 1 << 15
_WIDEST_CELL = 1 << 15  # Samples. Wider ones are narrowed down before the samples are looked at.
_PLAIN = 8.0  # The ln likelihood ratio of one cell, above which the samples can be trusted alone.


def _fitted(values: np.ndarray, unit: float) -> tuple[float, np.ndarray, float]:
    """The mean, the filter that leaves what the past does not predict, and that rest's size."""
    from scipy.linalg import solve_toeplitz

    mean, order = float(values.mean()), min(_ORDER, len(values) // 12)
    values = (values - mean) / unit
    tapered = values * np.sin(np.pi * (np.arange(len(values)) + 0.5) / len(values))
    lags = np.array([dot(tapered[lag:], tapered[: len(values) - lag]) for lag in range(order + 1)])
    lags[0] = lags[0] * (1 + 1e-9) + 1e-18
    weights = np.append(1.0, -solve_toeplitz(lags[:-1], lags[1:]) if order else [])
    return mean, weights, float(np.abs(np.convolve(values, weights, "valid")).mean()) + 1e-9


def _evidence(rows: Rows, start: int, first: int, last: int, stop: int) -> np.ndarray:
    """For the later side over the earlier, in each sample from `first` to `last`."""
    sides = (
        rows.read(max(start, first - _FITTED), first),
        rows.read(last, min(stop, last + _FITTED)),
    )
    past = min(_ORDER, first)
    values, costs = rows.read(first - past, last)[0], []
    unit = float(max(np.ptp(values), *map(np.ptp, sides))) or 1.0
    for side in sides:
        mean, weights, size = _fitted(side[0], unit)
        errors = np.convolve((values - mean) / unit, weights)[past : len(values)]
        costs.append(np.log(size) + 3 * np.log1p((errors / size) ** 2 / 5.5))  # Student's, with 5.
    return costs[0] - costs[1]


def _window(change: Change, cell: int, start: int, stop: int, margin: int) -> tuple[int, int]:
    """The samples that it may lie in. It keeps a `margin` from its neighbours."""
    place, low, high = change.place, int(change.first) - cell // 2, int(change.last) + cell // 2
    return (
        max(max(low, place - 3 * cell) - cell, (start + place) // 2, start + margin),
        min(min(high, place + 3 * cell) + cell, (place + stop) // 2, stop - margin),
    )


def narrowed(
    rows: Rows, change: Change, scale: Resolution, band: int, around: tuple[int, int, int]
) -> tuple[Change, int]:
    """Dated by its `band` in ever finer cells; and their width. `around` is as for `dated`."""
    (low, high), cell = bands(scale.frame // 2)[band], scale.cell
    while cell > _WIDEST_CELL:
        first, last = _window(change, cell, *around)
        cell = scale.frame * max(cell // scale.frame // 32, 1)
        if last - first < 8 * cell:
            break
        part = Rows(rows.array[change.lead : change.lead + 1, first:last], checked=True)
        power = powers(part, Resolution(scale.frame, scale.frame, cell), 1)[0, :, low:high].sum(
            axis=1
        )
        logs = np.log(power + 1e-14 * power.max() + 1e-300)
        step = of_level("level", logs, slice(0, len(logs) - 1), False)
        place, early, late = (first + cell * int(at) for at in (step.place, step.first, step.last))
        change = change._replace(place=place, first=early, last=late)
    return change, cell


def dated(rows: Rows, change: Change, cell: int, start: int, stop: int, margin: int) -> Change:
    """`start` and `stop` are the neighbouring changes, which it keeps a `margin` from."""
    place, low, high = change.place, int(change.first) - cell // 2, int(change.last) + cell // 2
    first, last = _window(change, cell, start, stop, margin)
    if first < last and first <= place <= last:
        each = (_evidence(rows.row(row), start, first, last, stop) for row in change.channels[:4])
        evidence = sum(each, np.zeros(last - first))
        logs = -np.append(0.0, evidence.cumsum())
        best = int(logs.round(6).argmax())
        if min(logs[best] - logs[0], logs[best] - logs[-1]) > _PLAIN:
            likely = first + np.flatnonzero(logs > logs[best] - LIKELY)
            place, low, high = first + best, int(likely[0]), int(likely[-1])
        else:  # A faint line shows in long frames, and hardly in a few lags.
            near = slice(max(place - first - cell // 2, 0), place - first + cell // 2 + 1)
            place = first + near.start + int(logs[near].round(6).argmax())
    return change._replace(
        place=place, first=max(min(low, place), 1), last=min(max(high, place), rows.n - 1)
    )
