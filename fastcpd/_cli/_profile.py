"""`fastcpd profile`"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import _shared as shared

if TYPE_CHECKING:
    from .._results.profile import Profile

_CELLS_AT_ONCE = 1 << 17


def _csv_parts(profile: "Profile") -> Iterator[str]:
    import numpy as np

    from .._core.storage import csv_text
    from .._core.threads import spans
    from .._results.text import plain

    yield csv_text([["start", "label", *profile.names]])
    for first, last in spans(len(profile.values), max(1, _CELLS_AT_ONCE // len(profile.names))):
        places = np.arange(first, last) * profile.step
        starts, labels = profile._signal.positions(places), profile._signal.labels(places)
        rows = zip(
            starts.tolist(), plain(list(labels)), profile.values[first:last].tolist(), strict=True
        )
        yield csv_text([start, label, *values] for start, label, values in rows)


def _compute(method: str, series: Any, options: dict[str, Any]) -> "Profile":
    import inspect

    from .. import ordinal, wavelet
    from .._core import checks

    functions: dict[str, Any] = {
        "ordinal": ordinal.entropy_profile,
        "complexity": ordinal.complexity_profile,
        "wavelet-tsallis": wavelet.tsallis_profile,
        "wavelet-variance": wavelet.variance_profile,
    }
    function = functions[checks.choice("profile method", method, functions)]
    for name in options:
        checks.choice(f"option of {method}", name, list(inspect.signature(function).parameters)[1:])
    return function(series, **{"missing": "drop", **options})


def profile(
    file: shared.File,
    method: Annotated[
        str, typer.Option(help="ordinal, complexity, wavelet-tsallis or wavelet-variance.")
    ] = "ordinal",
    window: Annotated[
        str | None, typer.Option(help="By default 5·order!, or 1024 for wavelets.")
    ] = None,
    step: Annotated[
        Any, typer.Option(help="From one window to the next.", parser=str, metavar="TEXT")
    ] = 1,
    order: Annotated[int | None, typer.Option(help="Samples in a pattern; 4 by default.")] = None,
    pattern_step: Annotated[
        int | None, typer.Option(help="Samples from one pattern to the next.")
    ] = None,
    delay: Annotated[int | None, typer.Option(help="The lag within a pattern.")] = None,
    entropy: Annotated[
        list[str] | None,
        typer.Option(help="Such as renyi:2; repeat for more, or 'thesis' for the thesis's ten."),
    ] = None,
    weighted: Annotated[
        bool, typer.Option("--weighted", help="Count each pattern by the variance of its values.")
    ] = False,
    normalize: Annotated[
        bool, typer.Option("--normalize", help="Divide by the entropy of equally common patterns.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print jump, CV and mean instead.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Write the values to this .csv or .npy file.")
    ] = None,
    plot: shared.Plot = None,
    threads: shared.Threads = None,
    option: shared.Options = None,
    column: shared.Column = None,
    transform: shared.Transform = None,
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
    rows: shared.Rows = False,
    rate: shared.Rate = None,
) -> None:
    """Compute entropies in a sliding window, as CSV with a row for each window."""
    with shared.running():
        from .._core.storage import csv_text, replacing
        from .._results.report import subject
        from ..ordinal import THESIS_ENTROPIES

        if out is not None:
            shared.check_output(out, file)
        if out is not None and out.suffix.lower() not in (".csv", ".txt", ".npy", ""):
            raise ValueError(f"--out writes .csv or .npy, not {out.suffix}")
        shared.check_plot(plot)
        names = [
            own
            for name in entropy or ()
            for own in (THESIS_ENTROPIES if name == "thesis" else [name])
        ]
        mapped = out if out is not None and out.suffix.lower() == ".npy" else None
        options = shared.method_options(
            option, window=shared.length(window), step=shared.length(step), rate=rate,
            order=order, pattern_step=pattern_step, delay=delay,
            entropies=names or None, threads=threads, out=mapped, weighted=weighted or None,
            normalize=normalize or None,
        )  # fmt: skip
        table = shared.read(
            file, [column], time, where, na, dayfirst=dayfirst, decimal=decimal,
            delimiter=delimiter, encoding=encoding, sheet=sheet, dtype=dtype, header=header,
            rows=rows,
        )[""]  # fmt: skip
        result = _compute(method, shared.transformed(table, transform), options)
        if text := subject(result._signal):
            shared.notice(f"series: {text}")
        shared.report_skipped(result)
        if out is not None:
            if mapped is None:
                with replacing(out) as stream:
                    stream.writelines(part.encode() for part in _csv_parts(result))
            shared.notice(f"wrote {out}")
        if summary:
            table = result.summary()
            print(csv_text([["name", *table.columns], *table.itertuples()]), end="")
        elif out is None and plot is None:
            sys.stdout.writelines(_csv_parts(result))
        shared.save_plot(result, plot)
