"""A short cut for long, tidy text: its two ends show the layout, and pandas parses the numbers."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ._dates import is_clock
from ._numbers import marks_allowed
from ._table import MAX_LINE, Column, Table, check_shape

_END = 1 << 13  # Characters.
# From 3.1 on, pandas always rounds as Python does.
_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT = {"float_precision": "round_trip"} if _VERSION < (3, 1) else {}
_MISSING = ["", "NA", "NaN", "nan", "N/A", "n/a", "null", "NULL"]


def _plain_type(column: Column, decimal: str, delimiter: str, clocks: bool) -> str:
    """The kind of dtype that pandas may give it: "O" unless it can be read only one way."""
    cells = [own for own in column.cells if own not in _MISSING]

    def all_match(pattern: str) -> bool:
        return bool(cells) and all(re.fullmatch(pattern, own) for own in cells)

    if all_match(r"-?(?:0|[1-9]\d*)"):
        return "i"
    if all_match(r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+(?:Z|[-+]\d\d:?\d\d)?)?"):
        return "O" if clocks else "M"
    if not all_match(rf"[-+]?\d*(?:{re.escape(decimal)}\d*)?(?:[eE][-+]?\d+)?"):
        return "O"
    pointed = decimal == "." and delimiter == "," and all("." in own for own in cells)
    return "f" if pointed or marks_allowed(cells) == {decimal} else "O"


def _is_as_expected(cells: pd.Series, kind: str) -> bool:
    if kind == "O":
        few = len({*cells.iloc[:1000]}) < 500
        texts = cells.unique() if few else cells.to_numpy()
        return all(isinstance(own, str) and own == own.strip() for own in texts)
    if kind == "M":
        return cells.dtype.kind == "M" and not cells.hasnans
    found = cells.dtype.kind
    return found == "i" or (found == "f" and (kind == "f" or not (cells % 1 > 0).any()))


def _parse(body: str, ends: Table, mark: str) -> list[Column] | None:
    delimiter, first = str(ends.delimiter), int(ends.columns[0].cells.index[0])
    clocks = any(is_clock(own.cells.iloc[0]) for own in ends.columns)
    kinds = dict(enumerate(_plain_type(own, mark, delimiter, clocks) for own in ends.columns))
    data = body.encode()
    check_shape(rows := int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10)) + 1, len(kinds))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of mixed types, which are turned down below.
        frame = pd.read_csv(
            io.BytesIO(data), sep=delimiter, header=None, decimal=mark, keep_default_na=False,
            dtype={at: object for at, own in kinds.items() if own == "O"},
            na_values={at: _MISSING for at, own in kinds.items() if own in "if"},
            parse_dates=[at for at, own in kinds.items() if own == "M"], date_format="ISO8601",
            **_EXACT,
        )  # fmt: skip
    if frame.shape != (rows, len(kinds)):
        return None
    frame.index, empty = pd.RangeIndex(first, first + rows), np.full(rows, len(kinds) > 1)
    for at, kind in kinds.items():
        if not _is_as_expected(frame[at], kind):
            return None
        if empty.any():
            empty &= frame[at].to_numpy() == "" if kind == "O" else frame[at].isna().to_numpy()
    columns = [replace(own, cells=frame[at]) for at, own in enumerate(ends.columns)]
    return None if empty.any() else columns


def _needs_care(body: str) -> bool:
    """It has comments, odd quotes or line ends, or a line that may be over the limit."""
    half = MAX_LINE // 2
    unbroken = (body.find("\n", at, at + half) < 0 for at in range(0, len(body) - half, half))
    return any(own in body for own in "#'\r") or any(unbroken)


def read_clean(
    text: str, layout: Callable[[str, list[str]], Table], decimal: str | None, notices: list[str]
) -> Table | None:
    """What `layout` would make of all the text, or None if anything in it calls for care."""
    if len(text) < 4 * _END:
        return None
    text = text.replace("\r\n", "\n") if "\r" in text else text
    stop = len(text) - _END + len(text[-_END:].rstrip("\n"))
    top, bottom = text.rfind("\n", 0, _END), text.find("\n", -_END)
    lines = (text[:top] + text[bottom:stop]).split("\n")
    if min(top, bottom) < 0 or len(lines) < 20:
        return None
    try:
        ends = layout("\n".join(lines), [])
        numbers, delimiter = ends.columns[0].cells.index, ends.delimiter
        unbroken = numbers.tolist() == [*range(numbers[0], len(lines) + 1)]
        body = text[sum(len(own) + 1 for own in lines[: numbers[0] - 1]) : stop]
        if ends.notices or delimiter == " " or not unbroken or _needs_care(body):
            return None
        commas = delimiter != "," and any("," in own.cells.iloc[0] for own in ends.columns)
        columns = _parse(body, ends, decimal or ("," if commas else "."))
    except ValueError:
        return None
    return None if columns is None else Table(columns, delimiter, notices)
