"""Runs of equal values that are not chance, in which only the first sample says anything."""

import math
from typing import NamedTuple

import numpy as np

from fastcpd_kernels._structure.prepare import OPENING, SHORTEST_OUTAGE

FEWEST_READINGS = 16  # Fewer constant stretches than this are segments.


class Outage(NamedTuple):
    """A stuck sensor. A season or a slope stops there, which no model of the rest could follow."""

    start: int
    stop: int
    log_p: float


def _run_starts(values: np.ndarray) -> np.ndarray:
    return np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)


def reading_places(values: np.ndarray, edges_wanted: bool = False) -> np.ndarray | None:
    """Where each new reading comes, in a series that holds one until the next; else None.

    With `edges_wanted`, a square wave is left as it is.
    """
    opening = values[:OPENING]
    if not FEWEST_READINGS <= np.count_nonzero(opening[1:] != opening[:-1]) < 0.6 * len(opening):
        return None
    starts = _run_starts(opening)
    # Counts and rounded values repeat by chance, and keep coming back to where they were.
    levels = opening[starts]
    returns = np.mean(levels[2:] == levels[:-2])
    if edges_wanted and returns == 1:
        return None
    if (hold := int(np.gcd.reduce(np.diff(starts[1:])))) > 1:
        whole = _run_starts(values)[1:]
        if not (np.diff(whole) % hold).any():
            return np.unique(np.append(0, np.arange(whole[0] % hold, len(values), hold)))
    if np.median(np.diff(starts)) >= 2 and returns < 0.1:
        return _run_starts(values)
    return None


def table_readings(rows: np.ndarray) -> np.ndarray | None:
    """As `reading_places`, if all channels are held alike."""
    first = reading_places(rows[0])
    if first is None or not all(np.isin(_run_starts(row), first).all() for row in rows[1:]):
        return None
    return first


def joined_up(rows: np.ndarray) -> np.ndarray:
    """With a line from each held reading to the next, since the steps between them mean nothing."""
    joined = rows
    for row, values in enumerate(rows):
        if (readings := reading_places(values)) is not None and len({*values[readings[:99]]}) > 4:
            joined = rows.copy() if joined is rows else joined
            joined[row] = np.interp(np.arange(len(values)), readings, values[readings])
    return joined


def outages(values: np.ndarray, alpha: float) -> list[Outage]:
    """The runs that are too long for how often their value otherwise repeats."""
    same = values[1:] == values[:-1]
    # A run that is long enough covers four whole bytes of these, wherever it starts.
    if not (same[: len(same) // 4 * 4].view(np.uint32) == 0x01010101).any():
        return []
    starts = _run_starts(values)
    lengths = np.diff(starts, append=len(values))
    short = lengths < SHORTEST_OUTAGE
    live = int(lengths[short].sum())
    usual = (live - np.count_nonzero(short) + 1) / (live + 2)
    if live < 3 * SHORTEST_OUTAGE:
        return []
    which = np.unique(values[starts], return_inverse=True)[1]
    repeats, seen = (np.bincount(which, short * count) for count in (lengths - 1, lengths))
    chances = np.maximum(repeats / (seen + 4), usual)[which]
    logs = math.log(len(values)) + (lengths - 1) * np.log(chances)
    # A value that often repeats is one at which the series rests, such as zero.
    stuck = ~short & (logs < math.log(alpha)) & (chances <= 0.2)
    columns = (column[stuck].tolist() for column in (starts, starts + lengths, logs))
    return list(map(Outage, *columns)) if stuck.sum() < FEWEST_READINGS else []
