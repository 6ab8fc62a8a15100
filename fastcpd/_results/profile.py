"""The result of a sliding computation."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.input import Signal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Profile:
    """Figures that were computed in a sliding window.

    `values` has a row for each window, and a column for each of `names`. The windows hold `window`
    samples, and start `step` apart.

    Examples:
        >>> profile = fastcpd.ordinal.entropy_profile(np.arange(50), 3, window=30, step=10)
        >>> profile.names, profile.starts
        (('shannon',), array([ 0, 10, 20]))
    """

    values: np.ndarray
    names: tuple[str, ...]
    window: int
    step: int
    _signal: Signal = field(repr=False)

    @property
    def name(self) -> str | None:
        """The name of the series, if it has one."""
        return self._signal.name

    @cached_property
    def starts(self) -> np.ndarray:
        """The position of each window's first sample."""
        return self._signal.positions(self._places())

    def _places(self) -> np.ndarray:
        return np.arange(len(self.values), dtype=np.int64) * self.step

    def _divisors(self) -> np.ndarray:
        highest, lowest = self.values.max(axis=0), self.values.min(axis=0)
        divisors = np.where(highest > 0, highest, lowest)
        return np.where(divisors == 0, 1.0, divisors)

    def normalized(self) -> "Profile":
        """Each column over its maximum, or over its minimum if no value is positive."""
        return replace(self, values=self.values / self._divisors())

    def summary(self) -> "pd.DataFrame":
        """The `jump` (max - min), `cv` (sd over mean) and `mean` of each normalised column."""
        import pandas as pd

        values = self.normalized().values
        mean = values.mean(axis=0)
        spread = values.std(axis=0, ddof=1) if len(values) > 1 else np.zeros_like(mean)
        with np.errstate(divide="ignore"):
            cv = np.divide(spread, mean, out=np.zeros_like(mean), where=spread > 0)
        columns = {"jump": np.ptp(values, axis=0), "cv": cv, "mean": mean}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="name"))

    def to_frame(self) -> "pd.DataFrame":
        """The values, by where each window starts: a position, or seconds if given a rate."""
        import pandas as pd

        starts = pd.Index(self.starts, name="start")
        if self._signal.rate and self._signal.index is None:
            starts = pd.Index(self._signal.seconds(self.starts), name="seconds")
        return pd.DataFrame(self.values, starts, list(self.names))

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the signal, and a panel for each normalised column.

        Args:
            ax: Matplotlib axes on which to draw the columns alone. None makes a figure.

        Returns:
            The Matplotlib figure.

        Raises:
            TypeError: `ax` is not Matplotlib axes.

        Examples:
            >>> figure = fastcpd.ordinal.entropy_profile(np.sin(np.arange(500)), 3).plot()
        """
        from .profile_plot import plot_profile

        return plot_profile(
            self._signal, self.names, self.values, self._divisors(), self.window, self.step, ax
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        shown = ", ".join(self.names[:10]) + (", …" if len(self.names) > 10 else "")
        return (
            f"Profile: {len(self.values):,} windows of {self.window:,} samples, "
            f"{self.step:,} apart; columns {shown}"
        )
