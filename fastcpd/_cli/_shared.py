"""What the commands share: notices, errors, and the options for reading a file."""

import gc
import json
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

_COMPILER_GARBAGE = 200_000  # Objects between collections. The compiler makes millions.
_FILES = "Reading the file"


def _file_option(*names: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=_FILES, show_default=False
    )


File = Annotated[
    str,
    typer.Argument(
        help="A table, workbook, JSON, array, recording or folder of benchmarks; - for stdin."
    ),
]
Column = Annotated[str | None, _file_option(text="The value column: a name, or a position from 0.")]
Columns = Annotated[
    list[str] | None,
    _file_option(
        text="A value column: a name, or a position from 0. Repeat it for several channels."
    ),
]
Time = Annotated[
    str | None, _file_option(text="The time column, or 'none' for the file's own order.")
]
Label = Annotated[str | None, _file_option(text="A column of text that names the rows.")]
Where = Annotated[
    list[str] | None, _file_option(text="Keep the rows of one series.", metavar="COLUMN=VALUE")
]
Header = Annotated[int | None, _file_option(text="The line of the names, from 1; 0 for none.")]
Dayfirst = Annotated[
    bool | None, _file_option("--dayfirst/--monthfirst", text="How to read 01/02/2024.")
]
Decimal = Annotated[str | None, _file_option(text="The decimal mark: . or ,")]
Delimiter = Annotated[str | None, _file_option(text="One character, 'tab' or 'space'.")]
Encoding = Annotated[str | None, _file_option(text="The text's encoding, such as cp1251.")]
Na = Annotated[list[str] | None, _file_option(text="One more spelling of a missing value.")]
Sheet = Annotated[
    str | None, _file_option(text="A workbook's sheet, a file in a zip, or a part of JSON.")
]
Rows = Annotated[bool, _file_option("--rows", text="Each row of the table is a series.")]
Dtype = Annotated[str | None, _file_option(text="Read raw samples of this type, such as int16.")]
Transform = Annotated[str | None, _file_option(text="diff or log-returns.")]
Threads = Annotated[
    int | None, typer.Option(help="By default, one for each core.", show_default=False)
]
Plot = Annotated[Path | None, typer.Option(help="Save a figure to this file.", show_default=False)]
Rate = Annotated[
    float | None,
    typer.Option(
        help="Samples a second, if the file has none. Lengths may then be such as 1.5s.",
        show_default=False,
    ),
]
Options = Annotated[
    list[str] | None,
    typer.Option(
        "--option", "-o", metavar="NAME=VALUE", help="Any option of the method, as in Python."
    ),
]


def notice(text: str) -> None:
    from .._results.text import printable

    print(f"fastcpd: {printable(text)}", file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())


def collect_less_often() -> None:
    gc.set_threshold(_COMPILER_GARBAGE)


def _compiling(message: str) -> None:
    notice(message)
    collect_less_often()


@contextmanager
def running(flags: bool = True) -> Iterator[None]:
    """Turn bad input into one message and exit status 2, and say so if a wait is compilation.

    With `flags`, advice names options as the command spells them.
    """
    from fastcpd_kernels._compiling.notice import told_by

    from .._core.advice import in_shell

    logger, handler = logging.getLogger("fastcpd"), _Notices()
    logger.addHandler(handler)
    try:
        with told_by(_compiling), in_shell(flags), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: notice(str(message))
            yield
    except BrokenPipeError:
        raise
    except (ValueError, TypeError, OSError, MemoryError) as error:
        if isinstance(error, OSError) and error.filename:
            notice(f"error: {error.filename}: {error.strerror}")
        else:
            notice(f"error: {error}")
        raise typer.Exit(2) from None
    finally:
        logger.removeHandler(handler)


def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise ValueError(f"{flag} takes NAME=VALUE, not {text!r}")
    return dict(text.split("=", 1) for text in texts or ())


def method_options(texts: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The flags that were given, and each NAME=VALUE with its value as JSON or else as text."""
    options = {name: value for name, value in flags.items() if value is not None}
    for name, text in pairs("--option", texts).items():
        try:
            value = json.loads(text.lower())
        except ValueError:
            value = text
        if name in ("method", "out"):
            raise ValueError(f"give {name} as --{name}")
        options[name.replace("-", "_")] = value
    return options


def length(text: str | None, kind: type = int) -> Any:
    """A number of samples, or else the text, which should be a duration."""
    from .._core.durations import seconds_in

    if text is None or seconds_in(text) is not None:
        return text
    try:
        return kind(text)
    except ValueError:
        raise ValueError(
            f"{text!r} is no number of samples, and no duration such as 1.5s or 2min"
        ) from None


def transformed(table: Any, transform: str | None, holes: bool = False) -> Any:
    from .._core.containers import as_channels

    if transform is None:
        return table
    return as_channels(table, "drop", holes).transformed(transform).without_first_row()


def read(
    file: str,
    wanted: list[Any],
    time: str | None,
    where: list[str] | None,
    na: list[str] | None,
    **settings: Any,
) -> dict[str, Any]:
    """The tables that a command's file options describe, with their notices printed."""
    from .._files import read_tables

    ordered = False if time is not None and time.lower() == "none" else time
    tables = read_tables(
        file, wanted, time=ordered, where=pairs("--where", where), na_values=na or (), **settings
    )
    for text in next(iter(tables.values())).attrs.get("notices", ()):
        notice(text)
    return tables


def report_skipped(*results: Any) -> None:
    firsts = sum("transform" in getattr(own, "settings", ()) for own in results)
    if (
        skipped := sum(own._signal.length - own._signal.n - own._signal.holidays for own in results)
        - firsts
    ):
        notice(f"skipped {skipped:,} missing value{'s' * (skipped > 1)}; positions count them")


def check_plot(path: Path | None) -> None:
    """Refuse a figure that could not be saved, before the work rather than after."""
    if path is None:
        return
    import matplotlib
    from matplotlib.backend_bases import FigureCanvasBase

    from .._core.checks import choice

    matplotlib.use("Agg")
    choice(
        "plot format",
        path.suffix[1:].lower(),
        sorted({*FigureCanvasBase.get_supported_filetypes()} - {"pgf"}),
    )  # That needs TeX.
    check_output(path)


def check_output(path: Path, *inputs: str | Path) -> None:
    if not path.absolute().parent.is_dir():
        raise ValueError(f"the folder of {path} does not exist")
    if path.exists() and any(Path(own).exists() and path.samefile(own) for own in inputs):
        raise ValueError(f"writing {path} would overwrite the input; name another file")


def save_plot(result: Any, path: Path | None) -> None:
    if path is not None:
        from .._core.storage import replacing

        with replacing(path) as file:
            result.plot().savefig(file, format=path.suffix[1:].lower(), dpi=120)
        notice(f"wrote {path}")
