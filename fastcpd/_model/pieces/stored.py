"""A signal too long to hold: its pieces on all threads, then its block means for faint changes."""

from dataclasses import replace

from fastcpd_kernels._long.pieces import LONG, PIECE

from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..verdict.report import kept_apart, listed_findings, topped_up
from .overview import Overview
from .reading import Analyse, read_pieces

_SHORTEST = 1 << 16


def is_long(rows: Rows, periods: tuple[float, ...] | None) -> bool:
    """Not if a piece would hold too few cycles of a period that was given."""
    count = rows.count if rows.channels else 1
    fits = not periods or 16 * max(periods) * count <= PIECE
    return rows.n * count > LONG and rows.n > _SHORTEST and fits and not rows.holes


def min_size_in_pieces(min_size: int | None) -> int | None:
    """Changes that are further apart than this are spaced once all are known."""
    return min_size and min(min_size, 256)


def find_in_long(
    rows: Rows,
    request: Request,
    in_piece: Analyse,
    in_means: Analyse,
    kinds: tuple[str, ...],
    min_size: int | None,
    ranked: bool = False,
) -> Findings:
    """`in_piece` is the method. `in_means` finds the changes of level and trend in block means.

    Changes that will be `ranked` are all kept, however few were asked for.
    """
    pieces = read_pieces(rows, request, in_piece)
    overview = Overview(rows, pieces, request, in_means, kinds)
    changes = kept_apart(overview.changes(), rows.n, min_size)
    if request.n_changes is not None and not (ranked and len(changes) >= request.n_changes):
        changes = topped_up(request.n_changes, changes, overview.likeliest, rows.n, min_size)
        request.require_count(len(changes))
    found, opening = listed_findings(changes, pieces.opening.noise), pieces.opening
    return replace(
        found,
        details=opening.details,
        notes=tuple(dict.fromkeys(pieces.notes + overview.notes(changes))),
        transients=pieces.transients,
        channels=tuple(change.channels for change in changes) if rows.channels else (),
        describes=opening.describes,
        course=overview.course,
    )
