"""The command line. Results go to stdout, notices to stderr, and bad input exits with status 2."""

from typing import Annotated

import typer

from .. import __version__
from ._batch import demo, reproduce, study
from ._compile import compile_kernels
from ._detect import detect
from ._learn import ManyMarks, learn
from ._monitor import monitor
from ._profile import profile

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _command in (demo, detect, profile, monitor, study, reproduce):
    app.command()(_command)
app.command(cls=ManyMarks)(learn)
app.command("compile")(compile_kernels)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fastcpd {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Find change points, with false-alarm rates that hold on dependent data."""


def main() -> None:
    app(prog_name="fastcpd")
