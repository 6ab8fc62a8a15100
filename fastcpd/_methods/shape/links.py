"""Links each cycle of a waveform to the cycles that hold the best matches for its parts."""

from typing import NamedTuple

import numpy as np

from fastcpd_kernels._shape.neighbours import (
    NEIGHBOURS,
    POINTS,
    TICKETS,
    fill_subsequences,
    find_neighbours,
)

_WEIGHTS = 1 / (1 + 0.5 * np.arange(NEIGHBOURS))
_PHASES = 40  # Starts in a cycle at which a match is tried.
_AT_ONCE = 256  # Queries, which then stay in the fastest cache.
_SHORTEST_WHOLE = 24
_GOLDEN = 0.6180339887
_TICKETS = np.argsort(np.arange(TICKETS) ** 2 * _GOLDEN % 1)
_HOLDERS = np.argsort(_TICKETS)
_FEW_BLOCKS = 20


class Links(NamedTuple):
    counts: np.ndarray  # Blocks × blocks.
    band: int  # Blocks this close are not compared: they share samples, or are alike anyway.
    places: np.ndarray  # The middle of each subsequence that sought matches,
    neighbours: np.ndarray  # and the blocks that it found.

    def leanings(self, sides: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """The subsequences between two places, in order, and their neighbours' total of `sides`."""
        chosen = np.flatnonzero((self.places >= first) & (self.places < last))
        chosen = chosen[np.argsort(self.places[chosen], kind="stable")]
        return self.places[chosen], sides[self.neighbours[chosen]] @ _WEIGHTS[
            : self.neighbours.shape[1]
        ]


def pooled(each: list[Links]) -> Links:
    """Of several channels, as if their subsequences were all of one series."""
    if len(each) == 1:
        return each[0]
    counts, bands, places, neighbours = zip(*each, strict=True)
    return Links(
        np.sum(counts, axis=0), bands[0], np.concatenate(places), np.concatenate(neighbours)
    )


def phase_step(cycle: int) -> int:
    """The samples between the starts at which a match is tried."""
    return -(-cycle // _PHASES)


def moving_means(x: np.ndarray, length: int) -> np.ndarray:
    sums = np.append(0, x).cumsum()
    return (sums[length:] - sums[:-length]) / length


def _views(x: np.ndarray, cycle: int) -> list[tuple[np.ndarray, int, float]]:
    """What is compared: a series, a length, and the typical sizes below which size counts too."""
    whole = min(max(cycle, _SHORTEST_WHOLE), len(x) // 8)
    detail = min(max(POINTS, cycle // 8), whole)
    return [
        (x, whole, 0.0),
        (x, detail, 1.0),
        (np.gradient(x), max(4, min(cycle, whole) // 2), 0.0),
    ]


def _table(x: np.ndarray, length: int, keep: float, starts: np.ndarray) -> np.ndarray:
    """The subsequences that are centred on `starts`."""
    gap = -(-length // POINTS)
    offsets = np.arange(0, length, gap)
    x = np.concatenate([x[length // 2 : 0 : -1], x, x[-2 : -length - gap - 2 : -1]])
    if gap > 1:
        x = moving_means(x, gap)
    sample = x[(np.arange(200) * _GOLDEN % 1 * starts.max()).astype(int)[:, None] + offsets]
    typical = sample.var(axis=1).mean() * len(offsets)
    table = np.empty((starts.size, POINTS + 1), np.float32)
    fill_subsequences(x, starts.ravel(), offsets, (keep + 1e-6) * typical + 1e-18, table)
    return table.reshape(*starts.shape, -1)


def _neighbours(table: np.ndarray, queries: np.ndarray, homes: np.ndarray, band: int) -> np.ndarray:
    blocks, count = len(table), max(1, min(NEIGHBOURS, len(table) // 4))
    padded = np.arange(-(-len(homes) // _AT_ONCE) * _AT_ONCE).reshape(-1, _AT_ONCE) % len(homes)
    keys, best = padded * 197 % TICKETS, np.empty(_AT_ONCE, np.float32)
    matches = np.empty((len(padded), count + 1, _AT_ONCE))
    for some, key, out in zip(padded, keys, matches, strict=True):
        columns = np.ascontiguousarray(queries[some].T)
        find_neighbours(table, columns, homes[some], band, _TICKETS[:blocks], key, best, out)
    tickets = (matches[:, :count].astype(np.int64) & (TICKETS - 1)) ^ keys[:, None]
    return _HOLDERS[tickets].transpose(0, 2, 1).reshape(-1, count)[: len(homes)]


def link(x: np.ndarray, cycle: int, width: int, queries: int) -> Links:
    """`x` is of about unit size. Each block of `width` samples asks `queries` times a view."""
    blocks, step = len(x) // width, phase_step(cycle)
    band, own = int(blocks >= _FEW_BLOCKS), np.arange(blocks)
    # Each block is offset at random, or the starts that are tried would beat against the cycle.
    firsts = width * own + (step * (own**2 * _GOLDEN % 1)).astype(int)
    starts = firsts[:, None] + np.arange(0, width - step + 1, step)
    queries, views = min(queries, starts.shape[1]), _views(x, cycle)
    homes, places, neighbours = own.repeat(queries), [], []
    for j, view in enumerate(views):
        table = _table(*view, starts)
        # Blocks ask at different phases, so that none seems special for where it begins.
        turns = np.tile(np.arange(queries), blocks) + (homes * _GOLDEN + j / len(views)) % 1
        asked = (turns * starts.shape[1] / queries).astype(int)
        places.append(starts[homes, asked])
        own = table[homes, asked, :POINTS]
        if not j:
            # Between samples, or a steady cycle would match best where the sampling fell alike.
            later = table[homes, np.minimum(asked + 1, starts.shape[1] - 1), :POINTS]
            shares = (np.arange(len(homes)) ** 2 * _GOLDEN % 1).astype(np.float32)[:, None]
            own = (own + shares * (later - own)).round()
        neighbours.append(_neighbours(table, own, homes, band))
    found = np.stack(neighbours)
    weights = np.broadcast_to(_WEIGHTS[: found.shape[2]], found.shape).ravel()
    counts = np.bincount((found + blocks * homes[:, None]).ravel(), weights, blocks * blocks)
    counts = counts.reshape(blocks, blocks)
    return Links(counts + counts.T, band, np.concatenate(places), np.concatenate(neighbours))
