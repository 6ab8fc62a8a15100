"""`detect_grid`: shifts of level in every cell of an array, as maps."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.containers import numbers
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.input import Rows
from ..._core.progress import progress
from ..._core.threads import map_chunks, spans
from ..._core.timeline import Clock, Timeline, as_dates, disorder
from ..._model.noise.spectra import KINDS
from ..._model.search.shifts import SHORTEST
from ..._model.seasons.long import find_long_seasons
from ..._model.seasons.options import checked_periods
from .cells import CHANGE, Design, as_maps, search_block, waves
from .labelled import along_time, as_dataset

_SAMPLES_A_BLOCK = 1 << 18
_SAMPLED, _VOTING = 256, 32  # Cells that are looked at, and of those the fullest.

Found = tuple[np.ndarray, np.ndarray]  # The changes, and whether each cell was tested.


def _rows_of(cube: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Time is its last axis. Only these cells are copied."""
    return cube[np.unravel_index(cells, cube.shape[:-1])]


def _periods(cube: Any, clock: Clock) -> tuple[float, ...]:
    """Those that several of a sample of cells show."""
    count = math.prod(cube.shape[:-1])
    cells = np.unique(np.random.default_rng(0).integers(count, size=_SAMPLED))
    where = np.unravel_index(cells, cube.shape[:-1])
    rows = np.asarray(getattr(cube, "vindex", cube)[(*where, slice(None))], float)
    present, votes = np.isfinite(rows), Counter[float]()
    fullest = np.argsort(-present.sum(axis=1), kind="stable")[:_VOTING]
    for row in (row for row in fullest if present[row].sum() >= 2 * SHORTEST):
        values, times = rows[row, present[row]], clock.at(rows.shape[1])[present[row]]
        values = (values - values[0]) / (np.ptp(values) or 1.0)
        votes.update(
            season.period
            for season in find_long_seasons(values, times - times[0], clock.cycles, None)
        )
    periods, candidates = list[float](), np.array([*votes.elements()])
    for period, _ in votes.most_common():
        alike = candidates[np.abs(candidates / period - 1) < 0.02]
        new = all(abs(period / known - 1) > 0.04 for known in periods)
        if new and len(alike) >= max(len(fullest) // 8, 1):
            periods.append(float(np.median(alike)))
    return tuple(periods)


def _joined(parts: Sequence[Found], numbers: Sequence[np.ndarray], count: int) -> Found:
    """Each part has cells of these `numbers`."""
    tested = np.zeros(count, bool)
    for (changes, among), cells in zip(parts, numbers, strict=True):
        changes["cell"], tested[cells] = cells[changes["cell"]], among
    return np.concatenate([np.empty(0, CHANGE), *(part[0] for part in parts)]), tested


def _in_memory(cube: np.ndarray, design: Design, threads: int) -> Found:
    count = math.prod(cube.shape[:-1])
    blocks = [np.arange(*span) for span in spans(count, -(-_SAMPLES_A_BLOCK // cube.shape[-1]))]

    def work(cells: np.ndarray) -> Found:
        found = search_block(_rows_of(cube, cells), design)
        advance()
        return found

    with progress("testing the cells", len(blocks)) as advance:
        return _joined(map_chunks(work, blocks, threads), blocks, count)


def _on_dask(cube: Any, design: Design) -> Found:
    """On whichever scheduler Dask would use. A chunk must hold its cells' whole time."""
    import dask
    from dask.callbacks import Callback

    if cube.numblocks[-1] > 1:
        cube = cube.rechunk((*["auto"] * (cube.ndim - 1), -1))
    cells = np.arange(count := math.prod(cube.shape[:-1])).reshape(cube.shape[:-1])
    where = dask.array.core.slices_from_chunks(cube.chunks[:-1])
    tasks = [dask.delayed(_in_memory)(part, design, 1) for part in cube.to_delayed().ravel()]
    keys = {task.key for task in tasks}
    with (
        progress("testing the cells", len(tasks)) as advance,
        Callback(posttask=lambda key, *_: advance() if key in keys else None),
    ):
        parts = dask.compute(*tasks)
    return _joined(
        [(found.copy(), among) for found, among in parts],
        [cells[part].ravel() for part in where],
        count,
    )


@documented
def detect_grid(
    x: Any,
    axis: int | None = None,
    *,
    dim: str | None = None,
    period: float | Sequence[float] | None = None,
    noise: str | None = None,
    alpha: float = 0.05,
    threads: int | None = None,
) -> Any:
    """Find shifts of level in each cell of an array, such as the pixels of a stack of images.

    Each cell is tested as by the method "level-shift", with its own seasons and noise, on the
    samples that it has.

    Args:
        x: An array of NumPy, Dask or xarray. NaN and masked values are missing.
        axis: That of time. None means the dimension of dates in an xarray, and otherwise 0.
        dim: The name of that dimension, in an xarray.
        alpha: The share of the marked cells that may be false, on average.

    Returns:
        Maps, shaped as `x` without time: a dict of arrays, or for an xarray a `Dataset`.
        `changepoint`, `size` and `pvalue` are those of each cell's surest change, and -1 or NaN if
        it has none. The p-value allows for the number of cells. `count` has the number of changes,
        and `tested` is False where there were too few samples. An xarray also gets `label`, which
        is the coordinate of time at the change.

    Raises:
        ValueError: The axis is not in `x` or is too short, or an option is not valid.

    Examples:
        >>> cube = np.random.default_rng(0).standard_normal((100, 2, 3))
        >>> cube[60:, 0, 1] += 8
        >>> fastcpd.detect_grid(cube)["changepoint"]
        array([[-1, 60, -1],
               [-1, -1, -1]])
    """
    request = Request.checked(alpha, None, 0, threads)
    noise = None if noise is None else checks.choice("noise", noise, KINDS[:3])
    array, axis, index = along_time(x, axis, dim)
    cube = numbers(array)
    cube = cube.transpose([*(other for other in range(cube.ndim) if other != axis), axis])
    shape, n = cube.shape[:-1], cube.shape[-1]
    if not shape or not math.prod(shape):
        raise ValueError(f"x has shape {array.shape}, and so no cells; detect tests one series")
    if disorder(index):
        raise ValueError("the dates are out of order; sort them first, as by sortby()")
    (empty := Rows(np.broadcast_to(0.0, (1, n)))).require(SHORTEST, "the axis of time")
    clock = Timeline(as_dates(index)).clock
    periods = _periods(cube, clock) if period is None else checked_periods(period, empty)
    design = Design(waves(clock.at(n), periods or ()), request.alpha, noise)
    on_dask = hasattr(cube, "dask")
    found = _on_dask(cube, design) if on_dask else _in_memory(cube, design, request.threads)
    maps = {name: flat.reshape(shape) for name, flat in as_maps(*found, request.alpha).items()}
    if array is x:
        return maps
    return as_dataset(maps, x, axis, {"alpha": request.alpha, "periods": list(periods or [0])})
