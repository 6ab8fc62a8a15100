"""Simulation studies: a grid of signals × detectors × replications, resumable and reproducible."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.threads import map_chunks, thread_count
from ._chunk import Chunk, run_chunk
from ._folder import Folder
from ._spec import parse_spec
from ._tally import Tally

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load", "run"]


def _frame(folder: Folder, totals: list[tuple[dict[str, Any], Tally]]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame([cell | tally.summary(folder.monitors) for cell, tally in totals])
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


def run(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    plots: bool = True,
) -> "pd.DataFrame":
    """Run a study into the folder `out`, or finish it there, and return its summary.

    `spec` is a TOML file or a dict of the same shape, where a `generator` or `method` may also be
    a function; docs/studies.md describes it. With `scheduler`, the chunks run on that Dask
    scheduler rather than on local threads. The results are the same either way.
    """
    study, workers = parse_spec(spec), thread_count(threads)
    folder = Folder.claim(Path(out), study.record())

    def size(key: tuple[int, int]) -> int:
        return folder.size(*key)

    def describe(key: tuple[int, int]) -> Chunk:
        return Chunk(
            study.signals[key[0]], study.detectors, size(key), study.stream(*key), study.tolerance
        )

    pending = [key for key in folder.chunks() if folder.fetch(*key) is None]
    total = study.replications * len(study.signals)
    with _progress(progress, total - sum(map(size, pending)), total) as advance:

        def finished(key: tuple[int, int], tallies: list[dict[str, Any]]) -> None:
            folder.store(*key, tallies)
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
        from ._plots import write_plots

        write_plots(folder.path, folder.spec, [own.summary(folder.monitors) for _, own in totals])
    if failed := [failure for _, tally in totals for failure in tally.failures.items()]:
        logging.getLogger("fastcpd").warning(
            "%d replications failed, the first with %s; see %s",
            sum(count for _, count in failed), failed[0][0], folder.path / "failures.csv",
        )  # fmt: skip
    return _frame(folder, totals)


def load(out: str | os.PathLike[str]) -> "pd.DataFrame":
    """The summary of the chunks that are finished in a study's folder."""
    folder = Folder.open(Path(out))
    return _frame(folder, folder.totals())
