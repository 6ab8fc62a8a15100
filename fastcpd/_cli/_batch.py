"""`fastcpd demo`, `fastcpd study` and `fastcpd reproduce`"""

import statistics
import timeit
from pathlib import Path
from typing import Annotated

import typer

from . import _shared as shared

_SHOWN = (
    "changes",
    "false_alarm_rate",
    "power",
    "precision",
    "exact_rate",
    "rmse",
    "delay",
    "run_length",
    "failed",
)
_ROWS_SHOWN = 60


def demo(plot: shared.Plot = None) -> None:
    """Find the change in the Nile's flow, then time a thesis's 22-hour example."""
    with shared.running(flags=False):
        from statsmodels.datasets import nile

        import fastcpd
        from fastcpd_kernels._compiling.kernel import running_as

        shared.check_plot(plot)
        print(
            "fastcpd finds when a series changed. Given no options, it finds the drop in the "
            "Nile's yearly flow at Aswan:\n",
            flush=True,
        )
        table = nile.load_pandas().data
        result = fastcpd.detect(table.set_index(table["year"].astype(int))["volume"])
        print(result, flush=True)
        shared.save_plot(result, plot)
        signal = fastcpd.simulate.thesis_example(6, seed=0)

        def example() -> fastcpd.Profile:
            names = fastcpd.ordinal.THESIS_ENTROPIES
            return fastcpd.ordinal.entropy_profile(signal, 7, step=1000, entropies=names, threads=1)

        print(
            "\nIt is also fast. Example 6 of the thesis on permutation entropy that it implements "
            "slides ten entropies of order 7 along 100,000 samples:\n",
            flush=True,
        )
        summary = example().summary()
        with running_as("compiled"):  # As `warm` would, but for this one call alone.
            example()
        seconds = statistics.median(timeit.repeat(example, number=1, repeat=21))
        print(summary.to_string(float_format="{:.6f}".format, index_names=False))
        print(f"The thesis took 22 hours. This took {1000 * seconds:.2f} ms.")


def study(
    spec: Annotated[Path, typer.Argument(help="The study's TOML file.")],
    out: Annotated[Path, typer.Option(help="Its folder. The same command resumes a stopped run.")],
    threads: shared.Threads = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    table: Annotated[
        str | None, typer.Option(help="Print a table for a paper: markdown or latex.")
    ] = None,
    measure: Annotated[
        list[str] | None, typer.Option(help="A column of the summary for it. Repeat it for more.")
    ] = None,
) -> None:
    """Run a simulation study: a grid of signals × detectors × replications."""
    with shared.running(flags=False):
        from .._core.checks import choice
        from .._results.text import printable
        from ..study import run
        from ..study._tables import STYLES
        from ..study._tables import table as for_a_paper

        style = choice("style of table", table or "markdown", STYLES)
        summary = run(spec, out, threads=threads, scheduler=scheduler, progress=True)
        if (summary["failed"] == summary["replications"]).all():
            raise ValueError(f"every replication failed; see {out / 'failures.csv'}")
        settings = summary.columns[: summary.columns.get_loc("replications")]
        varying = [name for name in settings if summary[name].nunique(dropna=False) > 1]
        names = [name for name in varying if name not in ("generator", "method")]
        shown = summary[
            [*names, *(own for own in _SHOWN if own in summary and own not in settings)]
        ].map(lambda own: printable(own) if isinstance(own, str) else own)
        text = shown.to_string(
            index=False, na_rep="", float_format="{:.4g}".format, max_rows=_ROWS_SHOWN
        )
        print(for_a_paper(out, style, measure or None).rstrip() if table or measure else text)
        shared.notice(f"wrote {out / 'summary.csv'}")


def reproduce(
    name: Annotated[str, typer.Argument(help="thesis, wavelet-tsallis, charn or all.")],
    out: Annotated[Path, typer.Option(help="The folder for report.html and its studies.")],
    data: Annotated[
        Path | None, typer.Option(help="The folder of real data; see docs/papers.md.")
    ] = None,
    replications: Annotated[int, typer.Option(help="Runs of each random experiment.")] = 200,
    threads: shared.Threads = None,
) -> None:
    """Recompute the papers' experiments, with our numbers beside the published ones."""
    with shared.running(flags=False):
        from .._reproduce import write_report

        print(write_report(name, out, data, replications, threads, shared.notice))
