"""Files that users keep: written whole or not at all, and marked with a version and a checksum."""

import hashlib
import json
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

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


def _record(kind: str, version: int, content: dict[str, Any], indent: int | None) -> bytes:
    record = {"format": f"fastcpd-{kind}", "version": version, **content}
    return json.dumps(record | {"checksum": checksum(record)}, indent=indent).encode() + b"\n"


def write_record(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    write_atomically(path, _record(kind, version, content, 1))


class DamagedError(ValueError):
    """A file that is not the record it should be."""


def read_record(path: Path, kind: str, newest: int, text: bytes | None = None) -> dict[str, Any]:
    """From the whole file, or from the `text` at its head."""
    try:
        record = json.loads(path.read_bytes() if text is None else text)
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
    unchecked = stored is None and record["version"] == 1 and text is None  # As the oldest are.
    if not unchecked and stored != checksum(record):
        raise DamagedError(f"{path} is damaged: it does not match its checksum")
    return record


def write_with_arrays(
    path: Path, kind: str, version: int, content: dict[str, Any], arrays: dict[str, np.ndarray]
) -> None:
    """A record on one line, which describes the little-endian arrays that follow it."""
    arrays = {
        name: np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        for name, array in arrays.items()
    }
    listed = {
        name: [array.dtype.str, array.shape, hashlib.sha256(array.reshape(-1).data).hexdigest()]
        for name, array in arrays.items()
    }
    with replacing(path) as file:
        file.write(_record(kind, version, content | {"arrays": listed}, None))
        for array in arrays.values():
            file.write(array.reshape(-1).data)


def read_with_arrays(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """The record, with the arrays themselves under "arrays"."""
    with path.open("rb") as file:
        record = read_record(path, kind, newest, file.readline())
        for name, (dtype, shape, digest) in record["arrays"].items():
            record["arrays"][name] = array = np.empty(shape, dtype)
            cells = array.reshape(-1).data
            if file.readinto(cells) < array.nbytes or hashlib.sha256(cells).hexdigest() != digest:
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
