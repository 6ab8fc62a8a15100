"""A study's specification: read, checked, and spread into its grid."""

import hashlib
import itertools
import json
import math
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.driver import Request
from .._methods.calls import prepared
from .._methods.learnt.model import Learnt
from .._methods.registry import METHODS, by_name
from .._monitor import Monitor
from ._generators import GENERATORS
from ._measures import MEASURES, named_functions
from ._signals import SignalCell
from ._tally import Tally

MAX_CELLS = 100_000
MAX_CHUNKS = 2_000_000
MAX_LENGTH = 100_000_000
RECORDED = ("signal_number", "replication", "true", "found", "seconds")  # Columns of the records.
_LARGEST_FILE = 1 << 22
# These fix which random numbers each replication gets, so they are part of the stored format.
_CHUNK_SAMPLES, _CHUNK_REPLICATIONS = 1 << 20, 4096
_KEYS = ("replications", "seed", "tolerance", "records", "measures", "signals", "detectors")
# A folder names a function by its module. Ours keep the name that format 1 gave them.
_STORED_MODULES = {
    "detect": "fastcpd._detect",
    "detect_auto": "fastcpd._auto",
    "detect_bai_perron": "fastcpd._bai_perron",
    "detect_level_shift": "fastcpd._level_shift",
    "detect_tree": "fastcpd._tree",
    "detect_trend": "fastcpd._trend",
}


def is_monitor(detector: Mapping[str, Any]) -> bool:
    """A function of the user's gets any `monitor` setting itself."""
    return detector["method"] in [*METHODS] and checks.flag(
        "monitor", detector.get("monitor", False)
    )


@dataclass(frozen=True)
class DetectorCell:
    name: str
    method: str | Callable[..., Any]
    settings: dict[str, Any]

    @property
    def options(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in self.settings.items()
            if key not in ("alpha", "n_changes", "seed", "monitor")
        }

    @property
    def is_monitor(self) -> bool:
        return is_monitor({"method": self.method, **self.settings})

    def monitor(self) -> Monitor:
        options = {key: value for key, value in self.settings.items() if key != "monitor"}
        return Monitor(str(self.method), **options)

    def request(self) -> Request:
        own = self.settings
        return Request.checked(own.get("alpha", 0.05), own.get("n_changes"), own.get("seed", 0), 1)

    def check(self) -> None:
        if self.is_monitor:
            self.monitor()
        elif isinstance(self.method, str):
            for fixed in {"threads", "missing"} & set(self.settings):
                raise ValueError(f"{fixed} cannot be set for a detector in a study")
            prepared(self.method, self.request(), self.options)


def _stable(value: Any) -> Any:
    """What stands for a value that JSON has no type for: the same in every run."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "__qualname__"):
        module = value.__module__
        if str(module).startswith("fastcpd."):
            module = _STORED_MODULES.get(value.__qualname__, module)
        return f"{module}.{value.__qualname__}"
    if hasattr(value, "func"):
        return [value.func, value.args, value.keywords]
    return getattr(value, "name", type(value).__qualname__)


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=_stable))


@dataclass(frozen=True)
class Spec:
    replications: int
    seed: int
    tolerance: int | None
    signals: list[SignalCell]
    detectors: list[DetectorCell]
    records: bool
    measures: dict[str, Callable[..., float]]

    def record(self) -> dict[str, Any]:
        """All that the results depend on."""
        asked = {"records": self.records, "measures": self.measures}  # Older folders have neither.
        return _plain(
            {key: value for key, value in asked.items() if value}
            | {
                "replications": self.replications,
                "seed": self.seed,
                "tolerance": self.tolerance,
                "signals": [
                    {"signal": own.name, "generator": own.generator, **own.settings}
                    for own in self.signals
                ],
                "detectors": [
                    {"detector": own.name, "method": own.method, **own.settings}
                    for own in self.detectors
                ],
            }
        )


def stream(seed: int, cell: SignalCell, chunk: int) -> np.random.SeedSequence:
    """A signal's random numbers depend on what it is, not on its place in the grid."""
    named = cell.generator if isinstance(cell.generator, str) else cell.name
    identity = json.dumps(_plain([named, cell.settings]), sort_keys=True)
    key = int.from_bytes(hashlib.sha256(identity.encode()).digest()[:8], "big")
    return np.random.SeedSequence(seed, spawn_key=(key, chunk))


def chunk_size(signal: Mapping[str, Any]) -> int:
    """Replications in a chunk of a signal, as `Spec.record` describes it."""
    built_in = signal["generator"] in [*GENERATORS]
    samples = signal["n"] * (signal.get("channels", 1) if built_in else 1)
    return min(max(_CHUNK_SAMPLES // samples, 1), _CHUNK_REPLICATIONS)


def chunk_count(replications: int, signal: Mapping[str, Any]) -> int:
    return -(-replications // chunk_size(signal))


def _axes(entry: Any, what: str) -> dict[str, list[Any]]:
    """A list is an axis of the grid; so a value that is itself a list goes inside another."""
    if isinstance(entry, str | Learnt) or callable(entry):
        entry = {"generator" if what == "signals" else "method": entry}
    if not isinstance(entry, Mapping):
        raise ValueError(f"each of {what} must be a table, not {entry!r}")
    axes = {key: value if isinstance(value, list) else [value] for key, value in entry.items()}
    for key in (key for key, values in axes.items() if not values):
        raise ValueError(f"{key} in {what} is an empty list")
    return axes


def _cells(grids: list[dict[str, list[Any]]], kind: str) -> list[tuple[str, Any, dict[str, Any]]]:
    cells = []
    for axes in grids:
        if kind not in axes:
            raise ValueError(f"an entry has no {kind}: it has {', '.join(axes)}")
        for values in itertools.product(*axes.values()):
            settings = dict(zip(axes, values, strict=True))
            own = settings.pop(kind)
            own, settings = by_name(own, settings) if kind == "method" else (own, settings)
            if not (isinstance(own, str) or callable(own)):
                raise ValueError(f"{kind} must be a name or a function, not {own!r}")
            name = settings.pop(
                "name", own if isinstance(own, str) else getattr(own, "__name__", "custom")
            )
            cells.append((str(name), own, settings))
    return cells


def _read(source: Any) -> Mapping[str, Any]:
    if isinstance(source, Mapping):
        return source
    with open(source, "rb") as file:
        content = file.read(_LARGEST_FILE + 1)
    try:
        if len(content) > _LARGEST_FILE:
            raise ValueError(f"it is over the limit of {_LARGEST_FILE:,} bytes")
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except ValueError as error:
        raise ValueError(f"{os.fspath(source)} cannot be read as TOML: {error}") from None


def parse_spec(source: Any) -> Spec:
    """From a TOML file's path, or a mapping of the same shape."""
    raw = _read(source)
    for key in raw:
        checks.choice("key of a study", key, _KEYS)
    for key in ("replications", "signals", "detectors"):
        if key not in raw or raw[key] == []:
            raise ValueError(f"a study needs {key}")
    grids = [
        [
            _axes(entry, what)
            for entry in (raw[what] if isinstance(raw[what], list | tuple) else [raw[what]])
        ]
        for what in ("signals", "detectors")
    ]
    size = math.prod(sum(math.prod(map(len, axes.values())) for axes in own) for own in grids)
    if size > MAX_CELLS:
        raise ValueError(f"the grid has {size:,} cells, over the limit of {MAX_CELLS:,}")
    spec = Spec(
        checks.whole("replications", raw["replications"], 1),
        checks.whole("seed", raw.get("seed", 0), 0),
        None if raw.get("tolerance") is None else checks.whole("tolerance", raw["tolerance"], 0),
        [SignalCell(*cell) for cell in _cells(grids[0], "generator")],
        [DetectorCell(*cell) for cell in _cells(grids[1], "method")],
        checks.flag("records", raw.get("records", False)),
        named_functions(raw.get("measures", ())),
    )
    settings = (
        key for grid in grids for axes in grid for key in (*axes, "n", "signal", "detector")
    )
    for name in {*spec.measures} & {*Tally().summary(True, MEASURES), *RECORDED, *settings}:
        raise ValueError(f"the results already have a column {name!r}; rename that measure")
    for signal in spec.signals:
        signal.complete()
        signal.settings["n"] = checks.whole(
            f"n of signal {signal.name!r}", signal.settings.get("n"), 2, MAX_LENGTH
        )
        if isinstance(signal.generator, str) and "channels" in signal.settings:
            signal.settings["channels"] = checks.whole(
                f"channels of signal {signal.name!r}", signal.channels, 1, MAX_LENGTH // signal.n
            )
    chunks = sum(
        chunk_count(spec.replications, {"generator": own.generator, **own.settings})
        for own in spec.signals
    )
    if chunks > MAX_CHUNKS:
        raise ValueError(
            f"the study has {chunks:,} chunks, over the limit of {MAX_CHUNKS:,}; split it"
        )
    cells: list[SignalCell | DetectorCell] = [*spec.signals, *spec.detectors]
    for cell in cells:
        try:
            cell.check()
        except (TypeError, ValueError) as error:
            raise ValueError(f"in {cell.name!r}: {error}") from None
    return spec
