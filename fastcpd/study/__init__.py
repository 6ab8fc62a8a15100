"""Simulation studies: a grid of signals × detectors × replications, resumable and reproducible."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.docstrings import documented
from .._core.threads import map_chunks, thread_count
from ._chunk import Chunk, run_chunk
from ._folder import Folder
from ._records import records, redraw
from ._spec import parse_spec, stream
from ._tables import compare, table
from ._tally import Tally

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["compare", "load", "records", "redraw", "run", "table"]

_WORTH_COMPILING = 1 << 22  # Samples in a study.


def _frame(folder: Folder, totals: list[tuple[dict[str, Any], Tally]]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame([cell | folder.summary(tally) for cell, tally in totals])
    frame.attrs["releases"] = dict(folder.releases)
    return frame


@contextmanager
def _progress(shown: bool, done: int, total: int) -> Iterator[Any]:
    """A function to call with the replications of each finished chunk."""
    if not shown:
        yield lambda count: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)
    ) as bar:
        task = bar.add_task("replications", total=total, completed=done)
        yield lambda count: bar.advance(task, count)


@documented
def run(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    plots: bool = True,
) -> "pd.DataFrame":
    """Run a simulation study into a folder, or finish one that was stopped there.

    Args:
        spec: A TOML file or a dict with `replications`, `signals` and `detectors`. In a dict, a
            generator or a method may be a function.
        out: The folder for the results.
        scheduler: The address of a Dask scheduler, to run on a cluster. The results are the same.
        progress: Whether to show a progress bar.
        plots: Whether to save pictures: the summary, power curves, and where the changes fall.

    Returns:
        A data frame with a row for each pair of a signal and a detector.

    Raises:
        ValueError: The specification is not valid, or the folder holds another study.

    Examples:
        >>> signals = {"generator": "white", "n": 200, "shift": 3}
        >>> spec = {"replications": 20, "signals": signals, "detectors": "tree"}
        >>> fastcpd.study.run(spec, "first", plots=False)["power"].tolist()
        [1.0]
    """
    study, workers = parse_spec(spec), thread_count(threads)
    folder = Folder.claim(Path(out), study.record())

    def size(key: tuple[int, int]) -> int:
        return folder.size(*key)

    def describe(key: tuple[int, int]) -> Chunk:
        signal = study.signals[key[0]]
        return Chunk(
            signal, study.detectors, size(key), stream(study.seed, signal, key[1]),
            study.tolerance, study.records, study.measures, eager,
        )  # fmt: skip

    pending = [key for key in folder.chunks() if not folder.is_finished(*key)]
    eager = sum(size(key) * study.signals[key[0]].n for key in pending) >= _WORTH_COMPILING
    total = study.replications * len(study.signals)
    with _progress(progress, total - sum(map(size, pending)), total) as advance:

        def finished(key: tuple[int, int], outcome: Any) -> None:
            folder.store(*key, *outcome)
            advance(size(key))

        if scheduler is None:
            map_chunks(lambda key: finished(key, run_chunk(describe(key))), pending, workers)
        elif pending:
            from .._core.cluster import run_on_cluster

            advice = "; finished chunks are kept, and the same command resumes the study"
            run_on_cluster(scheduler, run_chunk, pending, describe, finished, advice)
    totals = folder.totals()
    folder.write_tables(totals)
    if plots:
        from ._curves import write_curves
        from ._locations import write_locations
        from ._plots import write_plots

        summaries = [folder.summary(tally) for _, tally in totals]
        write_plots(folder.path, folder.spec, summaries)
        write_curves(folder.path, folder.spec, summaries)
        if study.records:
            write_locations(folder, study.signals)
    if failed := [failure for _, tally in totals for failure in tally.failures.items()]:
        logging.getLogger("fastcpd").warning(
            "%d replications failed, the first with %s; see %s",
            sum(count for _, count in failed), failed[0][0], folder.path / "failures.csv",
        )  # fmt: skip
    return _frame(folder, totals)


@documented
def load(out: str | os.PathLike[str]) -> "pd.DataFrame":
    """Summarise what is finished in a study's folder.

    Args:
        out: The folder.

    Returns:
        The data frame that `run` returns.

    Raises:
        ValueError: The folder holds no study, or a damaged one.

    Examples:
        >>> signals = {"generator": "white", "n": 200, "shift": 3}
        >>> spec = {"replications": 20, "signals": signals, "detectors": "tree"}
        >>> summary = fastcpd.study.run(spec, "second", plots=False)
        >>> fastcpd.study.load("second").equals(summary)
        True
    """
    folder = Folder.open(Path(out))
    return _frame(folder, folder.totals())
