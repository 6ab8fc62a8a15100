"""Files that users keep: written whole or not at all, and marked with a version and a checksum."""

import hashlib
import json
import os
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

PARTIAL = ".partial"


def write_atomically(path: Path, content: bytes) -> None:
    """Readers, and a crash, see the old file or the new one and nothing between."""
    partial = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}{PARTIAL}")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def checksum(content: Any) -> str:
    """Of the values, so that reindenting a file or changing its line ends does no harm."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def write_record(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    record = {"format": f"fastcpd-{kind}", "version": version, **content}
    record["checksum"] = checksum(record)
    write_atomically(path, json.dumps(record, indent=1).encode() + b"\n")


class DamagedError(ValueError):
    """A file that is not the record it should be."""


def read_record(path: Path, kind: str, newest: int) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        valid = record["format"] == f"fastcpd-{kind}" and isinstance(record["version"], int)
    except (ValueError, KeyError, TypeError, RecursionError):
        valid = False
    if not valid:
        raise DamagedError(f"{path} is not a fastcpd {kind} file, or it is damaged")
    if record["version"] > newest:
        raise ValueError(
            f"{path} is in version {record['version']} of the {kind} format, and this release "
            f"reads up to version {newest}; upgrade fastcpd"
        )
    stored = record.pop("checksum", None)
    if (stored is not None or record["version"] != 1) and stored != checksum(record):
        raise DamagedError(f"{path} is damaged: it does not match its checksum")
    return record


def _csv_cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.10g}"
    text = "" if value is None else str(value)
    if isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text  # A spreadsheet would run it as a formula.
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',;"\r\n\t') else text


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    return "".join(",".join(map(_csv_cell, row)) + "\n" for row in rows)
