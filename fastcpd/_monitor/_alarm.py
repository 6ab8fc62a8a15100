"""What a monitor reports."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, init=False, repr=False)
class Alarm:
    """What a monitor reports. Two alarms are equal if their two positions and their stream are.

    Args:
        changepoint: Where the change is thought to be, counted from the stream's first sample.
        raised_at: The position of the sample that raised the alarm.
        kind: "level", "variance", "trend" or "dynamics"; or "recovered", if there is a baseline.
        channels: Those of several channels that moved.
        date: The date of the change, if the stream has dates.
        raised_date: The date of the alarm.
        size: The figure that changed, after less before. `direction` is "up" or "down", by its
            sign.
        stream: In a `Fleet`, the name of the stream.

    Examples:
        >>> fastcpd.Alarm(800, 803, size=-2.5).direction
        'down'
    """

    changepoint: int
    raised_at: int

    def __init__(
        self,
        changepoint: int,
        raised_at: int,
        *,
        kind: str | None = None,
        channels: tuple[Any, ...] = (),
        date: Any = None,
        raised_date: Any = None,
        size: float | None = None,
        stream: Any = None,
    ) -> None:
        self.__dict__.update(changepoint=changepoint, raised_at=raised_at, kind=kind)
        self.__dict__.update(channels=channels, date=date, raised_date=raised_date)
        direction = None if not size else "up" if size > 0 else "down"
        self.__dict__.update(direction=direction, size=size, stream=stream)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Alarm) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return self.changepoint, self.raised_at, vars(self).get("stream")

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"an Alarm has no attribute {name!r}")

    def to_dict(self) -> dict[str, Any]:
        """The values that it has, in types that `json.dumps` takes."""
        from .._results.text import plain

        return plain(
            {name: own for name, own in vars(self).items() if own is not None and own != ()}
        )

    def __repr__(self) -> str:
        return f"Alarm({', '.join(f'{name}={own!r}' for name, own in self.to_dict().items())})"
