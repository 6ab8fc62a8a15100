import numpy as np
import pandas as pd
import pytest

from benchmarks import signals
from fastcpd import Monitor, metrics


def quiet(**options):
    return Monitor("auto", run_length=1e8, **options)


@pytest.mark.parametrize("noise", signals.STREAMS)
def test_the_run_length_holds_on_any_noise(noise, rng):
    rows = signals.STREAMS[noise](100_000, 2, rng)
    lengths = [metrics.run_length(Monitor("auto", run_length=2000).update(x), len(x)) for x in rows]
    assert 1000 <= np.mean(lengths) <= 6000


def test_each_kind_is_raised_once_with_its_date(rng):
    t = np.arange(9000)
    x = rng.standard_normal(9000) * np.where(t < 5000, 1, 0.2) + 4 * np.sin(2 * np.pi * t / 24)
    x += 3 * (t >= 3000) + 0.002 * np.maximum(t - 7000, 0)
    series = pd.Series(x, pd.date_range("2025-03-01", periods=9000, freq="h", tz="Europe/Madrid"))
    monitor = quiet()
    alarms = [
        own for start in range(0, 9000, 700) for own in monitor.update(series[start : start + 700])
    ]
    assert [own.kind for own in alarms] == ["level", "variance", "trend"]
    np.testing.assert_allclose([own.changepoint for own in alarms], [3000, 5000, 7000], atol=60)
    for own in alarms:
        assert (own.date, own.raised_date) == tuple(series.index[[own.changepoint, own.raised_at]])


def test_a_shift_of_one_deviation_is_seen_in_about_twenty_samples(rng):
    delays = []
    for x in rng.standard_normal((40, 2300)) + (np.arange(2300) >= 2100):
        delays += metrics.delay([2100], Monitor("auto", run_length=1e4).update(x)).tolist()
    assert np.nanmedian(delays) <= 24 and np.isnan(delays).sum() <= 2


def test_spikes_and_a_steady_slope_raise_nothing(rng):
    x = rng.standard_normal(20_000) + 0.01 * np.arange(20_000)
    x[[100, 700, 5000, 5001, 9000]] = 1e9
    assert quiet().update(x) == []


def test_a_change_during_training_is_raised_when_it_ends(rng):
    monitor, x = quiet(), rng.standard_normal(500) + 5 * (np.arange(500) >= 300)
    assert monitor.update(x[:450]) == [] and monitor.training == 50
    (alarm,) = monitor.update(x[450:])
    assert (alarm.changepoint, alarm.raised_at, monitor.training) == (300, 499, 0)


def test_a_constant_that_starts_to_move(rng):
    alarms = quiet().update(np.append(np.full(2000, 7.1), 7.1 + rng.standard_normal(20_000)))
    assert abs(alarms[0].changepoint - 2000) <= 8 and len(alarms) <= 3


def test_a_season_keeps_its_phase_through_a_gap(rng):
    x = rng.standard_normal(9000) + np.resize(9 * rng.standard_normal(7), 9000)
    x[3000:3100], x[rng.integers(0, 9000, 200)] = np.nan, np.inf
    assert quiet(missing="drop").update(x) == quiet(missing="drop", period=7).update(x) == []


def test_channels_are_named_in_any_chunks_and_across_a_save(rng, tmp_path):
    frame = pd.DataFrame(
        rng.standard_normal((4000, 3)) * [1, 1e6, 1e-6],
        pd.date_range("2020", periods=4000),
        list("abc"),
    )
    frame.iloc[1500:, 1] += 4e6
    frame.iloc[2500:] += np.array([9, 9e6, 9e-6])
    expected = [own.to_dict() for own in quiet().update(frame)]
    assert [(own["changepoint"], own["channels"]) for own in expected] == [
        (1500, ["b"]),
        (2500, list("abc")),
    ]
    monitor, alarms = quiet(), []
    for start, stop in ((0, 300), (300, 1490)):
        alarms += monitor.update(frame[start:stop][list("cab" if start else "abc")])
        monitor.save(tmp_path / "state.json")
        monitor = Monitor.load(tmp_path / "state.json")
    for date, row in frame[1490:1520].iterrows():
        alarms += monitor.update(row.tolist(), date)
    assert [own.to_dict() for own in alarms + monitor.update(frame[1520:])] == expected


def test_a_faint_shift_in_all_of_many_channels(rng):
    x = rng.standard_normal((2200, 30)) + 0.3 * (np.arange(2200) >= 2100)[:, None]
    alarm = Monitor("auto", run_length=1e6).update(x)[0]
    assert 2100 <= alarm.raised_at <= 2135 and len(alarm.channels) == 30


def test_bad_chunks_are_named_and_change_nothing(rng):
    monitor = quiet()
    monitor.update(pd.DataFrame(rng.standard_normal((9, 2)), columns=["a", "b"]))
    for chunk, dates, message in (
        (np.zeros((5, 3)), None, "has 2 channels, but this chunk has 3"),
        (pd.DataFrame({"a": [1], "z": [2]}), None, r"channels are \['a', 'b'\]"),
        ([[1, 2], [np.nan, 2]], None, "position 10"),
        ([[1, 2]], ["2020", "2021"], "one date for each"),
    ):
        with pytest.raises(ValueError, match=message):
            monitor.update(chunk, dates)
    assert monitor.update({"b": 1, "a": 2}) == [] and monitor.n == 10
    with pytest.raises(ValueError, match="takes one channel"):
        Monitor("charn").update(np.zeros((5, 2)))


def test_delay_and_run_length():
    np.testing.assert_equal(metrics.delay([10, 50, 90], [3, 14, 20, 95]), [4, np.nan, 5])
    assert metrics.run_length([3, 14], 100) == 50 and metrics.run_length([], 9) == np.inf
    assert metrics.delay([], [4]).shape == (0,)


@pytest.mark.parametrize(("period", "given"), [(288, 288), (100, None)])
def test_a_sharp_season_learnt_from_few_cycles_raises_nothing(period, given, rng):
    load = np.where(np.arange(14 * 288) % period < 0.4 * period, 80, 20)
    streams = rng.normal(load, 3, (8, len(load)))
    assert sum(len(Monitor("auto", period=given).update(x)) for x in streams) <= 2


def test_a_spike_does_not_recur_in_the_season(rng):
    x = rng.normal(5 * (np.arange(6000) % 48 < 20))
    x[[130, 700, 2500]] += 1000
    assert quiet(period=48).update(x) == []
