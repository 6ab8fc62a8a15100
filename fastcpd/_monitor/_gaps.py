"""Hides missing samples from a watcher, and puts its alarms back in the stream's positions."""

import bisect

import numpy as np

from ._watcher import Watcher

_KEPT = 10_000


class Gaps:
    def __init__(self, rows: list[list[int]] | None = None) -> None:
        # Rows of (samples kept before a gap, samples dropped up to its end), for the latest gaps.
        self.rows = np.array([[0, 0]] if rows is None else rows, np.int64).reshape(-1, 2)

    def check(self, seen: int, kept: int) -> None:
        """Refuse gaps that do not add up to `seen` positions, of which a watcher has had `kept`."""
        if not len(self.rows) or (self.rows < 0).any() or (np.diff(self.rows, axis=0) <= 0).any():
            raise ValueError("its gaps are out of order")
        if self.rows[-1, 0] > kept or kept + self.rows[-1, 1] != seen:
            raise ValueError(
                f"it has seen {seen} samples, but accounts for {kept + self.rows[-1, 1]}"
            )

    def feed(
        self, watcher: Watcher, samples: np.ndarray, start: int, drop: bool
    ) -> list[tuple[int, int]]:
        if drop and not (finite := np.isfinite(samples)).all():
            lost = start + np.flatnonzero(~finite)
            dropped = self.rows[-1, 1] + np.arange(1, len(lost) + 1)
            gaps = np.concatenate([self.rows, np.column_stack([lost - dropped + 1, dropped])])
            self.rows = gaps[np.append(gaps[1:, 0] != gaps[:-1, 0], True)]
            samples = samples[finite]
        alarms = []
        for place, raised in watcher.update(samples):
            last = bisect.bisect(self.rows[:, 0], raised) - 1
            # A change from before the gaps that are remembered is placed as well as they allow.
            first = max(bisect.bisect(self.rows[:, 0], place) - 1, last - _KEPT + 1, 0)
            alarms.append((int(place + self.rows[first, 1]), int(raised + self.rows[last, 1])))
        self.rows = self.rows[-_KEPT:]
        return alarms
