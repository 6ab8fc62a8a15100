"""A short cut for long, tidy text: its two ends show the layout, and pandas parses the numbers."""

import io
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ._numbers import marks_allowed
from ._table import MAX_LINE, Column, Table, check_shape

_END = 1 << 13  # Characters.
# From 3.1 on, pandas always rounds as Python does.
_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT = {"float_precision": "round_trip"} if _VERSION < (3, 1) else {}
_MISSING = ["", "NA", "NaN", "nan", "N/A", "n/a", "null", "NULL"]


def _plain_type(column: Column, decimal: str, delimiter: str) -> str | None:
    """The kinds of dtype that pandas may give it, if its numbers can be read only one way."""
    cells = [own for own in column.cells if own not in _MISSING]
    if cells and all(re.fullmatch(r"-?(?:0|[1-9]\d*)", own) for own in cells):
        return "i"
    plain = rf"[-+]?\d*(?:{re.escape(decimal)}\d*)?(?:[eE][-+]?\d+)?"
    if not cells or not all(re.fullmatch(plain, own) for own in cells):
        return None
    pointed = decimal == "." and delimiter == "," and all("." in own for own in cells)
    return "f" if pointed or marks_allowed(cells) == {decimal} else None


def _parse(text: str, rows: int, ends: Table, mark: str) -> list[Column] | None:
    delimiter, first = str(ends.delimiter), int(ends.columns[0].cells.index[0])
    kinds = [_plain_type(own, mark, delimiter) for own in ends.columns]
    frame = pd.read_csv(
        io.BytesIO(text.encode()), sep=delimiter, header=None, decimal=mark,
        dtype={at: object for at, own in enumerate(kinds) if not own}, keep_default_na=False,
        na_values={at: _MISSING for at, own in enumerate(kinds) if own}, low_memory=False,
        **_EXACT,
    )  # fmt: skip
    if frame.shape != (rows, len(kinds)):
        return None
    columns, empty = [], np.ones(rows, bool)
    for own, kind, (_, cells) in zip(ends.columns, kinds, frame.items(), strict=True):
        values = cells.to_numpy()
        if kind and (values.dtype.kind not in "if" or (kind == "i" and (values % 1 > 0).any())):
            return None
        if empty.any():
            empty &= np.isnan(values) if kind else values == ""
        columns.append(replace(own, cells=cells.set_axis(pd.RangeIndex(first, first + rows))))
    return None if empty.any() and len(columns) > 1 else columns


def _needs_care(body: str, delimiter: str) -> bool:
    """It has comments, cells to trim, or a line that may be over the limit."""
    odd = ["#", "'", "\r", "\u00a0", *["\t"] * (delimiter != "\t")]
    if " " in body:
        odd += [f" {delimiter}", f"{delimiter} ", " \n", "\n "] + [' "', '" '] * ('"' in body)
    half = MAX_LINE // 2
    unbroken = (body.find("\n", at, at + half) < 0 for at in range(0, len(body) - half, half))
    return any(own in body for own in odd) or any(unbroken)


def read_clean(
    text: str, layout: Callable[[str, list[str]], Table], decimal: str | None, notices: list[str]
) -> Table | None:
    """What `layout` would make of all the text, or None if anything in it calls for care."""
    if len(text) < 4 * _END:
        return None
    text = (text.replace("\r\n", "\n") if "\r" in text else text).rstrip("\n")
    top, bottom = text.rfind("\n", 0, _END), text.find("\n", -_END)
    lines = (text[:top] + text[bottom:]).split("\n")
    if min(top, bottom) < 0 or len(lines) < 20:
        return None
    try:
        ends = layout("\n".join(lines), [])
        numbers, delimiter = ends.columns[0].cells.index, str(ends.delimiter)
        unbroken = numbers.tolist() == [*range(numbers[0], len(lines) + 1)]
        body = text[sum(len(own) + 1 for own in lines[: numbers[0] - 1]) :]
        if ends.notices or delimiter == " " or not unbroken or _needs_care(body, delimiter):
            return None
        check_shape(rows := body.count("\n") + 1, len(ends.columns))
        commas = delimiter != "," and any("," in own.cells.iloc[0] for own in ends.columns)
        columns = _parse(body, rows, ends, decimal or ("," if commas else "."))
    except ValueError:
        return None
    return None if columns is None else Table(columns, ends.delimiter, notices)
