"""A series too long or crowded for one fit: the model sees it in block means and in windows."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastcpd_kernels._contrast.residuals import remove_levels
from fastcpd_kernels._long.pieces import refined
from fastcpd_kernels._structure.atoms import STEP, atom_at
from fastcpd_kernels._structure.sizes import find_pulses
from fastcpd_kernels._structure.white import robust_deviation

from ..._core.findings import Move
from ..._core.input import CHUNK, Rows
from ..._core.threads import spans
from ..._core.timeline import Clock
from ..noise.spectra import CLUSTERED
from ..outline import Change, Outline, block_means
from ..prepare.series import Prepared, prepared
from ..prepare.weights import wanders
from ..rules import Rules
from ..search.shifts import find_shifts
from ..seasons.fit import WHOLE, Season, Seasons, has_edges
from ..seasons.long import without_long_seasons
from ..seasons.periods import rhythm
from ..whole import fit_whole

_BLOCKS = 1 << 9
_SHIFTS_IN_VIEW = 8
_WINDOW = 1 << 10
Fitter = Callable[[np.ndarray, Clock, Rules], Outline]
_NO_PLACES, _FEW_PULSES = np.empty(0, np.int64), 8  # More are the noise's own tail.
_COARSER = 64  # Block means are at most this much coarser than the windows before them.


def _coarse_clock(times: np.ndarray | None, stop: int, width: int) -> Clock:
    if times is None:
        return Clock()
    means = block_means(times[:stop], width)
    return Clock((means - means[0]) / width)


def _overview(values: np.ndarray, clock: Clock, rules: Rules, places: np.ndarray) -> Outline | None:
    """The model on the stretch that holds the first few of `places`, if it bears them out."""
    stop = len(values) if len(places) <= _SHIFTS_IN_VIEW else int(places[_SHIFTS_IN_VIEW])
    width = max(1, stop // _BLOCKS)
    means = block_means(values[:stop], width)
    marks = [0]
    for place in np.rint(places[:_SHIFTS_IN_VIEW] / width).astype(int).tolist():
        marks += [place] * (marks[-1] + 3 <= place <= len(means) - 3)
    start = np.array([atom_at(place, STEP, 0) for place in marks[1:]], np.int64)
    view = fit_whole(prepared(means, _coarse_clock(clock.times, stop, width), rules), rules, start)
    return view if 2 * len(view.changes) >= len(start) - 1 else None


def _if_flat(values: np.ndarray, clock: Clock, rules: Rules) -> Outline | None:
    """Shifts in stationary noise, by the fast search, if the model agrees that this is all."""
    # The search would be slow to cut a drift into stairs, only for the model to refuse them.
    if rules.noise == "random-walk" or (rules.noise is None and wanders(values)):
        return None
    rows, kind = Rows(values[None]), "ar" if rules.noise == CLUSTERED else rules.noise
    found = find_shifts(rows, rules.alpha, None, kind, rules.min_size)[0]
    view = _overview(values, clock, replace(rules, min_size=None, logs=False), found.places)
    if view is None or not view.flat:
        return None
    edges, residual = np.concatenate([[0], found.places, [rows.n]]), np.empty(rows.n)
    means, outliers = np.empty(len(edges) - 1), np.zeros(rows.n, bool)
    remove_levels(rows.unchecked(0, rows.n)[0], edges, residual, means, outliers)
    assert found.pvalues is not None and found.intervals is not None
    columns = (found.places, np.log(found.pvalues), found.intervals, means, means[1:])
    changes = [
        Change(place, "level", log_p, first, last, Move("level", before, after))
        for place, log_p, (first, last), before, after in zip(
            *(column.tolist() for column in columns), strict=False
        )
    ]
    exact = view.exact and np.abs(residual).max() <= 1e-7 * np.ptp(means)
    return Outline(changes, found.noise, values, residual, exact=exact)


def _beyond_the_tail(sizes: np.ndarray, cut: float) -> float:
    """The size that stands out from these as `cut` deviations do from Gaussian ones."""
    ranks = [int(0.95 * len(sizes)), int(0.99 * len(sizes))]
    usual, rare = np.partition(sizes, ranks)[ranks].tolist()
    heaviness = rare / (1.314 * usual + 1e-300) - 2 / math.sqrt(len(sizes))
    # As a power law would, carried from a chance of one in 100 to one in 20 series.
    return cut * rare / 2.576 * min(max(heaviness, 1.0), 3.0) ** math.log(len(sizes) / 5, 3)


def _suspects(values: np.ndarray) -> tuple[np.ndarray, bool]:
    """Places where a difference of block means stands out. Only these need a closer look.

    And whether other jumps were put down to a heavy tail, which one window is too short to show.
    """
    places, heavy, cut, width = [], False, math.sqrt(2 * math.log(len(values))) - 0.3, 1
    rounding = 1e-7 * np.ptp(values)
    while width <= 2 * _COARSER and len(values) >= 16 and not heavy:
        moves, spreads = values, [robust_deviation(values[4:] - values[:-4])[1]]
        for _ in range(3):  # Each order of difference suits a smoother noise.
            middle, spread = robust_deviation(moves := moves[1:] - moves[:-1])
            sizes, spreads = np.abs(moves - middle), [*spreads, spread]
            far = np.flatnonzero(sizes > cut * spread + rounding)
            # A jump in a series that wanders anyway may be no more than the tail of its moves.
            if len(far) > 3 and len(sizes) >= _BLOCKS and spreads[0] > 1.5 * spreads[1]:
                beyond = sizes[far] > _beyond_the_tail(sizes, cut)
                far, heavy = far[beyond], heavy or (width == 1 and beyond.mean() < 0.5)
            places.append(width * (1 + far))
        values, width = block_means(values, 4), 4 * width
    return np.sort(np.concatenate(places)), heavy


def _refined(change: Change, values: np.ndarray, width: int) -> Change:
    """A change among block means, dated to the sample."""
    change = change.from_blocks(width)
    if change.kind != "level" or change.move is None:
        return change
    first, last = int(change.first), int(change.last)
    middle, half = values[max(0, first - 2 * width) : last + 2 * width].mean(), change.move.rise / 2
    place = first - 1 + refined(values[first - 1 : last + 1].copy(), middle - half, middle + half)
    return change._replace(place=place)


def _stairs(changes: list[Change], n: int) -> np.ndarray:
    steps = np.zeros(n)
    for change in changes:
        if change.kind == "level" and change.move is not None:
            steps[change.place] = change.move.after - change.move.before
    return steps.cumsum(out=steps)


def _in_windows(
    series: Prepared, rules: Rules, fit: Fitter, pulses: np.ndarray = _NO_PLACES
) -> Outline:
    """Sudden changes from windows, then slow ones from the block means of what those leave.

    `fit` takes those means, however many they are.
    """
    values, n, times = series.values, len(series.values), series.clock.times
    # In a short window, a pulse passes for noise with memory.
    length = min(_WINDOW * (8 if len(pulses) else 1), 1 << int(math.log2(0.7 * n)))
    margin, size, (suspects, heavy) = length // 8, length * 3 // 4, _suspects(values)

    suspects = np.union1d(suspects, pulses)

    def is_suspect(start: float, stop: float) -> bool:
        return bool(suspects.searchsorted(start) < suspects.searchsorted(stop))

    least = rules.min_size and min(rules.min_size, margin)  # The caller spaces the rest.
    local = replace(
        rules, alpha=rules.alpha * size / (2 * n), min_size=least, logs=False, strict=True
    )
    changes: list[Change] = []
    transients, opening = [np.empty(0, np.int64)], None
    for start, stop in spans(n, size):
        if opening and not is_suspect(start - margin // 2, stop + margin // 2):
            continue
        first = min(max(start - margin, 0), n - length)
        window = fit_whole(part := series.part(values, first, first + length), local)
        window = _in_windows(part, local, fit) if window.crowded else window
        opening = opening or window
        for change in (
            change.moved(first, math.log(2 * n / size))
            for change in window.changes
            if change.log_p <= local.limits.level
        ):
            # Two windows may date one change to either side of their border.
            repeated = (
                changes and change.first <= changes[-1].last and change.place < start + margin
            )
            usual = heavy and not is_suspect(change.first - 4, change.last + 4)
            if start - margin // 2 <= change.place < stop + margin // 2 and not (repeated or usual):
                changes.append(change)
        transients.append(
            window.transients[
                (window.transients + first >= start) & (window.transients + first < stop)
            ]
            + first
        )
    assert opening is not None

    residual = values - _stairs(changes, n)
    width = min(_COARSER, max(4, -(-n // (4 * _BLOCKS))))
    slower = replace(rules, alpha=rules.alpha / 2, min_size=None, logs=False)
    coarse = fit(block_means(residual, width), _coarse_clock(times, n, width), slower)
    known = np.array([old.place for old in changes])
    for change in (_refined(rough, residual, width) for rough in coarse.changes):
        seen = ((known >= change.first - width) & (known <= change.last + width)).any()
        if not (seen or (heavy and coarse.wanders and change.kind == "level")):
            changes.append(change.moved(0, math.log(2)))
    middles = (np.arange(len(coarse.residual)) + 0.5) * width - 0.5
    for start, stop in spans(n, CHUNK):
        residual[start:stop] -= np.interp(
            np.arange(start, stop), middles, coarse.adjusted - coarse.residual
        )
    return Outline(
        sorted(changes, key=lambda change: change.place),
        opening.noise,
        values,
        residual,
        np.concatenate(transients),
        sloped=coarse.sloped,
        curved=coarse.curved,
        steady=coarse.steady,
        wanders=opening.wanders or coarse.wanders,
        exact=opening.exact,
    )


def _under_seasons(
    series: Prepared,
    members: tuple[Season, ...],
    rules: Rules,
    fit: Fitter,
    known: np.ndarray | float = 0.0,
) -> Outline:
    """The seasons are fitted net of the `known` changes, and again net of those that are found."""
    values, plain = series.values, replace(rules, periods=())
    seasons = Seasons(members, len(values), series.clock.times)
    lone = len(values) > WHOLE and not members
    for _ in range(2):
        adjusted = known + without_long_seasons(seasons, values - known) if members else values
        part = series.part(adjusted, 0, len(values))
        flat = _if_flat(adjusted, series.clock, plain)
        # The fast search weighs each edge of a pulse alone, and the model both together.
        pulses = find_pulses(flat.residual) if flat and lone else _NO_PLACES
        pulses = pulses[: len(pulses) * (len(pulses) <= _FEW_PULSES)]
        found = flat if flat and not len(pulses) else _in_windows(part, plain, fit, pulses)
        if not (members and found.changes):
            break
        known = found.adjusted - found.residual
    if members:
        shown = slice(0, int(2 * members[-1].period))
        found.sharp = has_edges(values[shown] - adjusted[shown], members, np.ptp(values[shown]))
    found.periods = tuple(season.period for season in members)
    return found


def fit_in_pieces(series: Prepared, rules: Rules, fit: Fitter) -> Outline:
    """Steps that come evenly are tried as the edges of one more season."""
    n, clock, members = len(series.values), series.clock, series.seasons.members
    found = _under_seasons(series, members, rules, fit)
    steps = [change for change in found.changes if change.kind == "level"]
    times = np.array([step.place for step in steps], np.int64)
    times, span = (times, n) if clock.times is None else (clock.times[times], clock.times[-1])
    if rules.periods is None and (period := rhythm(times, span)):
        period = round(
            next((cycle for cycle in clock.cycles if abs(cycle / period - 1) < 0.01), period)
        )
        members = tuple(sorted({*members, Season(float(period), tuple(range(1, period // 2 + 1)))}))
        ends = times.searchsorted(times + period * np.array([[-1.01], [-0.99], [0.99], [1.01]]))
        recurs = ends[1] - ends[0] + ends[3] - ends[2]
        lone = [step for step, count in zip(steps, recurs, strict=True) if not count]
        other = _under_seasons(series, members, rules, fit, _stairs(lone, n))
        found = other if 2 * len(other.changes) < len(found.changes) else found
    found.changes = [change.unlogged(series.logged) for change in found.changes]
    found.logged, found.transients = series.logged, np.union1d(found.transients, series.outliers)
    return found
