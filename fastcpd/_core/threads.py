"""Spreads serial kernels over threads. No pool outlives a call, so a forked child inherits none."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

from . import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_A_THREAD = 1 << 21  # Samples.
_GRACE = 0.5  # Seconds.
_MOSTLY_PYTHON = 1 << 13


def thread_count(threads: int | None) -> int:
    """The number asked for, or one for each core that this process may use."""
    if threads is not None:
        return checks.whole("threads", threads, 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def spans(total: int, size: int) -> list[tuple[int, int]]:
    """(start, stop) pairs that cover `total` items, at most `size` at a time."""
    return [(start, min(start + size, total)) for start in range(0, total, size)]


def _stop(helpers: list[threading.Thread]) -> None:
    """Pass Ctrl-C on, as only the main thread hears it. One that is in a kernel ends after that."""
    import ctypes

    for helper in filter(threading.Thread.is_alive, helpers):
        identity, quietly = ctypes.c_ulong(helper.ident or 0), ctypes.py_object(SystemExit)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(identity, quietly)
    deadline = time.monotonic() + _GRACE
    for helper in filter(threading.Thread.is_alive, helpers):
        helper.join(max(deadline - time.monotonic(), 0))


def map_chunks(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """`work` on each item, results in order. Ctrl-C stops it at once; an error, between items."""
    if threads == 1 or len(items) <= 1:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    waiting = iter(range(len(items)))
    lock = threading.Lock()

    def drain() -> None:
        position = -1
        try:
            while not errors:
                with lock:
                    position = next(waiting, -1)
                if position < 0:
                    return
                results[position] = work(items[position])
        except Exception as error:
            errors[position] = error
        except BaseException as error:
            errors.setdefault(-1, error)
            if threading.current_thread() not in helpers:
                raise

    count = min(threads, len(items)) - 1
    helpers = [threading.Thread(target=drain, daemon=True) for _ in range(count)]
    try:
        for helper in helpers:
            helper.start()
        drain()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        errors.setdefault(-1, error)
        _stop(helpers)
        raise
    if errors:
        raise errors[min(errors)]  # The one that a single thread would have met first.
    return results


def interruptible(work: Callable[[], Result], samples: int) -> Result:
    """Run a kernel that cannot be cut into chunks so that Ctrl-C still ends the wait for it."""
    if samples < _WORTH_A_THREAD or threading.current_thread() is not threading.main_thread():
        return work()
    outcome: Future[Result] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result()


class _Turns:
    lock = threading.RLock()


def _after_fork() -> None:
    _Turns.lock = threading.RLock()  # Its holder, if there was one, is not in the child.


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def taking_turns(samples: int) -> AbstractContextManager[Any]:
    """For work that is mostly Python: threads that fight over the GIL are slower than one."""
    return _Turns.lock if samples < _MOSTLY_PYTHON else nullcontext()


@contextmanager
def uninterrupted(*numbers: int) -> Iterator[None]:
    """Hold these signals until the block is done, so that it is done whole."""
    held: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        numbers = ()  # Only that one hears them.
    handlers = {number: signal.getsignal(number) for number in numbers}
    handlers = {number: handler for number, handler in handlers.items() if callable(handler)}
    try:
        for number in handlers:
            signal.signal(number, lambda number, _: held.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for number in held[:1]:
        signal.raise_signal(number)
