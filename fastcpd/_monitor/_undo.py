"""Puts a monitor back as it was, if an update is interrupted."""

from typing import Any

import numpy as np


class Undo:
    def __init__(self, *objects: Any) -> None:
        """Notes the attributes of `objects`, and the items of those that are dicts."""
        places = (own if isinstance(own, dict) else vars(own) for own in objects if own is not None)
        self._places = [(place, dict(place)) for place in places]
        self._arrays: list[tuple[np.ndarray, Any, np.ndarray]] = []

    def keep(self, array: np.ndarray, where: Any = ...) -> None:
        """Before that part of it is written to."""
        self._arrays.append((array, where, array[where].copy()))

    def keep_whole(self, array: np.ndarray) -> None:
        """The same for all of a large array, once."""
        if not any(kept is array and where is ... for kept, where, _ in self._arrays):
            self.keep(array)

    def apply(self) -> None:
        for array, where, values in reversed(self._arrays):
            array[where] = values
        for place, items in self._places:
            place.update(items)
