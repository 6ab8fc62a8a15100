import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from fastcpd import Fleet, Monitor
from fastcpd._cli import app

T = np.arange(30_000)
AWAY = (T >= 100) & (T < 20_000)


def watching(baseline, **options):
    return Monitor("auto", baseline=baseline, run_length=1e8, **options)


@pytest.mark.parametrize(
    ("draw", "kind", "within"),
    [
        (lambda rng, away: rng.normal(50 + 1.5 * away), "level", 12),
        (lambda rng, away: rng.normal(50 - 1000 * away), "level", 0),
        (lambda rng, away: rng.normal(50, 1 + 3 * away), "variance", 12),
        (lambda rng, away: rng.normal(50, 1 - 0.8 * away), "variance", 25),
        (lambda rng, away: rng.random(len(away)) < 0.05 + 0.45 * away, "level", 40),
    ],
)
def test_a_lasting_change_is_one_alarm_and_the_return_another(draw, kind, within, rng):
    monitor, x = watching(draw(rng, np.zeros(1000))), draw(rng, AWAY)
    assert (monitor.training, monitor.normal, monitor.n) == (0, True, 0)
    (left,) = monitor.update(x[:20_000])
    assert left.kind == kind and abs(left.changepoint - 100) <= within and monitor.normal is False
    (back,) = monitor.update(x[20_000:])
    assert back.kind == "recovered" and abs(back.changepoint - 20_000) <= within and monitor.normal


def test_a_stream_that_is_off_from_its_first_sample_and_then_gets_worse(rng):
    x = rng.normal(np.repeat([2, 9, 2, -3], 1000))
    alarms = watching(rng.normal(size=500)).update(x)
    np.testing.assert_allclose([own.changepoint for own in alarms], [0, 1000, 3000], atol=4)
    np.testing.assert_allclose([own.size for own in alarms], [2, 9, -3], atol=1.2)


def test_a_drift_too_slow_to_notice_does_not_become_the_normal(rng):
    monitor = watching(rng.normal(size=2000))
    assert 1 <= len(monitor.update(rng.normal(T / 20_000))) <= 4 and not monitor.normal


def test_dates_put_the_baselines_season_in_step(rng):
    dates = pd.date_range("2025", periods=9000, freq="h")
    x = pd.Series(rng.normal(9 * (dates.hour > 15) + 4 * (T[:9000] >= 8000)), dates)
    for start in (1000, 5007, 13):
        (alarm,) = watching(x[:1000]).update(x[start:])
        assert abs(alarm.date - dates[8000]) <= pd.Timedelta("2h")


def cycling(period, rng, size=4):
    turns = 2 * np.pi * T / period
    return rng.normal(size * (np.sin(turns) + np.sin(2 * turns + 1) / 2))


@pytest.mark.parametrize("period", [24.002, 52.18, 288, 365.25])
def test_a_season_whose_period_was_estimated_stays_in_step(period, rng):
    x = cycling(period, rng) + 3 * ((T >= 20_000) & (T < 25_000))
    x[2000:][rng.random(28_000) < 0.1] = np.nan
    fleet = Fleet(1, baseline=x[:2000], run_length=1e8)
    for alarms in watching(x[:2000], missing="drop").update(x[2000:]), fleet.update(x[2000:, None]):
        assert [own.kind for own in alarms] == ["level", "recovered"]
        np.testing.assert_allclose([own.changepoint for own in alarms], [18_000, 23_000], atol=10)


INCIDENTS = {
    "jump": lambda x, rng: np.roll(x, 6),
    "noise alone": lambda x, rng: rng.normal(0, 30, len(x)),
    "outliers": lambda x, rng: np.where(rng.random(len(x)) < 0.005, 9999, x),
    "gap": lambda x, rng: np.nan,
}


@pytest.mark.parametrize("incident", INCIDENTS)
@pytest.mark.parametrize("stretch", [slice(3000, 5000), slice(4300, 12_000)])
def test_a_passing_incident_does_not_spoil_a_right_period(incident, stretch, rng):
    x = cycling(24, rng)
    x[stretch] = INCIDENTS[incident](x[stretch], rng)
    fleet = Fleet(1, baseline=x[:2000], run_length=1e8)
    for alarms in watching(x[:2000], missing="drop").update(x[2000:]), fleet.update(x[2000:, None]):
        assert not [own for own in alarms if 2000 + own.raised_at > stretch.stop + 1000]


def test_a_stream_that_is_mostly_missing_stays_in_step(rng):
    x = cycling(24.004, rng)
    x[2000:][rng.random(28_000) < 0.7] = np.nan
    assert not watching(x[:2000], missing="drop").update(x[2000:])


def test_a_fleet_leaves_alone_a_period_of_which_it_keeps_no_whole_cycle(rng):
    turns = 2 * np.pi * np.arange(100_000) / 5000
    x = rng.normal(4 * np.sin(turns))
    assert len(Fleet(1, baseline=x[:40_000], run_length=1e8).update(x[40_000:, None])) < 10


def test_the_streams_dates_bring_no_calendar_to_a_baseline_without_any(rng):
    x = pd.Series(cycling(24, rng), pd.date_range("2020", periods=len(T), freq="h"))
    # Its phase is first looked at after 500 samples, just when a training would end.
    assert not watching(x.to_numpy()[:1000]).update(x[1000:])


def test_keeping_in_step_does_not_make_a_larger_season_the_normal(rng):
    monitor = watching(cycling(52.18, rng)[:2000])
    assert monitor.update(cycling(52.18, rng, size=8)[2000:])[-1].raised_at > 27_900


def test_a_monitor_keeps_in_step_alike_in_any_chunks_and_across_a_save(rng, tmp_path):
    x = cycling(52.18, rng)
    whole, pieces = (Monitor("auto", baseline=x[:2000], run_length=1000) for _ in range(2))
    alarms = [own for value in x[2000:4500] for own in pieces.update(value)]
    pieces.save(tmp_path / "state.json")
    alarms += Monitor.load(tmp_path / "state.json").update(x[4500:])
    assert 5 < len(alarms) < 100 and alarms == whole.update(x[2000:])


def test_a_table_is_back_once_all_its_channels_are(rng, tmp_path):
    x = pd.DataFrame(rng.normal(size=(4000, 3)), columns=list("abc"))
    x.loc[1500:1999, "a"] += 6
    x.loc[1700:2999, "c"] -= 6
    monitor = watching(x[:1000])
    alarms = monitor.update(x[1000:2500])
    monitor.save(tmp_path / "state.json")
    alarms += Monitor.load(tmp_path / "state.json").update(x[2500:])
    assert [(own.changepoint, own.kind, own.channels) for own in alarms] == [
        (500, "level", ("a",)), (700, "level", ("c",)), (2000, "recovered", ()),
    ]  # fmt: skip


def test_what_was_not_raised_does_not_recover(rng):
    x = rng.normal(np.repeat([0, -5, 0, 5, 0], 300))
    alarms = watching(rng.normal(size=500), direction="up").update(x)
    assert [(own.changepoint, own.kind) for own in alarms] == [(900, "level"), (1200, "recovered")]


def test_a_fleet_knows_which_streams_are_away(rng):
    fleet = Fleet(["a", "b"], baseline=rng.normal(size=800), run_length=1e8)
    fleet.add("c", baseline=rng.normal(70, size=800))
    fleet.update(rng.normal([0, 70, 70], size=(100, 3)))
    assert (fleet.away, fleet.training) == (["b"], 0)
    (alarm,) = fleet.update(rng.normal([0, 0, 70], size=(100, 3)))
    assert (alarm.stream, alarm.kind, fleet.away) == ("b", "recovered", [])


def test_the_command_takes_a_file(rng, tmp_path):
    np.savetxt(tmp_path / "normal.txt", rng.normal(size=300))
    text = "\n".join(map(str, rng.normal(np.repeat([0, 8, 0], 60))))
    done = CliRunner().invoke(app, ["monitor", "--baseline", str(tmp_path / "normal.txt")], text)
    alarms = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    assert [(own["changepoint"], own["kind"]) for own in alarms] == [
        (60, "level"),
        (120, "recovered"),
    ]


def test_a_bad_baseline_is_named():
    for method, options, message in (
        ("auto", {"baseline": np.ones(20)}, "at least 50 samples; this has 20"),
        ("auto", {"baseline": np.ones(60), "period": 40}, "80 samples, which is two periods"),
        ("auto", {"baseline": [np.nan] * 60}, "baseline has a NaN"),
        ("charn", {"baseline": np.ones(60)}, "takes no baseline"),
    ):
        with pytest.raises(ValueError, match=message):
            Monitor(method, **options)
    assert Monitor("auto").normal is None


def test_a_shift_that_was_too_small_is_raised_once_it_is_large_enough(rng):
    for levels in ([0, 2, 3.6], [0, 3.3, 3.3]) * 4:
        monitor = watching(rng.normal(size=2000), min_change=3)
        assert len(monitor.update(rng.normal(np.repeat(levels, 2000)))) == 1 and not monitor.normal


def test_any_step_from_a_constant_is_one_of_level():
    left, back = watching(np.full(60, 5.0)).update(np.repeat([5, 7, 5], 100))
    assert (left.changepoint, left.kind, left.size, back.changepoint) == (100, "level", 2, 200)


def test_a_stream_that_is_added_later_has_its_season_in_step(rng):
    x = pd.Series(
        rng.normal(5 * np.sin(T[:4000] * np.pi / 12)), pd.date_range("2020", periods=4000, freq="h")
    )
    fleet = Fleet(["a"], baseline=x[:2000], run_length=1e8)
    fleet.update(x[2003:2507].to_frame("a"))
    fleet.add("b"), fleet.add("c", baseline=x[:1500])
    assert fleet.update(pd.DataFrame(dict.fromkeys("abc", x[2507:]))) == []
