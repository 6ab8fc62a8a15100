"""A study's folder: its specification, its finished chunks, and the tables made from them."""

import contextlib
import json
import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from .._core.release import release
from .._core.storage import (
    DamagedError,
    checksum,
    csv_text,
    read_record,
    read_with_arrays,
    write_atomically,
    write_record,
    write_with_arrays,
)
from ._measures import MEASURES
from ._spec import MAX_CHUNKS, MAX_LENGTH, chunk_count, chunk_size, is_monitor
from ._tally import Tally

_VERSION = 3


def _check(spec: Any) -> None:
    """Format 1 has no checksum, so at least the grid must be one that could have been run."""
    replications = checks.whole("replications", spec["replications"], 1)
    for own in spec["signals"]:
        checks.whole("n", own["n"], 2, MAX_LENGTH), own["signal"]
    for own in spec["detectors"]:
        is_monitor(own), own["detector"]
    if (
        not 0 < sum(chunk_count(replications, own) for own in spec["signals"]) <= MAX_CHUNKS
        or not spec["detectors"]
    ):
        raise ValueError("its grid is empty or too large")


class Folder:
    def __init__(self, path: Path, spec: dict[str, Any], version: int) -> None:
        self.path, self.spec, self.version = path, spec, version
        self.monitors = any(map(is_monitor, spec["detectors"]))
        self.releases: Counter[str] = Counter()  # Of the chunks in the latest totals.
        self._study = checksum(spec)[:16]

    @classmethod
    def open(cls, path: Path) -> "Folder":
        record = read_record(path / "study.json", "study", _VERSION)
        try:
            _check(record["spec"])
        except (LookupError, TypeError, ValueError, ArithmeticError) as error:
            raise DamagedError(f"{path / 'study.json'} is damaged: {error!r}") from None
        return cls(path, record["spec"], record["version"])

    @classmethod
    def claim(cls, path: Path, spec: dict[str, Any]) -> "Folder":
        """Start a study here, or carry on with the same one."""
        version = _VERSION
        if (path / "study.json").exists():
            stored, version = (earlier := cls.open(path)).spec, earlier.version
            if differing := [key for key in spec | stored if spec.get(key) != stored.get(key)]:
                raise ValueError(
                    f"{path} holds another study (they differ in {', '.join(differing)}); "
                    "give this one a folder of its own"
                )
            spec = stored  # Its order of keys, so that the tables stay the same to the byte.
        elif any((path / name).exists() for name in ("chunks", "summary.csv")):
            raise ValueError(
                f"{path} holds results but no study.json; give this study a new folder"
            )
        else:
            path.mkdir(parents=True, exist_ok=True)
            write_record(path / "study.json", "study", _VERSION, {"spec": spec})
        (path / "chunks").mkdir(exist_ok=True)
        if spec.get("records"):
            (path / "records").mkdir(exist_ok=True)
        return cls(path, spec, version)

    def summary(self, tally: Tally) -> dict[str, Any]:
        """An older folder keeps its columns, since its finished chunks lack the others."""
        measures = (*MEASURES, *self.spec.get("measures", ())) if self.version >= 3 else ()
        return tally.summary(self.monitors, measures)

    def chunks(self) -> Iterator[tuple[int, int]]:
        for signal, cell in enumerate(self.spec["signals"]):
            for chunk in range(chunk_count(self.spec["replications"], cell)):
                yield signal, chunk

    def _chunk_path(self, signal: int, chunk: int) -> Path:
        return self.path / "chunks" / f"{signal}-{chunk}.json"

    def size(self, signal: int, chunk: int) -> int:
        """The replications in a chunk."""
        full = chunk_size(self.spec["signals"][signal])
        return min(full, self.spec["replications"] - chunk * full)

    def _records_path(self, signal: int, chunk: int) -> Path:
        return self.path / "records" / f"{signal}-{chunk}.bin"

    def store(self, signal: int, chunk: int, tallies: list[Any], records: dict[str, Any]) -> None:
        """The tallies come last, since they mark the chunk as finished."""
        content = {"fastcpd": release(), "of": [self._study, signal, chunk]}
        if records:
            path = self._records_path(signal, chunk)
            write_with_arrays(path, "study-records", _VERSION, content, records)
        content["tallies"] = tallies
        write_record(self._chunk_path(signal, chunk), "study-chunk", _VERSION, content)

    def records(self, signal: int, chunk: int) -> dict[str, np.ndarray] | None:
        """None if the chunk is not finished."""
        if not self._chunk_path(signal, chunk).exists():
            return None
        path = self._records_path(signal, chunk)
        with contextlib.suppress(FileNotFoundError, DamagedError):
            record = read_with_arrays(path, "study-records", _VERSION)
            if record["of"] == [self._study, signal, chunk]:
                return record["arrays"]
        raise DamagedError(f"{path} is missing or damaged; run the study again to mend it")

    def is_finished(self, signal: int, chunk: int) -> bool:
        try:
            tallied = self.fetch(signal, chunk) is not None
            return tallied and not (self.spec.get("records") and not self.records(signal, chunk))
        except DamagedError:
            return False

    def fetch(self, signal: int, chunk: int) -> tuple[list[Tally], str] | None:
        """A finished chunk's tallies and release. A damaged one is unfinished, and is run again."""
        path = self._chunk_path(signal, chunk)
        try:
            record = read_record(path, "study-chunk", _VERSION)
            tallies = [Tally(**own) for own in record["tallies"]]
            placed = record["version"] == 1 or record["of"] == [self._study, signal, chunk]
            sound = all(own.is_sound(self.size(signal, chunk)) for own in tallies)
            if placed and sound and len(tallies) == len(self.spec["detectors"]):
                return tallies, str(record["fastcpd"])
        except FileNotFoundError:
            return None
        except (DamagedError, LookupError, TypeError, AttributeError):
            pass
        logging.getLogger("fastcpd").warning("%s is damaged, and counts as not yet run", path)
        return None

    def totals(self) -> list[tuple[dict[str, Any], Tally]]:
        """Each cell's settings, and its tally over the finished chunks."""
        signals, detectors = self.spec["signals"], self.spec["detectors"]
        sums, self.releases = [[Tally() for _ in detectors] for _ in signals], Counter()
        for signal, chunk in self.chunks():
            if fetched := self.fetch(signal, chunk):
                self.releases[fetched[1]] += 1
                for total, tally in zip(sums[signal], fetched[0], strict=True):
                    total.add(tally)
        if len(self.releases) > 1:
            logging.getLogger("fastcpd").warning(
                "%s mixes chunks from releases whose detectors may differ: %s. For one release's "
                "results, run the study in a new folder",
                self.path, ", ".join(f"{count} from {own}" for own, count in self.releases.items()),
            )  # fmt: skip
        signal_columns, detector_columns = self.columns()
        return [
            (signal | detector, tally)
            for signal, row in zip(signal_columns, sums, strict=True)
            for detector, tally in zip(detector_columns, row, strict=True)
        ]

    def columns(self) -> list[list[dict[str, Any]]]:
        """The settings of each signal, and of each detector, under names that do not clash."""
        taken, sides = set(self.summary(Tally())), []
        for side in ("signal", "detector"):
            cells = self.spec[f"{side}s"]
            names = {
                key: f"{side}_{key}" if key in taken else key for cell in cells for key in cell
            }
            sides.append([_columns(cell, names) for cell in cells])
            taken |= set(names)
        return sides

    def write_tables(self, totals: list[tuple[dict[str, Any], Tally]]) -> None:
        def write(name: str, extra: list[str], rows: list[list[Any]]) -> None:
            write_atomically(self.path / name, csv_text([[*totals[0][0], *extra], *rows]).encode())

        write(
            "summary.csv",
            list(self.summary(Tally())),
            [[*cell.values(), *self.summary(tally).values()] for cell, tally in totals],
        )
        write(
            "timings.csv", ["seconds"], [[*cell.values(), tally.seconds] for cell, tally in totals]
        )
        failures = [
            [*cell.values(), *failure]
            for cell, tally in totals
            for failure in tally.failures.items()
        ]
        write("failures.csv", ["error", "count"], failures)
        releases = csv_text([("release", "chunks"), *sorted(self.releases.items())])
        write_atomically(self.path / "releases.csv", releases.encode())


def _columns(settings: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    values = {name: settings.get(key) for key, name in names.items()}
    return {
        name: json.dumps(own) if isinstance(own, list | dict) else own
        for name, own in values.items()
    }
