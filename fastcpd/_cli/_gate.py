"""`--fail-on-change`: status 0 only for what was judged, or is said to be too new to judge."""

from typing import Any

import numpy as np

from .._results.text import listed
from . import _shared as shared
from ._many import Ranking

PASSED, CHANGED, NOT_JUDGED = range(3)


def refuse_one_run(table: Any) -> None:
    if table.attrs.get("one_run"):
        from .._files._runs import ONE_RUN

        raise ValueError(ONE_RUN)


def _stopped(ranking: Ranking) -> list[str]:
    """The series that were asked about their latest samples, and lack just the very latest."""
    return [
        name or result.name or "the series"
        for name, result in ranking.results.items()
        if "since" in result.settings
        and result._signal.positions(np.array([result._signal.n - 1]))[0] == result.n - 2
        and "holidays" not in result.settings
    ]


def status(ranking: Ranking, table: Any) -> int:
    """It says what it could not judge. `table` is the first that was read."""
    history = "failed" in table.attrs  # Of benchmarks, to which new ones are added.
    failed = table.attrs["failed"] if history else _stopped(ranking)
    if ranking.results.keys() == {""} and history:
        failed = [name for name in failed if name in table.columns]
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
