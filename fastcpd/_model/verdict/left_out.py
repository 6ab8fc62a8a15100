"""What happened in the samples that the fit left out."""

import math

import numpy as np

from fastcpd_kernels._numerics.tails import log_f_tail
from fastcpd_kernels._structure.opening import opening_decay
from fastcpd_kernels._structure.prepare import OPENING

from ..._core.findings import Move
from ..outline import Change
from ..prepare.ties import Outage

HEAVY_TAILS = 4.0  # Student's degrees of freedom, for a few samples that stand far out.
_BESIDE = 8  # Samples that show the level on each side of a stretch.


def outage_edges(values: np.ndarray, live: np.ndarray, outages: list[Outage]) -> list[Change]:
    """Each is a step if it is beyond the usual move of the `live` values, or else a calm."""
    usual, edges = float(np.quantile(np.abs(np.diff(live[:OPENING])), 0.9)), {}
    for start, stop, log_p in outages:
        for at in {start, stop} - {0, len(values)}:
            sides = values[max(0, at - _BESIDE) : at], values[at : at + _BESIDE]
            before, after = (float(side.mean()) for side in sides)
            if min(abs(after - before), abs(values[at] - values[at - 1])) > usual:
                edges[at] = Change(at, "level", log_p, at, at, Move("level", before, after))
            else:
                move = Move("std", *(float((side - side[0]).std()) for side in sides))
                edges[at] = Change(at, "variance", log_p, at, at + (at == start), move)
    return sorted(edges.values())


def end_of_decay(values: np.ndarray) -> Change | None:
    """Where a decay at the very start has settled."""
    end, level, height = opening_decay(values)
    if not end:
        return None
    log_p = log_f_tail(2 * height**2, 1.0, HEAVY_TAILS)
    move = Move("level", float(values[:end].mean()), level)
    return Change(end, "level", log_p, end - end // 3, min(end + end // 2, len(values) - 1), move)


def dated_in_gap(change: Change, values: np.ndarray, kept: np.ndarray) -> Change:
    """A step across left-out samples came when they changed sides."""
    at = int(kept.searchsorted(change.place))
    if change.kind != "level" or (start := int(kept[at - 1]) + 1) == change.place:
        return change
    sides = kept[max(0, at - 5) : at], kept[at : at + 5]
    before, after = (
        np.abs(values[start : change.place] - np.median(values[side])) for side in sides
    )
    votes = np.append(0, np.sign((after - before) / (after + before + 1e-300)).cumsum())
    return change._replace(place=start + int(votes.argmax()))


def displaced(values: np.ndarray, start: int, stop: int, log_rate: float) -> list[Change]:
    """The edges of the part of a burst that lies mostly to one side of the calm, by a sign test.

    Wilder swings about the same level leave at most half the samples on either side, and a walk of
    such signs rises by k with chance about 2^-k or less wherever it starts.
    """
    if (1 - (stop - start)) * math.log(2) >= log_rate:  # Not even if all were on one side.
        return []
    inside, sides = (
        values[start:stop],
        (values[:start][-_BESIDE - 1 :], values[stop:][: _BESIDE + 1]),
    )
    levels = [float(np.median(side)) for side in sides if len(side)]
    low, high = min(levels), max(levels)
    band = 6 * float(np.median(np.abs(np.diff(np.concatenate(sides)))))
    for beyond in (inside > high + band, inside < low - band):
        walk = np.append(0, np.where(beyond, 1, -1).cumsum())
        last = int((walk - np.minimum.accumulate(walk)).argmax())
        first = int(walk[: last + 1].argmin())
        if (lead := int(walk[last] - walk[first])) > 0:
            length = last - first
            shares = (length + lead) / (2 * length), (length - lead) / (2 * length)
            entropy = -sum(share * math.log(share) for share in shares if share)
            log_p = length * (entropy - math.log(2)) + math.log(2 * len(inside) / length)
            if log_p < log_rate:
                level, calm = float(np.median(inside[first:last])), (low + high) / 2
                rise, fall = Move("level", calm, level), Move("level", level, calm)
                return [
                    Change(at, "level", log_p, max(at - 2, 1), min(at + 2, len(values) - 1), move)
                    for at, move in ((start + first, rise), (start + last, fall))
                    if at < len(values) - 2
                ]
    return []
