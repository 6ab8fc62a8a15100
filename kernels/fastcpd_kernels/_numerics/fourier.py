"""Fourier and cosine transforms of any length, for compiled code, which cannot call NumPy's.

A complex vector is two rows, the real and the imaginary, so that loops over it vectorise.
"""

import functools
import math

import numpy as np

from .._compiling.decorators import allocating_kernel, inner_kernel, kernel, summing_kernel, twinned
from .arrays import copy_into

_LARGEST_RADIX = 150  # Beyond it, three transforms of a smooth length are quicker.


def _roots(order: int, count: int) -> np.ndarray:
    angles = np.arange(count) * (-2 * np.pi / order)
    return np.array([np.cos(angles), np.sin(angles)])


@twinned(_roots, allocates=True, inner=True)
def roots_of_unity(order: int, count: int) -> np.ndarray:
    """exp(-2πik / order) for k below `count`, as products of two short tables."""
    roots, block = np.empty((2, count)), int(math.sqrt(count)) + 1
    real, imaginary, turn = roots[0], roots[1], -2.0 * math.pi / order
    for k in range(min(block, count)):
        real[k], imaginary[k] = math.cos(k * turn), math.sin(k * turn)
    for start in range(block, count, block):
        c, s = math.cos(start * turn), math.sin(start * turn)
        later_real, later_imaginary = real[start:], imaginary[start:]
        for k in range(min(block, count - start)):
            later_real[k] = c * real[k] - s * imaginary[k]
            later_imaginary[k] = s * real[k] + c * imaginary[k]
    return roots


@inner_kernel
def smooth_length(least: int) -> int:
    """One that is quick to transform, and at most a quarter longer."""
    size = 1
    while 8 * size < least:
        size *= 2
    return size * -(-least // size)


@kernel
def _radix(length: int) -> int:
    """Four if that divides it, or else its least prime factor."""
    if length % 4 == 0:
        return 4
    radix = 2
    while length % radix and radix * radix <= length:
        radix += 1
    return length if length % radix else radix


@summing_kernel
def _four_ways(
    old: np.ndarray, new: np.ndarray, length: int, run: int, stride: int, roots: np.ndarray
) -> None:
    """A pass of radix four, in a quarter of the steps that a pass of any radix would take."""
    x, y, u, v = old[0], old[1], new[0], new[1]
    gap, step = np.uint64(length * run), np.uint64(run)
    for row in range(length):
        c1, s1 = roots[0, row * stride], roots[1, row * stride]
        c2, s2 = c1 * c1 - s1 * s1, 2.0 * c1 * s1
        c3, s3 = c1 * c2 - s1 * s2, c1 * s2 + s1 * c2
        for t in range(run):
            a, at = np.uint64(row * run + t), np.uint64(4 * row * run + t)
            b, c, d = a + gap, a + gap + gap, a + gap + gap + gap
            x0, y0, x1, y1 = x[a] + x[c], y[a] + y[c], x[a] - x[c], y[a] - y[c]
            x2, y2, x3, y3 = x[b] + x[d], y[b] + y[d], y[b] - y[d], x[d] - x[b]
            u[at], v[at] = x0 + x2, y0 + y2
            at += step
            u[at], v[at] = c1 * (x1 + x3) - s1 * (y1 + y3), s1 * (x1 + x3) + c1 * (y1 + y3)
            at += step
            u[at], v[at] = c2 * (x0 - x2) - s2 * (y0 - y2), s2 * (x0 - x2) + c2 * (y0 - y2)
            at += step
            u[at], v[at] = c3 * (x1 - x3) - s3 * (y1 - y3), s3 * (x1 - x3) + c3 * (y1 - y3)


@summing_kernel
def _down_columns(work: np.ndarray, side: int, length: int, roots: np.ndarray) -> int:
    """Stockham's transform of each column of `work[side]`, seen as a table of `length` rows.

    Returns the side of `work` that holds the result.
    """
    n = work.shape[2]
    run = n // length
    while length > 1:
        radix, stride = _radix(length), n // length
        length //= radix
        if radix == 4:
            _four_ways(work[side], work[1 - side], length, run, stride, roots)
        for row in range(length * (radix != 4)):
            for q in range(radix):
                at, root = (radix * row + q) * run, q * row * stride
                real, imaginary = work[1 - side, 0, at:], work[1 - side, 1, at:]
                for j in range(radix):
                    source, c, s = (row + j * length) * run, roots[0, root], roots[1, root]
                    a, b = work[side, 0, source:], work[side, 1, source:]
                    for t in range(run):
                        x, y = c * a[t] - s * b[t], s * a[t] + c * b[t]
                        real[t], imaginary[t] = (x + real[t], y + imaginary[t]) if j else (x, y)
                    root += q * length * stride
                    root -= n if root >= n else 0
        run, side = run * radix, 1 - side
    return side


@allocating_kernel
def _in_two_passes(z: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Down the columns of a nearly square table, and then along its rows."""
    n, height = z.shape[1], 1
    while height * height * _radix(n // height) <= n and height < n:
        height *= _radix(n // height)
    height = n if n & (n - 1) == 0 else height  # Passes of radix four need no long rows.
    width, work = n // height, np.empty((2, 2, n))
    copy_into(work[0, 0], z[0])
    copy_into(work[0, 1], z[1])
    side = _down_columns(work, 0, height, roots)
    source, target = work[side], work[1 - side]
    if width == 1:
        return source
    for column in range(width):
        for row in range(height):
            old, new = np.uint64(row * width + column), np.uint64(column * height + row)
            c, s = roots[0, np.uint64(row * column)], roots[1, np.uint64(row * column)]
            target[0, new] = c * source[0, old] - s * source[1, old]
            target[1, new] = s * source[0, old] + c * source[1, old]
    return work[_down_columns(work, 1 - side, width, roots)]


@kernel
def _multiply(z: np.ndarray, factors: np.ndarray, sign: float, size: float) -> None:
    """As far as both go; conjugate the product if `sign` is -1, and scale it by `size`."""
    real, imaginary, c, s = z[0], z[1], factors[0], factors[1]
    for k in range(min(len(real), len(c))):
        x, y = real[k] * c[k] - imaginary[k] * s[k], real[k] * s[k] + imaginary[k] * c[k]
        real[k], imaginary[k] = size * x, size * sign * y


@allocating_kernel
def _by_chirps(z: np.ndarray) -> np.ndarray:
    """Bluestein's transform: a convolution with a chirp, at a length that has small factors."""
    n, size = z.shape[1], smooth_length(2 * z.shape[1])
    halves, chirp, square = roots_of_unity(2 * n, 2 * n), np.empty((2, n)), 0
    padded, back = np.zeros((2, size)), np.zeros((2, size))
    for k in range(n):
        chirp[0, k] = back[0, k] = back[0, -k] = halves[0, square]
        chirp[1, k] = halves[1, square]
        back[1, k] = back[1, -k] = -halves[1, square]
        padded[0, k], padded[1, k] = z[0, k], z[1, k]
        square += 2 * k + 1
        square -= 2 * n if square >= 2 * n else 0
    _multiply(padded, chirp, 1.0, 1.0)
    roots = roots_of_unity(size, size)
    spectrum = _in_two_passes(padded, roots)
    _multiply(spectrum, _in_two_passes(back, roots), -1.0, 1.0 / size)
    result = _in_two_passes(spectrum, roots)
    for k in range(n):
        result[1, k] = -result[1, k]
    _multiply(chirp, result, 1.0, 1.0)
    return chirp


def _by_numpy(z: np.ndarray) -> np.ndarray:
    result = np.fft.fft(z[0] + 1j * z[1])
    return np.array([result.real, result.imag])


@twinned(_by_numpy, allocates=True, inner=True)
def fourier(z: np.ndarray) -> np.ndarray:
    rest = n = z.shape[1]
    while rest > 1 and _radix(rest) <= min(_LARGEST_RADIX, max(7, n // rest * 4)):
        rest //= _radix(rest)
    return _in_two_passes(z, roots_of_unity(n, n)) if rest == 1 else _by_chirps(z)


@twinned(lambda x, size: np.abs(np.fft.rfft(x, size)) ** 2, allocates=True, inner=True)
def power_spectrum(x: np.ndarray, size: int) -> np.ndarray:
    """Of `x`, padded with zeros to `size`, up to the middle frequency."""
    z, power = np.zeros((2, size)), np.empty(size // 2 + 1)
    copy_into(z[0, : len(x)], x)
    z = fourier(z)
    for k in range(len(power)):
        power[k] = z[0, k] * z[0, k] + z[1, k] * z[1, k]
    return power


@twinned(lambda rows: np.fft.irfft(rows), allocates=True, inner=True)
def cosine_series(rows: np.ndarray) -> np.ndarray:
    """The inverse transforms of one or two real spectra of like size, each up to its middle."""
    size = 2 * (rows.shape[1] - 1)
    z = np.zeros((2, size))
    for row in range(len(rows)):
        for k in range(rows.shape[1]):
            z[row, k] = z[row, -k] = rows[row, k] * (1.0 / size)
    return fourier(z)[: len(rows)]


@functools.lru_cache(maxsize=16)
def _half_turns(n: int) -> np.ndarray:
    return math.sqrt(2 / n) * np.exp(np.arange(n // 2 + 1) * (-0.5j * np.pi / n))


def _to_cosines(x: np.ndarray) -> np.ndarray:
    n = x.shape[-1]
    z = np.fft.rfft(np.concatenate([x[..., ::2], x[..., 1::2][..., ::-1]], -1)) * _half_turns(n)
    return np.concatenate([z.real[..., 1:], -z.imag[..., (n - 1) // 2 : 0 : -1]], -1)


@twinned(_to_cosines, allocates=True, inner=True)
def to_cosines(x: np.ndarray) -> np.ndarray:
    """The orthonormal cosine transform, without coefficient 0, which is the mean.

    From Python, it and its inverse take the last axis of any array.
    """
    n = len(x)
    z = np.zeros((2, n))
    for t in range(n):
        z[0, n - 1 - t // 2 if t % 2 else t // 2] = x[t]
    z = fourier(z)
    _multiply(z, roots_of_unity(4 * n, n), 1.0, math.sqrt(2.0 / n))
    return z[0, 1:]


def _from_cosines(coefficients: np.ndarray) -> np.ndarray:
    n = coefficients.shape[-1] + 1
    z = np.zeros((*coefficients.shape[:-1], n // 2 + 1), complex)
    z[..., 1:] = coefficients[..., : n // 2] - 1j * coefficients[..., ::-1][..., : n // 2]
    mixed = np.fft.irfft(z / _half_turns(n), n)
    x = np.empty(mixed.shape)
    x[..., ::2], x[..., 1::2] = mixed[..., : (n + 1) // 2], mixed[..., : (n - 1) // 2 : -1]
    return x


@twinned(_from_cosines, allocates=True, inner=True)
def from_cosines(coefficients: np.ndarray) -> np.ndarray:
    n = len(coefficients) + 1
    z, x = np.zeros((2, n)), np.empty(n)
    copy_into(z[0, 1:], coefficients)
    _multiply(z, roots_of_unity(4 * n, n), 1.0, math.sqrt(2.0 / n))
    z = fourier(z)
    for t in range(n):
        x[t] = z[0, n - 1 - t // 2 if t % 2 else t // 2]
    return x
