"""Opens the input, and unpacks it within the size limit."""

import bz2
import gzip
import importlib
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._core.advice import option
from ._table import MAX_TEXT_BYTES, listed, quoted

# A file that can be mapped, or else the whole content.
Source = Path | io.BytesIO

ZIP = b"PK\x03\x04"
_PACKINGS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b\x08": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_HELD_ON_TRUST = 1 << 27  # Bytes. More are counted before they are kept.
_DEEPEST_PACKING = 3
_SYSTEM_FILE = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|Thumbs\.db$)|/$")
_ABOUT_THE_DATA = re.compile(r"(?:^|/)(?:read_?me|licen[cs]e|metadata)[^/]*$|\.(?:md|pdf)$", re.I)


class Refusal(ValueError):
    """A reason of our own, which `reading` leaves as it is worded."""


class Damaged(Refusal):
    """A library could not read it."""


def optional(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except (ImportError, OSError):
        raise Refusal(f"reading {kind} needs {name}: install the 'files' extra") from None


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file, and a Rust panic is no Exception."""
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise Damaged(f"cannot be read as {kind}: {error}") from error


def head_of(source: Source) -> bytes:
    if isinstance(source, io.BytesIO):
        return source.getvalue()[:4096]
    with source.open("rb") as file:
        return file.read(4096)


def size_of(source: Source) -> int:
    return source.stat().st_size if isinstance(source, Path) else len(source.getvalue())


def bytes_of(source: Source) -> bytes:
    return source.read_bytes() if isinstance(source, Path) else source.getvalue()


def afresh(source: Source) -> Source:
    """For a library that reads from wherever the last one stopped, or closes what it is given."""
    return source if isinstance(source, Path) else io.BytesIO(source.getvalue())


def check_unpacked(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise Refusal(
            f"unpacked, it is over the limit of {MAX_TEXT_BYTES:,} bytes; use .npy or raw samples"
        )


def _parts(stream: Any) -> Iterator[bytes]:
    size = 0
    while part := stream.read(1 << 22):
        check_unpacked(size := size + len(part))
        yield part.encode() if isinstance(part, str) else part


def _read_all(stream: Any) -> io.BytesIO:
    return io.BytesIO(b"".join(_parts(stream)))


def open_source(path: Any) -> Source:
    if hasattr(path, "read") or os.fspath(path) == "-":
        return _read_all(path if hasattr(path, "read") else sys.stdin.buffer)
    if (source := Path(path)).is_file():
        return source
    with source.open("rb") as file:  # A pipe, or an error that open() words well.
        return _read_all(file)


def _decompressed(source: Source, name: str, opener: Callable[..., Any]) -> io.BytesIO:
    with reading(f"{name}, so it is damaged"), opener(afresh(source)) as file:
        opening = file.read(_HELD_ON_TRUST)
        if len(opening) < _HELD_ON_TRUST:
            return io.BytesIO(opening)
        size = len(opening)
        for part in _parts(file):
            check_unpacked(size := size + len(part))
        file.seek(0)
        return _read_all(file)


@contextmanager
def open_zip(source: Source) -> Iterator[zipfile.ZipFile]:
    with reading("a zip archive or workbook"), zipfile.ZipFile(afresh(source)) as archive:
        yield archive


def check_entries(entries: list[zipfile.ZipInfo]) -> None:
    """zipfile stops at the size that an entry declares, but only for these two methods."""
    check_unpacked(sum(own.file_size for own in entries))
    if any(own.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for own in entries):
        raise Refusal("the zip is compressed in an unusual way; unpack it first")
    if any(own.flag_bits & 1 for own in entries):
        raise Refusal("the zip has a password; unpack it first")


def zip_kind(source: Source) -> str:
    """One of "xlsx", "npz" and "archive"."""
    with open_zip(source) as archive:
        names = archive.namelist()
    if {"mimetype", "content.xml"} <= {*names} or "xl/workbook.bin" in names:
        raise Refusal(".ods and .xlsb workbooks are not read; save it as .xlsx or CSV")
    if "[Content_Types].xml" in names:
        return "xlsx"
    return "npz" if names and all(own.endswith(".npy") for own in names) else "archive"


def _member(source: Source, wanted: str | None, notices: list[str]) -> tuple[Source, str | None]:
    """The file to read, and `wanted` unless that named it."""
    with open_zip(source) as archive:
        files = [own for own in archive.namelist() if not _SYSTEM_FILE.search(own)]
        named = [own for own in files if own == wanted] or [
            own for own in files if wanted and f"/{own}".lower().endswith(f"/{wanted}".lower())
        ]
        chosen = named or [own for own in files if not _ABOUT_THE_DATA.search(own)] or files
        if not chosen:
            raise Refusal("the zip holds no file")
        if len(chosen) > 1:
            raise Refusal(
                f"the zip holds several files: {listed(chosen)}; pick one with {option('sheet')}"
            )
        if len(files) > 1 and not named:
            others = listed(own for own in files if own != chosen[0])
            notices.append(f"read {quoted(chosen[0])} from the zip, and not {others}")
        check_entries([archive.getinfo(chosen[0])])
        with archive.open(chosen[0]) as file:
            return _read_all(file), None if named else wanted


def unpacked(source: Source, sheet: str | None, notices: list[str]) -> tuple[Source, str | None]:
    """What is inside any packing, and `sheet` unless it named a file in a zip."""
    for _ in range(_DEEPEST_PACKING + 1):
        head = head_of(source)
        packing = next((own for mark, own in _PACKINGS.items() if re.match(mark, head)), None)
        if packing is not None:
            source = _decompressed(source, *packing)
        elif head.startswith((ZIP, b"PK\x05\x06")) and zip_kind(source) == "archive":
            source, sheet = _member(source, sheet, notices)
        else:
            return source, sheet
    raise Refusal(f"its archives are nested over the limit of {_DEEPEST_PACKING} deep; unpack it")
