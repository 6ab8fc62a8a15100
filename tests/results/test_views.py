"""Results in the user's terms: dates, fits, HTML and plots."""

import json
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fastcpd
from fastcpd._methods.registry import METHODS

DAYS = pd.date_range("2022-01-03", periods=364)
TIMES = np.arange(364)
TRUTH = 50 + 0.03 * TIMES + 8 * (TIMES >= 200) + np.resize([3, 2, 2, 1, 0, -4, -4], 364)


@pytest.fixture
def sales(rng):
    series = pd.Series(TRUTH + rng.standard_normal(364), DAYS, name="sales")
    series.attrs["unit"] = "kg"
    return series


def legend(owner):
    return [own.get_text() for own in owner.get_texts()]


def test_intervals_and_segments_are_dated(sales):
    result = fastcpd.detect(sales)
    assert result.changepoints.tolist() == [200]
    assert result.dated_intervals.iloc[0].tolist() == list(DAYS[result.intervals[0].astype(int)])
    assert result.dated_segments["last"].tolist() == [DAYS[199], DAYS[-1]]
    answer = json.loads(json.dumps(result.to_dict()))
    assert answer["dated_segments"][1] == ["2022-07-22", "2023-01-01"] and answer["unit"] == "kg"
    assert "sales (kg), from 2022-01-03 to 2023-01-01" in str(result)
    assert " to ".join(answer["dated_intervals"][0]) in str(result)
    assert fastcpd.detect(sales, "tree", n_changes=1).dated_intervals.isna().all(axis=None)


def test_the_released_tables_keep_their_columns(sales):
    result = fastcpd.detect(sales)
    assert " ".join(result.to_frame()) == (
        "changepoint label kind pvalue lower upper measure before after"
        " size size_lower size_upper end"
    )
    assert " ".join(result.segments) == "start stop mean std autocorrelation slope"


@pytest.mark.parametrize("form", [lambda x: x, lambda x: np.exp(x / 5)], ids=["sum", "product"])
def test_the_fit_holds_the_step_the_trend_and_the_season(sales, form):
    sales.iloc[[5, 90]] = np.nan
    sales.iloc[50] += 20
    fitted = fastcpd.detect(form(sales), missing="drop").fitted()
    assert fitted.index.equals(DAYS) and np.flatnonzero(fitted.isna()).tolist() == [5, 90]
    assert ((form(TRUTH - 0.9) < fitted) & (fitted < form(TRUTH + 0.9))).sum() == 362


def test_each_channel_is_fitted_around_its_own_changes(rng):
    table = pd.DataFrame(rng.standard_normal((364, 3)), DAYS, [*"abc"])
    table["b"] += 4 * (TIMES >= 100)
    fitted = fastcpd.detect(table, alpha=0.01).fitted()
    assert fitted.round(9).nunique().to_dict() == {"a": 1, "b": 2, "c": 1}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_a_fit_and_a_segment_for_each_sample(method, rng):
    x = rng.standard_normal(600) + 6 * (np.arange(600) >= 250)
    result = fastcpd.detect(x, method)
    labels, fitted = result.segment_labels(), result.fitted()
    assert (np.flatnonzero(np.diff(labels)) + 1).tolist() == result.changepoints.tolist()
    for segment in range(labels[-1] + 1):
        assert abs((x - fitted)[labels == segment].mean()) < 0.2


def test_text_from_the_user_stays_text_in_html(sales):
    name, tags, texts = "<script>alert(1)</script> & $x$ <img src=x onerror=1>", set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    labelled = sales.rename(name).set_axis([f"<b>{own}" for own in TIMES])
    for x in (labelled, pd.concat([labelled, sales.set_axis(labelled.index)], axis=1)):
        parser.feed(fastcpd.detect(x)._repr_html_())
    assert "table" in tags and not tags & {"script", "img", "b"}
    assert name in "".join(texts) and "<b>200" in texts


def test_the_plot_explains_each_line_and_band(sales):
    figure = fastcpd.detect(sales).plot()
    assert legend(figure.legends[0]) == [
        "range of the season", "fitted level and trend", "level change", "95% interval of its date",
    ]  # fmt: skip
    assert figure.axes[0].get_ylabel() == "sales (kg)"


def test_plots_go_on_given_axes(sales):
    figure, panels = plt.subplots(4)
    profile = fastcpd.ordinal.entropy_profile(sales, 3, window=50)
    assert fastcpd.detect(sales, "charn").plot(ax=panels[0]) is figure
    assert fastcpd.detect(pd.DataFrame({"a": sales, "b": -sales})).plot(ax=panels[1:3]) is figure
    assert profile.plot(ax=panels[3]) is figure
    assert (
        len(plt.get_fignums()) == 1 and len(figure.axes) == 4 and all(own.lines for own in panels)
    )
    assert "Normalised" in panels[3].get_title()
    assert "Normalised" in profile.plot().get_supxlabel()
    with pytest.raises(TypeError, match="ax must be"):
        profile.plot(ax=figure)


def test_a_plot_lies_on_what_pandas_drew(sales):
    axes = sales.set_axis(pd.date_range("2024", periods=364, freq="h")).plot(title="Mine")
    fastcpd.detect(sales.set_axis(pd.date_range("2024", periods=364, freq="h"))).plot(ax=axes)
    theirs, ours = (own.get_xydata() for own in axes.lines[:2])
    np.testing.assert_array_equal(theirs, ours)
    assert (axes.get_title(), axes.get_title("left")) == ("Mine", "")


def test_spikes_do_not_flatten_the_axes_and_have_dates(rng):
    series = pd.Series(rng.standard_normal(300), pd.date_range("2024-01-01", periods=300))
    series.iloc[150:] += 4
    series.iloc[31] = 1e6
    result = fastcpd.detect(series)
    axes = result.plot().axes[0]
    assert (
        5 < axes.get_ylim()[1] < 15
        and "off the scale, to 1e+06" in axes.get_legend_handles_labels()[1]
    )
    assert "not counted as changes): 1, at 2024-02-01" in str(result)


def test_a_season_is_drawn_behind_the_data_and_the_fit_is_what_is_printed(rng):
    t = np.arange(700)
    result = fastcpd.detect(rng.standard_normal(700) + 9 * (t % 7 < 5) + 4 * (t >= 400))
    axes = result.plot().axes[0]
    drawn = {own.get_label(): own for own in axes.get_children()}
    assert drawn["range of the season"].get_zorder() < axes.lines[0].get_zorder()
    fit = drawn["fitted level and trend"].get_ydata()
    assert fit[400] - fit[399] == pytest.approx(result.sizes[0], abs=0.15)
