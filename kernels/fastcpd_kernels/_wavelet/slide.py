"""Wavelet moments and their Tsallis entropy in a sliding window.

One undecimated transform serves every window, and is decimated as far as the step allows. Sums
only ever add, so an outlier leaves no trace once it has left the window. A window uses the
coefficients that `pywt.wavedec` would give it whose support lies wholly inside.
"""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inlined, kernel, summing_kernel

_RADIX = 4
_TILE = 256  # Windows whose moments fit the L1 cache together.
_BLOCK = 5120  # Samples between the first and last window start of a block.


@kernel
def coefficient_count(window: int, taps: int, level: int) -> int:
    """How many coefficients of this level lie inside a window."""
    return (window >> level) - (taps - 2) + ((taps - 2) >> level)


@kernel
def level_count(window: int, taps: int) -> int:
    levels = 0
    while coefficient_count(window, taps, levels + 1) > 0:
        levels += 1
    return levels


@inlined
def _small_power(value: float, power: int) -> float:
    """value^power for powers below 8, without a loop that would stop vectorisation."""
    square = value * value
    result = (value if power & 1 else 1.0) * (square if power & 2 else 1.0)
    return result * (square * square if power & 4 else 1.0)


@inlined
def _whole_power(value: float, power: int) -> float:
    """value^power for powers below 64."""
    eighth = _small_power(value * value, 4)
    return _small_power(value, power & 7) * _small_power(eighth, power >> 3)


@inlined
def _filter(
    source: np.ndarray,
    hop: int,
    gap: int,
    filters: np.ndarray,
    smooth: np.ndarray,
    detail: np.ndarray,
) -> None:
    """One level of the transform. The details are sums of differences: a constant gives zero.

    Haar's come out already squared, which saves its most common use a pass.
    """
    low, first, second = filters[0, 0], source, source[gap:]
    next_low, next_high = filters[0, 1], filters[1, 1]
    for t in range(len(smooth)):
        a, b = first[np.uint64(t * hop)], second[np.uint64(t * hop)]
        smooth[t] = low * a + next_low * b
        detail[t] = (next_high * (b - a)) ** 2 if filters.shape[1] == 2 else next_high * (b - a)
    for tap in range(2, filters.shape[1]):
        second, next_low, next_high = source[tap * gap :], filters[0, tap], filters[1, tap]
        for t in range(len(smooth)):
            a, b = first[np.uint64(t * hop)], second[np.uint64(t * hop)]
            smooth[t] += next_low * b
            detail[t] += next_high * (b - a)


@kernel
def _raise(values: np.ndarray, power: float) -> None:
    whole = int(power)
    if whole == power and whole < 64:
        for t in range(len(values)):
            values[t] = _whole_power(abs(values[t]), whole)
    else:
        for t in range(len(values)):
            values[t] = abs(values[t]) ** power


@kernel
def _add_runs(terms: np.ndarray, count: int, gap: int, weight: float, out: np.ndarray) -> None:
    """out[t] = weight · Σ terms[t + k·gap] over k < count, which is 1, 2 or 4."""
    a, b, c, d = terms, terms[gap:], terms[2 * gap :], terms[3 * gap :]
    if count == 4:
        for t in range(len(out)):
            out[t] = weight * ((a[t] + b[t]) + (c[t] + d[t]))
    elif count == 2:
        for t in range(len(out)):
            out[t] = weight * (a[t] + b[t])
    else:
        for t in range(len(out)):
            out[t] = weight * a[t]


@summing_kernel
def _add_directly(
    terms: np.ndarray, count: int, gap: int, hop: int, weight: float, out: np.ndarray
) -> None:
    """out[w] += weight · Σ terms[w·hop + k·gap] over k < count."""
    if hop == 1:
        for k in range(count):
            part = terms[k * gap :]
            for w in range(len(out)):
                out[w] += weight * part[w]
    else:
        for w in range(len(out)):
            total = 0.0
            for k in range(count):
                total += terms[np.uint64(w * hop + k * gap)]
            out[w] += weight * total


@kernel
def _window_means(work: np.ndarray, count: int, gap: int, hop: int, out: np.ndarray) -> None:
    """out[w] = the mean of work[0, w·hop + k·gap] over k < count, by sums of sums in `work`."""
    weight = 1.0 / count
    evenly = count & (count - 1) == 0
    if not (evenly and hop == 1):
        for w in range(len(out)):
            out[w] = 0.0
    side = 0
    while count:
        if evenly and hop == 1 and count <= _RADIX:
            _add_runs(work[side], count, gap, weight, out)
            return
        odd = count if count < _RADIX else count % _RADIX
        _add_directly(work[side], odd, gap, hop, weight, out)
        terms, count = work[side, odd * gap :], count // _RADIX
        side = 1 - side
        if count and gap == 1 and hop % _RADIX == 0:
            # No window starts inside a run, so only whole runs need their sums.
            hop //= _RADIX
            for t in range((len(out) - 1) * hop + count):
                total = 0.0
                for k in range(_RADIX):
                    total += terms[np.uint64(t * _RADIX + k)]
                work[side, t] = total
        elif count:
            size = (len(out) - 1) * hop + (count - 1) * gap * _RADIX + 1
            _add_runs(terms, _RADIX, gap, 1.0, work[side, :size])
            gap *= _RADIX


@kernel
def _block_moments(
    x: np.ndarray,
    window: int,
    step: int,
    filters: np.ndarray,
    p: float,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` (levels × block capacity) for every window of `x`."""
    taps = filters.shape[1]
    windows = (len(x) - window) // step + 1
    size, spacing = len(x), 1
    for t in range(size):
        work[0, t] = x[t]
    for level in range(1, len(out) + 1):
        gap = (1 << level - 1) // spacing
        # PyWavelets' grid begins (taps - 2) mod 2^level samples into the window.
        skip = gap * ((taps - 2) >> level - 1 & 1)
        source = work[(level - 1) % 2, skip:]
        size -= skip + (taps - 1) * gap
        if step % (1 << level) == 0:
            size, spacing = (size + 1) // 2, 2 * spacing
            _filter(source, 2, gap, filters, work[level % 2, :size], work[2])
        else:
            _filter(source, 1, gap, filters, work[level % 2, :size], work[2])
        if taps > 2 or p != 2.0:
            _raise(work[2, :size], p if taps > 2 else 0.5 * p)
        count, apart = coefficient_count(window, taps, level), (1 << level) // spacing
        _window_means(work[2:], count, apart, step // spacing, out[level - 1, :windows])


@kernel
def _entropies(
    moments: np.ndarray, first: int, q: float, inverse: np.ndarray, out: np.ndarray
) -> None:
    """Normalised Tsallis entropy of the columns from `first` on; 1 for a window with no energy."""
    levels, size, whole = len(moments), len(out), int(q)
    for w in range(size):
        inverse[w] = out[w] = 0.0
    for level in range(levels):
        own = moments[level, first:]
        for w in range(size):
            inverse[w] += own[w]
    for w in range(size):
        inverse[w] = 1.0 / inverse[w]
    for level in range(levels):
        own = moments[level, first:]
        if q == 1.0:
            for w in range(size):
                share = own[w] * inverse[w]
                out[w] += share * math.log(share) if share > 0.0 else 0.0
        elif whole == q and whole < 8:
            for w in range(size):
                out[w] += _small_power(own[w] * inverse[w], whole)
        elif whole == q and whole < 64:
            for w in range(size):
                out[w] += _whole_power(own[w] * inverse[w], whole)
        else:
            for w in range(size):
                out[w] += (own[w] * inverse[w]) ** q
    top, scale = (
        (0.0, 1.0 / math.log(levels)) if q == 1.0 else (1.0, 1.0 / (1.0 - levels ** (1.0 - q)))
    )
    for w in range(size):
        out[w] = 1.0 if inverse[w] == np.inf else (top - out[w]) * scale + 0.0


@allocating_kernel
def _aligned(rows: int, length: int) -> np.ndarray:
    """Scratch rows that start on cache lines, so that no vector load straddles two."""
    length = length // 8 * 8 + 8
    cells = np.empty(rows * length + 8)
    skip = np.int64(-np.int64(cells.ctypes.data) % 64 // 8)
    return cells[skip : skip + rows * length].reshape(rows, length)


@allocating_kernel
def slide_wavelet(
    rows: np.ndarray,
    window: int,
    step: int,
    filters: np.ndarray,
    p: float,
    q: float,
    out: np.ndarray,
) -> None:
    """Fill `out` (rows × windows × columns): the entropy, or each level's moment if q is 0.

    `filters` holds the low-pass and high-pass taps in the order in which they meet the samples.
    """
    levels = level_count(window, filters.shape[1])
    per_block = 1 if step > window else min(max(_BLOCK, 2 * window) // step, out.shape[1])
    work = _aligned(4, (per_block - 1) * step + window)
    moments = _aligned(levels, per_block)
    for row in range(len(rows)):
        for first in range(0, out.shape[1], per_block):
            size = min(per_block, out.shape[1] - first)
            x = rows[row, first * step : (first + size - 1) * step + window]
            _block_moments(x, window, step, filters, p, work, moments)
            if q > 0.0:
                for tile in range(0, size, _TILE):
                    _entropies(moments, tile, q, work[0], work[1, tile : min(tile + _TILE, size)])
                for w in range(size):
                    out[row, np.uint64(first + w), 0] = work[1, w]
            else:
                for w in range(size):
                    for level in range(levels):
                        out[row, first + w, level] = moments[level, w]
