"""Tells releases apart by their detectors' source, since a version number may not change."""

import functools
import hashlib
from pathlib import Path

import fastcpd_kernels

from .. import __version__

_PACKAGE = Path(__file__).parents[1]
# All else counts, so that no new folder is forgotten. These only read, print and tally.
_NOT_DETECTING = ("_cli", "_files", "_reproduce", "study", "__pycache__")


@functools.cache
def release() -> str:
    digest = hashlib.sha256()
    for root in (_PACKAGE, Path(fastcpd_kernels.__file__).parent):
        sources = (path for suffix in ("py", "json") for path in root.rglob(f"*.{suffix}"))
        for parts in sorted(path.relative_to(root).parts for path in sources):
            if parts[0] not in _NOT_DETECTING:
                digest.update(root.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
