"""What a monitor reports."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, init=False, repr=False)
class Alarm:
    """Where the change is thought to be, and the sample that raised it, from the stream's start.

    Those two are its fields, which it compares by. It also has the change's `kind` and `channels`,
    its `direction`, "up" or "down", and its `size`; and if the stream has dates,
    the `date` of the change and the `raised_date`.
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
    ) -> None:
        self.__dict__.update(changepoint=changepoint, raised_at=raised_at, kind=kind)
        self.__dict__.update(channels=channels, date=date, raised_date=raised_date)
        direction = None if not size else "up" if size > 0 else "down"
        self.__dict__.update(direction=direction, size=size)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"an Alarm has no attribute {name!r}")

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json.dumps` takes, less those that it does not have."""
        from .._results.text import plain

        return plain(
            {name: own for name, own in vars(self).items() if own is not None and own != ()}
        )

    def __repr__(self) -> str:
        return f"Alarm({', '.join(f'{name}={own!r}' for name, own in self.to_dict().items())})"
