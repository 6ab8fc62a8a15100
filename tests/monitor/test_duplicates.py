"""A monitor that was saved, pickled or copied goes on as the original does."""

import copy
import pickle
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from fastcpd import Monitor


def reloaded(monitor):
    with tempfile.TemporaryDirectory() as folder:
        monitor.save(Path(folder) / "state.json")
        return Monitor.load(Path(folder) / "state.json")


def out_of_band(monitor):
    buffers = []
    text = pickle.dumps(monitor, 5, buffer_callback=buffers.append)
    return pickle.loads(text, buffers=[bytes(buffer) for buffer in buffers])


KINDS = [
    ("auto", {}),
    ("auto", {"period": [np.int64(12), np.int64(50)]}),
    ("auto", {"direction": "up", "min_change": 2, "train": 60}),
    ("auto", {"baseline": np.random.default_rng(0).standard_normal(300)}),
    ("charn", {}),
    ("charn", {"model": "ar(1)"}),
    ("charn", {"model": "ar(1)", "rule": "pointwise"}),
    ("ordinal", {"window": 64}),
    ("wavelet-tsallis", {"window": 64, "hurst": 0.5}),
]
WAYS = [
    reloaded,
    out_of_band,
    copy.copy,
    copy.deepcopy,
    lambda monitor: pickle.loads(pickle.dumps(monitor)),
]
T = np.arange(2000)
STREAMS = [
    lambda noise: noise + 6 * (T // 700),
    lambda noise: noise.cumsum() + 4 * (T - 900).clip(0),
    lambda noise: noise * (T > 620),
    lambda noise: np.where(T % 97, noise * (1 + 4 * (T > 1300)), np.nan),
]


@given(
    st.sampled_from(KINDS),
    st.sampled_from(WAYS),
    st.sampled_from(STREAMS),
    st.integers(0, 1999),
    st.booleans(),
)
def test_no_later_alarm_changes(kind, duplicate, stream, cut, singly):
    x = stream(np.random.default_rng(cut).standard_normal(2000))
    original = Monitor(kind[0], run_length=2000, missing="drop", **kind[1])

    def fed(monitor, values):
        parts = values.tolist() if singly else [values]
        return [repr(alarm) for part in parts for alarm in monitor.update(part)]

    fed(original, x[:cut])
    twin = duplicate(original)
    assert fed(twin, x[cut:]) == fed(original, x[cut:]) and twin.n == original.n == 2000


def test_channels_named_by_tuples_are_known_again(rng):
    table = pd.DataFrame(rng.normal(size=(700, 2)), columns=[("a", 1), ("a", 2)])
    (monitor := Monitor("auto")).update(table[:600])
    for again in (reloaded(monitor), monitor):
        assert again.update(table.iloc[600:, ::-1] + np.array([0, 9]))


def test_long_gaps_take_little_memory(rng):
    dates = pd.date_range("2025-01-01", periods=600, freq="s").delete(range(550, 560))
    (monitor := Monitor("auto")).update(pd.Series(rng.normal(size=590), dates))
    late = pd.Series(rng.normal(size=60), pd.date_range("2025-01-02", periods=60, freq="15h"))
    tracemalloc.start()
    monitor.update(late)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e7
