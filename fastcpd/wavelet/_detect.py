"""The paper's detector: 1 - entropy, less a baseline, then peaks at their windows' centres."""

import bisect
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.docstrings import documented
from .._core.driver import Request
from .._core.findings import Extras, Findings, NoiseModel, Trace
from .._core.input import CHUNK, Rows
from .._core.threads import map_chunks, spans
from .._methods.calls import run
from .._model.search.contrast import pvalues_from_logs
from .._results.detection import Detection
from ._calibration import NullHeights, cautious_hursts, logit, scan_step
from ._transform import Transform

_SHORTEST_WINDOW, _LONGEST_WINDOW = 16, 4096
_RIVALS = 256  # More peaks than one chosen peak can ever displace.
_TRACE_POINTS = 1 << 18


class _Peak(NamedTuple):
    log_p: float
    centre: int
    window: int


def _transforms(rows: Rows, window: Any, wavelet: str, p: float, q: float) -> list[Transform]:
    if window is None:
        taps = Transform(_LONGEST_WINDOW, wavelet, p, q).filters.shape[1]
        shortest = max(_SHORTEST_WINDOW, 1 << (4 * taps - 1).bit_length())
        rows.require(2 * shortest, "the wavelet-tsallis method")
        longest = min(_LONGEST_WINDOW, 1 << rows.n.bit_length() - 2)
        window = [size for size in (longest // 4, longest // 2, longest) if size >= shortest]
    sizes = window if isinstance(window, Sequence | np.ndarray) else [window]
    transforms = [Transform.checked(size, wavelet, p, q) for size in sizes]
    if not transforms:
        raise ValueError("window must give at least one length")
    longest = max(transform.window for transform in transforms)
    rows.require(max(longest, 2 * _SHORTEST_WINDOW), f"wavelet-tsallis with a window of {longest}")
    return transforms


def _heights(rows: Rows, transform: Transform, step: int, first: int, last: int) -> np.ndarray:
    """1 - entropy for windows `first` to `last` of each row."""
    samples = rows.read_moderate(first * step, (last - 1) * step + transform.window)
    return 1 - transform.slide(samples, step)[..., 0]


def _peaks(rows: Rows, transform: Transform, cuts: np.ndarray, request: Request) -> np.ndarray:
    """(row, window start, logit) of each local maximum above its row's cut."""
    step = scan_step(transform.window)
    count = (rows.n - transform.window) // step + 1

    def work(span: tuple[int, int]) -> np.ndarray:
        first, last = max(0, span[0] - 1), min(count, span[1] + 1)
        ends = (int(first == span[0]), int(last == span[1]))
        heights = logit(_heights(rows, transform, step, first, last))
        heights = np.pad(heights, ((0, 0), ends), constant_values=-np.inf)
        own = heights[:, 1:-1]
        row, at = np.nonzero(
            (own > cuts[:, None]) & (own >= heights[:, :-2]) & (own >= heights[:, 2:])
        )
        peaks = np.column_stack([row, (span[0] + at) * step, own[row, at]])
        if request.n_changes is None or rows.count > 1:
            return peaks
        # With no cut, a long signal's peaks would fill memory.
        return peaks[np.sort(np.argsort(-own[row, at])[: _RIVALS * request.n_changes])]

    chunks = spans(count, max(CHUNK, 4 * transform.window) // step)
    return np.concatenate(map_chunks(work, chunks, request.threads))


def _separate(peaks: np.ndarray, most: float, is_real: Callable[[_Peak], bool]) -> list[_Peak]:
    """Of rows that hold a `_Peak` each, those that share no window with a stronger one."""
    log_ps, centres, windows = peaks.T
    reach = windows.max(initial=0) / 2
    kept: list[_Peak] = []
    for entry in np.argsort(log_ps, kind="stable"):
        if len(kept) >= most:
            break
        peak = _Peak(float(log_ps[entry]), int(centres[entry]), int(windows[entry]))
        first = bisect.bisect_left(kept, peak.centre - reach, key=lambda own: own.centre)
        last = bisect.bisect(kept, peak.centre + reach, key=lambda own: own.centre)
        if all(
            abs(peak.centre - own.centre) > max(peak.window, own.window) / 2
            for own in kept[first:last]
        ) and is_real(peak):
            bisect.insort(kept, peak, key=lambda own: own.centre)
    return kept


def _holds_a_shift(row: Rows, counted: bool, peak: _Peak) -> bool:
    """Entropy ignores scale, so it also peaks where a stuck signal leaves a window nearly empty.

    There the halves' means differ by less than the movement around them explains.
    """
    start = peak.centre - peak.window // 2
    inside = row.read(start, start + peak.window)[0]
    moves = np.diff(inside)
    if counted or 2 * np.count_nonzero(moves) > len(moves):
        return True
    around = np.diff(row.read(max(0, start - peak.window), start + 2 * peak.window)[0])
    gap = inside[: peak.window // 2].mean() - inside[peak.window // 2 :].mean()
    return gap**2 * peak.window / 4 > 9 * (around**2).sum() / (2 * len(around))


def _summit(row: Rows, transform: Transform, centre: int) -> int:
    """The centre of the highest window near `centre`, to the sample."""
    step, start = scan_step(transform.window), centre - transform.window // 2
    first, last = max(0, start - step + 1), min(row.n - transform.window + 1, start + step)
    return first + int(_heights(row, transform, 1, first, last).argmax()) + transform.window // 2


@dataclass(frozen=True)
class _Curve(Extras):
    transform: Transform
    baseline: float

    def trace(self, row: Rows) -> Trace:
        window = self.transform.window
        step = max(1, scan_step(window) // 4) << (row.n // (32 * _TRACE_POINTS)).bit_length()
        count = (row.n - window) // step + 1
        chunks = spans(count, max(1, CHUNK // step))
        heights = np.concatenate([_heights(row, self.transform, step, *own)[0] for own in chunks])
        centres = np.arange(count) * step + window // 2
        return Trace(f"1 - entropy - baseline\nwindow {window}", centres, heights - self.baseline)


def find(
    rows: Rows,
    request: Request,
    window: int | Sequence[int] | None = None,
    q: float = 5,
    p: float = 2,
    wavelet: str = "haar",
) -> list[Findings]:
    transforms = {own.window: own for own in _transforms(rows, window, wavelet, p, q)}
    rows.read_moderate(max(0, rows.n - max(transforms)))  # The samples after the last window.
    hursts, errors = cautious_hursts(rows)
    nulls = {}
    by_row: dict[int, list[np.ndarray]] = {}
    for size, transform in transforms.items():
        null = nulls[size] = NullHeights(transform, hursts, errors, request.seed)
        tests = max(1.0, rows.n / size - 1) * len(transforms)
        cuts = null.cuts(request.alpha / tests) - (0 if request.n_changes is None else np.inf)
        peaks = _peaks(rows, transform, cuts, request)
        owners, all_starts, all_logits = peaks.T
        for row in np.unique(owners).astype(int).tolist():
            starts, logits = all_starts[owners == row], all_logits[owners == row]
            log_p = null.log_chance(row, logits) + math.log(tests)
            by_row.setdefault(row, []).append(
                np.column_stack([log_p, starts + size // 2, np.full(len(log_p), size)])
            )

    results = []
    settings = {"window": sorted(transforms), "q": q, "p": p, "wavelet": wavelet}
    most = math.inf if request.n_changes is None else request.n_changes
    for row, hurst in enumerate(hursts.tolist()):
        is_real = functools.partial(_holds_a_shift, rows.row(row), request.n_changes is not None)
        kept = _separate(np.concatenate(by_row[row]), most, is_real) if row in by_row else []
        request.require_count(len(kept))
        places = [_summit(rows.row(row), transforms[own.window], own.centre) for own in kept]
        shown = min(kept).window if kept else max(transforms)
        results.append(
            Findings(
                np.array(places, np.int64),
                ("level",) * len(places),
                NoiseModel("fractional Gaussian", {"hurst": hurst}),
                pvalues_from_logs(np.array([peak.log_p for peak in kept])),
                settings=settings,
                extras=_Curve(transforms[shown], nulls[shown].baselines[row]),
            )
        )
    return results


@documented
def detect_wavelet_tsallis(
    x: Any,
    *,
    window: int | Sequence[int] | None = None,
    q: float = 5,
    p: float = 2,
    wavelet: str = "haar",
    min_change: float | str | None = None,
    direction: str | None = None,
    since: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find level shifts in fractional Gaussian noise, as dips in wavelet-Tsallis entropy.

    Another `wavelet`, `p` or `q`, or a window that is not a power of two from 16 to 4,096, is first
    calibrated by simulation. That takes a few seconds.

    From Ramírez-Pacheco, Rizo-Domínguez and Cortez-González, "Wavelet-Tsallis Entropy Detection and
    Location of Mean Level-Shifts in Long-Memory fGn Signals" (2015).

    Args:
        window: The samples in a window, or a list of such. None searches three lengths, up to half
            the series or 4,096.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_wavelet_tsallis(x).changepoints.round(-1)
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    options = {"window": window, "q": q, "p": p, "wavelet": wavelet}
    return run(
        "wavelet-tsallis", x, missing, request, **options,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
