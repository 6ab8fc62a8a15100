"""`fastcpd compile`"""

import signal
from pathlib import Path
from typing import Annotated

import typer

from . import _shared as shared


def _build(part: str) -> tuple[str, str]:
    """The part, and why its kernels could not be stored, if so."""
    from fastcpd_kernels._compiling import notice
    from fastcpd_kernels._compiling.cache import failures

    from .._warm import warm

    shared.collect_less_often()
    with notice.told_by(lambda message: None):
        warm(part)
    return part, str(failures[0]) if failures else ""


def _build_all() -> None:
    import importlib
    import multiprocessing

    from fastcpd_kernels._compiling import store

    from .._core.threads import thread_count
    from .._warm.workload import PARTS

    try:
        importlib.import_module("fastcpd_kernels._compiling.cache")
    except ImportError as error:
        raise ValueError(f"kernels cannot be stored under this Numba: {error}") from None
    # Numba compiles one function at a time in a process. Ctrl-C is left to this one.
    count, ignore = min(thread_count(None), len(PARTS)), (signal.SIGINT, signal.SIG_IGN)
    shared.notice(f"building {len(PARTS)} parts in {count} processes")
    with multiprocessing.get_context("spawn").Pool(count, signal.signal, ignore) as pool:
        for part, failure in pool.imap_unordered(_build, PARTS):
            if failure:
                raise ValueError(
                    f"the kernels could not be stored ({failure}); "
                    "set NUMBA_CACHE_DIR to a folder that can be written to"
                )
            shared.notice(f"built {part}")
    print(*(folder for folder in store.folders() if folder.is_dir()), sep="\n")


def compile_kernels(
    c_library: Annotated[
        Path | None,
        typer.Option(help="Instead, write a header and libraries for C here.", metavar="DIR"),
    ] = None,
    native: Annotated[
        bool, typer.Option("--native", help="Build the C library for this very CPU.")
    ] = False,
) -> None:
    """Build every kernel now, so that no later run on this kind of machine waits."""
    with shared.running():
        from fastcpd_kernels._c_library.build import build
        from fastcpd_kernels._compiling import compiler

        if compiler.is_disabled():
            raise ValueError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
        if c_library is not None:
            print(*build(c_library, native), sep="\n")
        elif native:
            raise ValueError("--native is for --c-library; other kernels are always for this CPU")
        else:
            _build_all()
