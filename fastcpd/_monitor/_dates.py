"""The dates of a stream's samples, kept as the places where their step changes."""

from typing import Any

import numpy as np

_KNOTS_KEPT = 1 << 15


class Dates:
    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        self._zone = saved["zone"] if saved else None
        # Rows of (position, microseconds). Dates between two rows are evenly spaced.
        self._knots = np.array(saved["knots"] if saved else [], np.int64).reshape(-1, 2)
        self._pending: list[np.ndarray] = []

    @property
    def state(self) -> dict[str, Any] | None:
        self._merge()
        return {"zone": self._zone, "knots": self._knots.tolist()} if len(self._knots) else None

    def checked(self, dates: Any, count: int) -> Any:
        """`dates` as an index, if there is one for each of `count` samples."""
        import pandas as pd

        try:
            index = pd.DatetimeIndex(dates if np.ndim(dates) else [dates])
        except (ValueError, TypeError) as error:
            raise ValueError(f"dates must be dates: {error}") from None
        if len(index) != count or index.hasnans:
            raise ValueError(f"dates must give one date for each of the {count} samples")
        return index

    def add(self, start: int, index: Any) -> None:
        if index.tz is not None:
            self._zone, index = str(index.tz), index.tz_convert(None)
        ticks = index.to_numpy().astype("M8[us]").astype(np.int64)
        self._pending.append(np.column_stack([start + np.arange(len(ticks)), ticks]))
        if len(self._pending) > 256 or len(ticks) > 256:
            self._merge()

    def _merge(self) -> None:
        if self._pending:
            knots, self._pending = np.vstack([self._knots, *self._pending]), []
            steps = np.diff(knots, axis=0)
            rates = steps[:, 1] / steps[:, 0]
            turns = np.ones(len(knots), bool)
            turns[1:-1] = rates[1:] != rates[:-1]
            self._knots = knots[turns]

    def forget_old(self) -> None:
        if len(self._knots) > 2 * _KNOTS_KEPT:  # Older dates are then interpolated.
            self._knots = np.vstack([self._knots[:-_KNOTS_KEPT:16], self._knots[-_KNOTS_KEPT:]])

    def at(self, position: int) -> Any:
        """None for a sample before the first date or after the last."""
        self._merge()
        if not len(self._knots) or not self._knots[0, 0] <= position <= self._knots[-1, 0]:
            return None
        import pandas as pd

        at = min(int(self._knots[:, 0].searchsorted(position, "right")), len(self._knots) - 1)
        (first, early), (last, late) = self._knots[[max(at - 1, 0), at]].tolist()
        date = pd.Timestamp(
            early + (late - early) * (position - first) // max(last - first, 1), unit="us"
        )
        return date if self._zone is None else date.tz_localize("UTC").tz_convert(self._zone)
