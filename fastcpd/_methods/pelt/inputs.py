"""The checks of a cost and its samples."""

from typing import Any

import numpy as np

from ..._core import checks
from ..._core.input import Rows
from .costs import FAMILIES


def checked(rows: Rows, cost: Any, min_size: Any) -> tuple[np.ndarray, int]:
    """Samples × channels, and the fewest samples in a segment."""
    if not callable(cost):
        checks.choice("cost", cost, [*FAMILIES, "rbf"])
    size = checks.whole("min_size", min_size, 1)
    # Fewer samples than parameters fit exactly, whatever they are.
    size = max(size, {"normal": rows.count + 1, "linear": rows.count - 1}.get(cost, 1))
    rows.require(max(6, 2 * size), f"pelt with segments of at least {size}")
    x = rows.samples()
    for place, row in np.argwhere(x < 0)[:1].tolist() if cost == "poisson" else ():
        where = rows.timeline.name(place)
        raise ValueError(
            f"the poisson cost needs counts, but at {where} the value is {x[place, row]:g}"
        )
    return x, size
