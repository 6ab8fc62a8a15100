"""Runs a study's chunks on a Dask scheduler. Only the calling process writes to the folder."""

import itertools
import logging
from collections.abc import Callable, Sequence
from typing import Any

from ._chunk import Chunk, run_chunk

_CONNECT_SECONDS = 10
_QUEUED_PER_THREAD = 3
_RETRIES = 3


def run_on_cluster(
    address: str,
    keys: Sequence[tuple[int, int]],
    describe: Callable[[tuple[int, int]], Chunk],
    finished: Callable[[tuple[int, int], list[dict[str, Any]]], None],
) -> None:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError("a scheduler needs Dask: install the 'cluster' extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            logging.getLogger("fastcpd").warning(
                "the scheduler has no workers yet; waiting for one"
            )
        waiting = iter(keys)
        running: dict[Any, tuple[int, int]] = {}
        stream = as_completed(loop=client.loop)

        def top_up() -> None:
            room = _QUEUED_PER_THREAD * max(1, sum(client.nthreads().values())) - len(running)
            for key in itertools.islice(waiting, max(room, 0)):
                future = client.submit(run_chunk, describe(key), pure=False, retries=_RETRIES)
                running[future] = key
                stream.add(future)

        try:
            top_up()
            for future in stream:
                # If the worker that holds a result dies, Dask computes it again.
                tallies = future.result()
                finished(running.pop(future), tallies)
                top_up()
        except Exception as error:
            if isinstance(error, OSError) and error.filename:  # Our own disk, not the cluster.
                raise
            raise OSError(f"the cluster failed: {error!r}; finished chunks are kept") from error
