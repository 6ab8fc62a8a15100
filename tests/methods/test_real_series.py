"""`auto` on what real series have: seasons, slopes, walks, pulses, counts, gaps and outliers."""

import re

import numpy as np
import pandas as pd
import pytest

import fastcpd
from benchmarks.labelled import rtt_scores, tcpd_scores
from benchmarks.signals import REAL_NOISES
from fastcpd import simulate

T = np.arange(600)


def with_pvalues(result):
    return result.changepoints[~np.isnan(result.pvalues)]


def share_right(rows, places, within=0, **options):
    found = map(with_pvalues, fastcpd.detect_many(rows, missing="drop", **options))
    return np.mean(
        [len(own) == len(places) and (abs(own - places) <= within).all() for own in found]
    )


def wave(period, t=T):
    return np.sin(2 * np.pi * t / period)


@pytest.fixture
def white(rng):
    return rng.standard_normal((30, len(T)))


@pytest.mark.parametrize("name", [own for own in REAL_NOISES if own != "walk of t(4) steps"])
def test_tested_false_alarms_are_few(name, rng):
    (n, _), draw = REAL_NOISES[name]
    runs = 20 if name == "season of 288" else 150
    assert share_right(draw(n, runs, rng), []) >= 0.89


@pytest.mark.parametrize(("period", "n"), [(12, 144), (7, 182), (288, 2016)])
def test_a_small_step_shows_under_a_large_season(period, n, rng):
    rows = REAL_NOISES[f"season of {period}"][1](n, 20 if n > 999 else 100, rng)
    assert share_right(simulate.add_shifts(rows, {n // 3: 2}), [n // 3], 5) >= 0.8


def test_a_step_shows_under_a_weekly_dip_whether_flat_or_growing(white):
    week = np.array([10, 11, 11, 10.5, 10, 6, 5])[T % 7]
    assert share_right(week + 3 * (T >= 250) + 0.3 * white, [250]) >= 0.85
    growing = (100 + T) * week * (1 + 0.5 * (T >= 250)) * (1 + 0.03 * white)
    assert share_right(growing, [250]) >= 0.85
    result = fastcpd.detect(growing[0])
    assert result.details == {"periods": [7], "logarithms": True}
    before, after = result.to_frame().loc[0, ["before", "after"]]
    assert after / before == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize(
    ("season", "periods"),
    [
        (4 * wave(17.3) + 2 * wave(17.3 / 2), [17.3]),
        (3 * wave(7.1) + 3 * wave(41), [7.1, 41]),
        (3 * wave(12) + 2 * wave(84), [12, 84]),
        (20 * (T % 30 == 7), [30]),
        ((1 + T / 100) * 3 * wave(12), [12]),
    ],
)
def test_seasons_are_named_and_are_no_change(season, periods, white):
    result = fastcpd.detect(season + white[0] + 4 * (T >= 350))
    np.testing.assert_allclose(result.details["periods"], periods, rtol=0.01)
    assert result.changepoints.tolist() == [350] and "repeats every" in repr(result)


def test_the_dates_give_a_season_too_long_for_the_data_to(rng):
    t = np.arange(900)
    x = pd.Series(
        4 * wave(365.25, t) + rng.standard_normal(900), pd.date_range("2021", periods=900)
    )
    assert fastcpd.detect(x).details["periods"] == pytest.approx([365.25], abs=0.3)
    assert fastcpd.detect(x.to_numpy()).details["periods"] == []


@pytest.mark.parametrize(
    ("dates", "period"),
    [
        (pd.date_range("2001", periods=60, freq="QE"), 4),
        (pd.period_range("2001", periods=30, freq="M"), 12),
        (pd.bdate_range("2001", periods=60), 5),
        (pd.date_range("2024-03-30", periods=60, freq="h", tz="Europe/Madrid"), 24),
    ],
)
def test_calendars_are_counted_in_their_own_steps(dates, period, rng):
    x = pd.Series(9 * wave(period, T[: len(dates)]) + rng.standard_normal(len(dates)), dates)
    result = fastcpd.detect(x.drop(dates[[17, 18, 19]]))
    assert result.details["periods"] == [period] and not len(result.changepoints)


@pytest.mark.parametrize("shape", [5.0 * (T // 50 % 2), T % 50 / 3])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_an_even_shape_is_a_season_and_period_0_lists_its_edges(shape, noise, white):
    x = shape + noise * white[0]
    result = fastcpd.detect(x)
    assert not len(result.changepoints) and "period=0" in repr(result)
    assert fastcpd.detect(x, period=0).changepoints.tolist() == list(range(50, 600, 50))


def test_three_swings_are_changes(white):
    assert share_right(4 * (T // 100 % 2) + white, range(100, 600, 100), 2) >= 0.8


def test_a_jump_in_a_walk_is_dated_to_the_sample(white):
    assert share_right(white.cumsum(axis=1) + 8 * (T >= 222), [222]) >= 0.85


def test_a_bend_is_tested_and_its_interval_holds_it(white):
    results = fastcpd.detect_many(white + 0.05 * np.maximum(T - 300, 0))
    found = [own for own in results if own.kinds == ("trend",) and own.pvalues[0] < 0.05]
    assert len(found) >= 25
    assert np.mean([own.intervals[0, 0] <= 300 <= own.intervals[0, 1] for own in found]) >= 0.85


def test_a_short_pulse_is_found(rng):
    rows = simulate.add_shifts(rng.standard_normal((60, 4096)), {2000: 1.5, 2020: -1.5})
    assert share_right(rows, [2000, 2020], 12) >= 0.7


def test_a_counters_uneven_resets_are_its_changes(rng):
    lengths = [17, 12, 24, 15, 20, 14]
    x = np.concatenate([10 + rng.uniform(0, 8, length).cumsum() for length in lengths])
    assert fastcpd.detect(x).changepoints.tolist() == np.cumsum(lengths)[:-1].tolist()


def test_more_changes_than_one_fit_holds(rng):
    places = np.cumsum(rng.integers(15, 45, 150))
    levels = np.repeat(rng.choice([-6, 6], 151).cumsum(), np.diff([0, *places, 5000]))
    found = fastcpd.detect(levels + rng.standard_normal(5000))
    assert fastcpd.metrics.f1(places, with_pvalues(found), 2) > 0.98


@pytest.mark.parametrize("last", [3, 4, 5])
def test_a_step_in_the_newest_samples_is_exact(last, white):
    assert share_right(white[:, :150] + 15 * (T[:150] >= 150 - last), [150 - last]) >= 0.9


@pytest.mark.parametrize(("last", "words"), [(1, "last sample stands"), (2, "two samples stand")])
def test_one_or_two_odd_samples_at_the_end_get_a_note(last, words, white):
    result = fastcpd.detect(white[0] + 15 * (600 - last <= T))
    assert not len(result.changepoints) and f"{words} out, from {600 - last}" in repr(result)


@pytest.mark.parametrize("size", [30, 1e6])
def test_a_spike_on_a_slope_is_a_transient_and_hides_no_step(size, white):
    x = 0.4 * T + white[0] + size * (T == 420)
    for step, places in ((0, []), (10, [150])):
        result = fastcpd.detect(x + step * (T >= 150))
        assert result.changepoints.tolist() == places and result.transients.tolist() == [420]


def test_a_slope_a_season_and_a_walk_carry_on_across_a_gap(white):
    gap = np.where((T >= 200) & (T < 305), np.nan, 0)
    for rows in (0.5 * T + white, 0.05 * T + 5 * wave(12) + white, white.cumsum(axis=1)):
        assert share_right(rows + gap, []) >= 0.85
    assert not len(fastcpd.detect(0.5 * T + white[0] + gap, missing="drop").changepoints)
    assert share_right(white + 4 * (T >= 250) + gap, [305]) >= 0.8
    assert share_right(white + 0.1 * abs(T - 120) + gap, [120], 10) >= 0.8


def test_a_slope_follows_uneven_dates(rng):
    hours = rng.exponential(1, 300).cumsum()
    x = pd.Series(5 * hours + rng.standard_normal(300), pd.to_datetime(hours, unit="h"))
    result = fastcpd.detect(x)
    assert not len(result.changepoints) and result.noise.parameters["sd"] == pytest.approx(1, 0.2)


def test_a_change_of_rate_is_a_level_with_an_interval(rng):
    results = fastcpd.detect_many(rng.random((100, 2000)) < np.repeat([0.1, 0.2], 1000))
    found = [own for own in results if own.kinds]
    assert len(found) >= 85 and {kind for own in found for kind in own.kinds} == {"level"}
    assert all(np.isfinite(own.intervals).all() for own in found)


def test_held_values_count_once_and_still_show_a_step(white):
    rows = white[:, T // 5] + 3 * (T >= 350)
    assert share_right(rows, [350], 10) >= 0.85 and "held" in repr(fastcpd.detect(rows[0]))


def test_an_outage_of_a_seasonal_series_has_two_edges(white):
    assert share_right((50 + 5 * wave(24) + white) * ((T < 300) | (T >= 330)), [300, 330]) >= 0.85


def test_a_wild_burst_hides_no_small_step_elsewhere(white):
    result = fastcpd.detect(white[0] * (1 + 40 * (abs(T - 120) < 30)) + 2 * (T >= 400))
    np.testing.assert_allclose(result.changepoints, [91, 150, 400], atol=5)
    assert result.kinds == ("variance", "variance", "level")


@pytest.mark.parametrize(
    ("x", "low", "high"),
    [([20, 21, 20, 19, 14, 9, 5, 2, 1, 1, 2, 1, 1], 4, 7), ([3, 3, 7, 7] + [9] * 11, 2, 4)],
)
def test_a_short_series_that_plainly_moves_is_not_called_unchanged(x, low, high):
    assert any(low <= place <= high for place in fastcpd.detect(x).changepoints)


def test_a_step_that_only_doubt_stops_is_named_with_the_option_that_settles_it(rng):
    rows = pd.DataFrame(rng.standard_normal((20, 60)) + 2.5 * (T[:20, None] >= 10), T[:20] + 2000)
    settled = []
    for name, result in zip(rows, fastcpd.detect_many(rows), strict=True):
        if note := re.search(r"step at (\d+) \((\d+)\).*noise='white'", repr(result)):
            assert int(note[2]) == int(note[1]) + 2000 and not len(with_pvalues(result))
            settled.append(int(note[1]) in fastcpd.detect(rows[name], noise="white").changepoints)
    assert len(settled) >= 15 and np.mean(settled) >= 0.8


def test_one_more_sample_does_not_remove_a_sure_change(rng):
    rows = 3 * wave(12, T[:121]) + 0.3 * rng.standard_normal((60, 121)).cumsum(axis=1)
    rows += rng.standard_normal(rows.shape) + 12 * (T[:121] >= 70)
    for before, after in zip(*map(fastcpd.detect_many, (rows[:, :-1], rows)), strict=True):
        assert {*before.changepoints[before.pvalues < 1e-6]} <= {*after.changepoints}


@pytest.mark.parametrize(
    ("make", "periods"),
    [
        (lambda t, w: w.cumsum() + 12 * (t >= 40_000), []),
        (lambda t, w: w + 1e-4 * t + (t >= 40_000), []),
        (lambda t, w: w + 3 * wave(288, t) + (t >= 40_000), [288]),
        (lambda t, w: w + 3 * wave(50.3, t) + 2 * (t // 3000 % 2) + (t >= 40_000), [50.3, 6000]),
        (lambda t, w: np.exp(3e-5 * t + 0.05 * w + 0.2 * (t >= 40_000)), []),
    ],
)
def test_a_long_series_gets_the_same_model(make, periods, rng):
    result = fastcpd.detect(make(np.arange(100_000), rng.standard_normal(100_000)), alpha=0.01)
    np.testing.assert_allclose(with_pvalues(result), [40_000], atol=30)
    np.testing.assert_allclose(result.details["periods"], periods, rtol=1e-3)


def test_the_waves_of_an_epidemic_are_described(data):
    result = fastcpd.detect(fastcpd.read_series(data / "covid/covid_spain_hospitalised.csv"))
    for peak in ("2020-11-10", "2021-02-01"):
        assert abs(result.labels - pd.Timestamp(peak)).min() <= pd.Timedelta(days=7)
    assert "descriptive breaks" in repr(result).splitlines()[0]


def test_the_ftse_has_a_tested_change_in_2007(returns):
    changes = fastcpd.detect(returns["ftse"]).to_frame().set_index("label")
    assert set(changes["kind"]) == {"variance"} and changes.loc["2007-07", "pvalue"].item() < 0.05


@pytest.mark.xfail(strict=True, reason="each edge of the burst alone is just short of plain")
def test_the_ftse_has_a_wild_autumn_in_2008(returns):
    changes = fastcpd.detect(returns["ftse"]).to_frame().set_index("label")
    start, stop = changes.loc["2008-09"].iloc[0], changes.loc["2008-11":"2008-12"].iloc[0]
    assert start["after"] > 2 * start["before"] and stop["after"] < 0.6 * stop["before"]


def test_the_labelled_benchmarks(data):
    f1, covering = tcpd_scores(data / "tcpd", fastcpd.detect)
    assert f1 >= 0.74 and covering >= 0.72
    assert rtt_scores(data / "labelled/rtt", fastcpd.detect).mean() >= 0.66


@pytest.mark.parametrize(("start", "stop"), [(0, 380), (300, 324), (420, 600)])
def test_a_stuck_stretch_has_its_edges_and_no_change_within(start, stop, rng):
    rows = rng.poisson(500 + 300 * wave(24), (20, 600))
    rows[:, start:stop] = 0
    assert share_right(rows, sorted({start, stop} - {0, 600})) >= 0.85


def test_rounding_is_no_change_but_a_step_of_several_units_is(white, rng):
    battery = np.round(100 - 0.1 * T + 0.05 * white)
    assert (
        share_right(battery, []) >= 0.9 and share_right(battery + 9 * (T >= 333), [333], 1) >= 0.8
    )
    assert share_right(rng.poisson(0.1, (30, 1000)).cumsum(axis=1), []) >= 0.85
    assert share_right(np.round(20 + 0.2 * white + 4 * (T >= 333)), [333], 1) >= 0.85


def test_a_long_season_that_scales_with_the_level_is_no_change(rng):
    t = np.arange(30_000)
    rate = (200 + 150 * wave(1440, t)) * np.where(t < 20_000, 1, 1.5)
    result = fastcpd.detect(rate * rng.normal(1, 0.05, len(t)), kinds=["level", "trend"])
    np.testing.assert_allclose(with_pvalues(result), [20_000], atol=2)
