"""`method="distribution"`: any change of distribution, in one channel or many."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.docstrings import documented
from ..._core.driver import Request
from ..._core.findings import Findings, Move, NoiseModel
from ..._core.input import Rows
from ..._core.threads import taking_turns
from ..._model.outline import Change
from ..._model.prepare.combinations import varying
from ..._model.prepare.ties import joined_up, table_readings
from ..._model.search.joint_shifts import Shift, Shifts
from ..._model.verdict.events import merge_channels
from ..._model.verdict.moved import channel_squares, correlation, moved_channels, sides
from ..._model.verdict.report import kept_apart, listed_findings, topped_up
from ..._results.detection import Detection
from ..calls import run
from .features import RankFeatures

TAKES_HOLES = TAKES_TEXT = True
_SHORTEST = 12
_LOCATIONS = ("location", "apart")
_PLAIN = 16.0  # A squared z.
_REVISITED = 40, 2000  # The shortest segment that is searched again, and the longest series.
_QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def _describe(
    shift: Shift, ranks: RankFeatures, before: np.ndarray, after: np.ndarray
) -> tuple[tuple[int, ...], Move]:
    """The channels that moved, and a plain figure of the feature that moved most."""
    apart = np.array(ranks.aspects) == "apart"
    squares = np.where(apart, 0, shift.squares)
    # A shift in one channel also shows, less, in what it explains of the others.
    if squares.max() < min(_PLAIN, shift.squares.max() / 2):
        moved: tuple[int, ...] = (int(ranks.owners[shift.squares.argmax(), 0]),)
    else:
        moved = moved_channels(channel_squares(squares, ranks.owners, len(before))[None])[0]
    own = np.flatnonzero((ranks.owners == moved[0]).any(axis=1))
    # A change of location changes the other features too, so it is named if it is plain.
    favour = np.array([4.0 if ranks.aspects[k] in _LOCATIONS else 1.0 for k in own])
    lead = own[(shift.squares[own] ** 2 * favour).round(6).argmax()]
    aspect, old, new = ranks.aspects[lead], before[moved[0]], after[moved[0]]
    if aspect == "pair":
        pair = ranks.owners[lead].tolist()
        move = Move("correlation", correlation(before[pair]), correlation(after[pair]))
        return tuple(dict.fromkeys([*pair, *moved])), move
    if aspect in _LOCATIONS:
        return moved, Move("mean", float(old.mean()), float(new.mean()))
    if aspect == "spread":
        return moved, Move("std", float(old.std()), float(new.std()))
    means = Move("mean", float(old.mean()), float(new.mean()))
    old, new = np.quantile(old, _QUANTILES), np.quantile(new, _QUANTILES)
    most = np.abs(new - old).argmax()
    if np.ptp(new - old) < abs(means.rise) / 2:  # All of it moved alike.
        return moved, means
    return moved, Move(f"{_QUANTILES[most]:.0%} quantile", float(old[most]), float(new[most]))


def _search(values: np.ndarray, request: Request, size: int) -> tuple[list[Change], NoiseModel]:
    live = varying(values)
    if not len(live):
        return [], NoiseModel("none")
    values = values if len(live) == len(values) else values[live]
    ranks = RankFeatures(joined_up(values), request.seed)
    search = Shifts(ranks.features(), size, None, request.threads)
    shifts, changes = search.find(request.alpha, request.n_changes, whiten=True), []
    for own, pair in zip(shifts, sides(values, [own.place for own in shifts]), strict=True):
        moved, move = _describe(own, ranks, *pair)
        channels = tuple(live[list(moved)].tolist())
        changes.append(
            Change(own.place, "distribution", own.log_p, own.first, own.last, move, channels)
        )
    return changes, search.noise(len(live))


def _within(values: np.ndarray, changes: list[Change], request: Request, size: int) -> list[Change]:
    """In a short series large changes crowd the ranks, so each segment is ranked again alone."""
    n, found = values.shape[1], []
    for start, stop in pairwise([0, *(own.place for own in changes), n]):
        if stop - start >= max(_REVISITED[0], 2 * size):
            share = (stop - start) / n
            more = _search(
                values[:, start:stop], replace(request, alpha=request.alpha * share), size
            )[0]
            found += [own.moved(start, -math.log(share)) for own in more]
    return [new for new in found if not any(map(new.coincides, changes))]


def _among(
    values: np.ndarray, places: np.ndarray, request: Request, size: int
) -> tuple[list[Change], NoiseModel]:
    """In the samples at `places`, less those that only repeat a reading."""
    if len(places) < values.shape[1]:
        values = values.take(places, axis=1)
    if (readings := table_readings(values)) is not None and request.n_changes is None:
        values, places = values.take(readings, axis=1), places[readings]
    changes, noise = _search(values, request, size)
    if changes and request.n_changes is None and len(places) <= _REVISITED[1]:
        changes = sorted(changes + _within(values, changes, request, size))
    return [change.among(places) for change in changes], noise


def _with_holes(values: np.ndarray, request: Request, size: int) -> tuple[list[Change], NoiseModel]:
    """Half of alpha goes to the complete samples, and half to each channel with all of its own."""
    present, names, sources = ~np.isnan(values), [], []
    parts = [([row], 0.5 / len(values)) for row in range(len(values))]
    for rows, share in [*parts, (list(range(len(values))), 0.5)]:
        places, changes = np.flatnonzero(present[rows].all(axis=0)), list[Change]()
        if len(places) >= max(_SHORTEST, 2 * size):
            changes, noise = _among(
                values[rows], places, replace(request, alpha=request.alpha * share), size
            )
            names += [noise.name] * (len(rows) == 1)
        sources.append(
            [
                change.moved(0, -math.log(share))._replace(
                    channels=tuple(rows[at] for at in change.channels)
                )
                for change in changes
            ]
        )
    changes = kept_apart(merge_channels(sources[:-1], sources[-1:]), values.shape[1], size)
    if request.n_changes is not None:
        changes = topped_up(
            request.n_changes,
            changes,
            lambda count: [own for source in sources for own in source],
            values.shape[1],
            size,
        )
    return changes, NoiseModel.of_channels(names or ["none"])


def find_joint(rows: Rows, request: Request, min_size: Any = 4) -> Findings:
    size = checks.whole("min_size", min_size, 2)
    rows.require(max(_SHORTEST, 2 * size), f"the distribution method with segments of {size}")
    values = rows.read()
    with taking_turns(values.size):
        if rows.holes:
            changes, noise = _with_holes(values, request, size)
        else:
            changes, noise = _among(values, np.arange(rows.n), request, size)
    request.require_count(len(changes))
    found = listed_findings(changes, noise)
    found.channels = tuple(own.channels for own in changes)
    found.settings, found.describes = {"min_size": size}, False
    return found


def find(rows: Rows, request: Request, **options: Any) -> list[Findings]:
    return [find_joint(rows.row(row), request, **options) for row in range(rows.count)]


@documented
def detect_distribution(
    x: Any,
    *,
    min_size: int = 4,
    min_change: float | str | None = None,
    direction: str | None = None,
    since: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find any change of distribution, in one series or in the rows of a table.

    It works on ranks, so units, heavy tails and outliers do not matter. It allows for dependence
    from one sample to the next.

    The method is our own. Tests on ranks are in Lung-Yut-Fong, Lévy-Leduc and Cappé, "Homogeneity
    and Change-Point Detection Tests for Multivariate Data Using Rank Statistics" (2015).

    Args:
        x: One series, or a table with a row for each sample and a column for each channel. Columns
            of text are categories.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_distribution(x).changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "distribution", x, missing, request, min_size=min_size,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
