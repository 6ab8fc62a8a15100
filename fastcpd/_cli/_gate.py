"""`--fail-on-change`: status 0 only for what was judged, or is said to be too new to judge."""

from typing import Any

import numpy as np

from .._core.labels import places_since
from .._results.text import listed
from . import _shared as shared
from ._many import Ranking

PASSED, CHANGED, NOT_JUDGED = range(3)


def refuse_one_run(table: Any) -> None:
    if table.attrs.get("one_run"):
        from .._files._runs import ONE_RUN

        raise ValueError(ONE_RUN)


def _has_stopped(result: Any, runners_up: set[Any]) -> bool:
    """Whether it has values among those asked about, but not in the newest row.

    `runners_up` are the last labels but one of all the series.
    """
    signal, rows = result._signal, result._signal.timed()
    if "since" not in result.settings or "holidays" in result.settings:
        return False
    if signal.positions(np.array([signal.n - 1]))[0] < result.n - 1:
        return len(places_since(result.settings["since"], rows)) > 0
    named = signal.index is not None and signal.index.dtype.kind == "O"  # As commits are.
    holes = np.isnan(rows.unchecked(rows.n - 1, rows.n)).any()
    return bool(holes or (named and signal.index[-1] in runners_up))


def _stopped(ranking: Ranking) -> list[str]:
    indexes = (result._signal.index for result in ranking.results.values())
    runners_up = {index[-2] for index in indexes if index is not None and index[-2] != index[-1]}
    return [
        name or result.name or "some column"
        for name, result in ranking.results.items()
        if _has_stopped(result, runners_up)
    ]


def status(ranking: Ranking, table: Any) -> int:
    """It says what it could not judge. `table` is the first that was read."""
    failed = _stopped(ranking)
    if history := "failed" in table.attrs:  # Of benchmarks, which are added and removed.
        stopped, failed = failed, table.attrs["failed"]
        if ranking.results.keys() == {""}:
            failed = [name for name in failed if name in table.columns]
        if absent := [name for name in stopped if name not in failed]:
            shared.notice(f"not in the newest run, and only judged before it: {listed(absent)}")
    elif "unread_row" in table.attrs:
        failed = [f"the row {table.attrs['unread_row']}"]
    if failed:
        shared.notice(
            f"the newest run has no result for {listed(failed)}, so it cannot be judged; run it "
            "again, which also settles a benchmark that was removed on purpose"
        )
    doubtful = {
        name: result for name, result in ranking.results.items() if ranking.is_in_doubt(result)
    }
    for name, result in doubtful.items():
        newest = result._signal.timed().timeline.name(result._signal.n - 1)
        shared.notice(
            f"{name or result.name or 'the series'} stands out in run {newest}, but so did earlier "
            "runs that were only spikes; run it again to settle that"
        )
    if any(map(ranking.has_changed, ranking.results.values())):
        return CHANGED
    untested = ranking.failures.keys() - (ranking.too_short if history else set())
    return NOT_JUDGED if failed or doubtful or untested else PASSED
