"""The options that `auto` and `level-shift` take, wherever they can be given."""

import json
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from typer.testing import CliRunner

import fastcpd
from benchmarks.signals import step_signal
from fastcpd._cli import app
from fastcpd.simulate._benchmarks import STEP_SIGNALS

T = np.arange(400)
both = pytest.mark.parametrize("method", ["auto", "level-shift"])


@pytest.fixture
def white(rng):
    return rng.standard_normal(400)


def points(x, *arguments, **options):
    return fastcpd.detect(x, *arguments, **options).changepoints.tolist()


@both
@pytest.mark.parametrize("period", [[7, 60], None])
def test_periods_may_be_given_or_found(method, period, white):
    x = 6 * (T % 7 == 2) + 5 * np.sin(2 * np.pi * T / 60) + white / 2 + 3 * (T >= 250)
    result = fastcpd.detect(x, method, period=period)
    assert result.changepoints.tolist() == [250] and result.details["periods"] == [7, 60]
    assert "repeats every 7 and every 60" in repr(result)
    before, after = result.to_frame().loc[0, ["before", "after"]]
    assert after - before == pytest.approx(3, abs=0.6)


@both
@pytest.mark.parametrize(
    ("noise", "name"),
    [
        ("white", "white"),
        ("ar", "autoregressive"),
        ("long-memory", "long"),
        ("random-walk", "random"),
    ],
)
def test_the_noise_is_taken_to_be_what_it_is_said_to_be(method, noise, name):
    x = fastcpd.simulate.fgn(400, 0.8, seed=1) + 9 * (T >= 150)
    result = fastcpd.detect(x, method, noise=noise)
    assert 150 in result.changepoints and result.noise.name.startswith(name)


def test_level_shift_finds_only_the_jump_in_a_walk(white):
    assert points(white.cumsum() + 9 * (T >= 99), "level-shift", noise="random-walk") == [99]


def test_white_noise_lets_level_shift_count_close_shifts_and_keeps_alpha(rng):
    def counts(rows):
        return np.array(
            [len(own.kinds) for own in fastcpd.detect_many(rows, "level-shift", noise="white")]
        )

    right = [
        counts(step_signal(name, 40, rng)) == len(own[1]) for name, own in STEP_SIGNALS.items()
    ]
    assert (
        np.mean(right) >= 0.65
        and counts(rng.standard_normal((400, 300))).astype(bool).mean() < 0.08
    )


@both
@pytest.mark.parametrize("noise", [None, "white"])
def test_no_segment_is_shorter_than_min_size(method, noise, white):
    x = white + 9 * ((T >= 100) & (T < 110)) + 9 * (T >= 250) + 9 * (T >= 390)
    assert points(x, method, noise=noise) == [100, 110, 250, 390]
    found = points(x, method, noise=noise, min_size=30)
    assert 250 in found and np.diff([0, *found, 400]).min() >= 30
    forced = points(x, method, noise=noise, min_size=30, n_changes=4)
    assert len(forced) == 4 and np.diff([0, *forced, 400]).min() >= 30


def test_a_small_min_size_makes_a_change_of_what_was_a_spike(white):
    x = white + 20 * ((T >= 100) & (T < 103))
    assert fastcpd.detect(x).transients.tolist() == [100, 101, 102]
    assert points(x, min_size=3) == [100, 103]


def test_kinds_limits_what_is_reported(white):
    x = white * (1 + 4 * (T >= 280)) + 9 * (T >= 120)
    assert fastcpd.detect(x).kinds == ("level", "variance")
    for kind in ("level", "variance"):
        assert (
            fastcpd.detect(x, kinds=[kind]).kinds == fastcpd.detect(x, kinds=kind).kinds == (kind,)
        )


def test_describe_adds_breaks_beside_the_tested_changes(white):
    x = white.cumsum() + 10 * (T >= 200) + 30 * np.sin(T / 40)
    whole, bare = fastcpd.detect(x), fastcpd.detect(x, describe=False)
    assert bare.changepoints.tolist() == whole.changepoints[whole.pvalues < 1].tolist() == [200]
    assert np.isnan(whole.pvalues).any() and "1 tested change and" in repr(whole)
    styles = {
        str(own.get_linestyle())
        for own in whole.plot().axes[0].collections
        if "state" not in own.get_label()
    }
    assert len(styles) == 2


@pytest.mark.parametrize("method", ["auto", "tree"])
def test_a_transform_keeps_the_inputs_positions(method, white):
    prices = np.exp(0.01 * (white + 6 * (T >= 200)).cumsum())
    result = fastcpd.detect(prices, method, transform="log-returns")
    assert result.changepoints.tolist() == [200] and result.n == 400
    assert result.segments["mean"].tolist() == pytest.approx([0, 0.06], abs=0.003)
    assert points(np.log(prices), method, transform="diff") == [200]
    assert (
        fastcpd.detect_many([prices] * 2, method, transform="log-returns")[1].to_dict()
        == result.to_dict()
    )


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"period": 1}, ValueError, "at least 2 samples, or 0"),
        ({"period": 300}, ValueError, "a period of 300 needs at least 600 samples"),
        ({"period": "weekly"}, TypeError, "period must be a number"),
        ({"noise": "pink"}, ValueError, "white, ar, long-memory, random-walk"),
        ({"kinds": ["mean"]}, ValueError, "level, trend, variance, dynamics"),
        ({"kinds": []}, ValueError, "at least one kind"),
        ({"min_size": 0}, ValueError, "min_size must be at least 1"),
        ({"min_size": 201}, ValueError, "min_size=201 needs at least 402"),
        ({"describe": "no"}, TypeError, "True or False"),
        ({"transform": "log"}, ValueError, "diff, log-returns"),
        ({"transform": "log-returns"}, ValueError, "positive values, but at 0 the series is 0"),
    ],
)
def test_a_bad_option_is_named(options, error, message):
    with pytest.raises(error, match=message):
        fastcpd.detect(T % 9, **options)


def test_each_option_is_a_flag(white, tmp_path):
    np.savetxt(tmp_path / "x.csv", white + 5 * (T >= 150) + 4 * (T % 7 == 0))
    flags = "--period 7 --period 20 --noise ar --kinds level,variance --min-size 9 --no-describe"
    done = CliRunner().invoke(app, ["detect", str(tmp_path / "x.csv"), "--json", *flags.split()])
    answer = json.loads(done.stdout)
    assert answer["changepoints"] == [150] and answer["settings"] == {
        "alpha": 0.05, "period": [7, 20], "noise": "ar", "kinds": ["level", "variance"],
        "min_size": 9, "describe": False,
    }  # fmt: skip


def test_each_option_works_in_a_study(tmp_path):
    def walk(rng, n):
        return (rng.standard_normal(n) + 5 * (np.arange(n) >= 60)).cumsum(), [60]

    options = {"period": 0, "noise": "white", "kinds": "level", "min_size": 9, "describe": False}
    spec = {"replications": 20, "tolerance": 0, "signals": {"generator": walk, "n": 150}}
    spec["detectors"] = {"method": "auto", "transform": "diff", **options}
    assert fastcpd.study.run(spec, tmp_path, plots=False)["power"].item() >= 0.9


@pytest.mark.parametrize("kind", ["level", "trend", "variance", "dynamics"])
def test_n_changes_keeps_to_the_kinds_asked_for(kind, white):
    assert (
        fastcpd.detect(white * (1 + 2 * (T >= 200)), kinds=kind, n_changes=3).kinds == (kind,) * 3
    )


@both
def test_min_size_may_be_longer_than_a_window_of_a_long_walk(method, rng):
    x = rng.standard_normal(20_000).cumsum() + 20 * (np.arange(20_000) >= 9000)
    result = fastcpd.detect(x, method, min_size=3000, noise="random-walk")
    assert result.changepoints[result.pvalues < 1].tolist() == [9000]


def test_the_strongest_descriptive_break_does_not_depend_on_its_place(rng):
    t = np.arange(600)
    x = np.interp(t, [0, 100, 200, 450, 600], [0, 40, 20, 300, 0]) + rng.normal(0, 2, 600).cumsum()
    for own, place in ((x, 450), (x[::-1], 150)):
        assert abs(fastcpd.detect(own, n_changes=1).changepoints[0] - place) < 25


def test_the_strongest_break_of_a_walk_is_the_same_backwards(rng):
    walks = rng.standard_normal(4600)[600:].reshape(8, 500).cumsum(axis=1)
    forward, backward = (fastcpd.detect_many(own, n_changes=1) for own in (walks, walks[:, ::-1]))
    gaps = [a.changepoints[0] + b.ends[0] - 500 for a, b in zip(forward, backward, strict=True)]
    assert (np.abs(gaps) < 20).sum() >= 6


def test_a_jump_between_straight_lines_is_called_one(rng):
    noise = rng.normal(0, 0.1, 200)
    text = repr(fastcpd.detect(np.repeat([0, 10], 100) + noise, "trend"))
    assert re.search(r"\(up by 10( ± 0\.\d+| \[\S+ to \S+\])\), and trend", text)
    assert "level" not in repr(fastcpd.detect(np.abs(np.arange(200) - 90) + noise, "trend"))


def test_dates_out_of_order_get_a_note_but_the_autumn_hour_does_not(rng):
    dates = pd.date_range("2024-10-26", periods=300, freq="15min", tz="Europe/Berlin")
    series = pd.Series(rng.standard_normal(300), dates)
    for own, said in ((series, 0), (series.tz_localize(None), 0), (series[::-1], 1)):
        assert sum("out of order" in note for note in fastcpd.detect(own).notes) == said


def test_many_series_with_a_column_of_dates_name_it(rng):
    table = pd.DataFrame({"day": pd.date_range("2024", periods=50), "a": rng.standard_normal(50)})
    with pytest.raises(TypeError, match="column 'day' holds datetime"):
        fastcpd.detect_many(table)
    with pytest.warns(UserWarning, match="column 'day' holds times"):
        fastcpd.detect_many(pl.DataFrame({name: own.to_numpy() for name, own in table.items()}))
