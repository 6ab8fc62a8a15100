"""Says first when an exact search will take long."""

import time
import warnings

import numpy as np

_LONG = 10.0  # Seconds.
_GLIMPSE = 0.3  # Seconds of a search, from which its whole length is judged.


def warn_if_long(seconds: float, cause: str) -> bool:
    if seconds >= _LONG:
        wait = f"{seconds / 60:,.0f} minutes" if seconds > 120 else f"{seconds:.0f} seconds"
        warnings.warn(
            f"this exact search may take {wait} or so, since {cause}. Ctrl-C stops it; the method "
            "'auto' takes linear time",
            stacklevel=2,
        )
    return seconds >= _LONG


def monotone_steps(values: np.ndarray) -> int:
    """The steps of the best rising and falling fits: about the candidates that pruning leaves."""
    from scipy.optimize import isotonic_regression

    return sum(len(isotonic_regression(values, increasing=way).blocks) for way in (True, False))


class Pace:
    """Warns once, early in a search whose steps so far show that it will be long."""

    def __init__(self, steps: int, cause: str) -> None:
        self._steps, self._cause, self._done, self._spent = steps, cause, 0, 0.0
        self._last: float | None = None
        self._warned = False

    def advance(self, steps: int) -> None:
        """The first steps are not timed, as they may include compiling."""
        self._done += steps
        if self._done >= self._steps:  # Reading that clock can cost as much as a short search.
            return
        now = time.thread_time()
        last, self._last = self._last, now
        if last is not None and not self._warned:
            self._spent += now - last
            left = (now - last) / steps * (self._steps - self._done)
            self._warned = self._spent > _GLIMPSE and warn_if_long(left, self._cause)
