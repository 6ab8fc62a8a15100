"""A normal that is given once: its checks, and what its dates say of the stream to come."""

from typing import Any

import numpy as np

from fastcpd_kernels._watch.calibrate import FEWEST

from ._absences import Absences
from ._dates import Dates, dates_of
from ._options import checked_values
from ._states import States


def checked_baseline(rows: np.ndarray, missing: str, states: States) -> np.ndarray:
    """Channels × samples."""
    rows = checked_values(np.array(rows, float), 0, missing, "baseline")
    needed = max(FEWEST, int(np.ceil(2 * max(states.periods or (0,)))))
    if (count := int((~np.isnan(rows)).sum(axis=1).min())) < needed:
        reason = ", which is two periods" * (needed > FEWEST)
        raise ValueError(f"a baseline needs at least {needed} samples{reason}; this has {count}")
    return rows


def take_dates(index: Any, states: States, dates: Dates, absences: Absences) -> None:
    """They come before position 0, so the time until the stream begins is a gap like any other."""
    if dates_of(index) is None:
        return
    if not (index.is_monotonic_increasing and index.is_unique):
        raise ValueError("the baseline's dates must rise; sort it, with one sample for each date")
    dates.add(-len(index), *dates.checked(index, len(index)))
    absences.learn_step(dates.ticks(-len(index), 0))
    if states.periods is None:
        states.take_cycles(dates.cycles(0, -len(index)))
