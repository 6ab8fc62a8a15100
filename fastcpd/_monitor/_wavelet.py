"""The wavelet-Tsallis monitor: an alarm when 1 - entropy passes its calibrated height."""

from typing import Any

import numpy as np

from .._core import checks
from .._core.advice import argument
from .._core.input import Rows
from ..wavelet._calibration import NullHeights, cautious_hursts, logit, scan_step
from ..wavelet._transform import Transform
from ._watcher import Raised, Watcher, require

_HISTORY = 1 << 16  # Samples, after which the Hurst index is known well enough.


def _split(samples: np.ndarray) -> int:
    """The least-squares place of the shift in one window."""
    sums = np.cumsum(samples - samples.mean())[:-1]
    before = np.arange(1.0, len(samples))
    return 1 + int((sums**2 / (before * before[::-1])).argmax())


class WaveletWatcher(Watcher):
    def __init__(
        self,
        run_length: float,
        window: int | None = None,
        hurst: float | None = None,
        q: float = 5,
        p: float = 2,
        wavelet: str = "haar",
        seed: int = 0,
    ) -> None:
        if window is None:
            window = min(1024, 1 << int(run_length).bit_length() - 3)
        self.transform = Transform.checked(checks.whole("window", window, 16), wavelet, p, q)
        if run_length < 3 * window:
            raise ValueError(
                f"{argument('run_length')} must be at least {3 * window} for a window of {window}"
            )
        self.hurst = None if hurst is None else checks.real("hurst", hurst, 0, 1)
        self.seed = checks.whole("seed", seed, 0)
        # After an alarm the monitor is blind until the window has passed the change.
        self.chance = window / (run_length - window / 2)
        super().__init__(cut=None, resume=0, history=np.empty(0), due=window)
        if self.hurst is not None:
            self.state |= {"cut": self._cut(np.array([self.hurst]), np.zeros(1)), "due": None}

    @property
    def training(self) -> int:
        return max(self.transform.window - self.taken, 0)

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        state, window = self.state, self.transform.window
        checks.whole("resume", state["resume"], 0, self.taken + window)
        require(
            state["start"] % scan_step(window) == 0 and len(state["buffer"]) <= window, "window"
        )
        if state["cut"] is not None or self.taken >= window:
            checks.real("cut", state["cut"], -100, 100)
        if state["due"] is not None:
            first = len(state["history"]) < window
            due = checks.whole(
                "due", state["due"], self.taken + 1, window if first else 2 * self.taken
            )
            require(len(state["history"]) == self.taken and due % window == 0, "history")

    def _cut(self, hursts: np.ndarray, errors: np.ndarray) -> float:
        return float(NullHeights(self.transform, hursts, errors, self.seed).cuts(self.chance)[0])

    def update(self, samples: np.ndarray) -> Raised:
        """Estimate the Hurst index again each time the samples seen have doubled."""
        state = self.state
        alarms: Raised = []
        while state["due"] is not None and len(samples):
            head, samples = np.split(samples, [state["due"] - len(state["history"])])
            state["history"] = np.concatenate([state["history"], head])
            if len(state["history"]) < state["due"]:
                return alarms + super().update(head)
            alarms += super().update(head[:-1])
            state["cut"] = self._cut(*cautious_hursts(Rows(state["history"][None])))
            alarms += super().update(head[-1:])
            state["due"] *= 2
            if state["due"] > _HISTORY:
                state |= {"due": None, "history": np.empty(0)}
        return alarms + super().update(samples)

    def consume(self, buffer: np.ndarray, start: int) -> tuple[int, Raised]:
        window, step = self.transform.window, scan_step(self.transform.window)
        if len(buffer) < window or self.state["cut"] is None:
            return 0, []
        heights = logit(1 - self.transform.slide(buffer[None], step)[0, :, 0])
        alarms = []
        for at in (np.flatnonzero(heights > self.state["cut"]) * step).tolist():
            if start + at >= self.state["resume"]:
                place = start + at + _split(buffer[at : at + window])
                alarms.append((place, start + at + window - 1))
                self.state["resume"] = max(place + step, start + at + window // 2)
        return len(heights) * step, alarms
