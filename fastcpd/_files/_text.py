"""From the bytes of a text file to a grid of cells: the encoding and the delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._core.advice import option
from ._dates import is_clock, is_date
from ._numbers import is_missing, is_number, is_quantity
from ._table import MAX_LINE, UNSAVED, Doubt, check_shape, quoted

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_NO_DELIMITER = "\x1f"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = 1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950
_SNIFFED, _MOST_SETTINGS = 60, 1000  # Lines.
_OPENS_WITH_A_NUMBER = re.compile(r"[\s,;]*[-+]?\d")
_DATA_FOLLOW = re.compile(
    r"\W*(?:end.(?:of.)?header|(?:begin|start).(?:of.)?data|(?<=\[)data)\W*", re.I
)


def _code_page(head: bytes, names: Sequence[str]) -> str:
    """The first in which the file has these `names`, or else the western one."""
    wanted = [name.casefold() for name in names if not name.isascii()]
    for page in (f"cp{number}" for number in _CODE_PAGES):
        text = head.decode(page, errors="replace").casefold()
        if all(name in text for name in wanted):
            return page
    return "cp1252"


def decode(data: bytes, encoding: str | None, notices: list[str], names: Sequence[str] = ()) -> str:
    """`names` are those that the user asked for."""
    if encoding is None:
        head = data[:4096]
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if encoding is None and zeros.count(0) > 0.8 * len(zeros) > 0:
                encoding = name
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        if encoding is not None:
            raise ValueError(
                f"the file is not valid {encoding}; name its {option('encoding')}"
            ) from None
        # Digits are the same in every Windows code page, so only names can come out wrong.
        page = _code_page(data[: 1 << 20], names)
        text, advice = data.decode(page, errors="replace"), option("encoding")
        notices.append(
            Doubt(f"not UTF-8, so read as Windows-{page[2:]}; if names look wrong, pass {advice}")
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if re.search("[\x00-\x08\x0e-\x1a]", text[:65536]) or "\x00" in text:
        raise ValueError(
            "this is neither text nor a known format; for raw samples, give their type, as in "
            + option("dtype", "int16")
        )
    return text


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip(" '\t\u00a0") for cell in cells]


def is_value(text: str) -> bool:
    """Units are left out: "3 months" is more often a name or a title."""
    return is_number(text) or is_date(text) or is_clock(text) or text == UNSAVED


def could_be_value(text: str) -> bool:
    return is_value(text) or is_quantity(text)


def _quality(lines: list[str], delimiter: str) -> tuple[bool, float]:
    """Whether this delimiter gives rows of one width, and the share of cells that are values."""
    rows = [
        row for line in lines if any(map(could_be_value, (row := _split(line, delimiter))[:50]))
    ]
    if not rows:
        return False, 0.0
    width, agreeing = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows if len(row) == width for cell in row[:50] if cell]
    share = sum(could_be_value(cell) or is_missing(cell) for cell in cells) / len(cells)
    return width > 1 and agreeing >= 0.6 * len(rows) and len(rows) >= 0.4 * len(lines), share


def _is_one_column(
    lines: list[str], heading: str | None, delimiter: str, decimal: str | None
) -> bool:
    """Whether lines such as "1,5" or "1 234" are single numbers rather than two cells each."""
    if sum(is_number(line.strip()) or is_missing(line.strip()) for line in lines) < 0.9 * len(
        lines
    ):
        return False
    rows = [_split(line, delimiter) for line in lines if is_number(line.strip())]
    if (decimal == "," == delimiter) or len({len(row) for row in rows}) > 1:
        return True
    if heading is not None:
        return len(_split(heading, delimiter)) != len(rows[0])
    steps = np.diff([float(row[0]) if row[0].isdigit() else np.nan for row in rows])
    if len(steps) and (steps == steps[0]).all() and steps[0]:
        return False
    raise ValueError(
        f"{quoted(lines[0])} may be one number or two columns; pass {option('decimal', ',')} for "
        f"one number, or name the {option('delimiter')}"
    )


def _is_one_value(lines: list[str]) -> bool:
    """Whether lines such as "805 ms" or "1h 20m" are one value each."""
    texts = [line.strip(' "') for line in lines]
    whole = (is_quantity(own) and not re.match(r"\d+\s+\d", own) for own in texts)
    return 2 * sum(whole) > len(texts)


def _sniff(lines: list[str], decimal: str | None) -> str:
    filled = [line for line in lines[: 20 * _SNIFFED] if line.strip(' \t,;"')]
    sample = filled[max(0, len(filled) // 2 - _SNIFFED // 2) :][:_SNIFFED]
    sample = [line[:20_000] for line in sample]
    qualities = {delimiter: _quality(sample, delimiter) for delimiter in _DELIMITERS}
    regular = [delimiter for delimiter in _DELIMITERS if qualities[delimiter][0]]
    if not regular:
        return _NO_DELIMITER
    if regular == [SPACES] and _is_one_value(sample):
        return _NO_DELIMITER
    if regular[0] not in (",", SPACES):
        return regular[0]
    # Commas and spaces also occur inside numbers and dates.
    best = max(regular, key=lambda own: qualities[own][1] - 0.01 * (own == SPACES))
    if best == SPACES and "," in regular:
        headed = len(_split(filled[0], SPACES)) < len(_split(filled[0], ","))
        best = "," if headed or any(re.search(r", |,.*\.", line) for line in sample) else best
    if _is_one_value(sample) and len(_split(filled[0], ",")) == 1:
        return _NO_DELIMITER
    if best == "," == filled[0][0]:  # An unnamed first column.
        return best
    first = next((at for at, line in enumerate(filled) if is_number(line.strip())), 0)
    heading = filled[first - 1] if first else None
    return _NO_DELIMITER if _is_one_column(sample, heading, best, decimal) else best


def read_grid(
    text: str, delimiter: str | None, decimal: str | None, header: int | None, notices: list[str]
) -> tuple[pd.DataFrame, str]:
    """Every cell as trimmed text, indexed by line number, and the delimiter."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise ValueError(f"a line is longer than the limit of {MAX_LINE:,} characters")
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    if header:
        lines[: header - 1] = [""] * min(header - 1, len(lines))
    elif top := _end_of_settings(lines):
        lines[:top] = [""] * top
    if "#" in text:
        lines = _without_comments(lines, notices)
    delimiter = delimiter or _sniff(lines, decimal)
    if delimiter == SPACES:
        width = max(len(line.split()) for line in lines)
    else:
        width = max(line.count(delimiter) for line in lines) + 1
    if not any(line.strip() for line in lines):
        raise ValueError("the file is empty")
    if width == 1 and '""' in text:  # How a writer of one column spells an empty cell.
        lines = ["NA" if line == '""' else line for line in lines]
    check_shape(len(lines), width)
    try:
        grid = pd.read_csv(
            io.StringIO("\n".join(lines)),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            names=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        )
    except pd.errors.ParserError as error:
        raise ValueError(f"the table cannot be parsed; is a quote left open? ({error})") from None
    grid = grid.set_axis(pd.RangeIndex(1, len(grid) + 1))
    if len(grid) < len(lines) - 1:
        _check_quotes(grid)
    if re.search("[ '\t\u00a0]", text):
        grid = grid.map(lambda cell: cell.strip(" '\t\u00a0")).astype(object)
    return grid, delimiter


def _end_of_settings(lines: list[str]) -> int:
    """The line that says that the names and the data come next; 0 if data came before any such."""
    data = 0
    for at, line in enumerate(lines[:_MOST_SETTINGS], 1):
        if (data := data + 1 if _OPENS_WITH_A_NUMBER.match(line) else 0) > 2:
            break
        if _DATA_FOLLOW.fullmatch(line[:200]):
            rows = [own for own in lines[at : at + 6] if own.strip()][:2]
            if [bool(_OPENS_WITH_A_NUMBER.match(own)) for own in rows] == [False, True]:
                return at
    return 0


def _without_comments(lines: list[str], notices: list[str]) -> list[str]:
    """Blank the lines that start with #, but keep one that heads the data, as NumPy writes it."""
    first = next((at for at, line in enumerate(lines) if line.strip() and line[0] != "#"), 0)
    kept = list(lines)
    for at, line in enumerate(lines):
        # Among the data, "#N/A" and "#7,1.5" are cells.
        cell = line[:1] != "#" or is_missing(re.split("[,;\t]", line)[0])
        if not cell and (at < first or not re.match(r"#\S+[,;\t]", line)):
            kept[at] = ""
    if (later := [at + 1 for at in range(first, len(lines)) if kept[at] != lines[at]]) != []:
        notices.append(f"comments among the data were left out, the first on line {later[0]}")
    if first and not kept[first - 1] and any(map(is_value, re.split(r"[,;\s]+", lines[first]))):
        kept[first - 1] = lines[first - 1].lstrip("# ")
    return kept


def _check_quotes(grid: pd.DataFrame) -> None:
    """A stray quote opens a cell that swallows the rows below it."""
    for line, row in zip(grid.index, grid.to_numpy(), strict=True):
        for cell in row:
            if any(is_value(re.split("[,;\t|]", own)[0]) for own in cell.split("\n")[1:]):
                raise ValueError(
                    f"a quote on line {line} is not closed before the next row of data"
                )
