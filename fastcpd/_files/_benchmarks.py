"""A folder of saved benchmark runs: a row for each run, and a column for each benchmark."""

import json
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import pandas as pd

from ._runs import Run, reader_of
from ._table import MAX_TEXT_BYTES, Table, listed, quoted

_BACKFILL = 3  # Runs in a row, each of an older commit than the one before.
_ONE_COMMAND = 3 * 3600  # Seconds between two runs that may be parts of one.
_JUDGED_FROM = 6  # Runs.


def _saved(folder: Path, notices: list[str]) -> Iterator[Run]:
    """In the order of their names, with numbers as numbers."""

    def numbered(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.stem)

    for path in sorted(sorted(folder.rglob("*.json")), key=numbered):
        name = quoted(path.relative_to(folder))
        try:
            if path.stat().st_size > MAX_TEXT_BYTES:
                raise ValueError("it is too large")
            content = json.loads(path.read_bytes())
            if reader := reader_of(content):
                yield reader(content, path)
            elif path.name not in ("machine.json", "benchmarks.json"):
                notices.append(f"passed over {name}, which is no saved run of a benchmark")
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            # It may be the newest run, which a gate must not pass unseen.
            raise ValueError(f"{name} is damaged ({error!r}); mend it or remove it") from None


def _in_order(runs: list[Run], notices: list[str]) -> list[Run]:
    """As they were made, since a rebased or long-lived commit keeps its old date.

    But history that was filled in backwards, as asv does for a range, goes by its commits' dates.
    """
    runs = sorted(runs, key=lambda run: (run.started or run.committed, run.committed))
    dates, backwards = sorted({run.committed for run in runs}), [runs[:1]]
    for earlier, run in pairwise(runs):
        older = run.committed < earlier.committed and run.started - earlier.started < _ONE_COMMAND
        if older or run.commit == earlier.commit:
            backwards[-1].append(run)
        else:
            backwards.append([run])
    placed: list[Run] = []
    for stretch in filter(None, backwards):
        first, last = stretch[0], stretch[-1]
        ranged = last.versions is not None
        parent = dates.index(first.committed) - dates.index(last.committed) == 1
        if len({run.committed for run in stretch}) >= _BACKFILL or (ranged and parent):
            for run in stretch:
                later = [at for at, old in enumerate(placed) if old.committed > run.committed]
                placed.insert(min(later, default=len(placed)), run)
        else:
            placed += stretch
    if placed and placed[-1] is not runs[-1]:
        notices.append(
            f"the last run to be made, of {runs[-1].commit[:10]}, was put in its commit's place"
        )
    elif placed and placed[-1].committed < dates[-1]:
        notices.append(
            f"the run of {placed[-1].commit[:10]} is the newest, though its commit is not"
        )
    return placed


def _settings(runs: list[Run], notices: list[str]) -> list[str]:
    """What sets each run's timings apart from those of others; empty if they are all alike."""
    hosts = {run.host for run in runs}
    # Hosted CI has a new name for every job, which would leave each series too short.
    passing = len(hosts) > max(2, len(runs) / _JUDGED_FROM)
    if passing:
        notices.append(f"{len(hosts):,} hosts made the runs, so only processors are told apart")
    parts = [(run.environment, "" if passing else run.host, run.processor) for run in runs]
    differing = [at for at in range(3) if len({part[at] for part in parts}) > 1]
    return [", ".join(part[at] for at in differing) for part in parts]


def _unmeasured(newest: Run, before: Run | None) -> tuple[list[str], list[str]]:
    """The benchmarks that failed in a run, and those that it only lacks."""
    failed = [name for name, value in newest.results.items() if value is None]
    gone = [name for name in (before.results if before else ()) if name not in newest.results]
    if newest.omits_failures or not newest.results:
        return failed + gone, []
    return failed, gone


def read_runs(folder: Path, notices: list[str]) -> Table:
    """Its `facts` name the columns that "failed" in the newest run."""
    if not (runs := _in_order([*_saved(folder, notices)], notices)):
        raise ValueError("the folder has no saved run of pytest-benchmark, Google Benchmark or asv")
    histories: dict[str, list[Run]] = {}
    for run, setting in zip(runs, settings := _settings(runs, notices), strict=True):
        histories.setdefault(setting, []).append(run)

    def column(name: str, setting: str) -> str:
        return f"{name} [{setting}]" if setting else name

    versions = {
        column(name, setting): version
        for run, setting in zip(runs, settings, strict=True)
        for name, version in (run.versions or {}).items()
        if version is not None
    }
    rows: list[tuple[str, dict[str, float]]] = []
    units, outdated, in_row = {}, set(), set[str]()
    for run, setting in zip(runs, settings, strict=True):
        # The runs of one commit in several settings share a row.
        if not rows or rows[-1][0] != run.commit or setting in in_row:
            rows.append((run.commit, {}))
            in_row.clear()
        in_row.add(setting)
        values = rows[-1][1]
        for name, value in run.results.items():
            units[full := column(name, setting)] = run.units[name]
            current = value is None or (run.versions or {}).get(name) == versions.get(full)
            values[full] = value if value is not None and current else math.nan
            outdated |= set() if current else {name}
    if outdated:
        notices.append(
            f"{len(outdated):,} benchmarks were rewritten; their older runs are left out"
        )
    failed = []
    for setting, (*earlier, newest) in histories.items():
        if newest.commit == rows[-1][0]:
            broken, gone = _unmeasured(newest, earlier[-1] if earlier else None)
            failed += [column(name, setting) for name in broken]
            notices += [f"the newest run lacks {listed(gone)}"] * bool(gone)
    if not units:
        raise ValueError("no benchmark has a result in any of the runs")
    table = Table.of_frame(pd.DataFrame([values for _, values in rows], columns=[*units]))
    measured = {name for _, values in rows for name in values if not math.isnan(values[name])}
    if not all(map(math.isnan, rows[-1][1].values())):  # One that never ran has nothing to lose.
        failed = [name for name in failed if name in measured]
    table.index = pd.Index([commit for commit, _ in rows], dtype=object, name="commit")
    table.facts["failed"] = failed
    for benchmark in table.columns:
        benchmark.unit = units[benchmark.name]
    return table
