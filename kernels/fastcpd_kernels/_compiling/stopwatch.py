"""A clock that stands still while its thread loads or compiles, or waits for another that does."""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .kernel import _clock


class _Waits(threading.local):
    depth, seconds = 0, 0.0


_waits, _registering = _Waits(), threading.Lock()


@functools.cache
def _listen() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            _waits.seconds -= time.perf_counter() * (_waits.depth == 0)
            _waits.depth += 1

        def on_end(self, _: Any) -> None:
            if _waits.depth:  # Or it began before we listened.
                _waits.depth -= 1
                _waits.seconds += time.perf_counter() * (_waits.depth == 0)

    event.register("numba:compiler_lock", Listener())


@contextmanager
def stopwatch(eager: bool) -> Iterator[Callable[[], float]]:
    """If `eager`, no kernel runs as Python first. Otherwise Numba is not imported for its sake."""
    if eager:
        with _registering:
            _listen()
    before, _clock.eager = _clock.eager, eager
    try:
        yield (lambda: time.perf_counter() - _waits.seconds) if eager else _clock.now
    finally:
        _clock.eager = before
