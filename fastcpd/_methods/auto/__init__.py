"""`method="auto"`: level, variance and dynamics tests that share alpha, or else a trend."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fastcpd_kernels._contrast.residuals import remove_local_means
from fastcpd_kernels._level.pvalues import MIN_SIDE

from ..._core.driver import Request
from ..._core.findings import Findings
from ..._core.input import Rows
from ..._results.detection import Detection
from ..calls import run
from ..registry import finder
from ..shared.contrast import MIN_FEATURES, find_changes, pvalues_from_logs
from . import moments
from .events import Event, coincide, contrast_events, level_events, merge
from .stationarity import examine, suggestion

_SHARES = {"level": 0.5, "variance": 0.25, "autocorrelation": 0.15, "ordinal": 0.1}
_LOCAL = 20  # Samples on each side.
_SHORTEST_FOR_ALL = MIN_FEATURES + 4
_SHORT_NOTE = f"Below {_SHORTEST_FOR_ALL} samples only the level is tested."


def _part(request: Request, test: str, fraction: float = 1.0) -> Request:
    return replace(request, alpha=request.alpha * _SHARES[test] * fraction, n_changes=None)


def _levels(found: Findings, share: float, offset: int = 0) -> list[Event]:
    assert found.pvalues is not None and found.intervals is not None
    return level_events(found.places, found.pvalues, found.intervals, share, offset)


def _noise_changes(rows: Rows, residuals: np.ndarray, request: Request) -> dict[int, list[Event]]:
    """The changes of variance and of dynamics, for the rows that have any."""
    events: dict[int, list[Event]] = {}
    # Long-memory noise strays from its mean for long spells, which would pass for more variance.
    remove_local_means(residuals, _LOCAL)

    def collect(row: int, test: str, kind: str, places: np.ndarray, pvalues: Any) -> None:
        own = contrast_events(kind, places, pvalues, _SHARES[test], rows.n)
        events[row] = merge(events.get(row, []), own)

    for test, kind, features, lag in (
        ("variance", "variance", moments.sizes(residuals), 0),
        ("autocorrelation", "dynamics", moments.agreements(residuals), 1),
    ):
        for row, (places, logs) in enumerate(find_changes(features, _part(request, test))):
            if len(places):
                collect(row, test, kind, places + lag, pvalues_from_logs(logs))
    for row, found in enumerate(finder("ordinal")(rows, _part(request, "ordinal"))):
        if len(found.places):
            collect(row, "ordinal", "dynamics", found.places, found.pvalues)
    return events


def _retested(row: Rows, request: Request, levels: list[Event], others: list[Event]) -> list[Event]:
    """Level shifts that hold up within their own regime, where the noise is of one kind."""
    edges = [0, *(event.place for event in others), row.n]
    places = np.array([event.place for event in levels])
    kept = []
    for j, (start, stop) in enumerate(pairwise(edges)):
        borders = others[max(0, j - 1) : j + 1]
        inside = levels[slice(*np.searchsorted(places, [start, stop]))]
        shared = [event for event in inside if any(coincide(event, own) for own in borders)]
        kept += shared
        if len(shared) < len(inside) and stop - start >= 2 * MIN_SIDE:
            fraction = (stop - start) / row.n
            part = Rows(row.array[:, start:stop])
            found = finder("level-shift")(part, _part(request, "level", fraction))[0]
            again = _levels(found, _SHARES["level"] * fraction, start)
            kept += [event for event in again if not any(coincide(event, own) for own in borders)]
    return sorted(kept)


def _exactly(row: Rows, request: Request, events: list[Event]) -> list[Event]:
    """The `n_changes` surest events, made up with untested level shifts if there are too few."""
    wanted = request.n_changes or 0
    if len(events) < wanted:
        extra = _levels(finder("level-shift")(row, request)[0], _SHARES["level"])
        taken = {event.place for event in events}
        extra = [event for event in extra if event.place not in taken]
        extra.sort(key=lambda new: (any(coincide(new, old) for old in events), new.pvalue))
        events = events + extra[: wanted - len(events)]
    return sorted(sorted(events, key=lambda event: event.pvalue)[:wanted])


def _as_trend(row: Rows, request: Request, verdict: str) -> Findings:
    found = finder("trend")(row, request)[0]
    reason = f"The series {verdict}, so no stationary noise fits: it was cut into straight lines."
    return replace(found, notes=(reason, *found.notes, suggestion(row.read()[0])))


def find(rows: Rows, request: Request) -> list[Findings]:
    rows.require(2 * MIN_SIDE, "the auto method")
    levels = finder("level-shift")(rows, _part(request, "level"))
    residuals = examine(rows, [found.places for found in levels])
    testable = rows.n >= _SHORTEST_FOR_ALL
    stationary = not all(residuals.verdicts)
    others = _noise_changes(rows, residuals.values, request) if testable and stationary else {}
    results = []
    for row, (found, verdict) in enumerate(zip(levels, residuals.verdicts, strict=True)):
        if verdict:
            results.append(_as_trend(rows.row(row), request, verdict))
            continue
        found.notes = () if testable else (_SHORT_NOTE,)
        if len(found.places) or row in others or request.n_changes:
            events = _levels(found, _SHARES["level"])
            if row in others:
                events = merge(_retested(rows.row(row), request, events, others[row]), others[row])
                found.notes = ("The noise changes too: its model is a fit to the whole series.",)
            if request.n_changes is not None:
                events = _exactly(rows.row(row), request, events)
            found.places = np.array([event.place for event in events], np.int64)
            found.kinds = tuple(event.kind for event in events)
            found.pvalues = np.array([event.pvalue for event in events])
            found.intervals = np.array([event.interval for event in events]).reshape(-1, 2)
        results.append(found)
    return results


def detect_auto(
    x: Any,
    *,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find changes of level, variance and dynamics, and label each in `kinds`.

    `alpha` is the chance of any false change in a stationary series. A series that trends or
    wanders is cut into straight lines instead; those breaks carry no p-value, and `notes` says so.
    """
    return run("auto", x, missing, Request.checked(alpha, n_changes, seed, threads))
