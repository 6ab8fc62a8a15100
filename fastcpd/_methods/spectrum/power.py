"""A signal's power, in cells of time and bands of frequency. It is read a chunk at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.input import Rows
from ..._core.progress import progress
from ..._core.threads import map_chunks, spans
from ..._core.views import release_pages
from ..._model.prepare.frames import periodograms

SHORTEST_FRAME, _LONGEST_FRAME = 8, 2048
_MOST_CELLS, _MOST_BINS = 512, 4096  # In time; and in frequency, in all the channels.
_OVERLAPPED_UP_TO = 1 << 21  # Samples. A longer signal has frames to spare.
_AT_ONCE, _A_TASK = 1 << 16, 1 << 21  # Samples: what stays in cache, and a thread's turn.


class Resolution(NamedTuple):
    """In samples."""

    frame: int
    hop: int
    cell: int

    @property
    def offset(self) -> int:
        """Where the first cell begins, if a frame stands for its middle."""
        return (self.frame - self.hop) // 2


def resolutions(n: int, channels: int) -> list[Resolution]:
    """The finest in frequency, and then one that is finer in time if the length leaves room."""
    longest = max(min(2 * math.sqrt(n), n / 16, _LONGEST_FRAME, 2 * _MOST_BINS / channels), 1)
    finest = max(1 << int(math.log2(longest)), SHORTEST_FRAME)

    def of(frame: int) -> Resolution:
        hop = frame // 2 if n <= _OVERLAPPED_UP_TO else frame
        return Resolution(frame, hop, frame * -(-n // (frame * _MOST_CELLS)))

    narrow, brief = of(finest), of(max(finest // 8, SHORTEST_FRAME))
    return [narrow, brief] if 2 * brief.cell <= narrow.cell else [narrow]


def powers(rows: Rows, resolution: Resolution, threads: int) -> np.ndarray:
    """Channels × cells × bins, without bin 0. A cell's bins add up to its variance."""
    frame, hop, cell = resolution
    each, count = cell // hop, (rows.n - frame + hop) // cell
    total, step = (
        np.zeros((rows.count, count, frame // 2)),
        max(_AT_ONCE // (frame * rows.count), 1),
    )

    def fill(cells: tuple[int, int]) -> None:
        first, last = cells[0] * each, cells[1] * each
        for start in range(first, last, step):
            numbers = np.arange(start, min(start + step, last))
            block = rows.read_moderate(start * hop, int(numbers[-1]) * hop + frame)
            parts = periodograms(sliding_window_view(block, frame, axis=1)[:, ::hop], each)
            firsts = np.flatnonzero(np.diff(numbers // each, prepend=-1))
            sums = np.add.reduceat(parts, firsts, axis=1)
            total[:, numbers[firsts] // each] += sums[..., ::2] + sums[..., 1::2]
        release_pages(rows.array)
        advance()

    tasks = spans(count, max(_A_TASK // (cell * rows.count), 1))
    with progress("reading the spectrum", len(tasks)) as advance:
        map_chunks(fill, tasks, threads)
    rows.read_moderate(count * cell)  # No frame reaches these, but they too must be present.
    total[..., -1] /= 2  # The highest frequency has no mirror image.
    return total


def bands(bins: int) -> np.ndarray:
    """The first bin of each, and the one past its last: every bin, every pair, and so on to all."""
    widths = (1 << level for level in range(bins.bit_length()))
    return np.array([(low, low + width) for width in widths for low in range(0, bins, width)])


def in_bands(power: np.ndarray) -> np.ndarray:
    """Bins along the last axis become `bands`."""
    levels = [power]
    while levels[-1].shape[-1] > 1:
        levels.append(levels[-1][..., ::2] + levels[-1][..., 1::2])
    return np.concatenate(levels, axis=-1)
