"""Changes in the mean of a feature vector whose noise is dependent in an unknown way.

Features arrive as running sums over blocks of samples: `sums[b]` totals the first b blocks.
The statistic is Hotelling's, with a long-run covariance taken from differences of neighbouring
stretches, which a change barely disturbs. docs/ordinal.md describes the whole test.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, summing_kernel
from .._numerics.select import select
from .._numerics.tails import fresh_share, log_f_tail
from .whiten import whiten

MIN_SIDE = 4  # Blocks on each side of a change.
# Columns of a change that was found, then of a segment whose best change is waiting its turn.
BLOCK, LOG_P, REACH, _START, _STOP = range(5)
_WHOLE_SHARE = 0.6  # Of alpha, for splits of the whole segment; the windows share the rest.
_SHORTEST_SCALE, _LONGEST_SCALE = 8.0, 64.0  # Samples.
_BATCHES = 8
_ROUNDING = 1e-9  # Statistics closer than this are tied, and the first wins.
_BURST_ALLOWANCE = 1.5  # A variance from so few batches is this much too high one time in eight.


@summing_kernel
def _statistic(white: np.ndarray, start: int, split: int, stop: int) -> float:
    share = (split - start) / (stop - start)
    total = 0.0
    for k in range(white.shape[1]):
        gap = white[split, k] - white[start, k] - share * (white[stop, k] - white[start, k])
        total += gap * gap
    return total / (share * (stop - split))


@summing_kernel
def _burstiness(white: np.ndarray, start: int, split: int, stop: int) -> float:
    """The variance within the two sides, along the direction in which they differ."""
    left, right = split - start, stop - split
    variance = norm = 0.0
    for side in range(2):
        first, length = (start, left) if side == 0 else (split, right)
        batches = min(_BATCHES, length)
        for batch in range(1, batches):
            a, b = first + (batch - 1) * length // batches, first + batch * length // batches
            c = first + (batch + 1) * length // batches
            along = norm = 0.0
            for k in range(white.shape[1]):
                change = (white[stop, k] - white[split, k]) / right
                change -= (white[split, k] - white[start, k]) / left
                step = (white[c, k] - white[b, k]) / (c - b) - (white[b, k] - white[a, k]) / (b - a)
                along += change * step
                norm += change * change
            weight = (1.0 - length / (left + right)) / (batches - 1)
            variance += weight * along * along / (1.0 / (b - a) + 1.0 / (c - b))
    return variance / norm if norm > 0.0 else 0.0


@summing_kernel
def _haar_variance(sums: np.ndarray, half: int) -> float:
    total = 0.0
    for t in range(half, len(sums) - half):
        for k in range(sums.shape[1]):
            total += (sums[t + half, k] - 2.0 * sums[t, k] + sums[t - half, k]) ** 2
    return total / (half * (len(sums) - 2 * half))


@kernel
def _covariance_scale(sums: np.ndarray, width: int) -> int:
    """Blocks in each stretch whose differences give the covariance: √length / 2 samples, or more
    while the variance is still building up with length."""
    blocks = len(sums) - 1
    samples = min(max(0.5 * math.sqrt(blocks * width), _SHORTEST_SCALE), _LONGEST_SCALE)
    scale = max(1, int(samples / width + 0.5))
    while 1 < scale <= blocks // 24 and scale * width < _LONGEST_SCALE:
        own = _haar_variance(sums, scale)
        # A fall at the next scale is a cycle cancelling itself, and would hide its variance.
        if (
            own <= 1.25 * _haar_variance(sums, scale // 2)
            or _haar_variance(sums, 2 * scale) < 0.5 * own
        ):
            break
        scale *= 2
    return scale


@kernel
def _best_split(white: np.ndarray, start: int, stop: int, margin: int) -> int:
    best, best_value = (start + stop) // 2, 0.0
    for split in range(start + margin, stop - margin + 1):
        value = _statistic(white, start, split, stop)
        if value > best_value + _ROUNDING:
            best, best_value = split, value
    return best


@allocating_kernel
def _test_segment(
    sums: np.ndarray, width: int, white: np.ndarray, scratch: np.ndarray
) -> tuple[int, float, int]:
    """The likeliest change in one segment: its block, ln p, and the reach of its evidence."""
    blocks = len(sums) - 1
    scale = _covariance_scale(sums, width)
    margin = max(MIN_SIDE, 2 * scale)
    if blocks < 2 * margin:
        return 0, math.inf, 0
    dimensions = whiten(sums, width, scale, white)
    if dimensions == 0.0:
        return blocks // 2, 0.0, blocks
    terms = (0.67 if scale == 1 else 1.4) * (blocks - 2 * scale + 1) / scale
    freedom = max(terms - dimensions + 1.0, 1.0)
    hotelling = freedom / max(terms, dimensions)
    typical = dimensions * (1.0 - 2.0 / (9.0 * dimensions)) ** 3
    octaves = max(1, int(math.log2(blocks / margin)) - 1)

    best_log_p, best_start, best_stop, best_margin = math.inf, 0, blocks, margin
    inflations = np.ones(octaves + 1)
    # One track for each window length, then the last for splits of the whole segment.
    for track in range(octaves + 1):
        whole = track == octaves
        half = margin << track
        count, peak, start, split, stop = 0, 0.0, 0, blocks // 2, blocks
        if not whole and 16 * half <= blocks:
            # Where most windows of this length look changed, that is the noise at this scale.
            for t in range(half, blocks - half + 1, half // 2):
                scratch[count] = _statistic(white, t - half, t, t + half)
                count += 1
            ratio = select(scratch[:count], count // 2) * hotelling / typical
            inflations[track] = max(1.0, ratio / (1.0 + 2.0 / math.sqrt(count * dimensions)))
        elif track > 0:
            inflations[track] = max(inflations[track - 1], inflations[max(0, track - 2)])
        count, t = 0, margin if whole else half
        while t <= blocks - (margin if whole else half):
            first, last = (0, blocks) if whole else (t - half, t + half)
            value = _statistic(white, first, t, last)
            count += 1
            if value > peak + _ROUNDING:
                octave = min(int(math.log2(min(t - first, last - t) / margin)), octaves - 1)
                burst = _burstiness(white, first, t, last) / _BURST_ALLOWANCE
                value /= max(inflations[octave], inflations[min(octave + 1, track)], burst)
                if value > peak + _ROUNDING:
                    peak, start, split, stop = value, first, t, last
            t += max(1, t * (blocks - t) // (4 * blocks)) if whole else half // 4
        peak *= hotelling
        # In many dimensions a peak falls off as one of this lower height would in one.
        height = (
            max(peak - dimensions + 1.0, 1.0) ** 2 / max(peak, 1.0) * freedom / (freedom + peak)
        )
        tests = 1.0 + (count - 1) * fresh_share(height, 0.88 if whole else 0.625)
        share = _WHOLE_SHARE if whole else (1.0 - _WHOLE_SHARE) / octaves
        log_p = log_f_tail(peak, dimensions, freedom) + math.log(tests / share)
        if log_p < best_log_p:
            best_log_p, best_start, best_stop = log_p, start, stop
            best_margin = max(margin, min(split - start, stop - split) // 2)
    split = _best_split(white, best_start, best_stop, best_margin)
    return split, best_log_p, best_stop - best_start


@allocating_kernel
def find_contrasts(
    sums: np.ndarray, width: int, log_alpha: float, most: int, found: np.ndarray
) -> np.ndarray:
    """Best-first binary segmentation of each row of `sums` (rows × blocks + 1 × features).

    A row stops at `most` changes or when no p-value is below alpha. `found[row, j]` receives
    (block, ln p, reach in blocks) of its j-th change, in the order found. Returns their numbers.
    """
    blocks = sums.shape[1] - 1
    numbers = np.zeros(len(sums), np.int64)
    white = np.zeros((blocks + 1, sums.shape[2]))
    scratch = np.zeros(blocks + 1)
    pending = np.zeros((most + 1, 5))
    for row in range(len(sums)):
        pending[0, _START], pending[0, _STOP] = 0, blocks
        size, parent = 1, 0
        while True:
            for entry in range(parent, size, max(1, size - 1 - parent)):
                start, stop = int(pending[entry, _START]), int(pending[entry, _STOP])
                split, log_p, reach = _test_segment(
                    sums[row, start : stop + 1], width, white, scratch
                )
                # A part gets its share of alpha, so that the parts together spend no more.
                pending[entry, LOG_P] = log_p + math.log(blocks / (stop - start))
                pending[entry, BLOCK], pending[entry, REACH] = start + split, reach
            for entry in range(size):
                if pending[entry, LOG_P] < pending[parent, LOG_P]:
                    parent = entry
            if size > most or not pending[parent, LOG_P] < log_alpha:
                break
            for k in (BLOCK, LOG_P, REACH):
                found[row, size - 1, k] = pending[parent, k]
            pending[size, _START], pending[size, _STOP] = (
                pending[parent, BLOCK],
                pending[parent, _STOP],
            )
            pending[parent, _STOP] = pending[parent, BLOCK]
            size += 1
        numbers[row] = size - 1
    return numbers
