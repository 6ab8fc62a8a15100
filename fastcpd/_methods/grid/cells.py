"""The shifts in a block of cells. All steps work on whole blocks, and none on one cell."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.input import Rows
from ..._model.search.shifts import SHORTEST, shift_table

CHANGE = np.dtype([("cell", "i8"), ("place", "i8"), ("size", "f8"), ("log_p", "f8")])
_HARMONICS = 6
_LARGEST = 1e100


class Design(NamedTuple):
    """What all cells share."""

    waves: np.ndarray  # Samples × terms: a constant, and the seasons' harmonics.
    alpha: float
    noise: str | None


def waves(times: np.ndarray, periods: tuple[float, ...]) -> np.ndarray:
    turns = [
        2 * np.pi * harmonic * times / period
        for period in periods
        for harmonic in range(1, min(_HARMONICS, int(period / 2)) + 1)
    ]
    terms = [np.ones(len(times)), *map(np.cos, turns), *map(np.sin, turns)]
    return np.column_stack([term for term in terms if np.abs(term).max() > 1e-6])


def _seasons(values: np.ndarray, present: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Each row's least-squares fit to the samples that it has. `values` are 0 at the others."""
    size = terms.shape[1]
    grams = (present @ (terms[:, :, None] * terms[:, None]).reshape(-1, size**2)).reshape(
        -1, size, size
    )
    # A month that a cell never has, as under winter's snow, leaves some terms undecided.
    weights = np.linalg.solve(grams + 1e-7 * np.eye(size), (values @ terms)[..., None])[..., 0]
    return weights[:, 1:] @ terms[:, 1:].T


def _search(values: np.ndarray, present: np.ndarray, design: Design) -> np.ndarray:
    """Without the sizes. Rows with equally many samples pass through the kernel together."""
    counts, parts = present.sum(axis=1), [np.empty(0, CHANGE)]
    for count in np.unique(counts).tolist():
        cells = np.flatnonzero(counts == count)
        packed = values[cells][present[cells]].reshape(-1, count)
        packed = packed.round(9)  # What a clean season leaves is rounding, and no noise.
        shifts, numbers, _ = shift_table(Rows(packed, checked=True), design.alpha, -1, design.noise)
        part, rows = np.zeros(len(shifts), CHANGE), np.arange(len(cells)).repeat(numbers)
        positions = np.nonzero(present[cells])[1].reshape(-1, count)
        part["cell"], part["place"] = cells[rows], positions[rows, shifts["place"]]
        part["log_p"] = shifts["log_p"]
        parts.append(part)
    return np.sort(np.concatenate(parts), order=["cell", "place"])


def _levels(values: np.ndarray, present: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The mean of each sample's segment."""
    starts = np.zeros(values.shape, bool)
    starts[:, 0] = starts[changes["cell"], changes["place"]] = True
    firsts = np.flatnonzero(starts)
    sums, counts = (np.add.reduceat(x.ravel(), firsts) for x in (values * present, 1.0 * present))
    return (sums / counts).repeat(np.diff(firsts, append=starts.size)).reshape(values.shape)


def search_block(block: np.ndarray, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """The changes in cells × samples, and which cells had the samples to be tested."""
    present, seasonal = np.isfinite(block), design.waves.shape[1] > 1
    tested = present.sum(axis=1) >= max(SHORTEST, 2 * design.waves.shape[1])
    cells = np.flatnonzero(tested)
    values, present = block[cells].astype(float), present[cells]
    values = np.where(
        present, values - values[np.arange(len(cells)), present.argmax(axis=1), None], 0
    )
    units = np.abs(values).max(axis=1, initial=0)[:, None] + 1 / _LARGEST
    values /= units
    adjusted = values - _seasons(values, present, design.waves) if seasonal else values
    changes = _search(adjusted, present, design)
    if seasonal and len(changes):  # Shifts leak into the seasons, which are fitted again without.
        moved = np.unique(changes["cell"])
        changes["cell"] = moved.searchsorted(changes["cell"])
        cells, values, present, units = (x[moved] for x in (cells, values, present, units))
        level = _levels(adjusted[moved], present, changes)
        adjusted = values - _seasons((values - level) * present, present, design.waves)
        changes = _search(adjusted, present, design)
    if len(changes):
        level, rows, places = _levels(adjusted, present, changes), changes["cell"], changes["place"]
        changes["size"] = (level[rows, places] - level[rows, places - 1]) * units[rows, 0]
        changes["cell"] = cells[rows]
    return changes, tested


def as_maps(changes: np.ndarray, tested: np.ndarray, alpha: float) -> dict[str, np.ndarray]:
    """Flat. The p-values allow for the number of cells, by Benjamini and Hochberg's rule."""
    changes = changes[np.lexsort([changes["log_p"], changes["cell"]])]
    surest = changes[np.diff(changes["cell"], prepend=-1) > 0]
    surest = surest[np.argsort(surest["log_p"], kind="stable")]
    factors = tested.sum() / np.arange(1, len(surest) + 1)
    adjusted = np.minimum.accumulate((np.exp(surest["log_p"]) * factors)[::-1])[::-1]
    surest, adjusted = surest[adjusted <= alpha], adjusted[adjusted <= alpha]
    limit = math.log(alpha * len(surest) / tested.sum()) + 1e-9 if len(surest) else -math.inf
    maps = {
        "changepoint": np.full(len(tested), -1),
        "size": np.full(len(tested), np.nan),
        "pvalue": np.full(len(tested), np.nan),
        "count": np.bincount(changes["cell"][changes["log_p"] <= limit], minlength=len(tested)),
        "tested": tested,
    }
    figures = surest["place"], surest["size"], adjusted.clip(1e-308)
    for name, values in zip(("changepoint", "size", "pvalue"), figures, strict=True):
        maps[name][surest["cell"]] = values
    return maps
