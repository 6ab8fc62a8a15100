"""What the three kinds of monitor share."""

from typing import Any

import numpy as np

Raised = list[tuple[int, int]]  # (change point, raised at), counting samples that are not missing.


class Watcher:
    """Holds the samples that are still needed, and lets `consume` use up what it can.

    Everything that changes as samples arrive is in `state`: numbers, text and float64 arrays.
    """

    def __init__(self, **state: Any) -> None:
        self.state: dict[str, Any] = {"buffer": np.empty(0), "start": 0, **state}

    def restore(self, saved: dict[str, Any]) -> None:
        for name, fresh in self.state.items():
            fixed = isinstance(fresh, np.ndarray) and fresh.ndim == 2
            self.state[name] = saved[name].reshape(fresh.shape) if fixed else saved[name]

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
