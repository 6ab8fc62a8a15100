"""Workbooks, as grids of text."""

import io
from typing import Any

import pandas as pd

from ._source import Source, bytes_of, check_entries, open_zip, optional, reading
from ._table import UNSAVED, cell_text, check_shape, listed, quoted

Rows = list[list[str]]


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
        if sum(any(own[-1:].isdigit() or own == UNSAVED for own in row) for row in rows) > 4
    ]
    if len(numeric) > 1:
        raise ValueError(
            f"several sheets hold data: {listed(numeric)}; pick one with --sheet (sheet=)"
        )
    rows = sheets[numeric[0] if numeric else next(iter(sheets))]
    width = max(map(len, rows), default=0)
    check_shape(len(rows), width)
    padded = [row + [""] * (width - len(row)) for row in rows]
    return pd.DataFrame(padded, range(1, len(rows) + 1), dtype=object)


def _rows(sheet: Any) -> tuple[Rows, set[tuple[int, int]]]:
    """And the places of cells that are stored with no value, as uncalculated formulas are."""
    sheet.reset_dimensions()  # Some writers record the wrong ones.
    rows, hollow = list[list[str]](), set()
    for row in sheet.iter_rows():
        hollow |= {
            (len(rows), at)
            for at, own in enumerate(row)
            if own.value is None and own.data_type == "n" and hasattr(own, "row")
        }
        rows.append([cell_text(own.value) for own in row])
        check_shape(len(rows), len(row))
    return rows, hollow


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
            formulas = _rows(load(False)[name])[0] if hollow else []
        for row, at in hollow:
            sheets[name][row][at] = UNSAVED if formulas[row][at] else ""
    return _grid(sheets)


def read_xls(source: Source, sheet: str | None) -> pd.DataFrame:
    calamine, kind = optional("python_calamine", ".xls files"), "an .xls workbook"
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
    return _grid({name: [[*map(text, row)] for row in rows] for name, rows in cells.items()})
