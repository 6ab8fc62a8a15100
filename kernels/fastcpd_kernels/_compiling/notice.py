"""Tells a person who is waiting that the wait is a compilation."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any

_MESSAGE = "compiling kernels, which can take half a minute; later runs load them from disk"


def is_watched() -> bool:
    """Whether stderr is a terminal or a notebook."""
    notebook = hasattr(getattr(sys.modules.get("IPython"), "get_ipython", dict)(), "kernel")
    with contextlib.suppress(AttributeError, OSError, ValueError):  # There may be no stderr.
        return notebook or sys.stderr.isatty()
    return False


def _tell_a_person(message: str) -> None:
    with contextlib.suppress(OSError, ValueError):
        if is_watched():
            print(f"fastcpd: {message}", file=sys.stderr, flush=True)


class _Audience:
    tell: Callable[[str], None] = staticmethod(_tell_a_person)
    told = False


_audience = _Audience()


@contextlib.contextmanager
def told_by(tell: Callable[[str], None]) -> Iterator[None]:
    """Have `tell` pass on the notice, whoever is watching."""
    before, _audience.tell = _audience.tell, tell
    try:
        yield
    finally:
        _audience.tell = before


@functools.cache
def listen() -> None:
    """Give the notice once, when the first kernel that is not on disk starts to compile."""
    try:
        from numba.core import event
    except ImportError:
        return

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            function = getattr(started.data.get("dispatcher"), "py_func", None)
            ours = str(getattr(function, "__module__", "")).startswith("fastcpd_kernels.")
            if ours and not _audience.told:
                _audience.told = True
                _audience.tell(_MESSAGE)

        def on_end(self, _: Any) -> None:
            """Nothing to add."""

    event.register("numba:compile", Listener())
