"""Segments as events, in the forms that tools for recordings read."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._core.input import Signal
from .._core.storage import replacing

if TYPE_CHECKING:
    import pandas as pd

FORMATS = (".tsv", ".txt")  # BIDS, and Audacity's labels.


def events_of(signal: Signal, changepoints: np.ndarray, states: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    starts = np.append(0, changepoints)
    edges = np.append(starts, signal.length)
    if rate := signal.timed().timeline.rate:
        edges = np.append(signal.seconds(starts), signal.seconds(edges[-1:] - 1) + 1 / rate)
    kinds = [f"state_{state}" for state in states.tolist()]
    columns = {"onset": edges[:-1], "duration": np.diff(edges), "trial_type": kinds}
    return pd.DataFrame(columns | {"sample": starts})


def write_events(events: "pd.DataFrame", path: Path) -> None:
    labels = path.suffix.lower() == ".txt"
    if labels:
        events = events.assign(duration=events["onset"] + events["duration"]).iloc[:, :3]
    text = events.to_csv(
        sep="\t", index=False, header=not labels, float_format="%.6f", lineterminator="\n"
    )
    with replacing(path) as file:
        file.write(text.encode())
