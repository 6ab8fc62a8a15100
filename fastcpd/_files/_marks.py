"""The marks in an events file: a BIDS table, or Audacity's labels."""

import csv
import math
import re
from pathlib import Path

_SEGMENT = re.compile(r"state_\d+")  # As our own events files name them.


def _seconds(text: str) -> float:
    """Audacity writes the decimal mark of its user's language."""
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError
    return value


def read_marks(path: Path) -> list[float]:
    """The seconds at which each event begins and ends.

    Our own segments mark their starts alone, so that one edit deletes or moves a change.
    """
    content = path.read_bytes()
    text = content.decode(
        "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
    )
    # A spreadsheet may have saved it as CSV.
    delimiter = next((own for own in "\t;" if own in text), ",")
    rows = [
        (number, [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])])
        for number, line in enumerate(text.splitlines(), 1)
    ]
    # A line that begins with a backslash has the frequencies of the label above it.
    rows = [
        (number, cells) for number, cells in rows if "".join(cells).strip() and cells[0] != "\\"
    ]
    names = [cell.lower() for cell in rows[0][1]] if rows else []
    is_table, times = "onset" in names and not names[0][:1].isdecimal(), []
    for number, cells in rows[is_table:]:
        try:
            if is_table:
                fields = dict(zip(names, cells, strict=False))
                start, lasts = _seconds(fields["onset"]), fields.get("duration", "")
                end = start + (0 if lasts.lower() in ("", "n/a", "na") else _seconds(lasts))
            else:
                start, end = _seconds(cells[0]), _seconds(cells[1])
        except (ValueError, LookupError):
            wanted = "an onset and a duration" if is_table else "a start and an end"
            raise ValueError(f"line {number} of {path} does not have {wanted} in seconds") from None
        times += [start] if any(map(_SEGMENT.fullmatch, cells)) else [start, end]
    return times
