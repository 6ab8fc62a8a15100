"""How large, which way, since when, and at this date."""

import json
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastcpd
from benchmarks import questions
from benchmarks.labelled import labelled
from fastcpd._methods.registry import METHODS, option_names

T = np.arange(600)
SIZED = [method for method in METHODS if "direction" in option_names(method)]
DAYS = pd.date_range("2024-01-01", periods=600)


@pytest.fixture
def stairs(rng):
    return 100 + rng.standard_normal(600) + 20 * (T >= 150) - 5 * (T >= 300) + 8 * (T >= 450)


@pytest.mark.parametrize("method", sorted({*SIZED} - {"wavelet-tsallis"}))
def test_changes_are_chosen_by_size_direction_and_date(method, stairs):
    def sizes(**question):
        # By default, `trend` marks only the breaks that matter to the whole picture.
        question |= {"penalty": 1} if method == "trend" else {}
        result = fastcpd.detect(stairs, method, alpha=0.001, **question)
        assert len(result.segments) == len(result.to_frame()) + 1 and str(result)
        assert (result.size_intervals[:, 0] <= result.sizes).all()
        assert (result.size_intervals[:, 1] >= result.sizes).all()
        return pytest.approx(result.sizes.tolist(), abs=1)

    assert (
        sizes() == [20, -5, 8] and sizes(direction="up") == [20, 8] and sizes(since=200) == [-5, 8]
    )
    for least in (6.5, "6.5", "5.5%", "6.5sd"):
        assert sizes(min_change=least) == [20, 8]
    assert sizes(direction="down", since=400) == []


def test_a_change_that_is_left_out_is_still_fitted(stairs):
    for method in ("auto", "tree", "regression"):
        result = fastcpd.detect(stairs, method, direction="down")
        np.testing.assert_allclose(
            result.fitted(), fastcpd.detect(stairs, method).fitted(), atol=0.3
        )
        assert result.plot().axes and result.changepoints.tolist() == [300]


def test_methods_without_sizes_say_so_but_take_since(rng):
    x = np.append(rng.standard_normal(2000), np.sin(np.arange(2000) / 3))
    for method in {*METHODS} - {*SIZED}:
        with pytest.raises(ValueError, match=f"{method} method does not take min_change"):
            fastcpd.detect(x, method, min_change=1)
        assert [len(fastcpd.detect(x, method, since=at).sizes) for at in (1500, 2500)] == [1, 0]


def test_the_text_gives_the_size_in_units_and_as_a_percentage(stairs):
    series = pd.Series(stairs, DAYS)
    series.attrs["unit"] = "ms"
    text = str(fastcpd.detect(series, min_change="10%", direction="up", since="2024-02-01"))
    assert text.startswith("1 change of 10% or more, upwards, since 2024-02-01, in 600 samples")
    assert re.search(r"up by 20\S* (± \S+ ms|ms \[\S+ to \S+\]), or 20%\)", text)
    assert "%)" not in str(fastcpd.detect(stairs - 110))


def test_sizes_of_slopes_and_deviations_have_intervals(rng):
    bent = fastcpd.detect(rng.standard_normal(600) + 0.1 * np.maximum(T - 300, 0))
    louder = fastcpd.detect(rng.standard_normal(600) * (1 + 2 * (T >= 300)))
    assert questions.covers(bent, 0, 0.1) and questions.covers(louder, 0, 2)
    assert np.ptp(bent.size_intervals) < 0.02 and np.ptp(louder.size_intervals) < 1


@pytest.mark.parametrize(
    "noise", ["AR(1) 0.4", "fGn 0.8", "AR(1) 0.4 on a slope of 0.05σ", "random walk"]
)
def test_an_effect_at_a_date_holds_its_level_and_its_interval_covers(noise, rng):
    rows, step = questions.NOISES[noise](140, 150, rng), np.arange(140) >= 70
    plain, moved = (fastcpd.detect_many(rows + size * step, at=70) for size in (0, 1))
    assert np.mean([result.pvalues[0] <= 0.05 for result in plain]) <= 0.1
    assert np.mean([questions.covers(result, 0, 1) for result in moved]) >= 0.9
    assert noise != "AR(1) 0.4" or np.mean([result.pvalues[0] <= 0.05 for result in moved]) >= 0.65


@pytest.mark.parametrize("method", ["auto", "regression"])
def test_exactly_the_given_dates_are_reported_beside_other_changes(method, stairs):
    stairs[200:210] = np.nan
    dates = ["2024-03-01", DAYS[300]]
    result = fastcpd.detect(pd.Series(stairs, DAYS), method, at=dates, missing="drop")
    assert result.changepoints.tolist() == [60, 300] and (result.pvalues < 0.01).tolist() == [
        False,
        True,
    ]
    assert questions.covers(result, 1, -5) and str(result).startswith("1 of 2 given dates")
    assert json.loads(json.dumps(result.to_dict()))["settings"]["at"] == [
        "2024-03-01",
        "2024-10-27",
    ]
    assert fastcpd.detect(stairs, method, at=300, direction="up", missing="drop").pvalues[0] > 0.9


def test_an_effect_in_a_table_names_its_channel(stairs, rng):
    result = fastcpd.detect(pd.DataFrame({"a": rng.standard_normal(600), "b": stairs}), at=300)
    assert result.channels == (("b",),) and questions.covers(result, 0, -5)


@pytest.mark.parametrize(
    ("history", "fails"), zip(questions.COMMITS, [0, 1, 1, 0, 0, 0], strict=True)
)
def test_the_gate(history, fails, rng):
    timings = rng.normal(1, 0.02, (40, 80)) * questions.COMMITS[history](np.arange(80))
    assert questions.fails(timings, 200).mean() == pytest.approx(fails, abs=0.03)


def test_a_question_spends_all_of_alpha_on_what_was_asked(rng):
    rows = rng.standard_normal((150, 300)) + (np.arange(300) >= 275)
    plain, asked = (
        np.mean(
            [len(result.sizes) > 0 for result in fastcpd.detect_many(rows, describe=False, **own)]
        )
        for own in ({}, {"direction": "up", "since": 260})
    )
    assert asked > plain + 0.15


def test_the_newest_sample_is_weighed_against_earlier_spikes(rng):
    x = rng.normal(1, 0.02, 80)
    x[[5, 20, 79]] = 2
    several, one, none = (fastcpd.detect(x[start:], since=-10) for start in (0, 8, 21))
    assert not len(several.sizes) and "Sample 79 stands out" in str(several)
    assert one.changepoints.tolist() == [71] and 0.02 < one.pvalues[0] < 0.05
    assert none.changepoints.tolist() == [58] and none.pvalues[0] < 1e-4


@pytest.mark.parametrize("count", [6, 8, 12, 20])
def test_a_short_history_is_judged(count, rng):
    steady = rng.normal(1, 0.02, (600, count))
    slowed = steady[:100] * np.where(np.arange(count) == count - 1, 1.5, 1)
    assert questions.fails(slowed).mean() >= 0.95 and questions.fails(steady, 200).sum() <= 1


@pytest.mark.parametrize("options", [{"min_size": 12}, {"method": "charn"}, {"method": "tree"}])
def test_a_young_step_is_found_at_every_age(options, rng):
    x = 100 + rng.standard_normal(600)
    for age in range(1, 15):
        found = fastcpd.detect(x + 40 * (600 - age <= T), since=-20, **options)
        assert found.changepoints.tolist() == [600 - age]


@pytest.mark.parametrize("span", [4, 8, 16])
def test_an_effect_that_is_phased_in_has_its_whole_size(span, rng):
    rows = rng.normal(100 + 20 * np.clip((np.arange(160) - 69) / span, 0, 1), size=(20, 160))
    results = fastcpd.detect_many(rows, at=70)
    whole = np.array([r.pvalues[0] < 0.01 and abs(r.sizes[0] - 20) < 2 for r in results])
    said = np.array([span > 8 and "moves gradually" in str(r) for r in results])
    assert (whole | said).mean() >= 0.9


@pytest.mark.parametrize("method", ["auto", "regression"])
def test_no_effect_is_found_where_a_series_is_exactly_flat(method):
    x = np.repeat([0.3, 1234.7, 5.1], [50, 150, 40])
    assert min(fastcpd.detect(x, method, at=at).pvalues[0] for at in range(80, 180, 9)) > 0.5


@pytest.mark.parametrize(("kind", "size"), [("trend", 0.05), ("variance", 1.0)])
def test_a_date_can_be_tested_for_a_bend_or_a_variance(kind, size, rng):
    noise, late = rng.standard_normal((60, 300)), (np.arange(300) - 149).clip(0)
    moved = noise + size * late if kind == "trend" else noise * (1 + size * (late > 0))
    plain, found = (fastcpd.detect_many(x, at=150, kinds=[kind]) for x in (noise, moved))
    assert np.mean([result.pvalues[0] <= 0.05 for result in plain]) <= 0.1
    assert np.mean([result.pvalues[0] <= 0.05 for result in found]) >= 0.8
    assert np.mean([questions.covers(result, 0, size) for result in found]) >= 0.85
    assert found[0].kinds == (kind,) and kind in str(found[0])


def test_what_a_size_leaves_out_is_said(rng):
    x = rng.normal(100, np.where(T < 300, 1, 5))
    assert "leaves out 1 change of variance" in str(fastcpd.detect(x, direction="up"))
    assert fastcpd.detect(x, direction="up", kinds="variance").kinds == ("variance",)


def test_since_goes_by_time_when_the_newest_come_first(stairs):
    x = pd.Series(stairs, DAYS)[::-1]
    assert fastcpd.detect(x, since="2024-08-01T12:00").changepoints.tolist() == [150, 300]
    for index in (x.index, x.index.date, x.index.astype(str), x.index.to_period("D")):
        assert fastcpd.detect(x.set_axis(index), since="2025-03-26").changepoints.tolist() == [150]
    x.iloc[0] += 50
    assert fastcpd.detect(x, since=-3).changepoints.tolist() == [1]
    with pytest.raises(ValueError, match="sort_index"):
        fastcpd.detect(x.sample(frac=1, random_state=1), since="2024-08-01")


def test_a_negative_label_is_not_worded_as_a_count(stairs):
    x = pd.Series(stairs, T - 300)
    assert " since -10 in" in str(fastcpd.detect(x, since=-10))
    assert " among the last 400 in" in str(fastcpd.detect(x, since=-400))


@settings(max_examples=120)
@given(
    seed=st.integers(0, 1000),
    form=st.sampled_from(["series", "table"]),
    backwards=st.booleans(),
    asked=st.fixed_dictionaries(
        {},
        optional={
            "direction": st.sampled_from(["up", "down"]),
            "min_change": st.sampled_from([3, 9, "6%", "5sd"]),
            "since": st.sampled_from([-2, -90, "2024-03-15", "2024-07-10"]),
            "at": st.sampled_from(["2024-03-01", "2024-04-30"]),
            "kinds": st.sampled_from([["level"], ["variance"], ["level", "trend"]]),
            "holidays": st.just(["2024-02-02", "2024-05-05"]),
        },
    ),
)
def test_any_mix_of_questions_gets_an_answer_that_agrees_with_each(seed, form, backwards, asked):
    rng, days = np.random.default_rng(seed), DAYS[:200]
    steps = rng.choice([-12, -4, 0, 4, 12], (5, 2)).cumsum(axis=0).repeat([60, 60, 50, 29, 1], 0)
    noise = rng.standard_normal((200, 2)) * np.where(T[:200, None] < 90, 1, rng.choice([1, 4]))
    x = pd.DataFrame(steps + noise + [100, 60], days, ["a", "b"])[:: -1 if backwards else 1]
    asked = {
        k: v for k, v in asked.items() if "at" not in asked or k not in ("since", "min_change")
    }
    result = fastcpd.detect(x["a"] if form == "series" else x, **asked)
    changes = result.to_frame()
    assert str(result) and (x.index[result.changepoints] == result.labels).all()
    assert {*result.kinds} <= {*asked.get("kinds", result.kinds)}
    assert not changes["label"].isin(pd.to_datetime(asked.get("holidays", []))).any()
    if "at" in asked:
        assert result.labels.tolist() == [pd.Timestamp(asked["at"])]
        changes = changes[changes["pvalue"] < 0.5]
    if since := asked.get("since"):
        earliest = days[since] if isinstance(since, int) else pd.Timestamp(since)
        assert (x.index[result.changepoints - backwards] >= earliest).all()  # Its later side.
    if direction := asked.get("direction"):
        assert ((changes["size"] > 0) == (direction == "up")).all()
    steps = changes[changes["kind"] == "level"]
    least = {"6%": 0.06 * steps["before"], "5sd": 4}.get(size := asked.get("min_change", 0), size)
    assert (steps["size"].abs() >= least).all()


def test_calendars_of_any_kind_leave_out_their_days(rng):
    from holidays.countries import Germany

    class Firm(Germany):
        pass

    x = pd.Series(rng.standard_normal(366), DAYS[:366])

    def left_out(days, x=x):
        return {*x.index[fastcpd.detect(x, holidays=days).fitted().isna()].strftime("%m-%d")}

    assert left_out([Firm(), "02.03.2024"]) == left_out("de") | {"03-02"}
    assert left_out("de-by") > left_out("DE") and "10-03" in left_out("DE")
    assert len(left_out(["2024-02", pd.Period("2024-07-04")])) == 30
    assert "0 samples on holidays" in str(fastcpd.detect(x, holidays=["2019-01-01"]))
    with pytest.raises(ValueError, match="day first or month first"):
        left_out(["02/03/2024"])
    with pytest.warns(UserWarning, match="no holidays for 1954"):
        left_out("DE", x[:300].set_axis(pd.date_range("1954-01-01", periods=300)))


def test_holidays_are_left_out(rng):
    sales, days = questions.lull(rng)
    result = fastcpd.detect(sales * np.where(sales.index >= "2022-11-07", 1.2, 1), holidays=days)
    assert result.labels.tolist() == [pd.Timestamp("2022-11-07")]
    assert "Left out: 63 samples on holidays." in str(result)
    hours = pd.date_range("2024-07-01", periods=240, freq="h", tz="America/New_York")
    load = pd.DataFrame({"a": rng.standard_normal(240) - 9 * (hours.day == 4)}, hours)
    assert len(fastcpd.detect(load).sizes) == 2
    assert not len(fastcpd.detect_many(load, holidays="US")[0].sizes)


@pytest.mark.parametrize(
    ("options", "example"),
    [
        ({"min_change": "a lot"}, "such as '5%'"),
        ({"min_change": -1}, "such as 2.5"),
        ({"direction": "upward"}, "are: up, down"),
        ({"since": "2031-01-01"}, "such as '2024-10-27'"),
        ({"at": "Monday"}, "such as '2024-10-27'"),
        ({"at": "2024-01-01"}, "no sample before it"),
        ({"holidays": "Atlantis"}, "such as 'US'"),
        ({"holidays": ["May 1"]}, "with a year"),
        ({"holidays": [3]}, "2025-12-25"),
        ({"at": "2024-03-01", "kinds": "dynamics"}, "level, trend and variance"),
        ({"at": "2024-03-01", "since": "2024-02-01"}, "cannot go with it"),
        ({"n_changes": 1, "direction": "up"}, "cannot go with it"),
    ],
)
def test_bad_questions_get_a_valid_example(options, example, stairs):
    with pytest.raises(ValueError, match=example):
        fastcpd.detect(pd.Series(stairs, DAYS), **options)


def test_questions_work_in_studies(tmp_path):
    spec = {
        "replications": 20,
        "signals": [{"generator": lambda rng, n: (rng.normal(5 * (T >= 300)), [300]), "n": 600}],
        "detectors": [{"method": "auto", "direction": ["up", "down"], "alpha": 0.001}],
    }
    assert fastcpd.study.run(spec, tmp_path, plots=False)["changes"].tolist() == [1, 0]


@pytest.mark.parametrize("method", ["auto", "distribution"])
def test_text_is_read_as_categories(method, rng):
    shares = np.where(T[:, None] < 300, [0.6, 0.3, 0.1], [0.15, 0.3, 0.55])
    browser = [str(rng.choice(["chrome", "safari", "edge"], p=row)) for row in shares]
    table = {"load": rng.standard_normal(600), "browser": browser}
    typed = pd.DataFrame(table).astype({"browser": "category"})
    for x in (pd.DataFrame(table), typed, pl.DataFrame(table), typed["browser"]):
        result = fastcpd.detect(x, method)
        assert result.channels == (("browser",),) and abs(result.changepoints[0] - 300) < 20
    assert "browser=" in str(result) and len(fastcpd.detect(browser, method).sizes) == 1
    with pytest.raises(TypeError, match="column 'id'"):
        fastcpd.detect(typed.assign(id=[f"user {k}" for k in T]), method)


def test_text_can_be_a_covariate(rng):
    shift = rng.choice(["day", "night", "weekend"], 600, p=[0.5, 0.3, 0.2])
    y = pd.Series(rng.standard_normal(600) + np.where(T < 300, 1, 4) * (shift == "night"), DAYS)
    for covariates in (pd.DataFrame({"shift": shift}, DAYS), shift):
        result = fastcpd.detect(y, "regression", covariates=covariates)
        assert abs(result.changepoints[0] - 300) < 10 and questions.covers(result, 0, 3)
        assert result.to_frame()["measure"][0].endswith("=night")


@pytest.mark.parametrize("life", [2, 10, 40])
def test_a_warm_up_is_one_change_at_its_end(life, rng):
    t = np.arange(1500)
    results = fastcpd.detect_many(50 + rng.standard_normal((20, 1500)) + 40 * np.exp(-t / life))
    right = [len(r.sizes) == 1 and 2.5 * life <= r.changepoints[0] <= 6 * life for r in results]
    assert np.mean(right) >= 0.85


def test_the_copy_numbers(data):
    assert questions.pooled_f1(labelled(data / "labelled/coriell"), min_change="3sd") >= 0.9


def test_the_warm_ups(data):
    assert questions.settled(labelled(data / "labelled/warmups")) >= 0.7


@pytest.mark.parametrize("age", [3, 4, 5])
def test_a_young_change_is_reported_once(age, rng):
    rows = rng.standard_normal((40, 60)) + 12 * (np.arange(60) >= 60 - age)
    found = [result.changepoints.tolist() for result in fastcpd.detect_many(rows, since=-10)]
    assert found == [[60 - age]] * 40


def test_dates_are_read_as_files_write_them(rng):
    x = pd.Series(rng.standard_normal(600), DAYS)
    assert fastcpd.detect(x, at="01.10.2024").labels[0] == pd.Timestamp("2024-10-01")
    with pytest.raises(ValueError, match="day first or month first"):
        fastcpd.detect(x, since="01/10/2024")
    monthly = x[:48].set_axis(pd.period_range("2022-01", periods=48, freq="M"))
    assert str(fastcpd.detect(monthly, at="2023-07-15").labels[0]) == "2023-07"
    assert fastcpd.detect(x[:9], since=-10).n == 9
