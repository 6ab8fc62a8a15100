"""Stretches far wilder than the rest, which would set the noise for all. They are fitted apart."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.findings import Move
from ..._core.timeline import Clock
from ..atoms import Rules
from ..outline import Change, Outline
from .outliers import clipped

_SHORTEST_SERIES = 300
_WILD = 6.0  # Deviations, for a move that is left once lone outliers are pulled in.
_MOVES, _WITHIN = 4, 16  # So many wild moves within so many samples. A pulse has two.
_MOST = 0.3  # Of the series. More than this is the noise itself.
_WORTH_A_FIT = 60  # Samples.


def burst_mask(values: np.ndarray, rules: Rules) -> np.ndarray | None:
    mask = _wild_stretches(values, rules) if len(values) >= _SHORTEST_SERIES else None
    if mask is not None and rules.logs and values.min() > 0:  # It may only have grown.
        return _wild_stretches(np.log(values), rules)
    return mask


def _wild_stretches(values: np.ndarray, rules: Rules) -> np.ndarray | None:
    tamed, deviation = clipped(values, rules)
    wild = np.flatnonzero(np.abs(np.diff(tamed)) > _WILD * deviation)
    firsts, lasts = wild[: 1 - _MOVES], wild[_MOVES - 1 :]
    close = lasts - firsts <= _WITHIN
    if not close.any():
        return None
    marks = np.zeros(len(values) + 1, np.int64)
    np.add.at(marks, firsts[close] + 1, 1)
    np.add.at(marks, lasts[close] + 1, -1)
    mask = marks.cumsum()[:-1] > 0
    return mask if mask.mean() <= _MOST else None


def _displaced(inside: np.ndarray, low: float, high: float, log_rate: float) -> list[Change]:
    """The edges of a stretch that lies mostly to one side of the calm band, by a sign test.

    Wilder swings about the same level leave at most half the samples on either side, and a walk of
    such signs rises by k with chance about 2^-k or less wherever it starts.
    """
    for beyond in (inside > high, inside < low):
        walk = np.append(0, np.where(beyond, 1, -1).cumsum())
        stop = int((walk - np.minimum.accumulate(walk)).argmax())
        start = int(walk[: stop + 1].argmin())
        length, lead = stop - start, int(walk[stop] - walk[start])
        if lead > 0:
            share = (length + lead) / (2 * length)
            entropy = -sum(own * math.log(own) for own in (share, 1 - share) if own)
            log_p = length * (entropy - math.log(2)) + math.log(2 * len(inside) / length)
            if log_p < log_rate:
                level, middle = float(np.median(inside[start:stop])), (low + high) / 2
                moves = Move("level", middle, level), Move("level", level, middle)
                pairs = zip((start, stop), moves, strict=True)
                return [Change(at, "level", log_p, at - 2, at + 2, move) for at, move in pairs]
    return []


def around_bursts(
    values: np.ndarray,
    mask: np.ndarray,
    clock: Clock,
    rules: Rules,
    fit: Callable[[np.ndarray, Clock, Rules], Outline],
) -> Outline:
    """`fit` of the calm samples, with the bursts as gaps; then what happened in each burst."""
    n, kept = len(values), np.flatnonzero(~mask)
    times = np.arange(float(n)) if clock.times is None else clock.times
    calm = fit(values[kept], clock._replace(times=times[kept]), rules)
    changes = [own.among(kept) for own in calm.changes]
    raw, bursts = (
        clipped(values, rules)[0],
        np.flatnonzero(np.diff(mask, prepend=False)).reshape(-1, 2),
    )
    log_tests = math.log(len(bursts))
    for start, stop in bursts.tolist():
        inside, sides = raw[start:stop], (raw[max(0, start - 9) : start], raw[stop : stop + 9])
        before, after = (float(np.median(own)) for own in sides)
        band = _WILD * float(np.median(np.abs(np.diff(np.concatenate(sides)))))
        low, high = min(before, after) - band, max(before, after) + band
        across = [own for own in changes if own.place == stop and own.kind == "level"]
        changes = [own for own in changes if own not in across]
        if edges := _displaced(inside, low, high, math.log(rules.alpha) - log_tests):
            moved = [own.moved(start, log_tests) for own in edges]
            changes += [
                own._replace(first=max(own.first, 1), last=min(own.last, n - 1)) for own in moved
            ]
        else:
            # A step across the gap came when the burst's samples changed sides.
            nearer = np.append(
                0, np.sign(np.abs(inside - after) - np.abs(inside - before)).cumsum()
            )
            changes += [own._replace(place=start + int(nearer.argmax())) for own in across]
        if stop - start >= _WORTH_A_FIT and not (edges or across):
            own = replace(rules, alpha=rules.alpha * (stop - start) / n, periods=(), logs=False)
            inner = fit(values[start:stop], Clock(), own).changes
            changes += [change.moved(start, math.log(n / (stop - start))) for change in inner]

    fitted = np.interp(times, times[kept], calm.adjusted - calm.residual)
    adjusted = np.log(raw.clip(min=values[kept].min() / 9)) if calm.logged else raw
    adjusted[kept] = calm.adjusted
    return replace(
        calm,
        changes=sorted({own.place: own for own in changes}.values(), key=lambda own: own.place),
        adjusted=adjusted,
        residual=adjusted - fitted,
        transients=kept[calm.transients],
        doubt=calm.doubt and calm.doubt._replace(place=int(kept[calm.doubt.place])),
    )
