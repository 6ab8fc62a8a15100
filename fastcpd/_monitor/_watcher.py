"""What the papers' three monitors share."""

from typing import Any

import numpy as np

from .._core import checks
from ._undo import Undo

Raised = list[tuple[int, int]]  # (change point, raised at), counting samples that are not missing.


def require(sound: bool, part: str) -> None:
    if not sound:
        raise ValueError(f"its {part} cannot be right")


def is_count(values: Any, most: float) -> bool:
    return bool(np.all((values >= 0) & (values <= most) & (np.floor(values) == values)))


class Watcher:
    """Holds the samples that are still needed, and lets `consume` use up what it can.

    Everything that changes as samples arrive is in `state`: numbers, text and float64 arrays.
    """

    def __init__(self, **state: Any) -> None:
        self.state: dict[str, Any] = {"buffer": np.empty(0), "start": 0, **state}

    @property
    def training(self) -> int:
        """The samples that are still needed before any alarm."""
        return 0

    @property
    def taken(self) -> int:
        return self.state["start"] + len(self.state["buffer"])

    def restore(self, saved: dict[str, Any]) -> None:
        """Format 1 has no checksum, so all that a kernel will trust is checked here."""
        for name, fresh in self.state.items():
            own = saved[name]
            if isinstance(fresh, np.ndarray):
                own = own.reshape(fresh.shape if fresh.ndim == 2 else -1)
                require(bool((np.abs(own) < (1e100 if fresh.ndim == 1 else 1e200)).all()), name)
            self.state[name] = own
        checks.whole("start", self.state["start"], 0)

    def prepare_undo(self, undo: Undo, count: int) -> None:
        for name, value in self.state.items():
            if isinstance(value, np.ndarray) and name != "buffer":  # That is only ever replaced.
                undo.keep(value)

    def update(self, samples: np.ndarray) -> Raised:
        buffer = np.concatenate([self.state["buffer"], samples])
        buffer.flags.writeable = False
        used, alarms = self.consume(buffer, self.state["start"])
        self.state["buffer"] = buffer[used:].copy()
        self.state["start"] += used
        return alarms

    def consume(self, buffer: np.ndarray, start: int) -> tuple[int, Raised]:
        """How many samples of `buffer`, which begins at `start`, are done with; and the alarms."""
        raise NotImplementedError
