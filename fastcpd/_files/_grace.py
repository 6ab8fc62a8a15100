"""Grace's .xvg files, as GROMACS writes them: settings after @, and then columns of numbers."""

import re

from ._layout import find_table
from ._table import Table
from ._text import SPACES, read_grid

_MARK = re.compile(r"^@\s*(?:type|title|subtitle|[xy]axis|legend|view|with|s\d+)\s", re.I | re.M)
_LABEL = re.compile(r'^@\s*(?:s(\d+)\s+legend|([xy])axis\s+label)\s+"(.*)"', re.I | re.M)
_ERRORS = re.compile(r"^@\s*type\s+(?:xy|bar)((?:d[xy])+)", re.I | re.M)  # Columns after each set.
_WITH_UNIT = re.compile(r"([^()]*?)\s*\(([^()]*)\)")
_MARKUP = re.compile(r"\\(?:f\{.*?\}|[sSN])")


def read_grace(text: str, notices: list[str]) -> Table | None:
    """None if it is no such file."""
    if not _MARK.search(text, 0, 1 << 16):
        return None
    if re.search(r"^&\s*(?:[@#].*\s*)*[-+.\d]", text, re.M):
        raise ValueError("it holds several sets, parted by &; save each in a file of its own")
    grid, _ = read_grid(re.sub(r"(?m)^[@#&].*", "", text), SPACES, ".", None, notices)
    table = find_table(grid, SPACES, 0, notices)
    labels = {
        number or axis.lower(): _MARKUP.sub("", label)
        for number, axis, label in _LABEL.findall(text)
    }
    across, *series = table.columns
    across.name, across.is_label = labels.get("x") or "x", bool(series)
    parts = _WITH_UNIT.fullmatch(labels.get("y", ""))
    quantity, unit = parts.groups() if parts else (labels.get("y", ""), "")
    errors = _ERRORS.search(text, 0, 1 << 16)
    each = 1 + (errors[1].lower().count("d") if errors else 0)
    each = 1 if len(series) % each or str(len(series) - 1) in labels else each
    for at, column in enumerate(series):
        number, error = divmod(at, each)
        unnamed = quantity if quantity and len(series) == each else series[at - error].name
        name = series[at - error].name if error else labels.get(str(number)) or unnamed
        column.name, column.unit = f"{name} error {error}" if error else name, unit
    return table
