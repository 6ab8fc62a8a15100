"""Changes too faint for one piece, sought in figures for each block between the plainer ones."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastcpd_kernels._long.pieces import (
    FEWEST_BLOCKS,
    MEAN,
    PIECE,
    PIECES_SHARE,
    SIZE,
    WIDER_SIZE,
    mean_of,
    refined,
)
from fastcpd_kernels._structure.white import could_shift

from ..._core.driver import Request
from ..._core.findings import Move
from ..._core.input import Rows
from ..._core.timeline import Timeline
from ..outline import Change
from .reading import Analyse, Pieces, as_changes

_SHARES = {"level": 0.6, "variance": 0.25, "dynamics": 0.15}
# Moves over three samples against those over one: a line has 3, and a walk 1.7. Beyond this the
# moves are the trend's, and say nothing of the noise.
_SMOOTH = 2.99
_SURE = math.log(1e-12)
_DESCRIPTIVE = (
    "Descriptive breaks mark what the eye sees in the whole series, and carry no p-value."
)


class Overview:
    def __init__(
        self, rows: Rows, pieces: Pieces, request: Request, analyse: Analyse, kinds: tuple[str, ...]
    ) -> None:
        self._rows, self._pieces, self._analyse = rows, pieces, analyse
        self._request, self._kinds = replace(request, n_changes=None), kinds
        self.course = ""  # As in `Findings`, once the block means have been searched.
        wanted = {"level" if kind == "trend" else kind for kind in kinds}
        self._screened = len(kinds) > 1 and not rows.channels  # Others are quick, or faint in each.
        self._shares = {kind: share for kind, share in _SHARES.items() if kind in wanted}
        sizes, wider = (pieces.figures[:, column] for column in (SIZE, WIDER_SIZE))
        self._smooth = bool(np.mean(wider > _SMOOTH * sizes) > 0.5)

    def _series(self, kind: str, first: int, last: int) -> np.ndarray:
        """Channels × blocks, whose mean shifts at a change of this kind."""
        figures = self._pieces.figures[:, :, first:last]
        if kind == "level":
            return figures[:, MEAN]
        sizes = figures[:, SIZE] + 0.02 * figures[:, SIZE].mean(axis=1, keepdims=True) + 1e-300
        return np.log(sizes) if kind == "variance" else (figures[:, WIDER_SIZE] / sizes).round(9)

    def _in_samples(
        self, change: Change, kind: str, series: np.ndarray, around: tuple[int, int], first: int
    ) -> Change:
        """From the blocks of `series`, which begins at block `first`."""
        width, row = self._pieces.width, change.lead
        sides = series[row, around[0] : change.place], series[row, change.place : around[1]]
        before, after = (mean_of(np.array(side)) for side in sides)
        change = change.moved(first).from_blocks(width)
        if kind != "level":
            move = Move("three-sample move over one-sample move", before, after)
            move = move._replace(measure="mean move").unlogged() if kind == "variance" else move
            return change._replace(kind=kind, move=move)
        if change.kind == "trend":
            return change
        before, after = (mean + self._pieces.origins[row] for mean in (before, after))
        near = self._rows.row(row).read(start := change.place - width, change.place + width)[0]
        place = start + refined(near, before, after)
        return change._replace(place=place, move=Move("level", before, after))

    def _search(
        self, kind: str, first: int, last: int, share: float, wanted: int | None
    ) -> list[Change]:
        if self._smooth and kind != "level" and wanted is None:
            return []
        series, width = self._series(kind, first, last), self._pieces.width
        # Gaps in time matter to a slope, and a block stands at its first sample.
        timeline = (
            self._rows.timeline.every(first * width, last * width, width)
            if kind == "level"
            else Timeline()
        )
        request = replace(
            self._request, alpha=max(self._request.alpha * share, 1e-300), n_changes=wanted
        )
        if (
            wanted is None
            and self._screened
            and not any(could_shift(blocks, request.alpha) for blocks in series)
        ):
            return []
        found = self._analyse(Rows(series, None, timeline, self._rows.channels), request)
        changes, edges = as_changes(found, series, share), [0, *found.places.tolist(), last - first]
        whole = last - first == self._pieces.figures.shape[2] and kind == "level"
        self.course = found.course if whole else self.course
        return [
            self._in_samples(change, kind, series, (edges[j], edges[j + 2]), first)
            for j, change in enumerate(changes)
            if (change.tested or kind != "dynamics")
            and (change.kind in self._kinds if kind == "level" else change.kind == "level")
        ]

    def _between(self, start: int, stop: int, kind: str) -> list[Change]:
        """A block on each side of a known change is left out, as its date may be a little off."""
        n, width = self._rows.n, self._pieces.width
        first, last = -(-start // width) + (start > 0), stop // width - (stop < n)
        if last - first < FEWEST_BLOCKS:
            return []
        share = (1.0 - PIECES_SHARE) * (self._shares[kind] / sum(self._shares.values()))
        return self._search(kind, first, last, share * (last - first) / (n // width), None)

    def _borne_out(self, start: int, change: Change, stop: int) -> Change:
        """A piece overstates the size of a shift that it barely sees, and understates its odds."""
        if change.kind != "level" or change.log_p < _SURE or stop - start < PIECE:
            return change
        for again in self._between(start, stop, "level"):
            if again.kind == "level" and again.coincides(change) and again.log_p < change.log_p:
                return change._replace(log_p=again.log_p, move=again.move)
        return change

    def changes(self) -> list[Change]:
        """The pieces' own, and the faint ones between them."""
        known = self._pieces.changes
        edges = [0, *(change.place for change in known), self._rows.n]
        found = [self._borne_out(edges[j], change, edges[j + 2]) for j, change in enumerate(known)]
        for start, stop in pairwise(edges):
            here: list[Change] = []
            for kind in self._shares:
                faint = self._between(start, stop, kind)
                here += [new for new in faint if not any(map(new.coincides, here))]
            found += here
        return sorted(found, key=lambda change: change.place)

    def likeliest(self, count: int) -> list[Change]:
        """So many changes if there is room, significant or not."""
        blocks, kind = self._pieces.figures.shape[2], next(iter(self._shares), "level")
        return self._search(kind, 0, blocks, 1.0 - PIECES_SHARE, min(count, blocks // 8))

    def notes(self, changes: list[Change]) -> tuple[str, ...]:
        return (_DESCRIPTIVE,) * (not all(change.tested for change in changes))
