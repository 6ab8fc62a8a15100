"""`method="shape"`: changes in the form of a repeating waveform."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings, Move, NoiseModel
from ..._core.input import Rows
from ..._core.threads import map_chunks
from ..._model.search.contrast import pvalues_from_logs
from ..._model.seasons.waveform import find_cycle, unit_sized
from ..._model.verdict.channels import in_channels
from ..._results.detection import Detection
from ..calls import run
from .links import link, pooled
from .search import SHORTEST, Split, Splitter, drift_level
from .traits import Traits

_FEWEST_BLOCKS, _MOST_BLOCKS, _PIECE = 2 * SHORTEST + 2, 320, 256
_SHORTEST_WINDOW, _USUAL_WINDOW, _SHORTEST_BLOCK = 4, 20, 8
_CYCLES_A_BLOCK = 8  # At most, before a series is cut into pieces,
_PHASES_AT_ONCE = 1 << 15  # and at most so many samples, unless they are in few cycles.
_SWELLING, _SWELL = 1.2, 3  # How sizes show it, and the cycles that then make a block.
_DITHER = 1e-4
_QUERIES = 1500  # In each view of a series that is taken whole.
_NOISE = NoiseModel("exchangeable cycles")
_DRIFT = "The waveform also drifts, so {} weaker splits were put down to that."


class _Found(NamedTuple):
    place: int
    log_p: float
    move: Move


def _beyond_wandering(splitter: Splitter, splits: list[Split], traits: list[Traits]) -> list[Split]:
    edges = [0, *(own.block for own in splits), splitter.blocks]
    return [
        own
        for j, own in enumerate(splits)
        if not any(
            each.explain(splitter.leanings(*edges[j : j + 3]), edges[j], own.block)
            for each in traits
        )
    ]


def _in_stretch(
    x: np.ndarray, window: int, width: int, queries: int, log_alpha: float, wanted: int | None
) -> tuple[list[_Found], int]:
    """The changes in channels × samples, and how many significant splits were taken for drift."""
    # Stretches that are exactly alike, as in a line, would otherwise match by their order.
    dither = _DITHER * np.random.default_rng(0).standard_normal(x.shape[1])
    rows = [unit_sized(row) + dither for row in x if np.ptp(row) or wanted is not None]
    if not rows:
        return [], 0
    splitter = Splitter(pooled([link(row, window, width, queries) for row in rows]), width)
    proposals = splitter.proposals(wanted)
    passed = splitter.tested(proposals, log_alpha if wanted is None else math.inf)
    least = drift_level(proposals) if wanted is None else -math.inf
    splits = [own for own in passed if own.score > least]
    if splits and wanted is None:
        traits = [Traits(row, window, width, math.exp(log_alpha)) for row in rows]
        splits = _beyond_wandering(splitter, splits, traits)
    edges = [0, *(own.block for own in splits), splitter.blocks]
    dates = (splitter.dated(*edges[j : j + 3]) for j in range(len(splits)))
    found: list[_Found] = []
    for own, (at, move) in zip(splits, dates, strict=True):  # Close ones may be dated alike.
        found.append(_Found(max(at, found[-1].place + 1) if found else at, own.log_p, move))
    return found, len(passed) - len(splits)


def _in_pieces(rows: Rows, window: int, width: int, request: Request) -> tuple[list[_Found], int]:
    """Pieces overlap by a quarter, and each reports from its middle."""
    size, margin = _PIECE * width, _PIECE * width // 8
    count = -(-(rows.n - 2 * margin) // (size - 2 * margin))
    starts = np.linspace(0, rows.n - size, count).astype(np.int64).tolist()
    borders = [0, *((a + b + size) // 2 for a, b in pairwise(starts)), rows.n]
    log_alpha, wanted = math.log(request.alpha / count), request.n_changes

    def piece(j: int) -> tuple[list[_Found], int]:
        x = rows.read_moderate(starts[j], starts[j] + size)
        found, drift = _in_stretch(x, window, width, 3, log_alpha, wanted)
        found = [_Found(starts[j] + at, log_p + math.log(count), move) for at, log_p, move in found]
        slack = 2 * SHORTEST * width
        return [
            own for own in found if borders[j] - slack <= own.place < borders[j + 1] + slack
        ], drift

    parts = map_chunks(piece, range(count), request.threads)
    kept: list[_Found] = []
    for found, _ in parts:  # Two pieces may date one change to either side of their border.
        last = kept[-1].place + 2 * SHORTEST * width if kept else 0
        kept += [own for own in found if own.place > last]
    surest = sorted(kept, key=lambda own: own.log_p)[:wanted]
    return sorted(surest), sum(drift for _, drift in parts)


def _window(rows: Rows) -> int:
    """From the channel that repeats most plainly."""
    cycles = map(find_cycle, rows.read_moderate(0, min(rows.n, (1 << 23) // rows.count)))
    cycle = max(filter(None, cycles), key=lambda own: own.strength, default=None)
    if cycle is None:
        return max(_SHORTEST_WINDOW, min(_USUAL_WINDOW, rows.n // (3 * _FEWEST_BLOCKS)))
    shortest = min(_SHORTEST_BLOCK, rows.n // _FEWEST_BLOCKS - cycle.length + 1)
    return cycle.length * max(1, -(-shortest // cycle.length))


def _swells(x: np.ndarray, window: int) -> bool:
    """Whether a cycle's size is much like that of the one before, as in a resonance."""
    cycles = unit_sized(x[: len(x) // window * window]).reshape(-1, window)
    sizes = np.log(cycles.std(axis=1) + 1e-3)
    near, far = (np.median(np.abs(sizes[lag:] - sizes[:-lag])) for lag in (1, 3))
    return bool(far > _SWELLING * near + 0.04)


def _find(rows: Rows, request: Request, window: int | None) -> Findings:
    window = max(_window(rows), _SHORTEST_WINDOW) if window is None else window
    opening = rows.read_moderate(0, min(rows.n, _MOST_BLOCKS * window))
    least = min(_SWELL, rows.n // (window * 2 * _FEWEST_BLOCKS))
    least = least if least > 1 and any(_swells(row, window) for row in opening) else 1
    cycles = max(-(-rows.n // (window * _MOST_BLOCKS)), least)
    if cycles == least or (cycles <= _CYCLES_A_BLOCK and rows.n <= _PHASES_AT_ONCE):
        width, x = window * cycles, rows.read_moderate()
        queries = max(4, _QUERIES * width // rows.n)
        found, drift = _in_stretch(
            x, window, width, queries, math.log(request.alpha), request.n_changes
        )
    else:
        found, drift = _in_pieces(rows, window, window * least, request)
    request.require_count(len(found))
    return Findings(
        np.array([own.place for own in found], np.int64),
        ("shape",) * len(found),
        _NOISE,
        pvalues_from_logs(np.array([own.log_p for own in found])),
        settings={"window": window},
        notes=(_DRIFT.format(drift),) * (drift > 1),
        moves=tuple(own.move for own in found),
    )


def _checked(rows: Rows, window: int | None) -> int | None:
    window = None if window is None else checks.whole("window", window, _SHORTEST_WINDOW)
    least = window or _SHORTEST_WINDOW
    rows.require(_FEWEST_BLOCKS * least, f"the shape method with a window of {least}")
    return window


def find(rows: Rows, request: Request, window: int | None = None) -> list[Findings]:
    window = _checked(rows, window)
    return [_find(rows.row(row), request, window) for row in range(rows.count)]


def find_joint(rows: Rows, request: Request, window: int | None = None) -> Findings:
    window = _checked(rows, window)
    return in_channels(
        rows,
        request,
        "shape",
        lambda part, own: _find(part, own, window),
        lambda found: 2 * found.settings["window"],
    )


@documented
def detect_shape(
    x: Any,
    *,
    window: int | None = None,
    since: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find changes in the form of a repeating waveform, such as a heartbeat or a gait.

    The level is ignored, and each regime needs a few cycles. In a table, the result names the
    channels whose form changed.

    The method is our own. It counts links between nearest neighbours, as in Chen and Zhang,
    "Graph-Based Change-Point Detection" (2015).

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.
        window: About the samples in one cycle. None finds it.

    Examples:
        >>> turns = np.arange(3000) / 41 % 1
        >>> x = np.where(np.arange(3000) < 1500, turns, 1 - turns)
        >>> x += np.random.default_rng(0).normal(0, 0.05, 3000)
        >>> fastcpd.detect_shape(x).changepoints.round(-2)
        array([1500])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run("shape", x, missing, request, window=window, since=since, rate=rate)
