"""One unit of a study's work: some replications of one signal, under every detector."""

import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.driver import run_many
from .._core.input import CHUNK, Rows
from .._core.threads import spans
from .._methods.calls import prepared
from ._signals import SignalCell
from ._spec import DetectorCell
from ._tally import Tally


@dataclass(frozen=True)
class Chunk:
    signal: SignalCell
    detectors: list[DetectorCell]
    size: int
    stream: np.random.SeedSequence
    tolerance: int | None


def _detect(detector: DetectorCell, rows: np.ndarray) -> list[list[int] | Exception]:
    """Each row's change points, or the error that it raised."""
    try:
        if isinstance(detector.method, str):
            find, request = prepared(detector.method, detector.request(), detector.options)
            if request.alters_series or rows.ndim == 3:
                outcomes = run_many(find, rows, "raise", request)
                return [signal.positions(own.places).tolist() for signal, own in outcomes]
            return [own.places.tolist() for own in find(Rows(rows), request)]
        if len(rows) == 1:
            result = detector.method(rows[0].copy(), **detector.settings)
            points, n = getattr(result, "changepoints", result), rows.shape[1]
            # Some libraries end their list with n, which is no change.
            return [sorted({checks.whole("a change point", at, 1, n) for at in points} - {n})]
    except Exception as error:
        if len(rows) == 1:
            return [error]
    return [outcome for row in rows for outcome in _detect(detector, row[None])]


def _watch(detector: DetectorCell, rows: np.ndarray) -> list[list[Any] | Exception]:
    """Each row's alarms, or the error that it raised."""
    outcomes: list[list[Any] | Exception] = []
    for row in rows:
        try:
            outcomes.append(detector.monitor().update(row))
        except Exception as error:
            outcomes.append(error)
    return outcomes


def run_chunk(chunk: Chunk) -> list[dict[str, Any]]:
    """A tally for each detector. All of them see the same signals."""
    # A fresh sequence, since spawning from one changes it and a chunk may be run again.
    stream = np.random.SeedSequence(chunk.stream.entropy, spawn_key=chunk.stream.spawn_key)
    rows, truths, errors = chunk.signal.draw(chunk.size, stream)
    tallies = []
    for detector in chunk.detectors:
        tally, began = Tally(), time.perf_counter()
        method: Any = _watch if detector.is_monitor else _detect
        for start, stop in spans(chunk.size, max(1, CHUNK // chunk.signal.n)):
            for row, outcome in enumerate(method(detector, rows[start:stop]), start):
                outcome = errors.get(row, outcome)
                if isinstance(outcome, Exception):
                    tally.fail(f"{type(outcome).__name__}: {outcome}"[:300])
                elif detector.is_monitor:
                    tally.record(truths[row], [own.changepoint for own in outcome], chunk.tolerance)
                    tally.record_alarms(
                        truths[row], [own.raised_at for own in outcome], chunk.signal.n
                    )
                else:
                    tally.record(truths[row], outcome, chunk.tolerance)
        tally.seconds = time.perf_counter() - began
        tallies.append(asdict(tally))
    return tallies
