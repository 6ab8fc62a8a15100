"""One unit of a study's work: some replications of one signal, under every detector."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fastcpd_kernels._compiling.stopwatch import stopwatch

from .._core import checks
from .._core.driver import run_many
from .._core.input import CHUNK, Rows
from .._core.threads import spans
from .._methods.calls import prepared
from ._measures import Changes, of_changes, of_samples
from ._packing import packed
from ._signals import Drawn, SignalCell
from ._spec import DetectorCell
from ._tally import Tally

_TRIED: set[Any] = set()
_TRIAL = 2000  # Samples.


@dataclass(frozen=True)
class Chunk:
    signal: SignalCell
    detectors: list[DetectorCell]
    size: int
    stream: np.random.SeedSequence
    tolerance: int | None
    records: bool
    measures: dict[str, Any]
    eager: bool  # Whether the study is so large that its kernels will be compiled anyway.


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


def _timed(detector: DetectorCell, rows: np.ndarray, eager: bool) -> tuple[list[Any], np.ndarray]:
    """Each row's outcome and seconds. The rows of a batch share its time equally."""
    method: Any = _watch if detector.is_monitor else _detect
    ours = isinstance(detector.method, str)
    together = max(1, CHUNK // rows.shape[1]) if ours and not detector.is_monitor else 1
    outcomes, seconds = [], np.empty(len(rows))
    with stopwatch(eager) as now:
        if ours and detector.method not in _TRIED:  # The first call imports its modules.
            method(detector, rows[:1, :_TRIAL])
            _TRIED.add(detector.method)
        for start, stop in spans(len(rows), together):
            began = now()
            outcomes += method(detector, rows[start:stop])
            seconds[start:stop] = (now() - began) / (stop - start)
    return outcomes, seconds


def _tallied(
    chunk: Chunk, drawn: Drawn, outcomes: list[Any], watched: bool
) -> tuple[Tally, Changes]:
    tally, found = Tally(), list[Any]()
    for row, outcome in enumerate(outcomes):
        truth, outcome = drawn.truths[row], drawn.errors.get(row, outcome)
        if isinstance(outcome, Exception):
            tally.fail(f"{type(outcome).__name__}: {outcome}"[:300])
            found.append(None)
            continue
        if watched:
            tally.record_alarms(truth, [alarm.raised_at for alarm in outcome], chunk.signal.n)
            outcome = [alarm.changepoint for alarm in outcome]
        tally.record(truth, outcome, chunk.tolerance)
        found.append(sorted({*outcome} - {0}) if watched else outcome)
    return tally, Changes.of(found)


def run_chunk(chunk: Chunk) -> tuple[list[dict[str, Any]], dict[str, np.ndarray]]:
    """A tally for each detector, and any records. All the detectors see the same signals."""
    drawn, tallies, results = chunk.signal.draw(chunk.size, chunk.stream), [], []
    true = Changes.of(drawn.truths)
    for detector in chunk.detectors:
        outcomes, seconds = _timed(detector, drawn.rows, chunk.eager)
        tally, found = _tallied(chunk, drawn, outcomes, detector.is_monitor)
        values = of_samples(drawn, found, chunk.measures)
        tally.measure(values | of_changes(true, found, chunk.signal.n, chunk.tolerance))
        tally.seconds = float(seconds.sum())
        tallies.append(asdict(tally))
        results.append((found, values | {"seconds": seconds}))
    return tallies, packed(true, results) if chunk.records else {}
