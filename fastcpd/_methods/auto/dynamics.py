"""Changes in how samples follow one another: their correlation, and their ordinal patterns."""

import numpy as np

from fastcpd_kernels._contrast.residuals import sum_agreements

from ..._core.driver import Request
from ..._core.findings import PATTERN, Move
from ..._core.input import Rows
from ..._model.outline import Change, memory
from ..._model.search.contrast import Features, find_changes
from ..registry import finder

_DATE_ERROR = 20.0  # Times variance / shift²: a least-squares date strays further 1% of the time.
_SHOWN = 1 << 14  # Samples on each side that describe a change.
_PLAIN_DIFFERENCE = 0.1


def _agreements(noise: np.ndarray) -> Features:
    """How alike neighbours are, on a scale that a change of variance leaves alone."""

    def score(row: int, start: int, stop: int, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        values = np.empty((1, stop - start, 1))
        sum_agreements(noise[None], start, 1, values)
        return (values.ravel() - (before[0] + after[0]) / 2) * (after[0] - before[0])

    def add(start: int, stop: int, width: int, out: np.ndarray) -> None:
        sum_agreements(noise[None], start, width, out)

    return Features(1, len(noise) - 1, 1, add, score)


def _pattern_shares(side: np.ndarray) -> np.ndarray:
    """How often each order of four samples comes."""
    pairs = [(i, j) for i in range(4) for j in range(i)]
    count = len(side) - 3
    codes = sum(
        (side[i : i + count] < side[j : j + count]) << bit for bit, (i, j) in enumerate(pairs)
    )
    return np.bincount(codes, minlength=64) / count


def _move(before: np.ndarray, after: np.ndarray) -> Move:
    """The plainest figure that did change."""
    move = Move("autocorrelation", memory(before), memory(after))
    if abs(move.after - move.before) >= _PLAIN_DIFFERENCE or min(len(before), len(after)) < 8:
        return move
    old, new = _pattern_shares(before), _pattern_shares(after)
    most = int(np.abs(new - old).argmax())
    return Move(PATTERN, float(old[most]), float(new[most]))


def _changes(places: np.ndarray, logs: np.ndarray, noise: np.ndarray) -> list[Change]:
    """With the reach of each date in place of its interval."""
    edges, changes = [0, *places.tolist(), len(noise)], []
    for start, place, stop, log_p in zip(edges, edges[1:], edges[2:], logs.tolist(), strict=False):
        reach = _DATE_ERROR / (1 / (place - start) + 1 / (stop - place)) / (8 - 2 * min(log_p, 0))
        reach = min(reach, (place - start) / 3, (stop - place) / 3)
        move = _move(
            noise[max(start, place - _SHOWN) : place], noise[place : min(stop, place + _SHOWN)]
        )
        changes.append(Change(place, "dynamics", log_p, place - reach, place + reach, move))
    return changes


def correlation_changes(noise: np.ndarray, alpha: float, threads: int) -> list[Change]:
    places, logs = find_changes(_agreements(noise), Request(alpha, None, 0, threads))[0]
    return _changes(places + 1, logs, noise) if len(places) else []


def pattern_changes(values: np.ndarray, alpha: float, threads: int) -> list[Change]:
    found = finder("ordinal")(Rows(values[None]), Request(alpha, None, 0, threads))[0]
    assert found.pvalues is not None
    return _changes(found.places, np.log(found.pvalues), values) if len(found.places) else []
