"""`fastcpd monitor`"""

import csv
import json
import math
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import _shared as shared

if TYPE_CHECKING:
    from .._monitor import Monitor

_LONGEST_LINE = 1 << 20


def _line_batches() -> Iterator[list[str]]:
    """Whatever whole lines have arrived, without waiting for more."""
    rest = b""
    while arrived := sys.stdin.buffer.read1(1 << 16):  # type: ignore[union-attr]
        whole, newline, rest = (rest + arrived).rpartition(b"\n")
        if len(rest) > _LONGEST_LINE:
            raise ValueError(f"a line is longer than the limit of {_LONGEST_LINE:,} bytes")
        if newline:
            yield whole.decode(errors="replace").split("\n")
    if rest:
        yield [rest.decode(errors="replace")]


def _number(line: str, column: int | None) -> float:
    try:
        if column is None:
            return float(line)
    except ValueError:
        pass
    from .._files._numbers import is_missing

    text = line.strip("\ufeff \r")
    if column is not None:
        delimiter = next((mark for mark in "\t;," if mark in text), " ")
        text = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))[column].strip()
        # Between semicolons a comma can only be a decimal mark.
        text = text.replace(",", ".") if delimiter == ";" else text
    return math.nan if is_missing(text.strip()) else float(text)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM until a chunk is wholly taken in, so that the state can be saved."""
    held: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    for number in numbers:
        signal.signal(number, lambda number, _: held.append(number))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.default_int_handler)
    if held:
        raise KeyboardInterrupt


def _watch(watcher: "Monitor", column: int | None) -> None:
    line_number, started, warned = 0, False, False
    for lines in _line_batches():
        values, problem = [], None
        for line in lines:
            line_number += 1
            try:
                values += [_number(line, column)] if line.strip() else []
            except (ValueError, IndexError, csv.Error):
                if started or any(char.isdigit() for char in line[:1]):
                    problem = f"line {line_number}: {line[:60]!r} is no number (see --column)"
                    break
                shared.notice(f"took line {line_number} for a header")
            started |= bool(line.strip())
        if not warned and not all(map(math.isfinite, values)):
            shared.notice("skipping missing values; positions count them")
            warned = True
        with _uninterrupted():
            for alarm in watcher.update(values):
                print(json.dumps(asdict(alarm)), flush=True)
        if problem:
            raise ValueError(problem)


def _start(method: str | None, state: Path | None, options: dict[str, Any]) -> "Monitor":
    from .._monitor import Monitor

    if state is None or not state.exists():
        return Monitor(method or "charn", **{"missing": "drop", **options})
    watcher = Monitor.load(state)
    stored = {"method": watcher.method, **watcher.options}
    for name, value in ({"method": method or watcher.method} | options).items():
        if stored.get(name) != value:
            raise ValueError(f"{state} was saved with {name} {stored.get(name)!r}, not {value!r}")
    shared.notice(f"carrying on from sample {watcher.n:,}")
    return watcher


def monitor(
    method: Annotated[
        str | None, typer.Option(help="charn (the default), ordinal or wavelet-tsallis.")
    ] = None,
    run_length: Annotated[
        float | None, typer.Option(help="Mean samples between false alarms; 100000 by default.")
    ] = None,
    column: Annotated[
        int | None, typer.Option(help="In a table, the value's position, from 0.")
    ] = None,
    state: Annotated[
        Path | None, typer.Option(help="Carry on from this file, and save to it at the end.")
    ] = None,
    option: shared.Options = None,
) -> None:
    """Read a number a line from stdin, and print each alarm at once as a line of JSON."""
    with shared.running():
        watcher = _start(method, state, shared.method_options(option, run_length=run_length))
        with _uninterrupted():
            if state is not None:
                watcher.save(state)  # Better to learn now that it cannot be written.
        try:
            _watch(watcher, column)
        finally:
            if state is not None:
                watcher.save(state)
