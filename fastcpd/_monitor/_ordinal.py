"""The ordinal monitor: the latest window's pattern counts against those just before it."""

import math
from typing import Any

import numpy as np

from fastcpd_kernels._contrast.features import count_in_blocks
from fastcpd_kernels._ordinal.stream import KEPT, RECENT, watch_blocks

from .._core import checks
from .._core.advice import argument
from ..ordinal._embedding import Embedding
from ._watcher import Raised, Watcher, is_count, require


class OrdinalWatcher(Watcher):
    def __init__(
        self, run_length: float, window: int | None = None, order: int = 3, delay: int = 1
    ) -> None:
        self.embedding = Embedding(order, delay, highest=4)
        cells = self.embedding.cells
        # Patterns overlap, so (order - 1)! of the frequencies follow from the others.
        self.dimensions = float(cells - math.factorial(order - 1))
        blind = max(2 * RECENT, self.dimensions / 0.75 + 1)  # Blocks after a restart.
        if window is None:
            window = int(min(max(run_length / blind, 128), 512))
        self.width = checks.whole("window", window, 32 * delay) // RECENT
        if run_length < 2 * blind * self.width:
            raise ValueError(
                f"{argument('run_length')} must be at least {2 * blind * self.width:.0f} for this "
                "order and window"
            )
        # As simulated, the bound on the number of independent tests is loose by this factor.
        slack = 1.25 * self.dimensions**0.2
        self.log_rate = math.log(slack / (run_length / self.width - blind))
        super().__init__(blocks=np.zeros((KEPT + cells + 1, cells)))

    @property
    def training(self) -> int:
        return max(2 * RECENT * self.width + self.embedding.span - self.taken, 0)

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        blocks, start = self.state["blocks"], self.state["start"]
        require(
            start % self.width == 0
            and len(self.state["buffer"]) < self.width + self.embedding.span,
            "window",
        )
        require(
            is_count(blocks[-1, :1], start // self.width) and is_count(blocks[:KEPT], self.width),
            "blocks",
        )
        require(bool(np.isin(blocks[:KEPT].sum(axis=1), (0, self.width)).all()), "blocks")

    def consume(self, buffer: np.ndarray, start: int) -> tuple[int, Raised]:
        span, cells = self.embedding.span, self.embedding.cells
        blocks = (len(buffer) - span) // self.width
        if blocks <= 0:
            return 0, []
        codes, _ = self.embedding.codes(buffer[: blocks * self.width + span])
        counts, alarms = np.zeros((1, blocks, cells)), np.empty((blocks, 2), np.int64)
        count_in_blocks(codes[None], np.arange(cells, dtype=np.uint32)[None], self.width, counts)
        state = self.state["blocks"]
        found = watch_blocks(counts[0], self.dimensions, self.log_rate, state, alarms)
        ends = [(start + (block + 1) * self.width, back) for block, back in alarms[:found].tolist()]
        centre = (span + 1) // 2
        return blocks * self.width, [
            (end - back * self.width + centre, end + span - 1) for end, back in ends
        ]
