"""Each replication of a study, as it was kept; and its series, drawn again."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.docstrings import documented
from ._folder import Folder
from ._generators import GENERATORS
from ._labels import labels, numbers_of
from ._measures import MISCOUNTS, Changes, Values, of_changes
from ._packing import unpacked
from ._signals import SignalCell
from ._spec import RECORDED, chunk_count, chunk_size, parse_spec, stream

if TYPE_CHECKING:
    import pandas as pd


def with_records(out: str | os.PathLike[str]) -> Folder:
    if not (folder := Folder.open(Path(out))).spec.get("records"):
        raise ValueError(
            f"{out} keeps no records; run the study with records = true, in a new folder"
        )
    return folder


def replications(
    folder: Folder, signal: int, detectors: list[int]
) -> Iterator[tuple[int, Changes, list[tuple[Changes, Values]]]]:
    """For each finished chunk: its first replication, the truth, and each detector's results."""
    cell = folder.spec["signals"][signal]
    for chunk in range(chunk_count(folder.spec["replications"], cell)):
        if (arrays := folder.records(signal, chunk)) is None:
            continue
        size, results = folder.size(signal, chunk), []
        true = unpacked(arrays, "true", size)[0]
        for found, values in (unpacked(arrays, detector, size) for detector in detectors):
            scored = of_changes(true, found, cell["n"], folder.spec["tolerance"])
            results.append((found, {"mse": np.full(size, np.nan)} | values | scored))
        yield chunk * chunk_size(cell), true, results


def _frames(folder: Folder, signals: list[int], detectors: list[int]) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    signal_columns, detector_columns = folder.columns()
    for signal in signals:
        for first, true, results in replications(folder, signal, detectors):
            frames, numbers = [], first + np.arange(len(true.counts))
            for detector, (found, values) in zip(detectors, results, strict=True):
                lists = (pd.Series(changes.each(), dtype=object) for changes in (true, found))
                kept = dict(
                    zip(RECORDED, (signal, numbers, *lists, values["seconds"]), strict=True)
                )
                measured = {name: values[name] for name in values if name not in MISCOUNTS}
                settings = signal_columns[signal] | detector_columns[detector]
                frames.append(pd.DataFrame(settings | kept | measured))
            yield pd.concat(frames, ignore_index=True)


@documented
def records(
    out: str | os.PathLike[str], signal: Any = None, detector: Any = None, *, parts: bool = False
) -> Any:
    """Read every finished replication of a study that has `records = true`.

    Args:
        out: The study's folder.
        signal: Only the signals of this name, or the one with this number from 0.
        detector: The same for the detectors.
        parts: Give a data frame for each chunk in turn, so that a large study fits in memory.

    Returns:
        A data frame with a row for each replication and detector: the settings, `signal_number`,
        `replication`, the `true` and `found` changes, `seconds`, and the measures. `found` is None
        where the detector failed.

    Raises:
        ValueError: The folder keeps no records, or one of their files is damaged.

    Examples:
        >>> spec = {"replications": 3, "records": True, "signals": "fms", "detectors": "wbs"}
        >>> summary = fastcpd.study.run(spec, "kept", plots=False)
        >>> fastcpd.study.records("kept")["true"][0]
        array([138, 225, 242, 299, 308, 332])
    """
    import pandas as pd

    folder = with_records(out)
    chosen = (
        numbers_of(folder.spec, *pair) for pair in (("signal", signal), ("detector", detector))
    )
    frames = _frames(folder, *chosen)
    if parts:
        return frames
    with warnings.catch_warnings():  # Of a setting that some signal lacks, under pandas 2.
        warnings.filterwarnings("ignore", ".*all-NA entries", FutureWarning)
        return pd.concat([*frames] or [pd.DataFrame(columns=RECORDED)], ignore_index=True)


def signal_of(folder: Folder, number: int, spec: Any) -> SignalCell:
    stored = folder.spec["signals"][number]
    if spec is None:
        settings = {key: value for key, value in stored.items() if key != "values"}
        settings["name"] = settings.pop("signal")
        if stored["generator"] not in [*GENERATORS] or (
            "values" in stored and "file" not in stored
        ):
            raise ValueError("the folder does not hold this signal's function or values; pass spec")
        # In lists, so that no setting is taken for an axis.
        signals = {key: [value] for key, value in settings.items()}
        spec, number = {"replications": 1, "signals": signals, "detectors": "tree"}, 0
    study = parse_spec(spec)
    if study.record()["signals"][number : number + 1] != [stored]:
        label = labels([stored], "signal")[0]
        raise ValueError(f"the signal {label!r}, or its recording, is not as it was in the study")
    return study.signals[number]


@documented
def redraw(
    out: str | os.PathLike[str],
    record: Any,
    spec: str | os.PathLike[str] | Mapping[str, Any] | None = None,
) -> np.ndarray:
    """Draw again the series of one replication.

    Args:
        out: The study's folder.
        record: A row of `records`, or a dict with its `signal_number` and `replication`.
        spec: The study's specification, if its signal comes from a function or from an array.

    Returns:
        The samples that the detectors were given.

    Raises:
        ValueError: The study has no such replication, or its signal needs `spec`.

    Examples:
        >>> spec = {"replications": 3, "records": True, "signals": "fms", "detectors": "wbs"}
        >>> summary = fastcpd.study.run(spec, "again", plots=False)
        >>> fastcpd.study.redraw("again", fastcpd.study.records("again").iloc[2]).shape
        (497,)
    """
    folder, fields = (
        Folder.open(Path(out)),
        record._asdict() if hasattr(record, "_asdict") else record,
    )
    cells, count = folder.spec["signals"], folder.spec["replications"]
    number = checks.whole("signal_number", fields["signal_number"], 0, len(cells) - 1)
    replication = checks.whole("replication", fields["replication"], 0, count - 1)
    cell, (chunk, row) = (
        signal_of(folder, number, spec),
        divmod(replication, chunk_size(cells[number])),
    )
    drawn = cell.draw(folder.size(number, chunk), stream(folder.spec["seed"], cell, chunk))
    if row in drawn.errors:
        raise drawn.errors[row]
    return drawn.rows[row].copy()
