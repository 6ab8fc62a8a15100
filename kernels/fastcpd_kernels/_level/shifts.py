"""Level shifts in noise whose dependence is fitted from the same data.

Shifts inflate a noise fit, and removing chance shifts deflates it. So the noise is fitted net of
a set of shifts only when the evidence for that set, noise refitted, pays for it with a wide
margin. Marginal shifts are always tested against noise that was fitted with them left in.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, summing_kernel
from .._numerics.outliers import clip_outliers
from .dates import date_shift
from .evidence import LEFT, NET, RAW, TABLE_ROWS, net_evidence
from .noise_fit import FREEDOM, HAAR, SPARE_OCTAVES, fit_noise, haar_variances
from .pvalues import MIN_SIDE, best_split, split_gain
from .search import (
    copy_edges,
    drop_weakest,
    force_count,
    relocate,
    scan_windows,
    score_changes,
    search,
)

WORK_ROWS = 5
_SHIFT_FREE = 4.0  # An octave with fewer coefficients than this is mostly the shift under test.
_MOST_ROUNDS = 64
_GIVE_UP = 50.0  # In ln evidence below the best set so far.


@summing_kernel
def _mean_and_spread(values: np.ndarray, origin: float) -> tuple[float, float]:
    total = spread = 0.0
    for t in range(len(values)):
        total += values[t] - origin
        spread += abs(values[t] - origin)
    return total / len(values), spread / len(values)


@kernel
def running_sums(x: np.ndarray, sums: np.ndarray) -> tuple[float, float]:
    """Sum `x`, outliers clipped, centred and rescaled; return the unit and a variance floor."""
    values = sums[1:]
    clip_outliers(x, values)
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
    limit = 0.0
    while size > target:
        least = np.inf
        for j in range(1, size - 1):
            gain = split_gain(sums, edges[j - 1], edges[j], edges[j + 1])
            scores[j] = -gain
            least = min(least, gain)
        limit = max(1.3 * limit, 1.3 * least)
        size = drop_weakest(scores, -limit, edges, size, target)
    relocate(sums, edges, size)
    return size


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
    """Find each row's shifts, or exactly `wanted` of them if that is not negative.

    `found[row, j]` receives (date, ln p, first and last date of the 95% interval), and
    `noise[row]` (likeliest model, free octaves, finest Haar deviation). Returns their numbers.
    `work` is WORK_ROWS × (n + 1) scratch: NumPy's arrays come in huge pages, and Numba's do not.
    """
    n = rows.shape[1]
    octaves = int(math.log2(n)) + 1
    numbers = np.zeros(len(rows), np.int64)
    sums, net, scores = work[4], work[0], work[1]
    lists = np.empty((3, n // MIN_SIDE + 2), np.int64)
    edges, trial, spare = lists[0], lists[1], lists[2]
    table = np.zeros((TABLE_ROWS, octaves))
    raw, coefficients = table[RAW], table[LEFT]
    size = 2
    curve = np.zeros((3, octaves + SPARE_OCTAVES))
    other = np.zeros((3, octaves + SPARE_OCTAVES))
    first = np.zeros((3, octaves + SPARE_OCTAVES))
    for row in range(len(rows)):
        unit, floor = running_sums(rows[row], sums)
        haar_variances(sums, floor, raw)
        for octave in range(octaves):
            terms = n / (2 << octave)
            coefficients[octave] = terms if terms >= _SHIFT_FREE or octave == 0 else 0.0
            other[HAAR, octave], other[FREEDOM, octave] = math.log(raw[0]), n
        _, model, free = fit_noise(raw, coefficients, models, priors, curve)
        first_model, first_free = model, free
        for octave in range(curve.shape[1]):
            for kind in range(len(curve)):
                first[kind, octave] = curve[kind, octave]

        # Sets to try: all that white noise could not explain, thinned by stages; then what the
        # search finds, for as long as that improves.
        count = scan_windows(sums, other, 0.0, trial, spare)
        if count == 2:
            trial[1], trial[2] = best_split(sums, 0, n, 0, n), n
            count += split_gain(sums, trial[0], trial[1], n) > raw[0] * math.log(n)
        relocate(sums, trial, count)
        best, peak, plain, thinning, tried = -log_alpha, -np.inf, np.nan, count > 2, 2
        disowned = settled = False
        for _ in range(_MOST_ROUNDS):
            if not thinning:
                size = search(sums, curve, log_alpha, edges, spare, scores)
                count = copy_edges(edges, size, trial)
                # The search can disown the set that the noise was fitted net of, as it does the
                # stairs that fit a sawtooth. What it finds must then earn a net fit by itself.
                disowned = 2 * (count - 2) < tried - 2 and not settled
                best = -log_alpha if disowned else best
                if not disowned and (count == 2 or count == tried):
                    break
            if math.isnan(plain):
                spare[0], spare[1] = 0, n
                plain = net_evidence(sums, spare[:2], floor, table, net)
                plain += fit_noise(raw, coefficients, models, priors, other)[0]
            evidence = net_evidence(sums, trial[:count], floor, table, net) - plain
            evidence += math.lgamma(count - 1.0) - (count - 2) * math.log(n)
            improved = False
            if evidence > best and count > 2:
                fit, own, own_free = fit_noise(table[NET], coefficients, models, priors, other)
                evidence += fit
                improved = evidence > best
                if improved:
                    best, model, free, tried = evidence, own, own_free, count
                    curve, other = other, curve
            peak = max(peak, evidence)
            if thinning and count > 3 and (evidence > peak - _GIVE_UP or peak < 0.0):
                keep = (count - 2) // 4 if evidence < -_GIVE_UP else 2 * (count - 2) // 3
                count = _thin(sums, trial, count, 2 + max(1, keep), scores)
            elif thinning or improved:
                thinning = False
            elif disowned:
                curve, first, model, free = first, curve, first_model, first_free
                tried, settled = 2, True
            else:
                break

        if wanted >= 0:
            size = force_count(sums, curve, wanted, edges, size, scores)
        score_changes(sums, curve, edges, size, -np.inf, scores)
        for j in range(1, size - 1):
            # A test against the net noise cannot be surer than the evidence for that noise.
            found[row, j - 1, 1] = max(scores[j], -best) if best > -log_alpha else scores[j]
        for j in range(1, size - 1):
            edges[j], low, high = date_shift(
                sums, curve, edges[j - 1], edges[j], edges[j + 1], work
            )
            found[row, j - 1, 0], found[row, j - 1, 2], found[row, j - 1, 3] = edges[j], low, high
        numbers[row] = size - 2
        noise[row, 0], noise[row, 1] = model, free
        noise[row, 2] = unit * math.exp(0.5 * curve[HAAR, 0])
    return numbers
