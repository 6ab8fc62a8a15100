"""Runs tasks on a Dask scheduler, and hands each result to the calling process."""

import asyncio
import itertools
import logging
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from .release import release

_CONNECT_SECONDS = 10
_GRACE_SECONDS = 10  # For a worker to be started again, once the last has gone.
_QUEUED_PER_THREAD = 3
_RETRIES = 3


class _Stopped(OSError):
    pass


def _refusal(where: str, theirs: str, ours: str) -> ValueError:
    return ValueError(
        f"{where} has fastcpd {theirs}, but this is {ours}; install the same release everywhere"
    )


def _guarded(ours: str, work: Callable[[Any], Any], task: Any) -> Any:
    """A worker may take a task before it has been asked for its release."""
    if release() != ours:
        raise _refusal("a worker", release(), ours)
    return work(task)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each thing that a lost scheduler breaks. We say it once."""
    loggers = [logging.getLogger(own) for own in ("distributed", "distributed.client", "tornado")]
    levels = [own.level for own in loggers]
    for own in loggers:
        own.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for own, level in zip(loggers, levels, strict=True):
            own.setLevel(level)


class _Workers:
    """Keeps watch on who is there."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._known: set[str] = set()
        self._last_seen: float | None = None
        self.threads = 0

    def check(self) -> None:
        def their_release() -> str:  # It is sent as code, as another release has no such function.
            try:
                from fastcpd._core.release import release as own
            except ImportError:
                return "of another release, or not at all"
            return own()

        client = self._client
        try:
            if client.status != "running":
                raise OSError
            threads = client.sync(client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS)
        except (OSError, AttributeError, asyncio.CancelledError):
            raise _Stopped(f"the scheduler at {self._address} was lost") from None
        if new := sorted({*threads} - self._known):
            for worker, theirs in client.run(their_release, workers=new, on_error="ignore").items():
                if theirs != release():
                    raise _refusal(f"the worker at {worker}", theirs, release())
                self._known.add(worker)
        self.threads = sum(threads.values())
        if threads:
            self._last_seen = time.monotonic()
        elif self._last_seen is not None and time.monotonic() - self._last_seen > _GRACE_SECONDS:
            raise _Stopped(f"every worker of {self._address} is gone")


def _run(
    client: Any, workers: _Workers, work: Any, keys: Sequence[Any], describe: Any, finished: Any
) -> None:
    workers.check()
    if not workers.threads:
        logging.getLogger("fastcpd").warning("the scheduler has no workers yet; waiting for one")
    waiting, running, done = iter(keys), dict[Any, Any](), queue.SimpleQueue[Any]()
    checked = time.monotonic()
    while True:
        room = _QUEUED_PER_THREAD * max(1, workers.threads) - len(running)
        for key in itertools.islice(waiting, max(room, 0)):
            future = client.submit(
                _guarded, release(), work, describe(key), pure=False, retries=_RETRIES
            )
            running[future] = key
            future.add_done_callback(done.put)
        if not running:
            return
        try:
            future = done.get(timeout=1)
            # If the worker that holds a result dies, Dask computes it again.
            result = future.result(timeout=_CONNECT_SECONDS)
        except queue.Empty:
            pass
        except TimeoutError:
            done.put(future)
        except BaseException as error:
            if not isinstance(error, KeyboardInterrupt):
                workers.check()  # It may know the cause.
            raise
        else:
            finished(running.pop(future), result)
        if time.monotonic() - checked > 1:
            workers.check()
            checked = time.monotonic()


def run_on_cluster(
    address: str,
    work: Callable[[Any], Any],
    keys: Sequence[Any],
    describe: Callable[[Any], Any],
    finished: Callable[[Any, Any], None],
    advice: str = "",
) -> None:
    """`finished(key, work(describe(key)))` for each key, in any order. `advice` ends an error."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs Dask: install the 'cluster' extra") from None
    with _quiet():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise OSError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            _run(client, _Workers(client, address), work, keys, describe, finished)
        except _Stopped as error:
            raise OSError(f"{error}{advice}") from None
        except (ValueError, TypeError):
            raise
        except (Exception, asyncio.CancelledError) as error:
            if isinstance(error, OSError) and error.filename:  # Our own disk, not the cluster.
                raise
            raise OSError(f"the cluster failed: {error!r}{advice}") from error
        finally:
            with suppress(OSError, asyncio.CancelledError):
                client.close(timeout=2)
