"""Compiled kernels on disk: a file each, named after all that it depends on, and checksummed.

There is no index to fall out of step, and no name is ever reused for other code. So a file that
is stale, damaged or another machine's is simply not found.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_OWN_CACHE = _PACKAGE / "__pycache__"
_PREFIX = "fastcpd-kernels-"
_LONGEST_WAIT = 60.0  # Seconds. The other process may have been suspended.


def _digest(source: Path) -> bytes:
    return hashlib.sha256(source.read_bytes()).digest()


def _digests() -> dict[Path, bytes]:
    return {source: _digest(source) for source in sorted(_PACKAGE.rglob("*.py"))}


# Taken on import, so that it describes the code that is running. It is of every kernel file, since
# a kernel's machine code may hold that of all it calls.
_DIGESTS = _digests()
_STAMP = hashlib.sha256(
    b"".join(
        source.relative_to(_PACKAGE).as_posix().encode() + b"\0" + digest
        for source, digest in _DIGESTS.items()
    )
).hexdigest()[:20]


def _is_current() -> bool:
    """False after an upgrade under a running process, or if there are no sources to compare."""
    return __file__.endswith(".py") and os.path.isfile(__file__) and _digests() == _DIGESTS


def _is_unchanged(name: str) -> bool:
    """Whether a kernel's own file is as it was on import. One that was read later may be newer."""
    source = _PACKAGE.joinpath(*name.split(".")[:-1]).with_suffix(".py")
    return _digest(source) == _DIGESTS.get(source)


def _user_cache() -> str:
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local")
    if sys.platform == "darwin":
        return os.path.expanduser("~/Library/Caches")
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


def folders(writing: bool = False) -> list[Path]:
    """Those to read. Of those for `writing`, the first that can be written to is used."""
    config = getattr(sys.modules.get("numba"), "config", None)
    roots = [_OWN_CACHE, Path(_user_cache(), "numba")]
    if only := os.environ.get("FASTCPD_CACHE_DIR"):
        roots = [Path(only)]
    elif chosen := getattr(config, "CACHE_DIR", "") or os.environ.get("NUMBA_CACHE_DIR"):
        roots = [Path(chosen), *([] if writing else roots)]
    return [root / f"{_PREFIX}{_STAMP}" for root in roots]


def _file_name(name: str, key: str) -> str:
    return f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc"


def _checksum(name: str, key: str, payload: bytes) -> bytes:
    return hashlib.sha256(f"{_STAMP}\0{name}\0{key}\0".encode() + payload).digest()


@functools.cache
def names() -> frozenset[str]:
    """The kernels that were stored when first asked, for whatever arguments and machine."""
    files: list[str] = []
    for folder in folders():
        with contextlib.suppress(OSError):
            files += os.listdir(folder)
    return frozenset(file.rpartition("-")[0] for file in files if file.endswith(".nbc"))


def read(name: str, key: str) -> bytes | None:
    for folder in folders() if __file__.endswith(".py") else ():
        with contextlib.suppress(OSError):
            content = (folder / _file_name(name, key)).read_bytes()
            checksum, payload = content[:32], content[32:]
            if checksum == _checksum(name, key, payload) and _is_unchanged(name):
                return payload
    return None


def _make(folder: Path) -> None:
    if folder.parent == _OWN_CACHE and not folder.exists():
        # Only here are other releases' kernels known to be of no use to anyone.
        for old in _OWN_CACHE.glob(f"{_PREFIX}*"):
            if old != folder:
                shutil.rmtree(old, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)


@contextlib.contextmanager
def reserved(name: str) -> Iterator[None]:
    """While one process builds a kernel, others wait for it rather than build it too."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            _make(folder := folders(writing=True)[0])
            file = stack.enter_context(open(folder / f".{name}.lock", "ab"))
            deadline = time.monotonic() + _LONGEST_WAIT
            while time.monotonic() < deadline:
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield


def _write_to(folder: Path, file_name: str, content: bytes) -> None:
    _make(folder)
    partial = folder / f".{os.getpid()}-{threading.get_ident()}-{os.urandom(4).hex()}.partial"
    try:
        partial.write_bytes(content)
        partial.replace(folder / file_name)
    finally:
        partial.unlink(missing_ok=True)


def write(name: str, key: str, payload: bytes) -> None:
    """Raises the last folder's OSError if none could take it."""
    if not _is_current():
        raise OSError("the kernels' source files are missing, or changed after they were loaded")
    *preferred, last = folders(writing=True)
    file_name, content = _file_name(name, key), _checksum(name, key, payload) + payload
    for folder in preferred:
        with contextlib.suppress(OSError):
            return _write_to(folder, file_name, content)
    return _write_to(last, file_name, content)
