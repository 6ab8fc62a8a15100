"""What the four share: the intervals, the size of the noise, and the call of the kernel."""

import functools
import math
from typing import Any

import numpy as np

from fastcpd_kernels._intervals.candidates import PLACE
from fastcpd_kernels._intervals.noise import noise_variances
from fastcpd_kernels._intervals.selection import Search, search_rows

from ..._core import checks
from ..._core.driver import Request
from ..._core.findings import Findings, NoiseModel
from ..._core.input import Rows, frozen
from ..._core.threads import interruptible

NOISE = NoiseModel("taken to be white")
_NOTE = "The number of changes is chosen as for independent noise; alpha plays no part."
_NO_INTERVALS = np.zeros((0, 2), np.int32)
_NO_WIDTHS, _NO_LIMITS = np.zeros(0, np.int64), np.zeros(0)
_MOST_INTERVALS, _LONGEST = 1 << 24, (1 << 31) - 1


def checked_size(rows: Rows, request: Request, min_size: Any, fewest: int, method: str) -> int:
    size = fewest if min_size is None else checks.whole("min_size", min_size, fewest)
    rows.require(max(6, 2 * size), f"{method} with segments of at least {size}")
    if rows.n > _LONGEST:
        raise ValueError(f"{method} takes at most {_LONGEST:,} samples; 'level-shift' takes more")
    request.require_count(rows.n // max(size, 3) - 1)
    return size


@functools.lru_cache(maxsize=4)
def _drawn(n: int, count: int, shortest: int, seed: int) -> np.ndarray:
    room = n - shortest + 1
    if room * (room + 1) // 2 <= count:  # There are no more than that.
        ends = np.column_stack(np.triu_indices(room))
    else:
        ends = np.sort(np.random.default_rng(seed).integers(room, size=(count, 2)))
    return (ends + np.array([0, shortest])).astype(np.int32)


def random_intervals(n: int, count: Any, size: int, seed: int) -> np.ndarray:
    return _drawn(n, checks.whole("intervals", count, 0, _MOST_INTERVALS), 2 * size, seed)


def changes_in(
    rows: Rows,
    search: Search,
    intervals: np.ndarray = _NO_INTERVALS,
    widths: np.ndarray = _NO_WIDTHS,
    limits: np.ndarray = _NO_LIMITS,
) -> tuple[np.ndarray, list[slice]]:
    """Those of all the rows, as the kernel's candidates, and where each row's lie among them."""
    values = rows.read_moderate()
    if search.lines:  # A steep line would cost the sums their digits.
        values = values - values[:, :1]
        values -= values[:, -1:] * np.linspace(0, 1, rows.n)
    values = frozen(values)
    given = values, noise_variances(values, search.lines), intervals, widths, limits, search
    counts, found = interruptible(lambda: search_rows(*given), 64 * values.size)
    stops = counts.cumsum().tolist()
    return found, [*map(slice, [0, *stops], stops)]


def findings(
    rows: Rows,
    request: Request,
    intervals: np.ndarray,
    settings: dict[str, Any],
    lines: bool = False,
    narrowest: bool = False,
) -> list[Findings]:
    """By the `threshold` among the `settings`, or by the criterion if that is None."""
    given, wanted = settings["threshold"], request.n_changes
    # A change that the criterion keeps gains about twice this floor.
    factor = 0.7 if given is None else checks.real("threshold", given, 0)
    search = Search(
        lines, narrowest, settings["min_size"], factor**2 * 2 * math.log(rows.n),
        given is None or wanted is not None, not narrowest, -1 if wanted is None else wanted,
    )  # fmt: skip
    found, parts = changes_in(rows, search, intervals)
    places, kind = found[:, PLACE].astype(np.int64), ("trend" if lines else "level",)
    request.require_count(min(part.stop - part.start for part in parts))
    settings, notes = {"alpha": None, **settings}, (_NOTE,) * (wanted is None)
    return [
        Findings(
            places[part], kind * (part.stop - part.start), NOISE,
            settings=settings, notes=notes, straight=lines,
        )
        for part in parts
    ]  # fmt: skip
