"""A line of progress for a person who is watching a long call."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

from fastcpd_kernels._compiling.notice import is_watched

_PATIENCE, _INTERVAL = 2.0, 0.25  # Seconds before the first line, and between lines.


@contextlib.contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields a function that any thread calls as it finishes one of `total` steps."""
    watched = threading.current_thread() is threading.main_thread() and is_watched()
    began, lock, done, widest = time.monotonic(), threading.Lock(), 0, 0
    due = began + _PATIENCE

    def show(text: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            print(f"\r{text:{widest}}\r", end="", file=sys.stderr, flush=True)

    def advance() -> None:
        nonlocal done, due, widest
        with lock:
            done, now = done + 1, time.monotonic()
            if watched and now >= due:
                left = (now - began) * (total - done) / done
                text = f"fastcpd: {what}: {done / total:.0%}, about {left:.0f} s to go"
                due, widest = now + _INTERVAL, max(widest, len(text))
                show(text)

    try:
        yield advance
    finally:
        if widest:
            show("")
