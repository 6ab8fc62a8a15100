"""Tells a person who is waiting that the wait is a compilation."""

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_WORTH_TELLING = 3.0  # Seconds beyond the wait that was announced.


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
    told_until: float | None = None


_audience = _Audience()


@contextlib.contextmanager
def told_by(tell: Callable[[str], None]) -> Iterator[None]:
    """Have `tell` pass on the notice, whoever is watching."""
    before, _audience.tell = _audience.tell, tell
    try:
        yield
    finally:
        _audience.tell = before


def _announce(least: float, most: float) -> None:
    until = _audience.told_until
    if until is None or least - max(until - time.monotonic(), 0) > _WORTH_TELLING:
        _audience.told_until = time.monotonic() + most
        low, high = max(round(least), 1), max(round(most), 1)
        seconds = f"{low} to {high}" if high > 1.5 * low else f"about {high}"
        _audience.tell(f"compiling kernels for {seconds} s; later runs load them from disk")


@functools.cache
def listen() -> None:
    """Give notice when the first kernel starts to compile, and again before a long further wait."""
    try:
        from numba.core import event
    except ImportError:
        return

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            function = getattr(started.data.get("dispatcher"), "py_func", None)
            ours = str(getattr(function, "__module__", "")).startswith("fastcpd_kernels.")
            if ours and (wait := getattr(function, "wait", None)):
                _announce(*wait())

        def on_end(self, _: Any) -> None:
            """Nothing to add."""

    event.register("numba:compile", Listener())
