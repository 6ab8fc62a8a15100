"""How large a change is, from the samples on either side of it."""

import math

import numpy as np

from .._core.findings import Move
from .._model.outline import about_a_line, memory

EARLIER = 256  # Samples that show how a stream was before a change.
_KEPT = 1 << 12


def measured(before: np.ndarray, after: np.ndarray, kind: str, sloped: bool) -> tuple[Move, float]:
    """The move, and the noise's deviation before it. Both sides may hold NaN."""
    times = np.flatnonzero(~np.isnan(before)) - len(before), np.flatnonzero(~np.isnan(after))
    if min(map(len, times)) < 1 + (kind != "level"):
        return Move(kind, math.nan, math.nan), math.nan
    before, after = before[times[0]], after[times[1]]
    slope, left = about_a_line(before, times[0])
    left = left if sloped else before - before.mean()
    if kind == "trend":
        return Move("slope", slope * sloped, about_a_line(after, times[1])[0]), float(left.std())
    moves = float(np.diff(before).std()) if len(before) > 1 else 0.0
    if kind == "variance":
        ratio = left.std() / moves if moves else 0.5**0.5
        return Move("std", float(left.std()), float(np.diff(after).std() * ratio)), moves
    wanders = len(left) > 16 and memory(left) > 0.9
    recent = slice(-3 if wanders else 0, None)
    old, new = (
        values - sloped * slope * at for values, at in zip((before, after), times, strict=True)
    )
    move = Move("level", float(old[recent].mean()), float(new.mean()))
    return move, moves if wanders else float(left.std())


class Recent:
    """The latest samples of a monitor that keeps none itself."""

    def __init__(self, values: np.ndarray | None = None, edge: int = 0) -> None:
        self.values, self.edge = np.empty(0) if values is None else values, edge

    def take(
        self, samples: np.ndarray, start: int, alarms: list[tuple[int, int]]
    ) -> list[tuple[Move, float]]:
        """The sizes of the `alarms`, which these samples from `start` on have raised."""
        sizes, first = [], start - len(self.values)
        samples = samples if alarms else samples[-_KEPT:]
        values = np.concatenate([self.values, np.where(np.isinf(samples), np.nan, samples)])
        for place, raised in alarms:
            oldest = max(raised + 1 - _KEPT, first)  # Whatever the chunks were.
            sides = (max(self.edge, place - EARLIER), place), (place, raised + 1)
            before, after = (
                values[max(a, oldest) - first : max(b, oldest) - first] for a, b in sides
            )
            sizes.append(measured(before, after, "level", False))
            self.edge = place
        self.values = values[-_KEPT:]
        return sizes
