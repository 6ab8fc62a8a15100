"""Steps in daily data that come back every year, such as the edges of a summer lull.

In a few years of data a smooth season cannot follow these, least of all if their depth varies.
"""

import numpy as np

from ..._core.timeline import Clock
from ..outline import Change, Outline


def without_yearly(
    changes: list[Change], values: np.ndarray, found: Outline, clock: Clock
) -> list[Change]:
    """Without the steps at whose date the other years also jump, and nearly as far.

    If there are any, the year joins the periods of `found`.
    """
    if len(clock.cycles) != 2 or (week := int(clock.cycles[0])) not in (5, 7) or not changes:
        return changes
    times, year = clock.at(len(values)), clock.cycles[1]
    if times[-1] < year:
        return changes
    days = np.interp(
        np.arange(times[-1] + 1), times, np.log(values) if values.min() > 0 else values
    )
    gaps = days[week:] - days[:-week]
    noise = 2 * np.median(np.abs(gaps))

    def jump(day: int) -> float:
        """From the week before a day to the week that begins with it."""
        return float(np.median(gaps[max(day - week, 0) : day]))

    def is_yearly(change: Change) -> bool:
        day = times[change.place]
        others = np.arange(day % year, len(gaps), year)
        others = others[(np.abs(others - day) > week) & (others >= week)].round().astype(int)
        if change.kind != "level" or not len(others) or abs(size := jump(int(day))) <= noise / 2:
            return False
        return bool(
            np.median([jump(other) / size for other in others]) > max(0.6, noise / abs(size))
        )

    if len(rest := [change for change in changes if not is_yearly(change)]) < len(changes):
        found.periods += (year,) * all(abs(period - year) > 1 for period in found.periods)
        found.line = None
    return rest
