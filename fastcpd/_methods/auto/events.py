"""Changes found by different tests, merged where they are one event."""

import math
from typing import NamedTuple

import numpy as np

_SLACK = 3  # Samples.
_DATE_ERROR = 20.0  # Times variance / shift²: a least-squares date strays further 1% of the time.


class Event(NamedTuple):
    place: int
    kind: str
    pvalue: float  # Allowing for this test's share of alpha.
    reach: float  # How far off its date may be.
    interval: tuple[float, float] = (math.nan, math.nan)


def level_events(
    places: np.ndarray, pvalues: np.ndarray, intervals: np.ndarray, share: float, offset: int = 0
) -> list[Event]:
    rows = zip(
        (places + offset).tolist(), pvalues.tolist(), (intervals + offset).tolist(), strict=True
    )
    return [
        Event(at, "level", min(1.0, p / share), max(at - low, high - at), (low, high))
        for at, p, (low, high) in rows
    ]


def contrast_events(
    kind: str, places: np.ndarray, pvalues: np.ndarray, share: float, n: int
) -> list[Event]:
    lengths = np.diff(places, prepend=0, append=n)
    squared_z = 8 - 2 * np.log(pvalues)
    reaches = _DATE_ERROR / (1 / lengths[1:] + 1 / lengths[:-1]) / squared_z
    reaches = np.minimum(reaches, np.minimum(lengths[1:], lengths[:-1]) / 3)
    rows = zip(places.tolist(), pvalues.tolist(), reaches.tolist(), strict=True)
    return [Event(at, kind, min(1.0, p / share), reach) for at, p, reach in rows]


def coincide(a: Event, b: Event) -> bool:
    return abs(a.place - b.place) <= a.reach + b.reach + _SLACK


def merge(first: list[Event], second: list[Event]) -> list[Event]:
    """The events of two tests in order, the surer one standing for each pair that coincides."""
    events = sorted([*((event, 0) for event in first), *((event, 1) for event in second)])
    kept: list[tuple[Event, int]] = []
    for event, source in events:
        if kept and kept[-1][1] == 1 - source and coincide(kept[-1][0], event):
            kept[-1] = min(kept[-1][0], event, key=lambda own: own.pvalue), -1
        elif not kept or kept[-1][0].place != event.place:
            kept.append((event, source))
    return [event for event, _ in kept]
