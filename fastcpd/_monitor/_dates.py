"""The dates of a stream's samples, kept as the places where their step changes."""

import contextlib
import zoneinfo
from datetime import UTC, timezone
from typing import Any

import numpy as np

from .._core.timeline import Timeline

_KNOTS_KEPT = 1 << 15
_WEEK = 7 * 86_400e6  # Microseconds.


def _zone_name(zone: Any, latest: int) -> str:
    """A name that gives this zone again, or else its offset at the `latest` date."""
    path = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]  # As dateutil keeps it.
    for name in (getattr(zone, "key", None), getattr(zone, "zone", None), path):
        with contextlib.suppress(LookupError, ValueError, TypeError, OSError):
            return zoneinfo.ZoneInfo(name or "").key
    return str(timezone(_in_zone(latest, zone).utcoffset()))


def _named_zone(name: str | None) -> Any:
    """Format 2 may hold a name that leads nowhere. Its dates are then given in UTC."""
    import pandas as pd

    try:
        return name and pd.Timestamp(0, tz=name).tzinfo
    except (LookupError, ValueError, OSError):
        return UTC


def _in_zone(microseconds: int, zone: Any) -> Any:
    import pandas as pd

    date = pd.Timestamp(microseconds, unit="us", tz=None if zone is None else UTC)
    if zone is None:
        return date
    if type(zone).__module__.startswith(("zoneinfo", "datetime", "dateutil", "pytz")):
        with contextlib.suppress(AttributeError):  # An older pandas fails on a newer dateutil.
            if (local := date.tz_convert(zone)).utcoffset() is not None:
                return local
    # pandas knows no other kind of zone.
    return date.tz_convert(timezone(date.to_pydatetime().astimezone(zone).utcoffset()))


def dates_of(index: Any) -> Any:
    """The index, if it holds dates."""
    return index if getattr(index, "dtype", np.dtype(int)).kind == "M" else None


class Dates:
    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        self._zone = _named_zone(saved["zone"]) if saved else None
        # Rows of (position, microseconds). Dates between two rows are evenly spaced.
        self._knots = np.array(saved["knots"] if saved else [], np.int64).reshape(-1, 2)
        self._pending: list[np.ndarray] = []

    @property
    def state(self) -> dict[str, Any] | None:
        self._merge()
        if not len(self._knots):
            return None
        zone = self._zone and _zone_name(self._zone, int(self._knots[-1, 1]))
        return {"zone": zone, "knots": self._knots.tolist()}

    def checked(self, dates: Any, count: int) -> tuple[Any, Any]:
        """`dates` as an index and their zone, if there is one for each of `count` samples."""
        import pandas as pd

        dates, zone = dates if np.ndim(dates) else [dates], None
        try:
            if isinstance(dates, list | tuple) and dates and getattr(dates[-1], "tzinfo", None):
                # Their offsets may differ, as over a change of the clocks.
                zone = dates[-1].tzinfo
                if not all(getattr(date, "tzinfo", None) for date in dates):
                    raise ValueError("some have a time zone, and some have none")
                dates = [date.astimezone(UTC) for date in dates]
            index = pd.DatetimeIndex(dates)
        except (ValueError, TypeError) as error:
            raise ValueError(f"dates must be dates: {error}") from None
        if len(index) != count or index.hasnans:
            raise ValueError(f"dates must give one date for each of the {count} samples")
        return index, zone or index.tz

    def add(self, start: int, index: Any, zone: Any) -> None:
        if index.tz is not None:
            self._zone, index = zone, index.tz_convert(None)
        ticks = index.to_numpy().astype("M8[us]").astype(np.int64)
        self._pending = [*self._pending, np.column_stack([start + np.arange(len(ticks)), ticks])]
        if len(self._pending) > 256 or len(ticks) > 256:
            self._merge()

    def ticks(self, start: int, stop: int) -> np.ndarray:
        """The microseconds of these samples; NaN before the first date and after the last."""
        self._merge()
        if not len(self._knots):
            return np.full(stop - start, np.nan)
        near = self._knots[max(int(self._knots[:, 0].searchsorted(start)) - 1, 0) :]
        return np.interp(np.arange(start, stop), near[:, 0], near[:, 1], np.nan, np.nan).round()

    def cycles(self, stop: int, start: int = 0) -> tuple[float, ...]:
        """The hour, day and week in samples, as the dates of these samples give them."""
        if np.isnan(ticks := self.ticks(start, stop)).any():
            return ()
        import pandas as pd

        step, dates = np.median(np.diff(ticks)), pd.DatetimeIndex(ticks.astype("M8[us]"))
        cycles = Timeline(dates).clock.cycles
        return tuple(round(own, 6) for own in cycles if own * step <= 1.01 * _WEEK or own == 12)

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
        at = min(int(self._knots[:, 0].searchsorted(position, "right")), len(self._knots) - 1)
        (first, early), (last, late) = self._knots[[max(at - 1, 0), at]].tolist()
        return _in_zone(
            early + (late - early) * (position - first) // max(last - first, 1), self._zone
        )
