"""Samples that an evenly dated stream never sent. Its seasons went on, so they count as missing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._dates import Dates

_KEPT, _LONGEST = 10_000, 1 << 16  # Gaps that are remembered, and samples in one.
_WEEK = 7 * 86_400e6  # Microseconds.


def _with_gaps(samples: np.ndarray, places: np.ndarray, counts: np.ndarray) -> Iterator[np.ndarray]:
    """With so many NaN before each of `places`, in parts that hold few enough of those."""
    parts, done = (counts.cumsum() - counts) // _LONGEST, 0
    for part in np.unique(parts).tolist():
        here = parts == part
        stop = len(samples) if part == parts[-1] else int(places[here][-1]) + 1
        yield np.insert(
            samples[done:stop], (places[here] - done).repeat(counts[here]), np.nan, axis=0
        )
        done = stop


class Absences:
    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        # Microseconds; 0 if the stream is not even, and None until that is known.
        self._step: float | None = saved["step"] if saved else None
        # For each gap: the position of the sample after it, and the samples absent before that.
        self._rows = np.array(saved["rows"] if saved else [[0, 0]], np.int64).reshape(-1, 2)

    @property
    def state(self) -> dict[str, Any]:
        return {"step": self._step, "rows": self._rows.tolist()}

    @property
    def count(self) -> int:
        return int(self._rows[-1, 1])

    def steps_between(self, earlier: float, later: float) -> int:
        """Of two dates in microseconds. It is 0 if the step or a date is not known."""
        return round(np.nan_to_num((later - earlier) / self._step)) if self._step else 0

    def learn_step(self, ticks: np.ndarray) -> None:
        step = float(np.median(steps := np.diff(ticks)))
        self._step = step if (np.abs(steps - step) < 0.25 * step).all() and step < _WEEK else 0

    def filled(
        self, samples: np.ndarray, start: int, dates: Dates, train: int
    ) -> Iterator[np.ndarray]:
        """Samples × channels from `start` on, in parts, with NaN for the absent ones.

        The first `train` dates show whether the stream is even, and with what step.
        """
        first, stop = max(start, train if self._step is None else 0), start + len(samples)
        if first >= stop or self._step == 0:
            return iter([samples])
        if self._step is None:
            self.learn_step(dates.ticks(0, train))
            return self.filled(samples, start, dates, train)
        absent = np.nan_to_num(np.diff(dates.ticks(first - 1, stop)) / self._step - 1).round()
        # Whole weeks move no season that dates suggest.
        far = absent > _LONGEST
        far[0] |= first == 0 and absent[0] < 0  # The stream begins before its baseline ended.
        absent = np.where(far, absent % round(_WEEK / self._step), absent)
        if not len(gaps := np.flatnonzero((absent > 0) & (absent <= _LONGEST))):
            return iter([samples])
        counts = absent[gaps].astype(np.int64)
        rows = np.column_stack([first + gaps, self.count + counts.cumsum()])
        self._rows = np.vstack([self._rows[-_KEPT:], rows])
        return _with_gaps(samples, first - start + gaps, counts)

    def position(self, counted: int) -> int:
        """In the stream, of a sample that was counted with the absent ones."""
        gap = max(int(self._rows.sum(axis=1).searchsorted(counted, "right")) - 1, 0)
        position = max(counted - int(self._rows[gap, 1]), 0)
        return min([position, *self._rows[gap + 1 : gap + 2, 0].tolist()])
