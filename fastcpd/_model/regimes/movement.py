"""Activities in a recording whose channels swing smoothly, as the joints of a body do.

It has next to no noise, so the model of the level would take each stroke for a change. Here a
regime is a cloud of positions and speeds, and a whole swing counts as one observation.
"""

import math

import numpy as np

from fastcpd_kernels._partition.costs import NORMAL, segment_cost
from fastcpd_kernels._partition.search import Search, extend

from ..outline import memory

_SMOOTH = 0.7  # The least correlation of one move with the next.
_FEWEST_SWINGS = 60
_MOST_BLOCKS, _MOST_DIRECTIONS = 512, 6
_BLUR = 0.05  # Of the whole variance: less is too faint to see, and is added to every regime's.


def swing_length(values: np.ndarray) -> float:
    """The samples in which a channel typically moves by its deviation; 0 unless most swing."""
    if values.shape[1] < 2 * _FEWEST_SWINGS:
        return 0.0
    lengths = []
    for number, row in enumerate(values):
        if memory(moves := np.diff(row)) > _SMOOTH:
            lengths.append(row.std() / moves.std())
        elif number + 1 - len(lengths) > len(values) / 4:
            return 0.0
    swing = float(np.median(lengths))
    return swing if _FEWEST_SWINGS * swing <= values.shape[1] else 0.0


def _cloud(values: np.ndarray) -> np.ndarray:
    """Positions and speeds of unit size, of the channels or of their leading combinations."""
    values = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    if len(values) > _MOST_DIRECTIONS:
        values = np.linalg.eigh(values @ values.T)[1][:, -_MOST_DIRECTIONS:].T @ values
    cloud = np.vstack([values, np.gradient(values, axis=1)])
    return (cloud / (cloud.std(axis=1, keepdims=True) + 1e-12)).T


def _partition(values: np.ndarray, swing: float) -> tuple[np.ndarray, float]:
    """The best edges, and what they gain beyond their price, in multiples of the price of one."""
    cloud, n = _cloud(values), values.shape[1]
    width, size = max(round(swing / 2), -(-n // _MOST_BLOCKS), 1), cloud.shape[1]
    blocks = cloud[: n // width * width].reshape(-1, width, size)
    products = np.einsum("bti,btj->bij", blocks, blocks)[:, *np.tril_indices(size)]
    table = np.zeros((len(blocks) + 1, size + products.shape[1]))
    np.cumsum(np.hstack([blocks.sum(axis=1), products]) / width, axis=0, out=table[1:])
    parameters, looks = size * (size + 3) / 2, math.log(n / swing)
    penalty = swing / width * (parameters + 2 * math.sqrt(parameters * looks) + 2 * looks)
    shortest = max(round(8 * swing / width), 2)
    costs, breaks = np.full(len(table), np.inf), np.zeros(len(table), np.int64)
    costs[0], work = 0.0, np.full((size + 1, size), _BLUR)
    # No candidate is ruled out early, since the blur breaks the inequality that would allow it.
    search = Search(NORMAL, shortest, len(blocks), penalty, 0.0)
    extend(table, search, work, costs, costs, breaks, np.empty(len(table)), 0, len(table))
    edges = [int(breaks[-1])]
    while edges[-1]:
        edges.append(int(breaks[edges[-1]]))
    gain = segment_cost(NORMAL, table, 0, len(blocks), work) + penalty - costs[-1]
    return width * np.array(edges[-2::-1], np.int64), gain / penalty


def activity_edges(values: np.ndarray, swing: float) -> np.ndarray:
    """Where one activity gives way to the next, in channels × samples.

    Smooth noise swells and fades by chance. So the edges must gain far more than they do in a
    copy whose phases are scrambled, which has the same spectra and no regimes.
    """
    edges, gain = _partition(values, swing)
    if len(edges) < 2:
        return edges[:0]
    spectra = np.fft.rfft(values)
    spectra *= np.exp(2j * np.pi * np.random.default_rng(0).random(spectra.shape[1]))
    chance = _partition(np.fft.irfft(spectra), swing)[1]
    return edges if gain > 2 * chance + 2 else edges[:0]
