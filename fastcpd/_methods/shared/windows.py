"""What every sliding profile shares: its windows, its output, and the walk over chunks."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.input import CHUNK, Rows, Signal, as_signal, as_table
from ..._core.threads import map_chunks, spans, thread_count
from ..._results.profile import Profile

MAX_VALUES_IN_MEMORY = 1_500_000_000
_VALUES_PER_CHUNK = 1 << 21

Destination = str | os.PathLike[str] | None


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

    def profile(self, x: Any, missing: str, threads: int | None, out: Destination) -> Profile:
        signal = as_signal(x, missing)
        workers = thread_count(threads)
        with _output((self._count(signal.rows), len(self.names)), out) as values:
            self._run(signal, workers, values)
        return Profile(values, self.names, self.window, self.step, signal)

    def profiles(self, rows: Any, threads: int | None) -> list[Profile]:
        """One profile per row. The rows are laid end to end, so the kernels never stop for one."""
        array, index, _ = as_table(rows)
        batch = Rows(array, 0)
        workers, count = thread_count(threads), self._count(batch)
        if self.step > batch.n:
            return [self.profile(x, "raise", 1, None) for x in array]
        stride = -(-batch.n // self.step)
        with _output((batch.count * count, len(self.names)), None) as flat:
            values = flat.reshape(batch.count, count, len(self.names))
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
        signals = (Signal(Rows(row[None]), batch.n, index) for row in batch.array)
        return [
            Profile(own, self.names, self.window, self.step, signal)
            for own, signal in zip(values, signals, strict=True)
        ]

    def _count(self, rows: Rows) -> int:
        rows.require(self.window, f"a window of {self.window}")
        return (rows.n - self.window) // self.step + 1

    def _run(self, signal: Signal, workers: int, values: np.ndarray) -> None:
        fill = self.prepare(len(values))
        per_chunk = min(signal.chunk // self.step, _VALUES_PER_CHUNK // len(self.names))
        # Each chunk warms up on one window, so it should move on by a few.
        per_chunk = max(per_chunk, 2 * self.window // self.step, 1)

        def work(span: tuple[int, int]) -> None:
            first, last = span
            start, stop = first * self.step, (last - 1) * self.step + self.window
            if not fill(signal.rows.unchecked(start, stop)[0], values[first:last]):
                signal.rows.refuse_missing()
            uncovered = (signal.n if last == len(values) else last * self.step) - stop
            for begin, end in spans(uncovered, signal.chunk):
                signal.rows.read(stop + begin, stop + end)

        chunks = spans(len(values), per_chunk)
        # Threads work far apart: neighbours would each clear the huge page that they share.
        apart = -(-len(chunks) // workers)
        map_chunks(work, [span for lane in range(apart) for span in chunks[lane::apart]], workers)


@contextmanager
def _output(shape: tuple[int, int], out: Destination) -> Iterator[np.ndarray]:
    """An array in memory, or mapped to a .npy file that appears only once it is whole."""
    size = shape[0] * shape[1]
    if out is None:
        if size > MAX_VALUES_IN_MEMORY:
            raise ValueError(
                f"the profile would hold {size:,} values, over the limit of "
                f"{MAX_VALUES_IN_MEMORY:,} in memory; use a larger step, or write it to a .npy "
                "file with out="
            )
        yield np.empty(shape)
        return
    path = Path(out)
    free = shutil.disk_usage(path.absolute().parent).free
    if 8 * size > free:
        raise OSError(f"the profile needs {8 * size:,} bytes, but {path} has room for {free:,}")
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        values = np.lib.format.open_memmap(partial, "w+", np.float64, shape)
        if hasattr(os, "posix_fallocate"):  # A mapped page that finds the disk full is a crash.
            with partial.open("r+b") as file:
                os.posix_fallocate(file.fileno(), 0, partial.stat().st_size)
        yield values
        values.flush()
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
