"""One pass over a long signal: the changes that each piece shows, and figures for its blocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastcpd_kernels._long.pieces import (
    FIGURES,
    PIECE,
    PIECES_SHARE,
    is_repeat,
    layout,
    piece_start,
    summarise,
)

from ..._core.driver import Request
from ..._core.findings import Findings, Move
from ..._core.input import Rows
from ..._core.progress import progress
from ..._core.threads import map_chunks
from ..._core.views import release_pages
from ..outline import Change

Analyse = Callable[[Rows, Request], Findings]
_SHORTEST_PIECE = 1 << 14
_MOST_TRANSIENTS = 1 << 10  # From each piece.


@dataclass
class Pieces:
    changes: list[Change]
    transients: np.ndarray
    opening: Findings  # Of the first piece.
    notes: tuple[str, ...]
    figures: np.ndarray  # Channels × FIGURES × blocks.
    origins: np.ndarray  # What was taken from each channel's means.
    width: int


def as_changes(found: Findings, values: np.ndarray, share: float) -> list[Change]:
    """With p-values that allow for their test's `share` of alpha."""
    count = len(found.places)
    assert found.pvalues is not None and found.intervals is not None
    moves: Any = found.moves
    if count and not moves:
        starts = np.append(0, found.places)
        sums = np.add.reduceat(values.mean(axis=0) if len(values) > 1 else values[0], starts)
        means = (sums / np.diff(starts, append=values.shape[1])).tolist()
        moves = map(Move, ["level"] * count, means, means[1:])
    bounds = np.where(np.isnan(found.intervals), found.places[:, None], found.intervals).tolist()
    logs = np.minimum(np.log(found.pvalues / share), 0).tolist()
    columns = (
        found.places.tolist(),
        found.kinds,
        logs,
        bounds,
        moves,
        found.channels or [()] * count,
        [0] * count if found.spans is None else found.spans.tolist(),
    )
    return [
        Change(place, kind, log_p, first, last, *rest)
        for place, kind, log_p, (first, last), *rest in zip(*columns, strict=True)
    ]


def read_pieces(rows: Rows, request: Request, analyse: Analyse) -> Pieces:
    """Pieces overlap by their margins, and each reports from half way into them."""
    n, longest = rows.n, max(PIECE >> math.ceil(math.log2(rows.count)), _SHORTEST_PIECE)
    count, width, margin = layout(n, longest)
    starts = [piece_start(n, count, width, piece) for piece in range(count + 1)]
    figures, origins = np.empty((rows.count, FIGURES, n // width)), rows.read(0, 1)[:, 0]
    share = PIECES_SHARE / count
    in_piece = replace(
        request, alpha=request.alpha * PIECES_SHARE / count, n_changes=None, threads=1
    )

    def work(piece: int) -> tuple[list[Change], Findings]:
        start, stop = starts[piece : piece + 2]
        offset = max(start - margin, 0)
        part = rows.part(offset, min(stop + margin, n))
        release_pages(rows.array)
        for row, values in enumerate(part.array):
            out = np.empty((FIGURES, (stop - start) // width))
            summarise(values[start - offset : stop - offset], width, origins[row], out)
            figures[row, :, start // width : stop // width] = out
        found = analyse(part, in_piece)
        changes = [change.moved(offset) for change in as_changes(found, part.array, share)]
        spikes = offset + (found.places[:0] if found.transients is None else found.transients)
        found.transients = spikes[(spikes >= start) & (spikes < stop)][:_MOST_TRANSIENTS]
        advance()
        return [at for at in changes if start - margin // 2 <= at.place < stop + margin // 2], found

    with progress(f"{n:,} samples", count) as advance:
        results = map_chunks(work, range(count), request.threads)
    changes: list[Change] = []
    for start, (own_changes, _) in zip(starts, results, strict=False):
        earlier = changes[-1] if changes else Change(0, "", 0, 0, 0)
        changes += [
            new
            for new in own_changes
            if new.place > earlier.place
            and not (
                earlier.place
                and is_repeat(new.place, new.first, earlier.place, earlier.last, start, margin)
            )
        ]
    opening = results[0][1]
    # A note that names a date or the newest sample is about its own piece.
    notes = tuple(note for note in opening.notes if note in results[-1][1].notes)
    transients = np.concatenate([found.transients for _, found in results])
    return Pieces(changes, transients, opening, notes, figures, origins, width)
