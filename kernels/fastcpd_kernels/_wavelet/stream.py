"""Haar wavelet-Tsallis entropy (p = 2, full depth) of one window, or a sample at a time."""

import math

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel

_WINDOW, _Q, _SEEN = range(3)
_ENERGIES = 4  # Where the levels' energies begin, in the state's first row.
_HALF_ROOT = math.sqrt(0.5)


@kernel
def _tsallis(energies: np.ndarray, q: float) -> float:
    total = spread = 0.0
    for level in range(len(energies)):
        total += energies[level]
    if not math.isfinite(total):
        raise ValueError("the samples hold a NaN or an infinity, or their squares overflow")
    if total == 0.0:
        return 1.0
    for level in range(len(energies)):
        share = energies[level] / total
        spread += share**q if q != 1.0 else -share * math.log(max(share, 1e-300))
    if q == 1.0:
        return spread / math.log(len(energies))
    return (1.0 - spread) / (1.0 - len(energies) ** (1.0 - q))


@allocating_kernel
def haar_tsallis_entropy(x: np.ndarray, q: float) -> float:
    """Compute the wavelet-Tsallis entropy of one window, with the Haar wavelet.

    Args:
        x: The samples, as a 1-D array.
        q: The index of the Tsallis entropy.

    Returns:
        A number from 0 to 1.

    Raises:
        ValueError: A sample is not finite, or an argument is outside its range.

    Examples:
        >>> kernels.haar_tsallis_entropy(np.ones(16), 5.0)
        1.0
    """
    if len(x) < 4 or not q > 0.0:
        raise ValueError("x needs at least 4 samples, and q must be positive")
    smooth, energies = np.empty(len(x)), np.zeros(int(math.log2(len(x))))
    for t in range(len(x)):
        smooth[t] = x[t]
    for level in range(len(energies)):
        size = len(x) >> (level + 1)
        for t in range(size):
            a, b = smooth[2 * t], smooth[2 * t + 1]
            energies[level] += 0.5 * (a - b) ** 2 / size
            smooth[t] = (a + b) * _HALF_ROOT
    return _tsallis(energies, q)


@allocating_kernel
def wavelet_state(window: int, q: float) -> np.ndarray:
    """Make a state for the wavelet-Tsallis entropy of the latest samples.

    Args:
        window: How many of the latest samples count: a power of two.
        q: The index of the Tsallis entropy.

    Returns:
        An opaque state, which belongs to one thread.

    Raises:
        ValueError: An argument is outside its range.

    Examples:
        >>> state = kernels.wavelet_state(256, 5.0)
    """
    if window < 4 or window & (window - 1) or not q > 0.0:
        raise ValueError("window must be a power of two from 4 up, and q must be positive")
    levels = int(math.log2(window))
    state = np.zeros((1 + 2 * levels, 2 * window))
    state[0, _WINDOW], state[0, _Q] = window, q
    return state


@kernel
def wavelet_update(state: np.ndarray, value: float) -> float:
    """Take in one sample. Allocates nothing.

    Each level keeps a binary tree of its squared coefficients, so nothing is ever subtracted and an
    outlier leaves no trace.

    Args:
        state: From `wavelet_state`.
        value: The next sample.

    Returns:
        The window's entropy, or NaN until the window is full.

    Raises:
        ValueError: The sample is not finite.

    Examples:
        >>> kernels.wavelet_update(kernels.wavelet_state(256, 5.0), 1.0)
        nan
    """
    if not math.isfinite(value):
        raise ValueError("value is a NaN or an infinity")
    window, seen, levels = int(state[0, _WINDOW]), int(state[0, _SEEN]), len(state) // 2
    state[0, _SEEN] += 1.0
    for level in range(levels):
        delays, tree, half = state[1 + 2 * level], state[2 + 2 * level], 1 << level
        earlier = delays[seen & (half - 1)]
        delays[seen & (half - 1)] = value
        # The ring's cells are the leaves; those a multiple of 2·half apart share a root.
        node, size, base = seen & (window - 1), window, 0
        tree[node] = 0.5 * (earlier - value) ** 2
        while size > 2 * half:
            size //= 2
            node &= size - 1
            tree[base + 2 * size + node] = tree[base + node] + tree[base + size + node]
            base += 2 * size
        state[0, _ENERGIES + level] = tree[base + node] * 2 * half / window
        value = (earlier + value) * _HALF_ROOT
    if seen + 1 < window:
        return np.nan
    return _tsallis(state[0, _ENERGIES : _ENERGIES + levels], state[0, _Q])
