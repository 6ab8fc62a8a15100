"""`fastcpd monitor`"""

import json
import math
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import _shared as shared
from ._lines import Lines, line_batches

if TYPE_CHECKING:
    from .._monitor import Monitor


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


def _chunk(rows: list[list[float]], names: list[Any]) -> Any:
    if len(names) < 2:
        return [own[0] for own in rows]
    import pandas as pd

    return pd.DataFrame(rows, columns=names)


def _as_dates(texts: list[Any]) -> Any:
    if not texts or texts[0] is None:
        return None
    import pandas as pd

    # Offsets may change within a stream, so they are all turned to UTC.
    zoned = bool(re.search(r"\d:\d\d.*(Z|[-+]\d\d:?\d*)$", texts[0]))
    dates = pd.to_datetime(texts, format="ISO8601", utc=zoned, errors="coerce")
    return None if dates.hasnans else dates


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
        dates = _as_dates(dates)
        if latest is not None and dates is not None:
            if dates[0].value <= latest.value:
                shared.notice(
                    f"the input begins at {dates[0]}, but the state has seen up to {latest}; "
                    "feed it only new rows"
                )
            latest = None
        with _uninterrupted():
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
    option: shared.Options = None,
) -> None:
    """Read numbers, CSV or JSON Lines from stdin. Print each alarm at once as a line of JSON."""
    with shared.running():
        options = shared.method_options(
            option, run_length=run_length, min_change=min_change, direction=direction,
            period=(period[0] if len(period) == 1 else period) if period else None,
        )  # fmt: skip
        watcher = _start(method or ("auto" if period else None), state, options)
        with _uninterrupted():
            if state is not None:
                watcher.save(state)  # Better to learn now that it cannot be written.
        try:
            _watch(watcher, column or [])
        finally:
            if state is not None:
                watcher.save(state)
