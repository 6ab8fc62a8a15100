"""`fastcpd learn`"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from . import _shared as shared


class ManyMarks(TyperCommand):
    """Lets `--marks` take all the files that follow it, as a shell's pattern gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt, listing = list[str](), False
        for word in args:
            listing = word == "--marks" or (listing and not word.startswith("-"))
            spelt += ["--marks"] * (listing and "--marks" not in (word, *spelt[-1:])) + [word]
        return super().parse_args(ctx, spelt)


def _positions(signal: Any, path: Path, file: str) -> list[int]:
    import numpy as np

    from .._files._marks import read_marks

    if not (rate := signal.timed().timeline.rate):
        raise ValueError(f"marks are in seconds, but {file} has no times; give --rate")
    edges = signal.seconds(np.arange(signal.length))
    edges, times = np.append(edges, edges[-1] + 1 / rate), np.array(read_marks(path))
    for time in times[(times < edges[0] - 1 / rate) | (times > edges[-1] + 1 / rate)][:1]:
        raise ValueError(
            f"{path} has a mark at {time:g} s, which is out of range: {file} runs from "
            f"{edges[0]:g} to {edges[-1]:g} s"
        )
    positions = np.unique(np.interp(times, edges, np.arange(len(edges))).round().astype(int))
    # One event's end and the next one's start may be rounded apart.
    return positions[np.diff(positions, prepend=-2) > 1].tolist()


def learn(
    files: Annotated[
        list[str], typer.Argument(help="The recordings, in any form that detect reads.")
    ],
    marks: Annotated[
        list[Path],
        typer.Option(
            help="An events file for each, in the same order: BIDS, or Audacity's labels."
        ),
    ],
    out: Annotated[Path, typer.Option(help="The model's file, for detect --model.")],
    margin: Annotated[
        str, typer.Option(help="How far from a mark a match may be: samples, or such as 0.1s.")
    ] = "10",
    seed: Annotated[int, typer.Option(help="The same seed gives the same model.")] = 0,
    threads: shared.Threads = None,
    rate: shared.Rate = None,
    column: shared.Columns = None,
    time: shared.Time = None,
    where: shared.Where = None,
    header: shared.Header = None,
    dayfirst: shared.Dayfirst = None,
    decimal: shared.Decimal = None,
    delimiter: shared.Delimiter = None,
    encoding: shared.Encoding = None,
    na: shared.Na = None,
    sheet: shared.Sheet = None,
    dtype: shared.Dtype = None,
) -> None:
    """Learn a detector from marked recordings, and say how it does on those that it held out."""
    with shared.running():
        from .._core.containers import as_channels
        from .._core.durations import checked_rate, with_rate
        from .._methods.learnt.learning import learnt_from

        if len(files) != len(marks):
            raise ValueError(
                f"there are {len(files)} recordings, but {len(marks)} files of --marks"
            )
        shared.check_output(out, *files, *marks)
        wanted: list[Any] = [*column] if column else [None]
        signals = []
        for file in files:
            table = shared.read(
                file, wanted, time, where, na, header=header, dayfirst=dayfirst, decimal=decimal,
                delimiter=delimiter, encoding=encoding, sheet=sheet, dtype=dtype,
            )[""]  # fmt: skip
            signals.append(with_rate(as_channels(table, "drop"), checked_rate(rate)))
        changes = [*map(_positions, signals, marks, files)]
        print(model := learnt_from(signals, changes, files, shared.length(margin), seed, threads))
        model.save(out)
        shared.notice(f"wrote {out}")
