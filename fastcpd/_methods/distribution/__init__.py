"""`method="distribution"`: any change of distribution, in one channel or many."""

from typing import Any

import numpy as np

from ..._core import checks
from ..._core.driver import Request
from ..._core.findings import Findings, Move, NoiseModel
from ..._core.input import Rows
from ..._core.threads import taking_turns
from ..._results.detection import Detection
from ..calls import run
from ..shared.contrast import pvalues_from_logs
from ..shared.held import joined_up
from ..shared.joint import Shift, Shifts, varying
from ..shared.moved import channel_squares, correlation, moved_channels, sides
from .features import RankFeatures

_SHORTEST = 12
_QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def _describe(
    shift: Shift, ranks: RankFeatures, before: np.ndarray, after: np.ndarray
) -> tuple[tuple[int, ...], Move]:
    """The channels that moved, and a plain figure of the feature that moved most."""
    moved = moved_channels(channel_squares(shift.squares, ranks.owners, len(before))[None])[0]
    own = np.flatnonzero((ranks.owners == moved[0]).any(axis=1))
    # A change of location changes the other features too, so it is named if it is plain.
    favour = np.array([4.0 if ranks.aspects[k] == "location" else 1.0 for k in own])
    lead = own[(shift.squares[own] ** 2 * favour).round(6).argmax()]
    aspect, old, new = ranks.aspects[lead], before[moved[0]], after[moved[0]]
    if aspect == "pair":
        pair = ranks.owners[lead].tolist()
        move = Move("correlation", correlation(before[pair]), correlation(after[pair]))
        return tuple(dict.fromkeys([*pair, *moved])), move
    if aspect == "location":
        return moved, Move("mean", float(old.mean()), float(new.mean()))
    if aspect == "spread":
        return moved, Move("std", float(old.std()), float(new.std()))
    old, new = np.quantile(old, _QUANTILES), np.quantile(new, _QUANTILES)
    most = np.abs(new - old).argmax()
    return moved, Move(f"{_QUANTILES[most]:.0%} quantile", float(old[most]), float(new[most]))


def find_joint(rows: Rows, request: Request, min_size: Any = 4) -> Findings:
    size = checks.whole("min_size", min_size, 2)
    rows.require(max(_SHORTEST, 2 * size), f"the distribution method with segments of {size}")
    values = rows.read()
    live = varying(values)
    if not len(live):
        request.require_count(0)
        return Findings(np.empty(0, np.int64), (), NoiseModel("none"), settings={"min_size": size})
    values = values if len(live) == len(values) else values[live]
    with taking_turns(values.size):
        ranks = RankFeatures(joined_up(values), request.seed)
        search = Shifts(ranks.features, size, None, request.threads)
        shifts = search.find(request.alpha, request.n_changes, whiten=True)
    request.require_count(len(shifts))
    places = np.array([own.place for own in shifts], np.int64)
    described = [
        _describe(own, ranks, *pair)
        for own, pair in zip(shifts, sides(values, places), strict=True)
    ]
    return Findings(
        places,
        ("distribution",) * len(places),
        search.noise(len(live)),
        pvalues_from_logs(np.array([own.log_p for own in shifts])),
        np.array([(own.first, own.last) for own in shifts], float).reshape(-1, 2),
        settings={"min_size": size},
        moves=tuple(move for _, move in described),
        channels=tuple(tuple(live[list(moved)].tolist()) for moved, _ in described),
    )


def find(rows: Rows, request: Request, **options: Any) -> list[Findings]:
    return [find_joint(rows.row(row), request, **options) for row in range(rows.count)]


def detect_distribution(
    x: Any,
    *,
    min_size: int = 4,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find any change of distribution, in one series or in the columns of an n × d table.

    It works on ranks, so units, heavy tails and outliers do not matter, and it allows for
    dependence from sample to sample. `seed` draws the random features for several channels.
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run("distribution", x, missing, request, min_size=min_size)
