"""Series that hold each reading until the next."""

import numpy as np

FEWEST_READINGS = 16  # Fewer constant stretches than this are segments.
_OPENING = 1 << 14


def _run_starts(values: np.ndarray) -> np.ndarray:
    return np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)


def reading_places(values: np.ndarray, edges_wanted: bool) -> np.ndarray | None:
    """Where each new reading comes; None if every sample is one.

    With `edges_wanted`, a square wave is left as it is.
    """
    opening = values[:_OPENING]
    if not FEWEST_READINGS <= np.count_nonzero(opening[1:] != opening[:-1]) < 0.6 * len(opening):
        return None
    starts = _run_starts(opening)
    # Counts and rounded values repeat by chance, and keep coming back to where they were.
    levels = opening[starts]
    returns = np.mean(levels[2:] == levels[:-2])
    if edges_wanted and returns == 1:
        return None
    if (hold := int(np.gcd.reduce(np.diff(starts[1:])))) > 1:
        whole = _run_starts(values)[1:]
        if not (np.diff(whole) % hold).any():
            return np.unique(np.append(0, np.arange(whole[0] % hold, len(values), hold)))
    if np.median(np.diff(starts)) >= 2 and returns < 0.1:
        return _run_starts(values)
    return None


def joined_up(rows: np.ndarray) -> np.ndarray:
    """With a line from each held reading to the next, since the steps between them mean nothing."""
    joined = rows
    for row, values in enumerate(rows):
        if (readings := reading_places(values, False)) is not None and len(
            np.unique(values[readings])
        ) > 4:
            joined = rows.copy() if joined is rows else joined
            joined[row] = np.interp(np.arange(len(values)), readings, values[readings])
    return joined
