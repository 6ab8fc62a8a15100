"""What every sliding profile shares: its windows, its output, and the walk over chunks."""

import errno
import os
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core.advice import option
from .._core.containers import as_channels, as_table
from .._core.input import CHUNK, Rows, Signal
from .._core.storage import replacing
from .._core.threads import map_chunks, spans, thread_count
from .._results.profile import Profile
from .._results.segments import column_name

MAX_VALUES_IN_MEMORY = 1_500_000_000
_VALUES_PER_CHUNK = 1 << 21

Destination = str | os.PathLike[str] | None
# Lends out an array for the windows from `first` to `last`, and keeps what was written to it.
Sink = Callable[[int, int], AbstractContextManager[np.ndarray]]


@dataclass(frozen=True)
class Slider:
    """A profile's recipe.

    `prepare(windows)` is told how many windows there will be, and returns `fill(samples, out)`,
    which computes one row of `out` per window of `samples` and says whether all were finite.
    """

    names: tuple[str, ...]
    window: int
    step: int
    prepare: Callable[[int], Callable[[np.ndarray, np.ndarray], bool]]
    compares: bool = False  # It does nothing else with the samples.

    def profile(self, x: Any, missing: str, threads: int | None, out: Destination) -> Profile:
        signal, workers, names = as_channels(x, missing), thread_count(threads), self.names
        if channels := signal.rows.channels:
            names = tuple(column_name(name, own) for own in channels for name in names)
        shape = (self._count(signal.rows), len(names))
        if out is None:
            values = _in_memory(shape)
            self._run(signal, workers, lambda first, last: nullcontext(values[first:last]))
        else:
            with _npy_file(shape, Path(out)) as sink:
                self._run(signal, workers, sink)
            values = np.load(out, mmap_mode="r+")
        return Profile(values, names, self.window, self.step, signal)

    def profiles(self, rows: Any, threads: int | None) -> list[Profile]:
        """One profile per row. The rows are laid end to end, so the kernels never stop for one."""
        array, index, names = as_table(rows)
        batch = Rows(array, 0)
        signals = (
            Signal(Rows(row[None]), batch.n, index, name)
            for row, name in zip(array, names, strict=True)
        )
        workers, count = thread_count(threads), self._count(batch)
        if self.step > batch.n:
            return [self.profile(signal, "raise", 1, None) for signal in signals]
        stride = -(-batch.n // self.step)
        values = _in_memory((batch.count * count, len(self.names)))
        values = values.reshape(batch.count, count, len(self.names))
        fill = self.prepare(count)

        def work(span: tuple[int, int]) -> None:
            block = Rows(batch.array[span[0] : span[1]], span[0]).read()
            size = len(block) * stride
            line = np.zeros(size * self.step + self.window)
            line[: size * self.step].reshape(len(block), -1)[:, : batch.n] = block
            line.flags.writeable = False
            every = np.empty((size, len(self.names)))
            fill(line[: (size - 1) * self.step + self.window], every)
            values[span[0] : span[1]] = every.reshape(len(block), stride, -1)[:, :count]

        map_chunks(work, spans(batch.count, max(1, CHUNK // batch.n)), workers)
        return [
            Profile(own, self.names, self.window, self.step, signal)
            for own, signal in zip(values, signals, strict=True)
        ]

    def _count(self, rows: Rows) -> int:
        rows.require(self.window, f"a window of {self.window}")
        return (rows.n - self.window) // self.step + 1

    def _run(self, signal: Signal, workers: int, sink: Sink) -> None:
        count = self._count(signal.rows)
        fill = self.prepare(count)
        read = signal.rows.comparable if self.compares else signal.rows.unchecked
        per_chunk = (
            min(signal.chunk // self.step, _VALUES_PER_CHUNK // len(self.names))
            // signal.rows.count
        )
        # Each chunk warms up on one window, so it should move on by a few.
        per_chunk = max(per_chunk, 2 * self.window // self.step, 1)

        def work(span: tuple[int, int]) -> None:
            first, last = span
            start, stop = first * self.step, (last - 1) * self.step + self.window
            with sink(first, last) as values:
                columns = np.split(values, signal.rows.count, axis=1)
                for samples, target in zip(read(start, stop), columns, strict=True):
                    own = np.ascontiguousarray(target)
                    if not fill(samples, own):
                        signal.rows.refuse_missing()
                    if own is not target:
                        target[:] = own
            uncovered = (signal.n if last == count else last * self.step) - stop
            for begin, end in spans(uncovered, signal.chunk):
                signal.rows.read(stop + begin, stop + end)

        chunks = spans(count, per_chunk)
        # Threads work far apart: neighbours would each clear the huge page that they share.
        apart = -(-len(chunks) // workers)
        map_chunks(work, [span for lane in range(apart) for span in chunks[lane::apart]], workers)


def _in_memory(shape: tuple[int, int]) -> np.ndarray:
    if (size := shape[0] * shape[1]) > MAX_VALUES_IN_MEMORY:
        raise ValueError(
            f"the profile would hold {size:,} values, over the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} in memory; use a larger step, or write it to a .npy "
            f"file with {option('out')}"
        )
    return np.empty(shape)


@contextmanager
def _npy_file(shape: tuple[int, int], path: Path) -> Iterator[Sink]:
    """A file that appears only once it is whole.

    It is written to, not mapped: Windows neither renames nor deletes a file that is mapped.
    """
    if not path.absolute().parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    size, free = 8 * shape[0] * shape[1], shutil.disk_usage(path.absolute().parent).free
    if size > free:
        raise OSError(f"the profile needs {size:,} bytes, but {path} has room for {free:,}")
    lock = threading.Lock()

    @contextmanager
    def sink(first: int, last: int) -> Iterator[np.ndarray]:
        values = np.empty((last - first, shape[1]))
        yield values
        with lock:
            file.seek(header + 8 * first * shape[1])
            file.write(values.data)

    with replacing(path) as file:
        layout = {"descr": np.dtype(float).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, layout)
        header = file.tell()
        yield sink
