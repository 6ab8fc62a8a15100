"""Tells releases apart by their detectors' source, since a version number may not change."""

import functools
import hashlib
from pathlib import Path

import fastcpd_kernels

from .. import __version__

_PACKAGE = Path(__file__).parents[1]
_DETECTING = ("_core", "_methods", "_monitor", "charn", "ordinal", "simulate", "wavelet")


@functools.cache
def release() -> str:
    digest = hashlib.sha256()
    for folder in (*(_PACKAGE / own for own in _DETECTING), Path(fastcpd_kernels.__file__).parent):
        for source in sorted(folder.rglob("*.py"), key=lambda own: own.relative_to(folder).parts):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
