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
        self._shares = {kind: own for kind, own in _SHARES.items() if kind in wanted}
        sizes, wider = (pieces.figures[:, own] for own in (SIZE, WIDER_SIZE))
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
        width, row = self._pieces.width, change.channels[0] if change.channels else 0
        sides = series[row, around[0] : change.place], series[row, change.place : around[1]]
        before, after = (mean_of(np.array(own)) for own in sides)
        place, move = (first + change.place) * width, change.move
        if kind == "variance":
            move = Move("mean move", math.exp(before), math.exp(after))
        elif kind == "dynamics":
            move = Move("three-sample move over one-sample move", before, after)
        elif change.kind == "trend":
            move = move and move.per(width)
        else:
            before, after = (own + self._pieces.origins[row] for own in (before, after))
            near = self._rows.row(row).read(place - width, place + width)[0]
            place, move = place - width + refined(near, before, after), Move("level", before, after)
        low, high = ((first + change.first - 1) * width + 1, (first + change.last + 1) * width - 1)
        kind = change.kind if kind == "level" else kind
        return Change(
            place, kind, change.log_p, low, high, move, change.channels, change.span * width
        )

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
            and not any(could_shift(own, request.alpha) for own in series)
        ):
            return []
        found = self._analyse(Rows(series, None, timeline, self._rows.channels), request)
        changes, edges = as_changes(found, series, share), [0, *found.places.tolist(), last - first]
        whole = last - first == self._pieces.figures.shape[2] and kind == "level"
        self.course = found.course if whole else self.course
        return [
            self._in_samples(own, kind, series, (edges[j], edges[j + 2]), first)
            for j, own in enumerate(changes)
            if (own.tested or kind != "dynamics")
            and (own.kind in self._kinds if kind == "level" else own.kind == "level")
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
        for own in self._between(start, stop, "level"):
            if own.kind == "level" and own.coincides(change) and own.log_p < change.log_p:
                return change._replace(log_p=own.log_p, move=own.move)
        return change

    def changes(self) -> list[Change]:
        """The pieces' own, and the faint ones between them."""
        known = self._pieces.changes
        edges = [0, *(own.place for own in known), self._rows.n]
        found = [self._borne_out(edges[j], own, edges[j + 2]) for j, own in enumerate(known)]
        for start, stop in pairwise(edges):
            here: list[Change] = []
            for kind in self._shares:
                own = self._between(start, stop, kind)
                here += [new for new in own if not any(map(new.coincides, here))]
            found += here
        return sorted(found, key=lambda own: own.place)

    def likeliest(self, count: int) -> list[Change]:
        """So many changes if there is room, significant or not."""
        blocks, kind = self._pieces.figures.shape[2], next(iter(self._shares), "level")
        return self._search(kind, 0, blocks, 1.0 - PIECES_SHARE, min(count, blocks // 8))

    def notes(self, changes: list[Change]) -> tuple[str, ...]:
        return (_DESCRIPTIVE,) * (not all(own.tested for own in changes))
