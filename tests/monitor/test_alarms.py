"""What an alarm says, and that none is lost."""

import contextlib
import datetime as dt
import json
import subprocess
import sys
import zoneinfo

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

from fastcpd import Monitor

T = np.arange(3000)


@pytest.mark.parametrize("method", ["auto", "charn", "wavelet-tsallis"])
def test_alarms_have_a_direction_and_a_size_by_which_they_can_be_chosen(method, rng):
    t = np.arange(9000)
    x = 100 + rng.standard_normal(9000) + 12 * (t >= 2500) + 3 * (t >= 4500) - 20 * (t >= 6500)

    def alarms(**question):
        return Monitor(method, run_length=1e8, **question).update(x)

    assert [alarm.direction for alarm in alarms()] == ["up", "up", "down"]
    assert [alarm.size for alarm in alarms()] == pytest.approx([12, 3, -20], abs=2)
    assert [alarm.direction for alarm in alarms(direction="down")] == ["down"]
    for least in (6, "6%", "6sd"):
        assert [alarm.direction for alarm in alarms(min_change=least)] == ["up", "down"]


def test_a_size_is_net_of_the_season(rng):
    x = rng.standard_normal(3000) + 30 * np.sin(T * np.pi / 12) - 15 * (T >= 2003)
    (alarm,) = Monitor("auto", run_length=1e7).update(x)
    assert alarm.changepoint == 2003 and alarm.size == pytest.approx(-15, abs=2)


def test_the_ordinal_monitor_says_that_it_has_no_sizes():
    with pytest.raises(ValueError, match="does not take direction"):
        Monitor("ordinal", direction="up")


@pytest.mark.parametrize("size", [12, -30, 1000])
def test_a_large_step_is_dated_exactly(size, rng):
    for noise in rng.standard_normal((10, 3000)):
        alarms = Monitor("auto", run_length=1e8).update(noise + size * (T >= 1500))
        assert [alarm.changepoint for alarm in alarms] == [1500]


@pytest.mark.parametrize(
    "event",
    [
        lambda noise: noise * (1 + 2 * (T >= 1500)) + 4 * (T >= 1500),
        lambda noise: noise + 10 * np.clip((T - 1500) / 12, 0, 1),
        lambda noise: noise + 0.05 * np.maximum(T - 1500, 0),
        lambda noise: noise * (1 + 4 * (T >= 1500)),
    ],
)
def test_one_event_gives_one_alarm(event, rng):
    counts = [len(Monitor("auto").update(event(x))) for x in rng.standard_normal((30, 3000))]
    assert np.mean(np.equal(counts, 1)) >= 0.8 and min(counts) == 1


@pytest.mark.parametrize(("step", "day"), [("5min", 288), ("15min", 96)])
def test_the_day_and_the_week_come_from_the_dates(step, day, rng):
    t = np.arange(35 * day)
    working = (t % day >= day // 3) & (t % day < 3 * day // 4) & ((t // day % 7 < 5) | (day > 96))
    x = 20 + 60 * working + rng.normal(0, 3, len(t)) + 30 * (t >= 30 * day + 7)
    x = pd.Series(x, pd.date_range("2025-04-07", periods=len(t), freq=step))
    whole, monitor = Monitor("auto", run_length=1e6).update(x), Monitor("auto", run_length=1e6)
    assert [alarm.changepoint for alarm in whole] == [30 * day + 7]
    assert [new for k in range(0, len(x), 77) for new in monitor.update(x[k : k + 77])] == whole


class Unknown(dt.tzinfo):
    def utcoffset(self, _):
        return dt.timedelta(hours=5, minutes=45)

    def dst(self, _):
        return dt.timedelta()

    def tzname(self, _):
        return "somewhere"


ZONES = [
    *(tz.gettz("Europe/Berlin"), tz.tzutc(), tz.tzoffset(None, -7200), tz.tzlocal(), Unknown()),
    *(zoneinfo.ZoneInfo("America/New_York"), dt.timezone(dt.timedelta(hours=1), "CET"), dt.UTC),
]


@pytest.mark.parametrize("zone", ZONES, ids=lambda zone: type(zone).__name__)
def test_any_time_zone_is_kept_also_across_a_save(zone, rng, tmp_path):
    first = dt.datetime(2025, 1, 6, tzinfo=dt.UTC)
    dates = [(first + dt.timedelta(seconds=k)).astimezone(zone) for k in range(700)]
    x, monitor = rng.standard_normal(700) + 20 * (np.arange(700) >= 600), Monitor("auto")
    assert monitor.update(x[:601], dates[:601]) == []
    monitor.save(tmp_path / "state")
    for later, given in ((monitor, dates[601:]), (Monitor.load(tmp_path / "state"), None)):
        (alarm,) = later.update(x[601:], given)
        assert alarm.date == dates[600] and alarm.date.utcoffset() == dates[600].utcoffset()


@contextlib.contextmanager
def interrupted_after(lines):
    """As Ctrl-C would, but at a line of the monitor's that a seed chose."""

    def trace(frame, event, _):
        nonlocal lines
        if "_monitor" not in frame.f_code.co_filename:
            return None
        lines -= event == "line"
        if lines == 0 and event == "line":
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        sys.settrace(None)


@pytest.mark.parametrize(
    ("method", "channels"),
    [("auto", 1), ("auto", 2), ("charn", 1), ("ordinal", 1), ("wavelet-tsallis", 1)],
)
def test_an_interrupted_monitor_saves_and_carries_on(method, channels, rng, tmp_path):
    x = rng.standard_normal((3000, channels)) + 9 * (T // 700 % 2)[:, None]
    x = (x + (20 * (T > 2300) * np.sin(T / 3))[:, None]).squeeze()
    x[rng.choice(3000, 20)] = np.nan
    settings = {"run_length": 20_000, "missing": "drop"}
    expected, monitor, alarms = (
        Monitor(method, **settings).update(x),
        Monitor(method, **settings),
        [],
    )
    while monitor.n < len(x):
        with interrupted_after(int(rng.geometric(rng.choice([0.03, 0.002, 0.0001])))):
            alarms += monitor.update(x[monitor.n : monitor.n + 300])
        monitor.save(tmp_path / "state")
        monitor = Monitor.load(tmp_path / "state")
    assert expected and [*map(repr, alarms)] == [*map(repr, expected)]


@pytest.mark.parametrize("lines", range(1, 120, 4))
def test_an_alarm_of_a_single_sample_outlives_an_interruption(lines, rng, tmp_path):
    x, monitor = rng.standard_normal(610) + 30 * (np.arange(610) >= 600), Monitor("auto")
    alarms = monitor.update(x[:602])
    with interrupted_after(lines):
        alarms += monitor.update(float(x[602]))
    monitor.save(tmp_path / "state")
    for later in (monitor, Monitor.load(tmp_path / "state")):
        rest = [alarm for value in x[later.n :].tolist() for alarm in later.update(value)]
        assert [(alarm.changepoint, alarm.raised_at) for alarm in alarms + rest] == [(600, 602)]


def test_the_command_reads_json_lines_and_takes_a_period(rng):
    x = rng.standard_normal(900) + 9 * (np.arange(900) % 24 < 8) - 20 * (np.arange(900) >= 800)
    lines = [{"ts": 1_700_000_000 + k, "cpu": {"load": value}} for k, value in enumerate(x)]
    lines[700]["cpu"]["load"] = None
    command = [sys.executable, "-m", "fastcpd", "monitor", "--period", "24", "--direction", "down"]
    text = "\n".join(map(json.dumps, lines))
    alarm = json.loads(subprocess.run(command, input=text, text=True, capture_output=True).stdout)
    assert (alarm["changepoint"], alarm["direction"]) == (800, "down")
    assert alarm["date"] == "2023-11-14T22:26:40+00:00"


def test_seasons_go_on_through_a_gap_in_the_dates(rng, tmp_path):
    times = pd.date_range("2025-02-10", periods=3000, freq="15min")
    x = pd.Series(100 * np.sin(np.arange(3000) * np.pi / 48) + rng.normal(0, 8, 3000), times)
    x.iloc[2700:] += 90
    x = x.drop(times[[*range(2000, 2024), 2300]])
    expected = Monitor("auto").update(x)
    assert [(alarm.changepoint, alarm.date) for alarm in expected] == [(2675, times[2700])]
    monitor, alarms = Monitor("auto"), []
    for start in range(0, len(x), 250):
        with interrupted_after(150):
            alarms += monitor.update(x[monitor.n : start + 250])
        monitor.save(tmp_path / "state")
        monitor = Monitor.load(tmp_path / "state")
        alarms += monitor.update(x[monitor.n : start + 250])
    assert alarms == expected and monitor.n == len(x)
