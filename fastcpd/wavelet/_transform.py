"""A checked choice of wavelet, window and moment."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastcpd_kernels._wavelet.slide import level_count, slide_wavelet

from .._core import checks


@dataclass(frozen=True)
class Transform:
    """`q` of 0 stands for the moments themselves, rather than their entropy."""

    window: int
    wavelet: str
    p: float
    q: float

    @classmethod
    def checked(cls, window: int, wavelet: str, p: float, q: float | None) -> "Transform":
        transform = cls(
            checks.whole("window", window, 2),
            wavelet,
            checks.real("p", p, 0),
            0.0 if q is None else checks.real("q", q, 0),
        )
        fewest, taps = 1 if q is None else 2, transform.filters.shape[1]
        if transform.levels < fewest:
            needed = (taps - 1 - ((taps - 2) >> fewest)) << fewest
            raise ValueError(f"window must be at least {needed} for {wavelet}, not {window}")
        return transform

    @cached_property
    def filters(self) -> np.ndarray:
        if self.wavelet == "haar":  # Spares the usual case the import.
            return np.array([[1.0, 1.0], [1.0, -1.0]]) * math.sqrt(0.5)
        import pywt

        valid = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]
        bank = pywt.Wavelet(checks.choice("orthogonal wavelet", self.wavelet, valid))
        return np.array([bank.dec_lo[::-1], bank.dec_hi[::-1]])

    @cached_property
    def levels(self) -> int:
        return level_count(self.window, self.filters.shape[1])

    def fill(self, rows: np.ndarray, step: int, out: np.ndarray) -> None:
        """Write every window of `rows` to `out`, which is rows × windows × columns."""
        if self.q and self.p > 2:
            # The entropy ignores scale, but a high power of the raw units could leave the range.
            steps = np.abs(np.diff(rows))
            units = np.median(steps, axis=1, keepdims=True)
            units = np.where(units > 0, units, steps.max(axis=1, keepdims=True))
            rows = np.ldexp(rows, -np.frexp(units)[1])
            rows.flags.writeable = False
        slide_wavelet(rows, self.window, step, self.filters, self.p, self.q, out)

    def slide(self, rows: np.ndarray, step: int) -> np.ndarray:
        windows = (rows.shape[1] - self.window) // step + 1
        out = np.empty((len(rows), windows, 1 if self.q else self.levels))
        self.fill(rows, step, out)
        return out
