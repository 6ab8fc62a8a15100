"""Files that users keep: written whole or not at all, and marked with a version and a checksum."""

import hashlib
import json
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

PARTIAL = ".partial"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write. Readers, and a crash, see the old one or the new one and nothing between."""
    target = path.resolve()
    partial = target.with_name(
        f".{target.name[:200]}.{os.getpid()}-{threading.get_ident()}{PARTIAL}"
    )
    try:
        if path.exists() and not path.is_file():  # A device or a pipe cannot be replaced.
            with path.open("wb") as file:
                yield file
            return
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(partial)):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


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
