"""Lines of a live stream: numbers, JSON, or rows of a table with or without a header."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from . import _shared as shared

_LONGEST_LINE = 1 << 20
_TIME_KEYS = ("t", "ts", "time", "timestamp", "@timestamp", "epoch", "date")


def line_batches() -> Iterator[list[str]]:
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


def _cells(line: str) -> tuple[list[str], str]:
    text = line.strip("\ufeff \r")
    delimiter = next((mark for mark in "\t;," if mark in text), " ")
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [own.strip() for own in cells], delimiter


def _number(text: str, delimiter: str) -> float:
    try:  # Between semicolons a comma can only be a decimal mark.
        return float(text.replace(",", ".") if delimiter == ";" else text)
    except ValueError:
        from .._files._numbers import is_missing

        if is_missing(text):
            return math.nan
        raise


def _is_date(text: str) -> bool:
    return len(text) >= 10 and text[:4].isdecimal() and text[4] == text[7] == "-"


def _fields(record: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested ones have names such as "cpu.load"."""
    if not isinstance(record, dict):
        raise ValueError
    for key, value in record.items():
        yield from (
            _fields(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else [(prefix + key, value)]
        )


def _as_date(value: Any) -> str | None:
    """ISO 8601 text, from that or from the seconds or milliseconds since 1970."""
    for seconds in (value, value / 1e3) if type(value) in (int, float) else ():
        if 3e8 < seconds < 1e10:
            return datetime.fromtimestamp(seconds, UTC).isoformat()
    return value if isinstance(value, str) else None


def parsed_dates(texts: list[Any]) -> Any:
    if not texts or texts[0] is None:
        return None
    import pandas as pd

    # Offsets may change within a stream, so they are all turned to UTC.
    zoned = bool(re.search(r"\d:\d\d.*(Z|[-+]\d\d:?\d*)$", texts[0]))
    dates = pd.to_datetime(texts, format="ISO8601", utc=zoned, errors="coerce")
    return None if dates.hasnans else dates


def warn_if_seen(first: Any, latest: Any) -> None:
    if first.value <= latest.value:
        shared.notice(
            f"the input begins at {first}, but the state has seen up to {latest}; "
            "feed it only new rows"
        )


class Lines:
    """Picks the `wanted` columns, by name or position. If `dated`, it also finds ISO 8601 dates.

    If it is given a column to go `by`, `keys` holds its text for each of the latest rows.
    """

    def __init__(self, wanted: list[str], dated: bool, by: str | None = None) -> None:
        self._wanted, self._dated, self._by = wanted, dated, [] if by is None else [by]
        self._key: Any = None  # The position of that column, or the name of that field.
        self.keys: list[str] = []
        self._header: list[str] = []
        self._columns: list[int] | None = None  # Empty if a line is just a number.
        self._time: int | None = None
        self._count, self._started = 0, False
        self.is_json, self._time_key = False, ""
        self.names: list[Any] = []

    def _position(self, name: str) -> int:
        if name.removeprefix("-").isdecimal():
            return int(name)
        found = [at for at, own in enumerate(self._header) if own.casefold() == name.casefold()]
        if len(found) != 1:
            known = ", ".join(self._header) or "none, as there is no header"
            raise LookupError(f"no one column is named {name!r}; the names are: {known}")
        return found[0]

    def _choose(self, cells: list[str]) -> list[int]:
        dates = [at for at, own in enumerate(cells) if _is_date(own)]
        self._time = dates[0] if dates and self._dated else None
        columns, named = list(map(self._position, self._wanted)), len(self._header) == len(cells)
        for name in self._by:
            self._key = range(len(cells))[self._position(name)]
        if not columns and len(cells) > 1 and (named or self._by):
            if (
                len(columns := [at for at in range(len(cells)) if at not in [*dates, self._key]])
                != 1
            ):
                listed = ", ".join(self._header or cells)
                raise LookupError(f"the columns are {listed}; pick with --column")
            shared.notice(f"watching column {self._header[columns[0]] if named else columns[0]!r}")
        self.names = [self._header[at] if named else at for at in columns]
        return columns

    def _record(self, line: str) -> tuple[list[float], str | None]:
        """A line of JSON. A value that it lacks, or that is null, is missing."""
        fields = dict(_fields(json.loads(line)))
        if self._columns is None:
            self._header, self.is_json = [*fields], True
            stamps = [key for key in fields if key.rpartition(".")[2].lower() in _TIME_KEYS]
            dated = [key for key, own in fields.items() if isinstance(own, str) and _is_date(own)]
            numbers = [key for key, own in fields.items() if type(own) in (int, float)]
            for name in self._by:
                self._key = self._header[self._position(name)]
            self.names = [self._header[self._position(name)] for name in self._wanted] or [
                key for key in numbers if key not in [*stamps, self._key]
            ]
            if len(self.names) != 1 and not self._wanted:
                raise LookupError(f"the fields are {', '.join(self._header)}; pick with --column")
            self._columns, self._time_key = [], [*dated, *stamps, ""][0]
        given = (fields.get(name) for name in self.names)
        values = [_number("" if value is None else str(value), "") for value in given]
        if self._by and fields.get(self._key) is None:
            raise LookupError(f"line {self._count} has no {self._key!r}")
        self.keys += [str(fields[self._key])] if self._by else []
        return values, _as_date(fields.get(self._time_key))

    def _row(self, line: str) -> tuple[list[float], str | None]:
        if self.is_json or (not self._started and line.lstrip("\ufeff \t").startswith("{")):
            self._started = True
            return self._record(line.lstrip("\ufeff"))
        if self._columns == []:
            return [_number(line.strip("\ufeff \r\t"), "")], None
        cells, delimiter = _cells(line)
        names = self._wanted + self._by
        if not self._started and not all(name.removeprefix("-").isdecimal() for name in names):
            raise ValueError  # Names need a header.
        columns = self._choose(cells) if self._columns is None else self._columns
        texts = [cells[at] for at in columns] or [line.strip("\ufeff \r\t")]
        values = [_number(own, delimiter * bool(columns)) for own in texts]
        self._columns = columns
        self.keys += [cells[self._key]] if self._by else []
        return values, None if self._time is None else cells[self._time]

    def parse(self, lines: list[str]) -> tuple[list[list[float]], list[Any], str | None]:
        """The rows and their dates, up to the first bad line; and what is wrong with that."""
        rows, dates, self.keys = [], [], []
        for line in lines:
            self._count += 1
            if not line.strip():
                continue
            try:
                values, date = self._row(line)
                rows.append(values)
                dates.append(date)
            except (ValueError, IndexError, RecursionError, csv.Error):
                if self._started or line[:1].isdigit():
                    return (
                        rows,
                        dates,
                        f"line {self._count}: {line[:60]!r} is no number (see --column)",
                    )
                shared.notice(f"took line {self._count} for a header")
                self._header = _cells(line[:10_000])[0]
            except LookupError as error:
                return rows, dates, str(error)
            self._started = True
        return rows, dates, None
