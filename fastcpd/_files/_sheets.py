"""Workbooks, as grids of text."""

import io
import re
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._core.advice import option
from ._source import Source, bytes_of, check_entries, open_zip, optional, reading
from ._table import UNSAVED, cell_text, check_shape, listed, quoted

Rows = dict[int, dict[int, str]]  # The cells that are not empty, by line and by column.
_WIDEST_GAP = 64  # Empty columns. More are closed up.
_MOST_EMPTY = 1 << 21  # Cells of an .xls sheet, which its library holds even if they are empty.


def _candidates(visible: dict[str, bool], sheet: str | None) -> list[str]:
    names = [
        own for own in visible if (own.casefold() == sheet.casefold() if sheet else visible[own])
    ]
    if not names:
        raise ValueError(f"there is no sheet {quoted(sheet)}; the sheets are {listed(visible)}")
    return names


def _grid(sheets: dict[str, Rows]) -> pd.DataFrame:
    """Of the one sheet that holds numbers."""
    numeric = [
        name
        for name, rows in sheets.items()
        if sum(
            any(own[-1:].isdigit() or own == UNSAVED for own in row.values())
            for row in rows.values()
        )
        > 4
    ]
    if len(numeric) > 1:
        raise ValueError(
            f"several sheets hold data: {listed(numeric)}; pick one with {option('sheet')}"
        )
    rows = sheets[numeric[0] if numeric else next(iter(sheets))]
    filled = np.unique([-1, *{at for row in rows.values() for at in row}])
    places = dict(
        zip(filled[1:].tolist(), np.diff(filled).clip(max=_WIDEST_GAP).cumsum() - 1, strict=True)
    )
    check_shape(len(rows), width := max(places.values(), default=0) + 1)
    cells = np.full((len(rows), width), "", object)
    for target, row in zip(cells, rows.values(), strict=True):
        for at, text in row.items():
            target[places[at]] = text
    return pd.DataFrame(cells, [*rows], dtype=object)


def _filled(lines: Iterable[tuple[int, Iterable[str]]]) -> Rows:
    rows = ((line, {at: text for at, text in enumerate(row) if text}) for line, row in lines)
    return {line: row for line, row in rows if row}


def _rows(sheet: Any) -> tuple[Rows, set[tuple[int, int]]]:
    """And the places of cells that are stored with no value, as uncalculated formulas are."""
    sheet.reset_dimensions()  # Some writers record the wrong ones.
    hollow = set()

    def texts(line: int, row: Any) -> Iterator[str]:
        check_shape(1, len(row))
        for at, own in enumerate(row):
            if own.value is None and own.data_type == "n" and hasattr(own, "row"):
                hollow.add((line, at))
            yield cell_text(own.value)

    lines = ((line, row) for line, row in enumerate(sheet.iter_rows(), 1) if row)
    return _filled((line, texts(line, row)) for line, row in lines), hollow


def read_xlsx(source: Source, sheet: str | None) -> pd.DataFrame:
    openpyxl, kind, sheets = optional("openpyxl", "Excel files"), "an .xlsx workbook", {}
    with open_zip(source) as archive:
        check_entries(archive.infolist())

    def load(values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(bytes_of(source)), True, data_only=values)

    with reading(kind):
        book = load(True)
    for name in _candidates({own.title: own.sheet_state == "visible" for own in book}, sheet):
        with reading(kind):
            sheets[name], hollow = _rows(book[name])
            formulas = _rows(load(False)[name])[0] if hollow else {}
        for line, at in hollow:
            if at in formulas.get(line, ()):
                sheets[name].setdefault(line, {})[at] = UNSAVED
        sheets[name] = dict(sorted(sheets[name].items()))
    return _grid(sheets)


def _check_extent(content: bytes) -> None:
    """From each sheet's DIMENSIONS record. A cell that is not empty takes several bytes."""
    for record in re.finditer(rb"\x00\x02\x0e\x00(.{12})\x00\x00", content, re.S):
        top, bottom, left, right = struct.unpack("<IIHH", record[1])
        valid = top < bottom <= 1 << 16 and left < right <= 1 << 8
        if valid and bottom * right > max(_MOST_EMPTY, len(content)):
            raise ValueError(
                f"a sheet reaches row {bottom:,} and column {right}, yet is nearly empty; delete "
                "the far cell, or save the workbook as .xlsx"
            )


def read_xls(source: Source, sheet: str | None) -> pd.DataFrame:
    calamine, kind = optional("python_calamine", ".xls files"), "an .xls workbook"
    _check_extent(bytes_of(source))
    with reading(kind):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(bytes_of(source)))
    shown = calamine.SheetVisibleEnum.Visible
    names = _candidates({own.name: own.visible == shown for own in book.sheets_metadata}, sheet)

    def text(value: Any) -> str:
        """The format has no integers."""
        whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**63
        return cell_text(int(value) if whole else value)

    with reading(kind):
        cells = {own: book.get_sheet_by_name(own).to_python(skip_empty_area=False) for own in names}
    return _grid(
        {
            name: _filled(enumerate((map(text, row) for row in rows), 1))
            for name, rows in cells.items()
        }
    )
