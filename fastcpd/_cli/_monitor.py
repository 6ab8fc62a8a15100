"""`fastcpd monitor`"""

import json
import math
import signal
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.threads import uninterrupted
from . import _shared as shared
from ._lines import Lines, line_batches, parsed_dates, warn_if_seen

if TYPE_CHECKING:
    from .._monitor import Monitor


def _chunk(rows: list[list[float]], names: list[Any]) -> Any:
    if len(names) < 2:
        return [own[0] for own in rows]
    import pandas as pd

    return pd.DataFrame(rows, columns=names)


def _watch(watcher: "Monitor", wanted: list[str]) -> None:
    # The papers' monitors, given no names, print just what they always have.
    full = watcher.method == "auto" or not all(own.lstrip("-").isdecimal() for own in wanted)
    full |= bool({"min_change", "direction"} & {*watcher.options})
    reader, warned = Lines(wanted, full), False
    latest = watcher._dates.at(watcher.n - 1)
    for lines in line_batches():
        rows, dates, problem = reader.parse(lines)
        if not warned and not all(math.isfinite(value) for own in rows for value in own):
            shared.notice("skipping missing values; positions count them")
            warned = True
        dates = parsed_dates(dates)
        if latest is not None and dates is not None:
            warn_if_seen(dates[0], latest)
            latest = None
        with uninterrupted(signal.SIGINT, signal.SIGTERM):
            for alarm in watcher.update(_chunk(rows, reader.names), dates):
                print(
                    json.dumps(alarm.to_dict() if full or reader.is_json else asdict(alarm)),
                    flush=True,
                )
        if problem:
            raise ValueError(problem)
    if watcher.training:
        shared.notice(
            f"the input ended during training, after {watcher.n:,} samples: nothing was tested, "
            f"and {watcher.training:,} more are needed"
        )


def _baseline(file: str, columns: list[str], by: str | None) -> Any:
    """A series, a table of channels, or one of ticks × streams."""
    from ._fleet import read_baseline

    if by is not None:
        return read_baseline(file, columns, by)
    return shared.read(file, [*columns] or [None], None, None, None)[""]


def _resumed(kind: Any, state: Path, options: dict[str, Any]) -> Any:
    watcher = kind.load(state)
    stored = {"method": watcher.method, **watcher.options}
    for name, value in options.items():
        if stored.get(name) != value:
            raise ValueError(f"{state} was saved with {name} {stored.get(name)!r}, not {value!r}")
    shared.notice(f"carrying on from sample {watcher.n:,}")
    return watcher


def monitor(
    method: Annotated[
        str | None, typer.Option(help="auto, charn (the default), ordinal or wavelet-tsallis.")
    ] = None,
    run_length: Annotated[
        float | None, typer.Option(help="Mean samples between false alarms; 100000 by default.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(help="In a table, a name or a position from 0. Repeat it for channels."),
    ] = None,
    state: Annotated[
        Path | None, typer.Option(help="Carry on from this file, and save to it at the end.")
    ] = None,
    period: Annotated[
        list[float] | None, typer.Option(help="auto: samples in a cycle; 0 for none.")
    ] = None,
    min_change: Annotated[
        str | None,
        typer.Option(help="Leave out smaller changes: in its units, 5% or 3sd."),
    ] = None,
    direction: Annotated[str | None, typer.Option(help="Only changes that go up, or down.")] = None,
    by: Annotated[
        str | None,
        typer.Option(help="A column that names the stream of each row. All are watched."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(help="auto: a file of the stream as it should be, to hold it to.")
    ] = None,
    option: shared.Options = None,
) -> None:
    """Read numbers, CSV or JSON Lines from stdin. Print each alarm at once as a line of JSON."""
    with shared.running():
        options = shared.method_options(
            option, run_length=run_length, min_change=min_change, direction=direction,
            period=(period[0] if len(period) == 1 else period) if period else None,
        )  # fmt: skip
        from .._monitor import Monitor
        from .._monitor._fleet import Fleet
        from ._fleet import watch_streams

        if by is not None and len(column or ()) > 1:
            raise ValueError("with --by, each stream is one series; give one --column")
        method = method or ("auto" if period or by or baseline else None)
        if state is not None and state.exists():
            asked = options | ({"method": method} if method else {})
            watcher = _resumed(Monitor if by is None else Fleet, state, asked)
        else:
            normal = None if baseline is None else _baseline(baseline, column or [], by)
            options = {"missing": "drop", "method": method or "charn", "baseline": normal} | options
            names = getattr(normal, "columns", [])
            watcher = Monitor(**options) if by is None else Fleet(names, **options)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the state is saved.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if state is not None:
            with uninterrupted(signal.SIGINT, signal.SIGTERM):
                watcher.save(state)  # Better to learn now that it cannot be written.
        try:
            if by is None:
                _watch(watcher, column or [])
            else:
                watch_streams(watcher, column or [], by)
        finally:
            if state is not None:
                watcher.save(state)
