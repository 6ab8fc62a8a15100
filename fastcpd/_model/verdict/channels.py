"""A test of dynamics, made of each channel and of all together, as one list of changes."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._core.threads import map_chunks
from ..._results.traits import FORM, traits_of
from ..outline import Change
from ..search.contrast import pvalues_from_logs
from .events import merge_channels
from .moved import moved_channels

_TOGETHER = 0.5  # Of alpha. The channels share the rest.
_SHOWN = 1 << 14  # Samples on each side that describe a change.


def named(rows: Rows, changes: list[Change], first: int = FORM) -> list[Change]:
    """With the channels whose traits differ across each, from the `first` kind of trait on."""
    edges, squares = [0, *(change.place for change in changes), rows.n], []
    for start, place, stop in zip(edges, edges[1:], edges[2:], strict=False):
        old = traits_of(rows.read_moderate(max(start, place - _SHOWN), place))
        new = traits_of(rows.read_moderate(place, min(stop, place + _SHOWN)))
        z = (new.values - old.values) / (np.hypot(new.errors, old.errors) + 1e-150)
        peaks = np.minimum(np.abs(z[:, first:]), 1e6).max(axis=1) ** 2
        squares.append(np.maximum(peaks - 4, peaks / 5))  # Less what the largest gets by chance.
    result, moved = [], moved_channels(np.array(squares)) if changes else []
    for change, more in zip(changes, moved, strict=True):
        # One channel is always the likeliest, which says nothing beside those that a test named.
        more = () if change.channels and len(more) == 1 else more
        result.append(change._replace(channels=(*dict.fromkeys([*change.channels, *more]),)))
    return result


def _as_changes(
    found: Findings, n: int, share: float, error: int, channels: tuple[int, ...]
) -> list[Change]:
    """A weak change is dated vaguely, and none more exactly than to `error` samples."""
    assert found.pvalues is not None
    changes, edges = [], [0, *found.places.tolist(), n]
    for j, log_p in enumerate(np.log(found.pvalues).tolist()):
        start, place, stop = edges[j : j + 3]
        reach = error + min(place - start, stop - place) * 1.5 / (8 - 2 * log_p)
        move = found.moves[j] if found.moves else None
        log_p -= math.log(share)
        changes.append(
            Change(place, "dynamics", log_p, place - reach, place + reach, move, channels)
        )
    return changes


def in_channels(
    rows: Rows,
    request: Request,
    kind: str,
    find: Callable[[Rows, Request], Findings],
    error: Callable[[Findings], int],
) -> Findings:
    """`find` tests one channel, or several as one. `error` is the least error of its dates."""

    def tested(
        part: Rows, share: float, channels: tuple[int, ...], wanted: int | None = None
    ) -> tuple[Findings, list[Change]]:
        threads = 1 if channels else request.threads
        found = find(
            part, replace(request, alpha=request.alpha * share, n_changes=wanted, threads=threads)
        )
        return found, _as_changes(found, rows.n, share, error(found), channels)

    whole, together = tested(rows, _TOGETHER, ())
    share = (1 - _TOGETHER) / rows.count
    alone = map_chunks(
        lambda row: tested(rows.row(row), share, (row,))[1], range(rows.count), request.threads
    )
    changes = merge_channels(alone, [together])
    if (wanted := request.n_changes) is not None:
        changes = sorted(changes, key=lambda change: change.log_p)[:wanted]
        if len(changes) < wanted:
            changes = tested(rows, _TOGETHER, (), wanted)[1]
        changes.sort(key=lambda change: change.place)
    changes = named(rows, changes)
    return replace(
        whole,
        places=np.array([change.place for change in changes], np.int64),
        kinds=(kind,) * len(changes),
        pvalues=pvalues_from_logs(np.array([change.log_p for change in changes])),
        moves=tuple(change.move for change in changes),
        channels=tuple(change.channels for change in changes),
    )
