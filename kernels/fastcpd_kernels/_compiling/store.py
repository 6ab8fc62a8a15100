"""Compiled kernels on disk: a file each, named after all that it depends on, and checksummed.

There is no index to fall out of step, and no name is ever reused for other code. So a file that
is stale, damaged or another machine's is simply not found.
"""

import contextlib
import hashlib
import os
import shutil
import sys
import threading
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_OWN_CACHE = _PACKAGE / "__pycache__"
_PREFIX = "fastcpd-kernels-"


def _sources_stamp() -> str:
    """Of every kernel file, since a kernel's machine code holds that of all it calls."""
    digest = hashlib.sha256()
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.relative_to(_PACKAGE).as_posix().encode() + b"\0")
        digest.update(hashlib.sha256(source.read_bytes()).digest())
    return digest.hexdigest()[:20]


# Taken on import, so that it describes the code that is running.
_STAMP = _sources_stamp()


def _is_current() -> bool:
    """False after an upgrade under a running process, or if there are no sources to compare."""
    return __file__.endswith(".py") and os.path.isfile(__file__) and _sources_stamp() == _STAMP


def _user_cache() -> str:
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local")
    if sys.platform == "darwin":
        return os.path.expanduser("~/Library/Caches")
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


def folders() -> list[Path]:
    """All are read, and the first that can be is written to."""
    config = getattr(sys.modules.get("numba"), "config", None)
    chosen = getattr(config, "CACHE_DIR", "") or os.environ.get("NUMBA_CACHE_DIR")
    roots = [Path(chosen)] if chosen else [_OWN_CACHE, Path(_user_cache(), "numba")]
    return [root / f"{_PREFIX}{_STAMP}" for root in roots]


def _file_name(name: str, key: str) -> str:
    return f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc"


def _checksum(name: str, key: str, payload: bytes) -> bytes:
    return hashlib.sha256(f"{_STAMP}\0{name}\0{key}\0".encode() + payload).digest()


def holds(name: str) -> bool:
    """Whether this kernel was ever stored, for whatever arguments and machine."""
    for folder in folders():
        with contextlib.suppress(OSError):
            if any(file.startswith(f"{name}-") for file in os.listdir(folder)):
                return True
    return False


def read(name: str, key: str) -> bytes | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            content = (folder / _file_name(name, key)).read_bytes()
            checksum, payload = content[:32], content[32:]
            if checksum == _checksum(name, key, payload) and _is_current():
                return payload
    return None


def _write_to(folder: Path, file_name: str, content: bytes) -> None:
    if folder.parent == _OWN_CACHE and not folder.exists():
        # Only here are other releases' kernels known to be of no use to anyone.
        for old in _OWN_CACHE.glob(f"{_PREFIX}*"):
            if old != folder:
                shutil.rmtree(old, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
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
    *preferred, last = folders()
    file_name, content = _file_name(name, key), _checksum(name, key, payload) + payload
    for folder in preferred:
        with contextlib.suppress(OSError):
            return _write_to(folder, file_name, content)
    return _write_to(last, file_name, content)
