"""`Monitor`: change detection on a live stream, in bounded memory."""

import base64
import bisect
import importlib
import inspect
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from .._core.containers import as_signal, missing_rule
from .._core.input import CHUNK
from .._core.storage import DamagedError, read_record, write_record
from .._core.threads import spans
from ._watcher import Watcher

_WATCHERS = {
    "charn": ("._charn", "CharnWatcher"),
    "ordinal": ("._ordinal", "OrdinalWatcher"),
    "wavelet-tsallis": ("._wavelet", "WaveletWatcher"),
}
_VERSION = 1
_GAPS_KEPT = 10_000


@dataclass(frozen=True)
class Alarm:
    """Where the change is thought to be, and the sample that raised it, from the stream's start."""

    changepoint: int
    raised_at: int


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"float64": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    if isinstance(value, np.generic):
        return value.item()
    return getattr(value, "name", value)


def _decode(value: Any) -> Any:
    if isinstance(value, dict) and "float64" in value:
        return np.frombuffer(base64.b64decode(value["float64"], validate=True), "<f8").astype(float)
    return value


class Monitor:
    """Watches a stream by "charn", "ordinal" or "wavelet-tsallis". The alarms do not depend on how
    the stream is cut into chunks.

    `run_length` is the wanted mean number of samples between false alarms. `missing="drop"` skips
    NaN and infinity, which still count as positions. docs/streams.md lists each method's options.
    A monitor belongs to one thread at a time.
    """

    def __init__(
        self, method: str, *, run_length: float = 100_000, missing: str = "raise", **options: Any
    ) -> None:
        module, name = _WATCHERS[checks.choice("monitor method", method, _WATCHERS)]
        watcher = getattr(importlib.import_module(module, __name__), name)
        defaults = {own.name: own.default for own in inspect.signature(watcher).parameters.values()}
        for option in options:
            if option not in defaults:
                valid = [*defaults, "missing"]
                raise checks.OptionError(
                    checks.unknown(f"option of the {method} monitor", option, valid)
                )
        self.method = method
        self._missing = missing_rule(missing)
        run_length = checks.real("run_length", run_length, 99, 1e15)
        # Defaults are stored too, so that a later release's do not change a saved monitor.
        self._options = defaults | options | {"run_length": run_length}
        self._watcher: Watcher = watcher(**self._options)
        self._seen = 0
        # Rows of (samples kept before a gap, samples dropped up to its end), for the latest gaps.
        self._gaps = np.zeros((1, 2), np.int64)

    @property
    def n(self) -> int:
        """The samples taken in so far, which is the position of the next one."""
        return self._seen

    @property
    def options(self) -> dict[str, Any]:
        """`run_length` and the method's options, defaults included."""
        return dict(self._options)

    def update(self, chunk: Any) -> list[Alarm]:
        """Take in a number or a sequence of them. A chunk that is refused changes nothing."""
        single = not hasattr(chunk, "__len__") or getattr(chunk, "ndim", 1) == 0
        rows = as_signal([chunk] if single else chunk).rows
        pieces = spans(rows.n, CHUNK)
        for start, stop in pieces:
            self._check(rows.unchecked(start, stop)[0], self._seen + start)
        return [alarm for span in pieces for alarm in self._take(rows.unchecked(*span)[0])]

    def _check(self, samples: np.ndarray, start: int) -> None:
        if not np.abs(samples).max() < 1e100:
            finite = np.isfinite(samples)
            if self._missing == "raise" and not finite.all():
                raise ValueError(
                    f"the stream has a NaN or an infinity at position {start + finite.argmin()}; "
                    "pass missing='drop' to skip such values"
                )
            if np.abs(samples[finite]).max(initial=0) >= 1e100:
                raise ValueError("the stream has values beyond ±1e100; rescale it")

    def _take(self, samples: np.ndarray) -> list[Alarm]:
        start, self._seen = self._seen, self._seen + len(samples)
        if self._missing == "drop" and not (finite := np.isfinite(samples)).all():
            lost = start + np.flatnonzero(~finite)
            dropped = self._gaps[-1, 1] + np.arange(1, len(lost) + 1)
            gaps = np.concatenate([self._gaps, np.column_stack([lost - dropped + 1, dropped])])
            self._gaps = gaps[np.append(gaps[1:, 0] != gaps[:-1, 0], True)]
            samples = samples[finite]
        alarms = []
        for place, raised in self._watcher.update(samples):
            last = bisect.bisect(self._gaps[:, 0], raised) - 1
            # A change from before the gaps that are remembered is placed as well as they allow.
            first = max(bisect.bisect(self._gaps[:, 0], place) - 1, last - _GAPS_KEPT + 1, 0)
            alarms.append(
                Alarm(int(place + self._gaps[first, 1]), int(raised + self._gaps[last, 1]))
            )
        self._gaps = self._gaps[-_GAPS_KEPT:]
        return alarms

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state as JSON, replacing the file atomically."""
        if type(self._options.get("model")).__name__ == "CustomModel":
            raise ValueError(
                "a monitor with a CustomModel cannot be saved: the state holds no code"
            )
        content = {
            "method": self.method,
            "missing": self._missing,
            "options": {name: _encode(value) for name, value in self._options.items()},
            "seen": self._seen,
            "gaps": self._gaps.tolist(),
            "state": {name: _encode(value) for name, value in self._watcher.state.items()},
        }
        write_record(Path(path), "monitor", _VERSION, content)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Monitor":
        """The monitor that `save` wrote, ready for the next sample."""
        record = read_record(Path(path), "monitor", _VERSION)
        try:
            monitor = cls(record["method"], missing=record["missing"], **record["options"])
            monitor._seen = checks.whole("seen", record["seen"], 0)
            monitor._gaps = np.array(record["gaps"], np.int64).reshape(-1, 2)
            monitor._watcher.restore(
                {name: _decode(value) for name, value in record["state"].items()}
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise DamagedError(f"{path} is a damaged monitor file: {error!r}") from None
        return monitor

    def __repr__(self) -> str:
        run_length = self._options["run_length"]
        return f"Monitor({self.method!r}, run_length={run_length:g}) at sample {self.n:,}"
