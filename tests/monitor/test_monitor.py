import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from fastcpd import Alarm, Monitor, simulate

PAPERS = {
    "charn": ("charn", {}),
    "charn-mean": ("charn", {"model": "mean"}),
    "charn-pointwise": ("charn", {"model": "ar(1)", "rule": "pointwise"}),
    "ordinal": ("ordinal", {}),
    "wavelet-tsallis": ("wavelet-tsallis", {}),
}
CASES = PAPERS | {"auto": ("auto", {})}
every_case = pytest.mark.parametrize("case", CASES)


def make(case, **more):
    method, options = CASES[case]
    return Monitor(method, **options, **more)


def stream():
    """Changes of level and dynamics at 5000 and 9000. RandomState's numbers never change."""
    x = np.random.RandomState(0).standard_normal(14_000)
    x[5000:9000] = 9 + np.convolve(x, np.ones(6) / 2.5, "same")[5000:9000]
    return x


@every_case
def test_a_change_raises_an_alarm_soon(case):
    first = make(case, run_length=1e7).update(stream())[0]
    assert abs(first.changepoint - 5000) <= 130 and 5000 <= first.raised_at <= 5600


@every_case
def test_alarms_do_not_depend_on_chunks_or_on_saving(case, tmp_path, rng):
    x = stream()
    x[rng.integers(0, len(x), 200)] = np.nan
    expected = make(case, run_length=2000, missing="drop").update(x)
    monitor, alarms = make(case, run_length=2000, missing="drop"), []
    for chunk in np.split(x, np.sort(rng.integers(0, len(x), 40))):
        alarms += monitor.update(chunk)
        monitor.save(tmp_path / "state.json")
        monitor = Monitor.load(tmp_path / "state.json")
    assert alarms == expected and len(expected) >= 3 and monitor.n == len(x)
    monitor = make(case, run_length=2000, missing="drop")
    raised = [(alarm, t) for t, value in enumerate(x[:6000]) for alarm in monitor.update(value)]
    assert raised == [(alarm, alarm.raised_at) for alarm in expected if alarm.raised_at < 6000]


@every_case
def test_the_run_length_is_the_one_asked_for(case, rng):
    assert 50 <= len(make(case, run_length=10_000).update(rng.standard_normal(10**6))) <= 200


@every_case
def test_the_state_does_not_grow(case, tmp_path, rng):
    monitor, sizes = make(case, run_length=1e12), []
    for _ in range(3):
        monitor.update(rng.standard_normal(200_000))
        monitor.save(tmp_path / "state.json")
        sizes.append((tmp_path / "state.json").stat().st_size)
    assert max(sizes) < 1.02 * sizes[0] + 1000


@pytest.mark.parametrize(
    ("version", "case"),
    [
        *((1, own) for own in PAPERS),
        *((version, own) for version in (2, 3, 4) for own in ("auto", "charn")),
    ],
)
def test_state_saved_in_each_format_carries_on(version, case, tmp_path):
    folder = Path(__file__).parents[1] / "stored" / f"monitor-{version}"
    expected = json.loads((folder / "alarms.json").read_text())[case]
    Monitor.load(folder / f"{case}.json").save(tmp_path / "again.json")
    for path in (folder / f"{case}.json", tmp_path / "again.json"):
        assert Monitor.load(path).update(stream()[700:]) == [Alarm(*own) for own in expected]


def test_a_refused_chunk_changes_nothing():
    monitor = make("charn-mean")
    monitor.update(stream()[:100])
    with pytest.raises(ValueError, match="position 102"):
        monitor.update([50, 50, np.nan])
    assert monitor.update(stream()[100:]) == make("charn-mean").update(stream())


def test_the_wavelet_monitor_allows_for_long_memory():
    assert (
        30
        <= len(
            Monitor("wavelet-tsallis", run_length=10_000).update(
                simulate.fgn(600_000, 0.85, seed=0)
            )
        )
        <= 120
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"version": 99}, "upgrade fastcpd"),
        ({"format": "x"}, "not a fastcpd monitor"),
        ({"state": {}}, "damaged"),
    ],
)
def test_a_foreign_state_is_refused(tmp_path, edit, message):
    path = tmp_path / "state.json"
    make("ordinal").save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | edit))
    with pytest.raises(ValueError, match=message):
        Monitor.load(path)


def test_bad_options_are_named():
    with pytest.raises(ValueError, match="charn, ordinal, wavelet-tsallis"):
        Monitor("tree")
    with pytest.raises(ValueError, match="Did you mean 'window'"):
        Monitor("ordinal", windw=100)
    with pytest.raises(ValueError, match="run_length must be at least"):
        Monitor("wavelet-tsallis", window=1024, run_length=1000)


@pytest.mark.parametrize("run_length", [1000, 10_000])
def test_the_pointwise_rule_meets_a_short_run_length(run_length, rng):
    alarms = make("charn-pointwise", run_length=run_length).update(
        rng.standard_normal(100 * run_length)
    )
    assert 50 <= len(alarms) <= 200


def test_an_alarm_is_still_two_numbers():
    alarm = make("charn-mean", run_length=1e7).update(stream())[0]
    assert alarm == Alarm(*dataclasses.astuple(alarm)) == pickle.loads(pickle.dumps(alarm))
    assert list(dataclasses.asdict(alarm)) == ["changepoint", "raised_at"] and alarm.kind == "level"
