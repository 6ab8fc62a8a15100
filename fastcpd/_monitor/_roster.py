"""The names of a fleet's streams, and the reading of values that come in order or by name."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from .._core.containers import is_pandas, numbers, plain_index, table_numbers
from ._dates import dates_of


class Roster:
    def __init__(self) -> None:
        self.names: dict[int, Any] = {}  # By slot, in the order of the columns.
        self.columns: dict[Any, int] = {}
        self.slots = np.zeros(0, np.int64)

    def checked_new(self, names: Iterable[Any]) -> list[Any]:
        new: dict[Any, None] = {}
        for name in (name.item() if isinstance(name, np.generic) else name for name in names):
            if not isinstance(name, str | int):
                raise TypeError(f"a stream's name must be text or a whole number, not {name!r}")
            if name in self.columns or name in new:
                raise ValueError(f"there is already a stream named {name!r}")
            new[name] = None
        return [*new]

    def add(self, names: list[Any], slots: list[int]) -> None:
        self.names.update(zip(slots, names, strict=True))
        self.columns.update((name, at) for at, name in enumerate(names, len(self.slots)))
        self.slots = np.append(self.slots, np.array(slots, np.int64))

    def remove(self, names: Iterable[Any]) -> list[int]:
        """Returns the slots that they had."""
        gone = sorted({*self._columns_of(names)})
        slots, self.slots = self.slots[gone].tolist(), np.delete(self.slots, gone)
        for slot in slots:
            del self.names[slot]
        self.columns = {name: at for at, name in enumerate(self.names.values())}
        return slots

    def _columns_of(self, names: Iterable[Any]) -> list[int]:
        try:
            return [self.columns[name] for name in names]
        except TypeError:
            raise TypeError(
                "give each stream's name as an argument of its own, as in *names"
            ) from None
        except KeyError as error:
            raise ValueError(f"the fleet has no stream named {error}; `add` adds one") from None

    def table(self, values: Any) -> tuple[np.ndarray, Any]:
        """Ticks × streams, and their dates if the values have any."""
        names, dates = None, None
        if isinstance(values, Mapping):
            names, values = [*values], np.transpose(numbers([*values.values()]))
        elif is_pandas(values, "Series"):
            names, dates = values.index, values.name if isinstance(values.name, datetime) else None
        elif hasattr(values, "columns"):
            names = getattr(values, "column_names", values.columns)
            dates = dates_of(plain_index(values.index)) if is_pandas(values, "DataFrame") else None
        rows = np.asarray(table_numbers(values), float)
        rows = rows.reshape(1, -1) if rows.ndim < 2 else rows
        if names is not None:
            if len({*(columns := self._columns_of(names))}) < len(columns):
                raise ValueError("a stream is named twice among these values")
            rows, given = np.full((len(rows), len(self.slots)), np.nan), rows
            rows[:, columns] = given
        if rows.shape[1:] != self.slots.shape:
            raise ValueError(
                f"the fleet has {len(self.slots)} streams, so it takes that many values, or "
                f"ticks × streams; these have shape {np.shape(values)}"
            )
        return rows, dates
