"""A study's folder: its specification, its finished chunks, and the tables made from them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import __version__
from .._core.storage import DamagedError, csv_text, read_record, write_atomically, write_record
from ._spec import chunk_count
from ._tally import Tally

_VERSION = 1


class Folder:
    def __init__(self, path: Path, spec: dict[str, Any]) -> None:
        self.path, self.spec = path, spec

    @classmethod
    def open(cls, path: Path) -> "Folder":
        return cls(path, read_record(path / "study.json", "study", _VERSION)["spec"])

    @classmethod
    def claim(cls, path: Path, spec: dict[str, Any]) -> "Folder":
        """Start a study here, or carry on with the same one."""
        if (path / "study.json").exists():
            stored = cls.open(path).spec
            if differing := [key for key in spec if spec[key] != stored.get(key)]:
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
        return cls(path, spec)

    def chunks(self) -> Iterator[tuple[int, int]]:
        for signal, cell in enumerate(self.spec["signals"]):
            for chunk in range(chunk_count(self.spec["replications"], cell)):
                yield signal, chunk

    def _chunk_path(self, signal: int, chunk: int) -> Path:
        return self.path / "chunks" / f"{signal}-{chunk}.json"

    def store(self, signal: int, chunk: int, tallies: list[dict[str, Any]]) -> None:
        content = {"fastcpd": __version__, "tallies": tallies}
        write_record(self._chunk_path(signal, chunk), "study-chunk", _VERSION, content)

    def fetch(self, signal: int, chunk: int) -> list[Tally] | None:
        """A finished chunk's tallies. A damaged one counts as unfinished, and is run again."""
        try:
            record = read_record(self._chunk_path(signal, chunk), "study-chunk", _VERSION)
            tallies = [Tally(**own) for own in record["tallies"]]
        except (FileNotFoundError, DamagedError, KeyError, TypeError):
            return None
        return tallies if len(tallies) == len(self.spec["detectors"]) else None

    def totals(self) -> list[tuple[dict[str, Any], Tally]]:
        """Each cell's settings, and its tally over the finished chunks."""
        signals, detectors = self.spec["signals"], self.spec["detectors"]
        sums = [[Tally() for _ in detectors] for _ in signals]
        for signal, chunk in self.chunks():
            for total, tally in zip(sums[signal], self.fetch(signal, chunk) or (), strict=False):
                total.add(tally)
        results = set(Tally().summary())
        signal_keys = {
            key: f"signal_{key}" if key in results else key for own in signals for key in own
        }
        taken = results | set(signal_keys)
        detector_keys = {
            key: f"detector_{key}" if key in taken else key for own in detectors for key in own
        }
        return [
            (_columns(signal, signal_keys) | _columns(detector, detector_keys), tally)
            for signal, row in zip(signals, sums, strict=True)
            for detector, tally in zip(detectors, row, strict=True)
        ]

    def write_tables(self, totals: list[tuple[dict[str, Any], Tally]]) -> None:
        def write(name: str, extra: list[str], rows: list[list[Any]]) -> None:
            write_atomically(self.path / name, csv_text([[*totals[0][0], *extra], *rows]).encode())

        write(
            "summary.csv",
            list(Tally().summary()),
            [[*cell.values(), *tally.summary().values()] for cell, tally in totals],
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


def _columns(settings: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    values = {name: settings.get(key) for key, name in names.items()}
    return {
        name: json.dumps(own) if isinstance(own, list | dict) else own
        for name, own in values.items()
    }
