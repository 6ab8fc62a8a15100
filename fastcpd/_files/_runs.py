"""One saved run of pytest-benchmark, Google Benchmark or asv."""

import itertools
import math
import re
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ._table import Column, Table

_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
_COMMIT_KEY = re.compile(r"(?:git.?)?(?:commit|sha|rev|revision|hash)(?:.?(?:id|hash|sha))?", re.I)
ONE_RUN = (
    "it is one run of the benchmarks, and no history; save a run for each commit in one folder, "
    "and give the folder"
)


class Run(NamedTuple):
    commit: str
    committed: float  # Seconds since 1970; 0 if the tool does not say.
    started: float
    results: dict[str, float | None]  # None if it failed, and NaN if it was skipped.
    units: dict[str, str]
    environment: str = ""
    host: str = ""
    processor: str = ""
    versions: dict[str, Any] | None = None  # Of each benchmark's code, if the tool records it.
    omits_failures: bool = False


def _instant(text: Any) -> float:
    return pd.to_datetime(text, utc=True).timestamp() if text else 0.0


def _of_pytest(content: dict[str, Any], path: Path) -> Run:
    commit, machine = content.get("commit_info") or {}, content["machine_info"] or {}
    results: dict[str, float | None] = {
        row.get("fullname") or row["name"]: float(
            row["stats"].get("median", row["stats"].get("mean"))
        )
        for row in content["benchmarks"]
    }
    label = commit["id"] if commit.get("id") not in (None, "unversioned", "unknown") else path.stem
    return Run(
        label, _instant(commit.get("time")), _instant(content.get("datetime")), results,
        dict.fromkeys(results, "s"), path.parent.name, machine.get("node") or "",
        (machine.get("cpu") or {}).get("brand_raw", ""), omits_failures=True,
    )  # fmt: skip


def _median_of(rows: list[dict[str, Any]]) -> float | None:
    """Of one benchmark's repetitions, or the tool's own if it kept only that."""
    if any(row.get("error_occurred") for row in rows):
        return None
    for aggregate in ("", "median", "mean"):
        timed = [row for row in rows if row.get("aggregate_name", "") == aggregate]
        if timed := [row for row in timed if not row.get("skipped")]:
            return statistics.median(
                row["real_time"] * _SECONDS[row.get("time_unit", "ns")] for row in timed
            )
    return math.nan


def _of_google(content: dict[str, Any], path: Path) -> Run:
    context, named = content["context"], dict[str, list[dict[str, Any]]]()
    for row in content["benchmarks"]:
        if row.get("aggregate_name") not in ("BigO", "RMS"):  # Fits over several benchmarks.
            named.setdefault(row.get("run_name") or row["name"], []).append(row)
    results = {name: _median_of(rows) for name, rows in named.items()}
    # The tool knows no commit, unless it is told with --benchmark_context.
    label = next((str(context[key]) for key in context if _COMMIT_KEY.fullmatch(key)), path.stem)
    cache = max((level.get("size", 0) for level in context.get("caches") or ()), default=0)
    return Run(
        label, 0.0, _instant(context.get("date")), results, dict.fromkeys(results, "s"), "",
        context.get("host_name") or "", f"{context.get('num_cpus')} CPUs, {cache >> 20} MB cache",
    )  # fmt: skip


def _of_asv(content: dict[str, Any], path: Path) -> Run:
    results, units, versions, starts = {}, {}, {}, [0.0]
    for name, row in content["results"].items():
        fields = dict(zip(content["result_columns"], row, strict=False))
        kind, choices = name.rpartition(".")[2], itertools.product(*fields.get("params") or ())
        starts.append((fields.get("started_at") or 0) / 1000)
        # A failure is null, and so is the whole list if every choice failed.
        for choice, value in zip(
            choices, fields.get("result") or itertools.repeat(None), strict=False
        ):
            full = f"{name}({', '.join(choice)})" if choice else name
            results[full] = float(value) if isinstance(value, int | float) else None
            units[full] = "s" if kind.startswith("time") else "B" * kind.startswith(("mem", "peak"))
            versions[full] = fields.get("version")
    # The machine's name is the user's own choice, and is that of the folder.
    environment = f"{path.parent.name}, {content['env_name']}"
    dates = content["date"] / 1000, max(starts)
    return Run(content["commit_hash"], *dates, results, units, environment, versions=versions)


def reader_of(content: Any) -> Callable[[dict[str, Any], Path], Run] | None:
    marks = {
        ("benchmarks", "machine_info"): _of_pytest,
        ("benchmarks", "context"): _of_google,
        ("results", "commit_hash"): _of_asv,
    }
    keys = {*content} if isinstance(content, dict) else set()
    return next((reader for mark, reader in marks.items() if {*mark} <= keys), None)


def read_run(content: Any, columns_of: Callable[[list[Any]], list[Column]]) -> Table | None:
    """One saved run, if `content` is one. Only Google Benchmark's repetitions make series."""
    if (reader := reader_of(content)) is None:
        return None
    rows = content["benchmarks"] if reader is _of_google else []
    rows = [row for row in rows if row.get("run_type") != "aggregate"]
    if len({row.get("name") for row in rows}) == len(rows):
        raise ValueError(f"{ONE_RUN}: each benchmark is then a series")
    return Table(columns_of(rows), split_by="name", facts={"one_run": True})
