"""A folder of saved runs of pytest-benchmark, Google Benchmark or asv: a row for each run."""

import itertools
import json
import re
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ._table import MAX_TEXT_BYTES, Column, Table, quoted

_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
_COMMIT_KEY = re.compile(r"(?:git.?)?(?:commit|sha|rev|revision|hash)(?:.?(?:id|hash|sha))?", re.I)


class _Run(NamedTuple):
    order: tuple[Any, ...]
    commit: str
    setting: str  # The machine and environment. Timings from two are two series.
    values: dict[str, float]
    units: dict[str, str]
    versions: dict[str, Any]  # Of each benchmark's code, if the tool records it.


def _instant(text: Any) -> float:
    return pd.to_datetime(text, utc=True).timestamp() if text else 0.0


def _name_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.stem)


def _of_pytest(content: dict[str, Any], path: Path) -> _Run:
    commit, ran = content.get("commit_info") or {}, _instant(content.get("datetime"))
    values = {
        own.get("fullname") or own["name"]: float(
            own["stats"].get("median", own["stats"].get("mean"))
        )
        for own in content["benchmarks"]
    }
    label = commit["id"] if commit.get("id") not in (None, "unversioned", "unknown") else path.stem
    order = _instant(commit.get("time")) or ran, ran, _name_order(path)
    return _Run(order, label, path.parent.name, values, dict.fromkeys(values, "s"), {})


def _of_google(content: dict[str, Any], path: Path) -> _Run:
    """The median of the repetitions, or the tool's own if it kept only that."""
    timings: dict[str, dict[str, list[float]]] = {}
    for own in content["benchmarks"]:
        kind = own.get("aggregate_name", "")
        if kind in ("", "median", "mean") and not (own.get("error_occurred") or own.get("skipped")):
            seconds = own["real_time"] * _SECONDS[own.get("time_unit", "ns")]
            timings.setdefault(own.get("run_name") or own["name"], {}).setdefault(kind, []).append(
                seconds
            )
    values = {
        name: statistics.median(kinds.get("") or kinds.get("median") or kinds["mean"])
        for name, kinds in timings.items()
    }
    context = content["context"]
    # The tool knows no commit, unless it is told with --benchmark_context.
    label = next((str(context[key]) for key in context if _COMMIT_KEY.fullmatch(key)), path.stem)
    order = _instant(context.get("date")), 0.0, _name_order(path)
    return _Run(order, label, "", values, dict.fromkeys(values, "s"), {})


def _of_asv(content: dict[str, Any], path: Path) -> _Run:
    values, units, versions = {}, {}, {}
    for name, row in content["results"].items():
        fields = dict(zip(content["result_columns"], row, strict=False))
        kind, choices = name.rpartition(".")[2], itertools.product(*fields.get("params") or ())
        for choice, value in zip(choices, fields.get("result") or (), strict=False):
            if isinstance(value, int | float):  # A failure is null.
                full = f"{name}({', '.join(choice)})" if choice else name
                values[full], versions[full] = float(value), fields.get("version")
                units[full] = (
                    "s" if kind.startswith("time") else "B" * kind.startswith(("mem", "peak"))
                )
    setting = f"{path.parent.name}, {content['env_name']}"
    order = content["date"] / 1000, 0.0, content["commit_hash"]
    return _Run(order, content["commit_hash"], setting, values, units, versions)


def _reader(content: Any) -> Callable[[dict[str, Any], Path], _Run] | None:
    marks = {
        ("benchmarks", "machine_info"): _of_pytest,
        ("benchmarks", "context"): _of_google,
        ("results", "commit_hash"): _of_asv,
    }
    keys = {*content} if isinstance(content, dict) else set()
    return next((own for mark, own in marks.items() if {*mark} <= keys), None)


def read_run(content: Any, columns_of: Callable[[list[Any]], list[Column]]) -> Table | None:
    """One saved run, if `content` is one. Only Google Benchmark's repetitions make series."""
    if (reader := _reader(content)) is None:
        return None
    rows = content["benchmarks"] if reader is _of_google else []
    rows = [own for own in rows if own.get("run_type") != "aggregate"]
    if len({own.get("name") for own in rows}) == len(rows):
        raise ValueError(
            "it is one run of the benchmarks, so it has one timing of each; save a run for each "
            "commit in one folder, and give the folder: each benchmark is then a series"
        )
    return Table(columns_of(rows), split_by="name")


def _runs(folder: Path, notices: list[str]) -> Iterator[_Run]:
    for path in sorted(folder.rglob("*.json")):
        name = quoted(path.relative_to(folder))
        try:
            if path.stat().st_size > MAX_TEXT_BYTES:
                raise ValueError("it is too large")
            content = json.loads(path.read_bytes())
            if reader := _reader(content):
                yield reader(content, path)
            elif path.name not in ("machine.json", "benchmarks.json"):
                notices.append(f"passed over {name}, which is no saved run of a benchmark")
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            # It may be the newest run, which a gate must not pass unseen.
            raise ValueError(f"{name} is damaged ({error!r}); mend it or remove it") from None


def read_runs(folder: Path, notices: list[str]) -> Table:
    runs = sorted(_runs(folder, notices), key=lambda run: run.order)
    several = len({run.setting for run in runs}) > 1
    newest = {(run.setting, name): own for run in runs for name, own in run.versions.items()}
    rows: dict[tuple[str, int], dict[str, float]] = {}
    units, repeats, outdated = {}, Counter[tuple[str, ...]](), set()
    for run in runs:
        for name, value in run.values.items():
            if run.versions.get(name) != newest.get((run.setting, name)):
                outdated.add(name)
                continue
            repeats[series := (run.commit, run.setting, name)] += 1
            column = f"{name} [{run.setting}]" if several else name
            rows.setdefault((run.commit, repeats[series]), {})[column] = value
            units[column] = run.units[name]
    if not rows:
        raise ValueError("the folder has no saved run of pytest-benchmark, Google Benchmark or asv")
    if outdated:
        notices.append(
            f"{len(outdated):,} benchmarks were rewritten; their older runs are left out"
        )
    table = Table.of_frame(pd.DataFrame([*rows.values()]))
    table.index = pd.Index([commit for commit, _ in rows], dtype=object, name="commit")
    for own in table.columns:
        own.unit = units[own.name]
    return table
