"""Which channels, pairs of channels and combinations of them are worth a test."""

import math

import numpy as np

from fastcpd_kernels._numerics.outliers import REACH, clip_outliers

from ..._core.input import frozen
from ..._core.threads import spans
from .features import Family

_MOST_PAIRS = 66
_MOST_SCREENED = 1500  # Channels. Their pairs are held at once.
_OPENING, _COMMON = 1 << 12, 0.015
_PARTS = 8


def varying(rows: np.ndarray) -> np.ndarray:
    """The rows that are not constant."""
    return np.flatnonzero(
        [abs(row[0] - row[-1]) > 0 or np.fmin.reduce(row) < np.fmax.reduce(row) for row in rows]
    )


def tamed(rows: np.ndarray) -> np.ndarray:
    """With lone outliers pulled in. Where they are common they are the noise, and mostly stay."""
    out, rows = np.empty(rows.shape), frozen(rows)
    for values, target in zip(rows, out, strict=True):
        clip_outliers(values, REACH, target)
        if (
            np.count_nonzero(values[:_OPENING] != target[:_OPENING])
            > _COMMON * min(len(values), _OPENING) + 2
        ):
            gaps = values - target
            limit = np.quantile(np.abs(gaps[:_OPENING]), 1 - _COMMON)
            target += gaps.clip(-limit, limit)
    return out


def _all_pairs(count: int) -> np.ndarray:
    first, second = np.triu_indices(count, 1)
    return np.column_stack([first, second, np.zeros_like(first)])


def _likeliest_pairs(rows: np.ndarray) -> np.ndarray:
    """Those whose product differs most between the two sides of a few dates."""
    n, total = rows.shape[1], rows @ rows.T
    sizes = np.sqrt(np.diag(total)) + 1e-150
    before, peaks = np.zeros_like(total), np.zeros_like(total)
    for start, stop in spans(n, -(-n // _PARTS))[:-1]:
        before += rows[:, start:stop] @ rows[:, start:stop].T
        gaps = np.abs(before - stop / n * total) / math.sqrt(stop * (n - stop))
        np.maximum(peaks, gaps, out=peaks)
    pairs = _all_pairs(len(rows))
    peaks = (n * peaks / sizes / sizes[:, None])[pairs[:, 0], pairs[:, 1]]
    return pairs[np.sort(np.argsort(-peaks.round(9), kind="stable")[: _MOST_PAIRS // 2])]


def pair_family(rows: np.ndarray, share: float) -> tuple[np.ndarray, Family]:
    """The pairs of centred `rows` to test: all of a few, or else the likeliest of many."""
    count = min(len(rows), _MOST_SCREENED)
    among = count * (count - 1) // 2
    if among <= _MOST_PAIRS:
        return _all_pairs(count), Family(among, share / 2, share / 2)
    pairs = _likeliest_pairs(rows[:count])
    return pairs, Family(len(pairs), share, 0.0, among)


def decorrelating(rows: np.ndarray, power: float) -> np.ndarray:
    """The noise's correlation matrix to the minus `power`, to apply to `rows`.

    It has no rows if the channels are nearly unrelated, or too many for the samples.
    """
    count, n = rows.shape
    stride = (n // max(1 << 12, 40 * count)) | 1
    if count == 1 or n < 8 * count:
        return np.empty((0, count))
    moves = rows[:, 1::stride] - rows[:, :-1:stride]
    limits = 4 * np.abs(moves).mean(axis=1, keepdims=True) + 1e-150
    moves = (moves / limits).clip(-1, 1)
    products = moves @ moves.T
    sizes = np.sqrt(np.diag(products)) + 1e-12
    related = products / sizes / sizes[:, None]
    # By chance alone a smooth channel would lend its drift to all the others.
    related[np.abs(related) < 3 / math.sqrt(moves.shape[1])] = 0.0
    values, vectors = np.linalg.eigh(related)
    if values[0] > 0.6 * (1 - math.sqrt(1.5 * count / moves.shape[1])) ** 2:
        return np.empty((0, count))
    values = np.abs(values) + 0.01 + count / moves.shape[1]
    return (vectors * values**-power) @ vectors.T / (sizes * limits[:, 0]) * math.sqrt(n)


def summaries(rows: np.ndarray) -> np.ndarray:
    """The mean of centred `rows`, and their leading components, each of unit size.

    Their squares show a change of correlation that is faint in each of many pairs.
    """
    sample = rows[:, :: 1 + rows.shape[1] // 2048]
    basis = np.cos(np.outer(np.arange(len(rows)) + 0.5, np.arange(3)) * (math.pi / len(rows)))
    for _ in range(8):
        basis = np.linalg.qr(sample @ (sample.T @ basis))[0]
    combined = np.vstack([rows.mean(axis=0), basis.T @ rows])
    return combined / (np.sqrt((combined * combined).mean(axis=1, keepdims=True)) + 1e-150)
