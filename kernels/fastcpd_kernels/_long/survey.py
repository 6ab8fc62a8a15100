"""One vectorised pass over a piece: how large each contrast usually is, and how large at most."""

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel, summing_kernel

# A sample itself; a sample against its two neighbours; then windows of 4, 8, … 256 samples against
# the next as long. Those move by a quarter of their length, as in the search for shifts.
VALUE, SPIKE, STEP, CONTRASTS = 0, 1, 2, 9
MEAN_SQUARE, PEAK = 0, 1
BLOCK = 256
_TILE, _OVERLAP = 32 * BLOCK, 2 * BLOCK
_RUN = 1024  # Squares that are held at once.


@summing_kernel
def _fill_squares(x: np.ndarray, contrast: int, out: np.ndarray) -> float:
    a, b, c, d, e, f, g, h = x, x[1:], x[2:], x[3:], x[4:], x[5:], x[6:], x[7:]
    total = 0.0
    if contrast == VALUE:
        for t in range(len(out)):
            out[t] = square = a[t] ** 2
            total += square
    elif contrast == SPIKE:
        for t in range(len(out)):
            out[t] = square = (2.0 * b[t] - (a[t] + c[t])) ** 2
            total += square
    else:
        for t in range(len(out)):
            out[t] = square = ((e[t] + f[t] + g[t] + h[t]) - (a[t] + b[t] + c[t] + d[t])) ** 2
            total += square
    return total


@kernel
def _highest(bits: np.ndarray, highest: int) -> int:
    for t in range(len(bits)):
        highest = max(highest, bits[t])
    return highest


@kernel
def _add_pairs(x: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(out)):
        out[t] = x[np.uint64(2 * t)] + x[np.uint64(2 * t + 1)]


@kernel
def _subtract(x: np.ndarray, centre: float, out: np.ndarray) -> None:
    for t in range(len(out)):
        out[t] = x[t] - centre


@allocating_kernel
def survey(x: np.ndarray, centre: float, centred: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The MEAN_SQUARE and the PEAK square of each of the CONTRASTS of `x` less its `centre`.

    That goes to `centred`, and its mean in each whole BLOCK to `means`.
    """
    found, counts = np.zeros((2, CONTRASTS)), np.zeros(CONTRASTS)
    squares, room = np.empty(_RUN), np.empty(_TILE + _OVERLAP)
    # As integers, squares keep their order and their maximum vectorises.
    bits, peaks = squares.view(np.int64), found[PEAK].view(np.int64)
    for start in range(0, len(x), _TILE):
        sums, places = centred[start : start + _TILE + _OVERLAP], _TILE
        _subtract(x[start:], centre, sums)
        for contrast in range(CONTRASTS):
            if contrast > STEP:
                size, places = len(sums) // 2, places // 2
                _add_pairs(sums, room[size : 2 * size])
                sums = room[size : 2 * size]
            count = min(places, len(sums) - (0, 2, 7)[min(contrast, STEP)])
            for first in range(0, count, _RUN):
                size = min(_RUN, count - first)
                total = _fill_squares(sums[first:], contrast, squares[:size])
                found[MEAN_SQUARE, contrast] += total
                peaks[contrast] = _highest(bits[:size], peaks[contrast])
                counts[contrast] += size
        for block in range(min(places, len(sums)) // 4):
            own = sums[4 * block :]
            means[start // BLOCK + block] = (own[0] + own[1] + own[2] + own[3]) / BLOCK
    for contrast in range(CONTRASTS):
        found[MEAN_SQUARE, contrast] /= counts[contrast]
    return found
