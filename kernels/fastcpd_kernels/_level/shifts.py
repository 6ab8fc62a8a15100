"""Level shifts in noise whose dependence is fitted from the same data.

Shifts inflate a noise fit, and removing chance shifts deflates it. So the noise is fitted net of
a set of shifts only when the evidence for that set, noise refitted, pays for it with a wide
margin. Marginal shifts are always tested against noise that was fitted with them left in.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .._numerics.outliers import REACH, clip_outliers
from .._numerics.select import select
from .dates import date_shift
from .evidence import LEFT, NET, RAW, TABLE_ROWS, net_evidence
from .noise_fit import FREEDOM, HAAR, SPARE_OCTAVES, fit_noise, haar_variances
from .pvalues import MIN_SIDE, best_split, split_gain
from .search import (
    PATIENT_ROUNDS,
    copy_edges,
    drop_weakest,
    force_count,
    relocate,
    scan_windows,
    score_changes,
    search,
)

WORK_ROWS = 5
# A shift, with the first and last place of its 95% interval.
CHANGE = np.dtype([("place", "i8"), ("log_p", "f8"), ("first", "i8"), ("last", "i8")])
# The likeliest model, the octaves that it leaves free, and the finest Haar deviation.
NOISE = np.dtype([("model", "i8"), ("free", "i8"), ("finest", "f8")])
_SHIFT_FREE = 4.0  # An octave with fewer coefficients than this is mostly the shift under test.
# A date is as good within so many times variance / rise², by the noise of this octave.
_DATE_WIDTH, _DATING_OCTAVE = 8.0, 3
_FEW = 4  # Shifts. Long memory mimics so many by chance, so their dates earn nothing.
_MOST_ROUNDS = 64
_GIVE_UP = 50.0  # In ln evidence below the best set so far.


class _Series(NamedTuple):
    """One series' running sums, and the room in which sets of shifts are weighed."""

    sums: np.ndarray
    floor: float
    table: np.ndarray
    models: np.ndarray
    priors: np.ndarray
    trial: np.ndarray  # The edges of the set being weighed.
    spare: np.ndarray
    net: np.ndarray
    scores: np.ndarray
    curve: np.ndarray  # The noise net of that set.


class _Fit(NamedTuple):
    """A fit of the noise net of a set of shifts, which has `edges` edges."""

    evidence: float  # ln of the odds for that set against none; for none, the odds to beat.
    model: int
    free: int
    edges: int


@kernel
def _mean_and_spread(values: np.ndarray, origin: float) -> tuple[float, float]:
    """In a fixed order: the last bit breaks ties later, and must not depend on the compiler."""
    even = odd = even_spread = odd_spread = 0.0
    for pair in range(len(values) // 2):
        a, b = values[np.uint64(2 * pair)] - origin, values[np.uint64(2 * pair + 1)] - origin
        even, odd = even + a, odd + b
        even_spread, odd_spread = even_spread + abs(a), odd_spread + abs(b)
    last = values[-1] - origin if len(values) % 2 else 0.0
    return (even + odd + last) / len(values), (even_spread + odd_spread + abs(last)) / len(values)


@kernel
def running_sums(x: np.ndarray, sums: np.ndarray) -> tuple[float, float]:
    """Sum `x`, outliers clipped, centred and rescaled; return the unit and a variance floor."""
    values = sums[1:]
    clip_outliers(x, REACH, values)
    origin = values[0]
    mean, unit = _mean_and_spread(values, origin)
    unit = unit if unit > 1e-200 else 1.0
    sums[0] = total = squares = 0.0
    for t in range(len(values)):
        total += (values[t] - origin - mean) * (1.0 / unit)
        values[t] = total
        squares += total * total
    return unit, 1e-28 * (1.0 + squares / len(values))  # Anything smaller is rounding in the sums.


@kernel
def _thin(sums: np.ndarray, edges: np.ndarray, size: int, target: int, scores: np.ndarray) -> int:
    """Drop the changes that least reduce the squared error, until at most `target` edges remain."""
    limit, rounds = 0.0, 0
    while size > target:
        least, rounds = np.inf, rounds + 1
        for j in range(1, size - 1):
            gain = split_gain(sums, edges[j - 1], edges[j], edges[j + 1])
            scores[j], scores[size + j] = -gain, gain
            least = min(least, gain)
        limit = max(1.3 * limit, 1.3 * least)
        if rounds >= PATIENT_ROUNDS:
            limit = select(scores[size + 1 : 2 * size - 1], size - target - 1)
        size = drop_weakest(scores, -limit, edges, size, target, rounds)
    relocate(sums, edges, size)
    return size


@kernel
def _copy_curve(source: np.ndarray, target: np.ndarray) -> None:
    for kind in range(len(source)):
        for octave in range(source.shape[1]):
            target[kind, octave] = source[kind, octave]


@allocating_kernel
def _fit_raw(series: _Series, log_alpha: float, curve: np.ndarray) -> _Fit:
    """Fit the noise with any shifts left in."""
    raw, coefficients = series.table[RAW], series.table[LEFT]
    haar_variances(series.sums, series.floor, raw)
    for octave in range(len(raw)):
        terms = (len(series.sums) - 1) / (2 << octave)
        coefficients[octave] = terms if terms >= _SHIFT_FREE or octave == 0 else 0.0
    _, model, free = fit_noise(raw, coefficients, series.models, series.priors, curve)
    return _Fit(-log_alpha, model, free, 2)


@kernel
def _propose(series: _Series) -> int:
    """Fill `trial` with all the shifts that white noise could not explain."""
    sums, trial, finest = series.sums, series.trial, series.table[RAW, 0]
    n = len(sums) - 1
    for octave in range(series.table.shape[1]):
        series.curve[HAAR, octave], series.curve[FREEDOM, octave] = math.log(finest), n
    count = scan_windows(sums, series.curve, 0.0, trial, series.spare)
    if count == 2:
        trial[1], trial[2] = best_split(sums, 0, n, 0, n), n
        count += split_gain(sums, trial[0], trial[1], n) > finest * math.log(n)
    relocate(sums, trial, count)
    return count


@allocating_kernel
def _evidence_for_none(series: _Series) -> float:
    table, spare = series.table, series.spare
    spare[0], spare[1] = 0, len(series.sums) - 1
    plain = net_evidence(series.sums, spare[:2], series.floor, table, series.net)
    no_curve = np.empty((3, 0))
    return plain + fit_noise(table[RAW], table[LEFT], series.models, series.priors, no_curve)[0]


@kernel
def _room_for_dates(series: _Series, count: int) -> float:
    """ln of the number of sets that fit about as well, with each shift dated a little otherwise."""
    sums, edges, room = series.sums, series.trial, 0.0
    for j in range(1, count - 1):
        early, late = edges[j] - edges[j - 1], edges[j + 1] - edges[j]
        rise = (sums[edges[j + 1]] - sums[edges[j]]) / late
        rise -= (sums[edges[j]] - sums[edges[j - 1]]) / early
        variance = series.table[NET, min(_DATING_OCTAVE, int(math.log2(min(early, late))) - 1)]
        room += math.log1p(
            min(_DATE_WIDTH * variance / (rise * rise + 1e-300), min(early, late) / 8)
        )
    return room * max(1.0 - _FEW / max(count - 2, 1), 0.0)


@allocating_kernel
def _weigh(
    series: _Series, count: int, plain: float, best: _Fit, curve: np.ndarray
) -> tuple[float, _Fit]:
    """The evidence for the `trial` set, and the better of it and `best`, which `curve` follows."""
    table = series.table
    evidence = net_evidence(series.sums, series.trial[:count], series.floor, table, series.net)
    evidence -= plain
    evidence += math.lgamma(count - 1.0) - (count - 2) * math.log(len(series.sums) - 1)
    evidence += _room_for_dates(series, count)
    if evidence > best.evidence and count > 2:
        fit, model, free = fit_noise(
            table[NET], table[LEFT], series.models, series.priors, series.curve
        )
        evidence += fit
        if evidence > best.evidence:
            _copy_curve(series.curve, curve)
            return evidence, _Fit(evidence, model, free, count)
    return evidence, best


@allocating_kernel
def _weigh_thinnings(
    series: _Series, count: int, plain: float, best: _Fit, curve: np.ndarray
) -> _Fit:
    """Weigh the `trial` set and ever smaller parts of it, until the evidence falls away."""
    peak = -np.inf
    while True:
        evidence, best = _weigh(series, count, plain, best, curve)
        peak = max(peak, evidence)
        if count <= 3 or not (evidence > peak - _GIVE_UP or peak < 0.0):
            return best
        keep = (count - 2) // 4 if evidence < -_GIVE_UP else 2 * (count - 2) // 3
        count = _thin(series.sums, series.trial, count, 2 + max(1, keep), series.scores)


@allocating_kernel
def _fit_and_search(
    series: _Series, log_alpha: float, curve: np.ndarray, raw_curve: np.ndarray, edges: np.ndarray
) -> tuple[int, _Fit]:
    """Search under the best fit of the noise, and refit net of what is found, while that pays."""
    best = raw = _fit_raw(series, log_alpha, curve)
    _copy_curve(curve, raw_curve)
    count, plain = _propose(series), np.nan
    if count > 2:
        plain = _evidence_for_none(series)
        best = _weigh_thinnings(series, count, plain, best, curve)
    size, may_disown = 2, True
    for _ in range(_MOST_ROUNDS):
        size = search(series.sums, curve, log_alpha, edges, series.spare, series.scores)
        # The search can disown the set that the noise was fitted net of, as it does the stairs
        # that fit a sawtooth. What it finds must then earn a net fit by itself.
        disowned = may_disown and 2 * (size - 2) < best.edges - 2
        if not disowned and (size == 2 or size == best.edges):
            break
        plain = _evidence_for_none(series) if math.isnan(plain) else plain
        rival = raw if disowned else best
        copy_edges(edges, size, series.trial)
        _, best = _weigh(series, size, plain, rival, curve)
        if not best.evidence > rival.evidence:
            if not disowned:
                break
            _copy_curve(raw_curve, curve)
            may_disown = False
    return size, best


@kernel
def _report(
    sums: np.ndarray,
    curve: np.ndarray,
    edges: np.ndarray,
    least_log_p: float,
    work: np.ndarray,
    found: np.ndarray,
) -> None:
    """Give each shift its p-value, then its date."""
    scores = work[1]
    score_changes(sums, curve, edges, len(edges), -np.inf, scores)
    for j in range(1, len(edges) - 1):
        found[j - 1]["log_p"] = max(scores[j], least_log_p)
    for j in range(1, len(edges) - 1):
        edges[j], first, last = date_shift(sums, curve, edges[j - 1], edges[j], edges[j + 1], work)
        found[j - 1]["place"], found[j - 1]["first"], found[j - 1]["last"] = edges[j], first, last


@allocating_kernel
def find_level_shifts(
    rows: np.ndarray,
    log_alpha: float,
    wanted: int,
    models: np.ndarray,
    priors: np.ndarray,
    work: np.ndarray,
    found: np.ndarray,
    noise: np.ndarray,
) -> np.ndarray:
    """Find each row's shifts, or exactly `wanted` if that is not negative. Returns their numbers.

    `found[row]` receives a CHANGE for each, and `noise[row]` the NOISE. `work` is
    WORK_ROWS × (n + 1) scratch: NumPy's arrays come in huge pages, and Numba's do not.
    """
    n = rows.shape[1]
    octaves = int(math.log2(n)) + 1
    numbers = np.zeros(len(rows), np.int64)
    sums, net, scores = work[4], work[0], work[1]
    lists = np.empty((3, n // MIN_SIDE + 2), np.int64)
    edges, trial, spare = lists[0], lists[1], lists[2]
    table = np.zeros((TABLE_ROWS, octaves))
    curves = np.zeros((3, 3, octaves + SPARE_OCTAVES))
    curve, raw_curve, net_curve = curves[0], curves[1], curves[2]
    for row in range(len(rows)):
        unit, floor = running_sums(rows[row], sums)
        series = _Series(sums, floor, table, models, priors, trial, spare, net, scores, net_curve)
        size, fit = _fit_and_search(series, log_alpha, curve, raw_curve, edges)
        if wanted >= 0:
            size = force_count(sums, curve, wanted, edges, size, scores)
        # A test against the net noise cannot be surer than the evidence for that noise.
        least_log_p = -fit.evidence if fit.edges > 2 else -np.inf
        _report(sums, curve, edges[:size], least_log_p, work, found[row])
        numbers[row] = size - 2
        noise[row]["model"], noise[row]["free"] = fit.model, fit.free
        noise[row]["finest"] = unit * math.exp(0.5 * curve[HAAR, 0])
    return numbers
