import copy
import gzip
import itertools
import json
import pickle
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from fastcpd import Fleet, Monitor
from fastcpd._cli import app
from fastcpd._monitor._streams import Streams

T = np.arange(4000)


def streams():
    """A step, louder noise, a step under a season, and a rising rate. They never change."""
    source = np.random.RandomState(3)
    x = source.standard_normal((4000, 4))
    x[1500:, 0] += 5
    x[2000:, 1] *= 6
    x[:, 2] += 5 * np.sin(2 * np.pi * T / 24) - 5 * (T >= 2500)
    x[:, 3] = source.random_sample(4000) < np.where(T < 3000, 0.02, 0.6)
    return x


def told(alarms):
    return [alarm.to_dict() for alarm in alarms]


def test_each_stream_gets_its_own_alarm():
    alarms = Fleet(list("abcd"), run_length=1e7).update(streams())
    assert [(own.stream, own.kind, own.direction) for own in alarms] == [
        ("a", "level", "up"), ("b", "variance", "up"), ("c", "level", "down"), ("d", "level", "up"),
    ]  # fmt: skip
    np.testing.assert_allclose(
        [own.changepoint for own in alarms], [1500, 2000, 2500, 3000], atol=9
    )


def test_until_its_second_fit_a_stream_has_a_monitors_alarms(rng):
    x = rng.standard_normal((999, 40)) + (T[:999, None] >= rng.integers(100, 900, 40)) * 2
    alarms = Fleet(40, run_length=1000).update(x)
    for stream, values in enumerate(x.T):
        alone = Monitor("auto", run_length=1000).update(values)
        expected = [own | {"stream": stream} for own in told(alone)]
        assert told(own for own in alarms if own.stream == stream) == expected
    assert len(alarms) >= 40


def reloaded(fleet, folder):
    fleet.save(folder / "state")
    return Fleet.load(folder / "state")


@pytest.mark.parametrize("baseline", [False, True])
def test_alarms_do_not_depend_on_ticks_threads_copies_or_saving(baseline, rng, tmp_path):
    frame = pd.DataFrame(streams(), pd.date_range("2025", periods=4000, freq="h", tz="UTC"))
    frame = frame.mask(rng.random(frame.shape) < 0.02).drop(frame.index[2100:2130])
    options = {"run_length": 1000, "baseline": frame[:700] if baseline else None}
    frame = frame[800:] if baseline else frame
    expected = told(Fleet(4, threads=2, **options).update(frame))
    fleet, alarms = Fleet(4, threads=1, **options), []
    ways = [
        copy.copy,
        lambda own: pickle.loads(pickle.dumps(own)),
        lambda own: reloaded(own, tmp_path),
    ]
    edges = [0, *np.sort(rng.integers(0, len(frame), 20)), len(frame)]
    for at, (start, stop) in enumerate(itertools.pairwise(edges)):
        part, fleet = frame[start:stop], ways[at % 3](fleet)
        for ticks in [row[::-1] for _, row in part.iterrows()] if at % 7 == 1 else [part]:
            alarms += fleet.update(ticks)
    assert told(alarms) == expected and len(expected) >= 4 and fleet.n == len(frame)
    assert all(own.date == frame.index[own.changepoint] for own in alarms)


def test_streams_come_and_go_and_miss_ticks():
    x, fleet = streams(), Fleet(["a", "gone"], run_length=1e7)
    assert fleet.update(x[:1000, :2]) == [] and fleet.training == 0
    fleet.remove("gone")
    fleet.add("c", "d")
    assert (fleet.streams, len(fleet), fleet.training) == (["a", "c", "d"], 3, 500)
    ticks = ({"c": c, "a": a} if t % 9 else {"a": a} for t, (a, _, c, _) in enumerate(x[1000:]))
    alarms = [alarm for tick in ticks for alarm in fleet.update(tick)]
    assert [(own.stream, own.changepoint) for own in alarms] == [("a", 1500), ("c", 1500)]
    assert fleet.training > 0  # "d" never came.


def test_the_state_is_small_and_the_fits_are_spread(rng, tmp_path, monkeypatch):
    fleet, times, refit = Fleet(200), [], Streams.refit
    fleet.update(rng.standard_normal((500, 200)))
    monkeypatch.setattr(Streams, "refit", lambda own, row: times.append(fleet.n) or refit(own, row))
    for row in rng.standard_normal((1600, 200)):
        fleet.update(row)
    assert len(times) >= 200 and np.bincount(times).max() <= 2
    fleet.save(tmp_path / "state")
    assert (tmp_path / "state").stat().st_size < 200 * 50_000


def test_ctrl_c_loses_no_alarm(monkeypatch):
    x, fleet, update = streams(), Fleet(4), Streams.update
    expected = Fleet(4).update(x)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(
            Streams, "update", lambda *given: signal.raise_signal(signal.SIGINT) or update(*given)
        )
        fleet.update(x[:1800])
    assert fleet.update(x[fleet.n :]) == expected


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda fleet: fleet.update([1, 2, 3]), "has 2 streams"),
        (lambda fleet: fleet.update({"z": 1}), "no stream named 'z'"),
        (lambda fleet: fleet.update([1, 1e200]), "beyond"),
        (lambda fleet: fleet.update([1, 2], ["2020", "2021"]), "one date for each"),
        (lambda fleet: fleet.add("c", "a"), "already a stream named 'a'"),
        (lambda fleet: fleet.add("c", baseline=np.ones(99)), "without a baseline"),
        (lambda fleet: fleet.remove("a", "z"), "no stream named 'z'"),
        (lambda fleet: Fleet(2, "charn"), "auto"),
        (lambda fleet: Fleet(2, trian=99), "Did you mean 'train'"),
        (lambda fleet: Fleet(2, missing="raise").update([1, np.nan]), "position 0"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(act, message):
    with pytest.raises(ValueError, match=message):
        act(fleet := Fleet(["a", "b"]))
    assert (fleet.n, fleet.streams) == (0, ["a", "b"])


def test_a_damaged_file_is_refused_by_name(tmp_path):
    Fleet(2).save(path := tmp_path / "two.fleet")
    whole = path.read_bytes()
    for damaged in (
        whole[:-1],
        whole[:-1] + b"x",
        whole.replace(b"500", b"501", 1),
        b"",
        whole[9:],
    ):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"two\.fleet.*damaged"):
            Fleet.load(path)
    path.write_bytes(whole.replace(b'"version": 1', b'"version": 99'))
    with pytest.raises(ValueError, match="upgrade fastcpd"):
        Fleet.load(path)


def test_a_fleet_saved_in_format_1_carries_on(tmp_path):
    folder = Path(__file__).parents[1] / "stored" / "fleet-1"
    (tmp_path / "state").write_bytes(gzip.decompress((folder / "four.fleet.gz").read_bytes()))
    alarms = Fleet.load(tmp_path / "state").update(streams()[1700:])
    found = [[own.stream, own.changepoint, own.raised_at] for own in alarms]
    assert found == json.loads((folder / "alarms.json").read_text()) and len(found) == 3


@pytest.mark.parametrize("form", ["csv", "json"])
def test_the_command_watches_each_name_and_carries_on(form, tmp_path):
    dates = pd.date_range("2025", periods=4000, freq="h", name="time").strftime("%Y-%m-%dT%H:%M")
    wide = pd.DataFrame(streams()[:, [0, 2]], dates, pd.Index(["a", "c"], name="host"))
    rows = wide.stack().rename("load").reset_index().drop([1400, 1403])

    def alarms(part, *more):
        text = (
            part.to_csv(index=False)
            if form == "csv"
            else part.to_json(orient="records", lines=True)
        )
        done = CliRunner().invoke(
            app, ["monitor", "--by", "host", "--run-length", "1e7", *more], text
        )
        assert done.exit_code == 0, done.output
        return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]

    whole, state = alarms(rows), ["--state", str(tmp_path / "state")]
    assert [(own["stream"], own["changepoint"]) for own in whole] == [("a", 1500), ("c", 2500)]
    assert whole[0]["date"].startswith(dates[1500])
    assert alarms(rows[:4000], *state) + alarms(rows[4000:], *state) == whole
    rows[:1000].to_csv(tmp_path / "normal.csv", index=False)
    held = alarms(rows[1998:], "--baseline", str(tmp_path / "normal.csv"))
    assert [(own["stream"], own["changepoint"]) for own in held] == [("a", 500), ("c", 1500)]


def test_the_command_bears_rows_that_are_late_lost_or_repeated(rng):
    dates = pd.date_range("2025", periods=2000, freq="h")
    values = 5 * np.sin(T[:2000] * np.pi / 12) + 6 * (T[:2000] >= 1700) * np.c_[[0, 0, 1]]
    parts = (
        pd.DataFrame(
            {"time": dates + pd.Timedelta(seconds=700 * k), "host": k, "load": rng.normal(x)}
        )
        for k, x in enumerate(values)
    )
    rows = pd.concat(parts).sample(frac=0.9, random_state=0)
    text = pd.concat([rows, rows[:50]]).sort_values("time").to_csv(index=False)
    done = CliRunner().invoke(app, ["monitor", "--by", "host", "--run-length", "1e7"], text)
    (alarm,) = (json.loads(line) for line in done.stdout.splitlines() if line.startswith("{"))
    assert alarm["stream"] == "2" and abs(pd.Timestamp(alarm["date"]) - dates[1700]).seconds <= 7200
    assert "50 rows fell in a tick" in done.output


def test_a_stream_that_seldom_reports_is_watched_too(rng):
    x = np.where(np.arange(12_000) % 10, np.nan, rng.normal(np.repeat([0, 6], [9000, 3000])))
    assert [own.changepoint // 20 for own in Fleet(1, run_length=1e6).update(x[:, None])] in (
        [449],
        [450],
    )
