"""The size of the noise that a fit leaves, in blocks of samples."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, twinned
from .._contrast.residuals import remove_local_means
from .._numerics.arrays import (
    add_scaled,
    dot,
    extremes,
    product,
    rescale,
    rescaled,
    sum_of,
)
from .._numerics.elementary import log_in_place
from .prepare import OPENING, every, places_apart

_BLOCK, _WIDEST_BLOCK = 12, 48  # Samples. Blocks widen again once there are so many:
_MANY_BLOCKS = 1 << 13
_QUIETEST = 0.02  # Of the mean size. A stretch with no noise at all has no logarithm.
_LOCAL = 20  # Samples on each side.
_FEWEST_EVENTS = 12


@inner_kernel
def _unit_sized(values: np.ndarray) -> np.ndarray:
    low, high = extremes(values)
    return rescaled(values, 1.0 / max(-low, high, 1e-300), 0.0)


@allocating_kernel
def local_noise(noise: np.ndarray) -> np.ndarray:
    """Without its slow part. Empty if it is all in a handful of samples."""
    opening = _unit_sized(noise[:OPENING])
    squares, pairs = product(opening, opening), product(opening[1:], opening[:-1])
    events = sum_of(squares) ** 2 / (dot(squares, squares) + 1e-300)
    if len(noise) <= OPENING and events < min(_FEWEST_EVENTS, len(noise) / _FEWEST_EVENTS):
        return noise[:0]
    # Long-memory noise strays from its mean for long spells, which would pass for more variance.
    if sum_of(pairs) > 0.05 * sum_of(squares) + 2.5 * math.sqrt(dot(pairs, pairs)):
        noise = rescaled(noise, 1.0, 0.0)
        remove_local_means(noise, _LOCAL)
    return noise


@inner_kernel
def block_width(n: int) -> int:
    return max(3, min(int(math.sqrt(n)) // 5, _BLOCK), min(n // _MANY_BLOCKS, _WIDEST_BLOCK))


def _block_sums(values: np.ndarray, width: int, sizes: bool, out: np.ndarray) -> None:
    blocks = values[: len(out) * width].reshape(-1, width)
    out[:] = (np.abs(blocks) if sizes else blocks).sum(axis=1)


@twinned(_block_sums, sums=True)
def block_sums(values: np.ndarray, width: int, sizes: bool, out: np.ndarray) -> None:
    for block in range(len(out)):
        part, total = values[block * width :], 0.0
        for t in range(width):
            total += abs(part[t]) if sizes else part[t]
        out[block] = total


@inner_kernel
def log_sizes(noise: np.ndarray, width: int) -> np.ndarray:
    sizes = np.empty(len(noise) // width)
    block_sums(noise, width, True, sizes)
    rescale(sizes, sizes, len(sizes) / max(sum_of(sizes), 1e-290), _QUIETEST)
    log_in_place(sizes)
    return sizes


@allocating_kernel
def find_pulses(noise: np.ndarray) -> np.ndarray:
    """The middles of runs of 8 to 256 samples whose sum is far beyond the usual one of so many."""
    sums, cut = np.empty(len(noise) // 4), math.sqrt(2 * math.log(len(noise))) + 0.9
    block_sums(noise, 4, False, sums)
    for octave in range(min(6, int(math.log2(len(noise))) - 8)):
        pairs = rescaled(sums[1:], 1.0, -2 * sum_of(sums) / len(sums))
        add_scaled(pairs, sums, 1.0)
        far = places_apart(
            pairs, np.zeros(len(pairs)), cut * math.sqrt(dot(pairs, pairs) / len(pairs))
        )
        if len(far):
            for j in range(len(far)):
                far[j] = (far[j] + 1) * 4 << octave
            return far
        sums = every(pairs, 2)
    return np.zeros(0, np.int64)
