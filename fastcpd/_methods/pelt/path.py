"""`penalty_path`: every answer that `pelt` gives over a range of penalties."""

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._core import checks
from ..._core.containers import as_channels
from ..._core.docstrings import documented
from ..exact.partition import optimum
from . import rbf
from .costs import FAMILIES
from .custom import custom_cost
from .inputs import checked

if TYPE_CHECKING:
    import pandas as pd

_TIED = 1e-10  # Of the costs. A segmentation that gains less is best at one penalty alone.


class Solution(NamedTuple):
    places: np.ndarray
    cost: float

    def meets(self, other: "Solution") -> float:
        """The penalty at which both are equally good."""
        return (other.cost - self.cost) / (len(self.places) - len(other.places))


def _solver(x: np.ndarray, cost: Any, size: int) -> Callable[[float], Solution]:
    if cost == "rbf":
        search, constant = partial(rbf.segment, rbf.scaled(x), size), 0.0
    else:
        table = custom_cost(cost, x, size) if callable(cost) else FAMILIES[cost].cost(x)
        search, constant = partial(optimum, table, size), table.size * (cost in ("l2", "linear"))

    def solve(penalty: float) -> Solution:
        places, total = search(penalty)
        return Solution(places, constant + total - penalty * (len(places) + 1))

    return solve


def _solutions(solve: Callable[[float], Solution], low: float, high: float) -> list[Solution]:
    """From the most changes to the fewest. Between two, any other is best where those two meet."""
    done, waiting = [solve(low)], [solve(high)]
    tied = _TIED * max(abs(done[0].cost), abs(waiting[0].cost))
    while waiting:
        more, fewer = done[-1], waiting[-1]
        if len(more.places) > len(fewer.places) + 1:
            middle = solve(penalty := more.meets(fewer))
            gain = more.cost - middle.cost + penalty * (len(more.places) - len(middle.places))
            if gain > tied and len(fewer.places) < len(middle.places) < len(more.places):
                waiting.append(middle)
                continue
        done += [waiting.pop()][: len(more.places) > len(fewer.places)]
    return done


@documented
def penalty_path(
    x: Any,
    low: float,
    high: float,
    *,
    cost: str | Callable[..., float] = "l2",
    min_size: int = 2,
    missing: str = "raise",
    plot: str | os.PathLike[str] | Any = None,
) -> "pd.DataFrame":
    """Find every segmentation that `pelt` gives with a penalty from `low` to `high`.

    It takes about one search for each. From Haynes, Eckley and Fearnhead, "Computationally
    Efficient Changepoint Detection for a Range of Penalties" (2017).

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.
        low: The smallest penalty, in the units of the cost.
        high: The largest.
        cost: As for `detect_pelt`.
        min_size: The fewest samples that a segment may have.
        plot: A picture's file, or Matplotlib axes, for the cost against the number of changes. The
            elbow of that curve is the usual choice.

    Returns:
        A data frame with a row for each, from the most changes to the fewest: the `low` and `high`
        penalty at which it is best, its `cost` without the penalties, and its `changepoints`.
        The "normal" and "poisson" costs leave out a constant.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.penalty_path(x, 20, 2000)["changepoints"].tolist()
        [array([200]), array([], dtype=int64)]
    """
    import pandas as pd

    low, high = checks.real("low", low), checks.real("high", high)
    if not 0 <= low <= high:
        raise ValueError(f"the penalties must have 0 <= low <= high, not {low:g} and {high:g}")
    signal = as_channels(x, missing)
    samples, size = checked(signal.timed(), cost, min_size)
    found = _solutions(_solver(samples, cost, size), low, high)
    edges = np.clip([low, *map(Solution.meets, found, found[1:]), high], low, high)
    frame = pd.DataFrame(
        {"low": edges[:-1], "high": edges[1:], "cost": [one.cost for one in found]}
    )
    frame["changepoints"] = pd.Series([signal.positions(one.places) for one in found], dtype=object)
    if plot is not None:
        from ..._results.elbow_plot import draw_elbow

        draw_elbow(frame, plot)
    return frame
