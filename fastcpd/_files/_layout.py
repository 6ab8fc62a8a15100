"""Finds the data in a grid of text: below titles and headers, above footers, or lying sideways."""

import itertools
import re

import numpy as np
import pandas as pd

from ._numbers import is_missing, is_number
from ._table import Column, Table, quoted
from ._text import SPACES, is_value

TIME_NAME = re.compile(
    r"(?:^|[\W_])(?:date(?:time)?|time(?:stamp)?|year|month|day|quarter|week|period[eo]?n?"
    r"|sample|index|epoch|datum|zeit|jahr|fecha|año|année|jaar)(?:$|[\W_])"
    r"|^(?:t|ts|ds|dt|i|n|id|idx|step|obs)$",
    re.I,
)
_SAMPLED = 100
_SIDEWAYS_FROM = 8  # Values in a row.


def _is_timeline(cells: list[str]) -> bool:
    if all(re.fullmatch(r"\d{3,4}", cell) for cell in cells):
        return np.mean(np.abs(np.diff([int(cell) for cell in cells])) == 1) > 0.9
    return all(is_value(cell) and not is_number(cell) for cell in cells)


def _upright(grid: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    """Turn the grid if time runs across its columns."""
    if grid.shape[1] < _SIDEWAYS_FROM:
        return grid
    if len(grid) == 1:
        return grid.T.set_axis(range(1, grid.shape[1] + 1))
    for top, row in enumerate(grid.head(30).to_numpy()):
        dated = np.flatnonzero([is_value(cell) for cell in row])
        if len(dated) >= _SIDEWAYS_FROM and _is_timeline(row[dated].tolist()):
            if odd := [cell for cell in row[dated[0] :] if cell and not is_value(cell)]:
                raise ValueError(
                    f"time runs across the columns, and {quoted(odd[0])} among them is no date; "
                    "mend it, or turn the table so that time runs down"
                )
            notices.append("time runs across the columns, so each row was taken as a series")
            body = grid.iloc[top + 1 :].to_numpy()
            body = body[(body[:, dated] != "").any(axis=1)]
            names = [" / ".join(filter(None, own[: dated[0]])) for own in body]
            turned = [["time", *names], *np.vstack([row[dated], body[:, dated]]).T.tolist()]
            return pd.DataFrame(turned, range(1, len(turned) + 1), dtype=object)
    return grid


def _typed_columns(cells: np.ndarray) -> list[int]:
    """The columns that mostly hold numbers or dates, judged on rows spread through the grid."""
    sample = cells[:: max(1, len(cells) // _SAMPLED)]
    values = np.vectorize(is_value, otypes=[bool])(sample)
    sample, values = sample[values.any(axis=1)], values[values.any(axis=1)]
    absent = np.vectorize(is_missing, otypes=[bool])(sample)
    counts, texts = values.sum(axis=0), (~values & ~absent).sum(axis=0)
    blank = (sample == "").sum(axis=0)
    return np.flatnonzero((counts > texts) & (counts > 0.02 * blank + 0.5 * (blank > 0))).tolist()


def _names(above: np.ndarray, lines: np.ndarray, used: list[int], spaced: bool) -> list[list[str]]:
    """The header rows directly above the data, the one with the names first."""
    rows: list[list[str]] = []
    for at in range(len(above) - 1, -1, -1):
        row = above[at].tolist()
        filled = np.flatnonzero(above[at] != "")
        if spaced and filled[-1] == used[-1] - 1:  # No name for row labels, or for a time of day.
            row = [row[0], *row[: used[-1]]] if TIME_NAME.search(row[0]) else ["", *row[: used[-1]]]
            filled = filled + 1
        fits = filled[-1] <= used[-1] and (len(filled) > 1 or filled[0] > 0 or len(used) == 1)
        if rows and (not fits or lines[at + 1] - lines[at] > 1):
            break
        if fits:
            rows.insert(0, row)
    if len(used) == 1 and rows and not re.fullmatch(r"[(\[].*[)\]]", rows[-1][used[0]]):
        return rows[::-1]
    timed = [at for at, row in enumerate(rows) if TIME_NAME.search(row[used[0]])]
    return rows[timed[0] :] + rows[: timed[0]] if timed else rows


def _is_data(row: np.ndarray) -> bool:
    return any(map(is_value, row)) and all(is_value(cell) or is_missing(cell) for cell in row)


def _is_numbering(row: np.ndarray, below: np.ndarray) -> bool:
    """Whether `row` is the header 0, 1, 2, … that pandas gives to unnamed columns."""
    labels = [cell for cell in row if cell]
    counting = len(row) > 1 and labels == [str(place) for place in range(len(labels))]
    return counting and (row[0] == "" or not all(cell.isdigit() for cell in below))


def _first_data_row(cells: np.ndarray, typed: list[int]) -> int:
    rows = cells[:, typed]
    start = next(
        (at for at, row in enumerate(rows) if _is_data(row) and (row[0] or len(row) > 2)), 0
    )
    if start == 0 and len(rows) > 1 and _is_numbering(rows[0], rows[1]):
        return 1
    # A title can hold a number; then the real header follows within a few rows.
    for at in range(start + 1, min(start + 5, len(rows) - 1)) if not all(rows[start]) else ():
        if not any(is_value(cell) or is_missing(cell) for cell in rows[at]):
            return at + 1
    # Rows that open with a missing or spoilt value are data too. A lone dash is "no unit".
    while start and not _is_numbering(rows[start - 1], rows[start]):
        above = rows[start - 1]
        absent = all(map(is_missing, above)) and above[0] not in ("", "-")
        if not (absent or is_value(above[0]) or _is_data(above)):
            break
        start -= 1
    return start


def _end_of_data(cells: np.ndarray, typed: list[int]) -> int:
    stop = len(cells)
    while stop > 1:
        row = cells[stop - 1, typed]
        if is_value(row[0]) or (row[0] and all(is_value(cell) or is_missing(cell) for cell in row)):
            break
        stop -= 1
    return stop


def find_table(grid: pd.DataFrame, delimiter: str | None, notices: list[str]) -> Table:
    filled = grid.to_numpy() != ""
    grid = _upright(grid.loc[filled.any(axis=1), filled.any(axis=0)], notices)
    cells, lines = grid.to_numpy(object), grid.index.to_numpy()
    typed = _typed_columns(cells) if cells.size else []
    if not typed:
        raise ValueError("no column of numbers was found; if there is one, name the --delimiter")

    start, stop = _first_data_row(cells, typed), _end_of_data(cells, typed)
    if stop < len(cells):
        shown = quoted(" ".join(filter(None, cells[stop])))
        notices.append(f"the footer from line {lines[stop]} on was left out: {shown}")

    body, body_lines = cells[start:stop], lines[start:stop]
    shares = (body != "").mean(axis=0)
    used = sorted({*typed, *np.flatnonzero(shares > 0.5).tolist()})
    named = np.flatnonzero(cells[start - 1] != "").tolist() if start and delimiter != SPACES else []
    used = sorted({*used, *(named if len(named) >= len(used) else [])})
    header = _names(cells[:start], lines[:start], used, delimiter == SPACES)
    if len(used) == 1 and start > 1:  # Nothing else in the row shows that these were not data.
        notices.append(f"the lines above line {lines[start]} were taken as titles and headers")
    _check_widths(body, body_lines, used, header, delimiter)
    for row in header:  # Files that were joined repeat it.
        repeated = (body[:, used] == np.array(row, object)[used]).all(axis=1)
        body, body_lines = body[~repeated], body_lines[~repeated]
    columns = []
    for place, at in enumerate(used):
        name, *aliases = [row[at] for row in header] or [str(place)]
        columns.append(Column(name, pd.Series(body[:, at], body_lines, object), tuple(aliases)))
    return Table(columns, delimiter, notices)


def _check_widths(
    body: np.ndarray,
    lines: np.ndarray,
    used: list[int],
    header: list[list[str]],
    delimiter: str | None,
) -> None:
    """Refuse rows whose cells may have slid into the wrong column."""
    last = used[-1]
    if header and delimiter == ",":
        last = max(at for row in header for at, cell in enumerate(row) if cell)
    extra = np.vectorize(is_value, otypes=[bool])(body[:, last + 1 :]).any(axis=1)
    if delimiter == SPACES:
        extra |= body[:, used[-1]] == "" if len(used) > 2 else False
    for line in itertools.islice(lines[extra], 1):
        raise ValueError(
            f"line {line} does not have the table's {last + 1} cells; "
            "is the delimiter used inside a number that has no quotes, or a cell left out?"
        )
