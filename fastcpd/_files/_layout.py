"""Finds the data in a grid of text: below titles and headers, above footers, or lying sideways."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._core.advice import option
from ._dates import is_clock, is_date
from ._numbers import is_missing, is_number, is_quantity
from ._table import Column, Doubt, Table, quoted
from ._text import SPACES, is_value
from ._units import time_unit

TIME_NAME = re.compile(
    r"(?:^|[\W_])(?:date(?:time)?|time(?:stamps?)?|year|month|day|quarter|week|period[eo]?n?"
    r"|sample|index|epoch|datum|zeit|jahr|fecha|año|année|jaar)(?:$|[\W_])"
    r"|^(?:t|ts|ds|dt|i|n|id|idx|step|obs)$",
    re.I,
)
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|totaal|mean|average)\b:?", re.I)
_RULE = re.compile(r":?[-=_]{3,}:?")  # Drawn under a header.
_SETTING = re.compile(
    r"(?P<start>start|x0)|(?P<step>x?increment|delta.?x|sampl(?:e|ing).interval)", re.I
)
_YEARS = range(1800, 2200)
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
        for odd in (cell for cell in grid.iloc[0] if re.search(r"\d", cell) and not is_value(cell)):
            raise ValueError(f"the file is one row, and {quoted(odd)} in it is not a number")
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


def _without_units(cells: np.ndarray) -> np.ndarray:
    """With a number in place of each quantity, in the columns where those are the rule."""
    shapes = cells
    for at, sample in enumerate(cells[:: max(1, len(cells) // _SAMPLED)].T):
        present = [own for own in sample if not is_missing(own)]
        found = list(filter(is_quantity, present))
        if 4 * len(found) > max(len(present), 4) and not all(map(is_value, found)):
            shapes = cells.copy() if shapes is cells else shapes
            codes, texts = pd.factorize(cells[:, at])
            shapes[np.array(list(map(is_quantity, texts)))[codes], at] = "1.5"
    return shapes


def _typed_columns(cells: np.ndarray) -> list[int]:
    """The columns that mostly hold numbers or dates, judged on rows spread through the grid."""
    sample = cells[:: max(1, len(cells) // _SAMPLED)]
    values = np.vectorize(is_value, otypes=[bool])(sample)
    sample, values = sample[values.any(axis=1)], values[values.any(axis=1)]
    absent = np.vectorize(is_missing, otypes=[bool])(sample)
    counts, texts = values.sum(axis=0), (~values & ~absent).sum(axis=0)
    blank = (sample == "").sum(axis=0)
    return np.flatnonzero((counts > texts) & (counts > 0.02 * blank + 0.5 * (blank > 0))).tolist()


def _padded(row: list[str], body: np.ndarray) -> list[str] | None:
    """Names that are one too few, in their places, if the body shows which column has none."""
    if TIME_NAME.search(row[0]) and is_clock(body[0, 1]):
        return [row[0], *row[:-1]]
    labels = body[:_SAMPLED, 0].tolist()  # R leaves its row labels unnamed.
    whole = all(own.isdecimal() or not is_number(own) for own in labels)
    return ["", *row[:-1]] if whole and len({*labels}) == len(labels) else None


def _names(
    above: np.ndarray, lines: np.ndarray, body: np.ndarray, used: list[int], delimiter: str | None,
    notices: list[str],
) -> list[list[str]]:  # fmt: skip
    """The header rows directly above the data, the one with the names first."""
    rows, unplaced = list[list[str]](), 0
    spaced = delimiter == SPACES
    for at in range(len(above) - 1, -1, -1):
        row, filled = above[at].tolist(), np.flatnonzero(above[at] != "")
        short = spaced or (delimiter == "\t" and body[:2, 0].tolist() == ["1", "2"])
        if short and filled[-1] == used[-1] - 1 and (padded := _padded(row, body)):
            row, filled = padded, filled + 1
        fits = filled[-1] <= used[-1] and (len(filled) > 1 or filled[0] > 0 or len(used) == 1)
        if rows and (not fits or lines[at + 1] - lines[at] > 1):
            break
        if spaced and filled[-1] != used[-1]:  # Spaces do not show which fields have no word.
            unplaced = unplaced or len(filled) * (len(filled) > 1 and at == len(above) - 1)
        elif fits:
            rows.insert(0, row)
    if unplaced and not rows:
        notices.append(
            Doubt(
                f"{unplaced} words stand over {used[-1] + 1} fields, so they cannot be names; "
                f"give a column's position, from 0, with {option('column')}"
            )
        )
    if len(used) == 1 and rows and not re.fullmatch(r"[(\[].*[)\]]", rows[-1][used[0]]):
        return rows[::-1]
    timed = [at for at, row in enumerate(rows) if TIME_NAME.search(row[used[0]])]
    return rows[timed[0] :] + rows[: timed[0]] if timed else rows


def _is_data(row: np.ndarray) -> bool:
    return any(map(is_value, row)) and all(is_value(cell) or is_missing(cell) for cell in row)


def _is_numbering(row: np.ndarray, below: np.ndarray) -> bool:
    """Whether `row` is a header of years, or the 0, 1, 2, … that pandas gives unnamed columns."""

    def counts_from(cells: np.ndarray, firsts: range) -> bool:
        labels = [cell for cell in cells if cell]
        if not (len(cells) > 1 and labels and all(label.isdecimal() for label in labels)):
            return False
        return int(labels[0]) in firsts and all(int(b) - int(a) == 1 for a, b in pairwise(labels))

    if counts_from(row, range(1)):
        return row[0] == "" or not all(cell.isdigit() for cell in below)
    return counts_from(row, _YEARS) and not any(
        cell.isdecimal() and int(cell) in _YEARS for cell in below
    )


def _first_data_row(cells: np.ndarray, typed: list[int]) -> int:
    rows = cells[:, typed]
    start = next((at for at, row in enumerate(rows) if _is_data(row)), 0)
    if start + 1 < len(rows) and _is_numbering(rows[start], rows[start + 1]):
        return start + 1
    # A title can hold a number; then the real header follows within a few rows.
    for at in (
        range(start + 1, min(start + 5, len(rows) - 1))
        if len(rows) and not all(rows[start])
        else ()
    ):
        if _is_header(rows[at]):
            return at + 1
    # Rows that open with a missing or spoilt value are data too. A lone dash is "no unit".
    while start and not _is_numbering(rows[start - 1], rows[start]):
        above = rows[start - 1]
        absent = all(map(is_missing, above)) and above[0] not in ("", "-")
        # So is a labelled row with no values, if a header still stands above it.
        absent |= not any(above) and any(_is_header(row) for row in rows[: start - 1])
        if not (absent or is_value(above[0]) or _is_data(above)):
            break
        start -= 1
    return start


def _is_header(row: np.ndarray) -> bool:
    return not any(is_value(cell) or is_missing(cell) for cell in row)


def _end_of_data(cells: np.ndarray, typed: list[int]) -> int:
    stop = len(cells)
    dated = any(is_date(cell) for cell in cells[:: max(1, stop // 10), typed[0]])
    while stop > 1:
        row = cells[stop - 1, typed]
        # A short first column leaves its cells empty, but a row with no date is a total.
        readable = all(is_value(cell) or is_missing(cell) for cell in row) and any(
            row[: 1 if dated else None]
        )
        if (is_value(row[0]) or readable) and not _TOTAL.fullmatch(cells[stop - 1, 0]):
            break
        stop -= 1
    return stop


def _trimmed(grid: pd.DataFrame, keep_left: bool) -> pd.DataFrame:
    """Without empty rows, rules, and empty margins."""
    filled = grid.to_numpy() != ""
    rows, columns = filled.any(axis=1), np.flatnonzero(filled.any(axis=0))
    for at, row in enumerate(grid.head(_SAMPLED).to_numpy()):
        rows[at] &= filled[at].sum() < 2 or not all(_RULE.fullmatch(cell) for cell in row if cell)
    if not len(columns):
        raise ValueError("the file is empty")
    return grid.iloc[rows, 0 if keep_left else columns[0] : columns[-1] + 1]


def _one_column_notices(
    cells: np.ndarray, lines: np.ndarray, start: int, stop: int
) -> Iterator[str]:
    """With nothing else in a row to show what it is, say what was assumed."""
    if start > 1:
        yield f"the lines above line {lines[start]} were taken as titles and headers"
    if start == 0 and len(cells) > 1 and cells[0] == "0" and "." in cells[1]:
        header = option("header", int(lines[0]))
        yield f"the first 0 was read as a value; if it is a name, pass {header}"
    if skipped := lines[stop - 1] - lines[start] + 1 - (stop - start):
        yield f"{skipped:,} empty lines among the values were skipped, and take no position"


def _later_headers(
    body: np.ndarray, lines: np.ndarray, above: np.ndarray, typed: list[int]
) -> list[int]:
    """The lines on which other tables begin: new names, after a gap and before more data."""
    known = [row.tolist() for row in above[-_SAMPLED:]]
    gaps = 1 + np.flatnonzero(np.diff(lines[:-1]) > 1)
    return [
        int(lines[at])
        for at in (gaps if len(above) and len(typed) + (body.shape[1] > 1) > 1 else ())
        if not is_value(body[at, typed[0]])
        and _is_header(filled := body[at][body[at] != ""])
        and any(map(is_value, body[at - 1]))
        and any(any(map(is_value, row)) for row in body[at + 1 : at + 3])
        and len(filled) > 1  # One cell is a remark.
        and not re.search(r"\d", filled[0])
        and body[at].tolist() not in known
    ]


def _stated_clock(above: np.ndarray) -> tuple[float, float] | None:
    """The start and the step that settings above the data give, beside or below their names."""
    found, cells = {}, np.pad(above[-_SAMPLED:, :_SAMPLED], (0, 2), constant_values="")
    for (row, at), cell in np.ndenumerate(cells[:-2, :-2]):
        if match := _SETTING.fullmatch(cell):
            for value, unit in (cells[row, at + 1 : at + 3], (cells[row + 1, at], "")):
                unit = "s" if not unit or is_number(unit) else unit
                if re.fullmatch(r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", value):
                    found[match.lastgroup] = float(value) * (time_unit(unit) or 0.0)
    return (found.get("start", 0.0), found["step"]) if found.get("step", 0) > 0 else None


def find_table(
    grid: pd.DataFrame, delimiter: str | None, header_line: int | None, notices: list[str]
) -> Table:
    """`header_line` is that of the names, 0 if there are none, or None to look for them."""
    grid = _trimmed(grid.loc[header_line:], keep_left=delimiter in (",", ";", "\t"))
    upright = _upright(grid, notices) if header_line is None else grid
    grid, turned = upright, upright is not grid
    cells, lines = grid.to_numpy(object), grid.index.to_numpy()
    typed = _typed_columns(shapes := _without_units(cells))
    if not typed:
        raise ValueError(
            f"no column of numbers was found; if there is one, name the {option('delimiter')}"
        )
    named = int(bool(header_line))
    start = 0 if header_line == 0 else named + _first_data_row(shapes[named:], typed)
    stop = max(_end_of_data(shapes, typed), start + 1)
    if start >= len(cells):
        raise ValueError("there is no data below the header")
    if cuts := _later_headers(cells[start:stop], lines[start:stop], cells[:start], typed):
        parts = (grid.loc[a : b - 1] for a, b in pairwise([0, *cuts, lines[-1] + 1]))
        first = find_table(next(parts), delimiter, header_line, notices)
        notices.append(f"only one of several tables was read; the second begins on line {cuts[0]}")
        first.below = [] if header_line else [find_table(own, delimiter, None, []) for own in parts]
        return first
    facts = {}
    if stop < len(cells):
        shown = quoted(" ".join(filter(None, cells[stop])))
        notices.append(f"the footer from line {lines[stop]} on was left out: {shown}")
        # Labelled like the row above it, it may be a row whose values failed.
        above, below = (str(cells[at, 0]) for at in (stop - 1, stop))
        if abs(len(above) - len(below)) <= 1 and re.search(r"\d", below) and 0 not in typed:
            facts["unread_row"] = shown

    body, body_lines = cells[start:stop], lines[start:stop]
    used = sorted({*typed, *np.flatnonzero((body != "").mean(axis=0) > 0.5).tolist()})
    titles = (
        np.flatnonzero(cells[start - 1] != "").tolist() if start and delimiter != SPACES else []
    )
    used = sorted({*used, *(titles if len(titles) >= len(used) else [])})
    top = named or start
    header = _names(cells[:top], lines[:top], body, used, delimiter, notices)
    if len(used) == 1:
        notices += _one_column_notices(cells[:, used[0]], lines, start, stop)
    names = max((at for at in range(start) if _is_header(shapes[at, typed])), default=start)
    clock = _stated_clock(cells[:start]) if start else None
    odd = [at for at in range(names, start) if any(map(is_number, shapes[at, typed]))]
    if odd and not clock:
        notices.append(
            f"line {lines[odd[0]]} to line {lines[start - 1]} were taken as headers, though they "
            f"hold numbers: {quoted(' '.join(filter(None, cells[odd[0]])))}"
        )
    _check_widths(body, body_lines, typed, used, header, delimiter)
    for row in header:  # Files that were joined repeat it.
        repeated = (body[:, used] == np.array(row, object)[used]).all(axis=1) & _is_header(
            np.array(row)[typed[:1]]
        )
        body, body_lines = body[~repeated], body_lines[~repeated]
    columns = []
    for at in range(used[-1] + 1) if len(used) > 1 else used:
        name, *aliases = [row[at] for row in header] or [str(at)]
        aliases += name.split(" / ") * turned  # Each of a row's labels.
        columns.append(Column(name, pd.Series(body[:, at], body_lines, object), tuple(aliases)))
    return Table(columns, delimiter, notices, clock=clock, turned=turned, facts=facts)


def _check_widths(
    body: np.ndarray,
    lines: np.ndarray,
    typed: list[int],
    used: list[int],
    header: list[list[str]],
    delimiter: str | None,
) -> None:
    """Refuse rows whose cells may have slid into the wrong column."""
    last = used[-1]
    if header and delimiter == ",":
        last = max(at for row in header for at, cell in enumerate(row) if cell)
    untyped = [at for at in range(body.shape[1]) if at > last or at not in typed]
    longer = np.flatnonzero((body[:, last + 1 :] != "").any(axis=1))
    slid: Iterator[Any] = (at for at in longer if any(map(is_value, body[at, untyped])))
    timed = is_date(body[0, 0]) or bool(header and TIME_NAME.search(header[0][0]))
    if delimiter == SPACES and not (len(used) == 2 and timed):
        slid = chain(slid, np.flatnonzero(body[:, used[-1]] == ""))
    for at in slid:
        raise ValueError(
            f"line {lines[at]} does not have the table's {last + 1} cells; "
            "is the delimiter used inside a number that has no quotes, or a cell left out?"
        )
