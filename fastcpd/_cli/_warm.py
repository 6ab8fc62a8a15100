"""Compiles `auto`'s later kernels on a second core, while the command compiles its first.

Numba compiles one function at a time in a process. The two meet in the disk cache.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._core.threads import thread_count


@contextmanager
def helper() -> Iterator[Callable[[], None]]:
    """Gives a function that starts the helper. It never outlives the command."""
    started = []

    def start() -> None:
        if thread_count(None) > 1:
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__]
            started.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))

    try:
        yield start
    finally:
        for process in started:
            process.kill()
            process.wait()


if __name__ == "__main__":
    from .._methods.auto import compile_later_stages

    compile_later_stages()
