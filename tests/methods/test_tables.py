"""A table says what its channels would say alone, and each channel keeps its own holes."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import fastcpd
from fastcpd._cli import app
from fastcpd._methods.auto import table

T = np.arange(600)


@pytest.fixture
def sensors(rng):
    values = rng.standard_normal((600, 12))
    values[300:, 0] += 2
    values[rng.random(values.shape) < 0.3] = np.nan
    return pd.DataFrame(values).add_prefix("s")


@pytest.mark.parametrize("method", ["auto", "distribution"])
def test_each_channel_keeps_its_own_holes(method, sensors):
    result = fastcpd.detect(sensors, method, missing="drop")
    assert abs(result.changepoints - 300).max() <= 6 and result.channels == (("s0",),)
    holes, complete = sensors.isna().sum().sum(), len(sensors.dropna())
    assert f"Left out: {holes:,} missing values" in repr(result)
    assert f"the {complete} samples that none misses" in repr(result)
    means = sensors.groupby(result.segment_labels()).mean()
    np.testing.assert_allclose(result.segments["mean[s0]"], means["s0"])
    assert result.fitted().isna().equals(sensors.isna()) and result.plot().axes


def test_a_method_that_needs_whole_samples_says_how_many_it_left_out(sensors):
    left = len(sensors.iloc[:, :2].dropna())
    text = repr(fastcpd.detect(sensors.iloc[:, :2], "pelt", missing="drop"))
    assert f"Left out: {600 - left} samples that some channel misses, which leaves {left}" in text
    assert "Left out: 2 samples with no value" in repr(
        fastcpd.detect([*T, None, None], missing="drop")
    )


def test_channels_that_never_overlap(rng):
    x = rng.standard_normal((600, 2)) + 5 * (T[:, None] >= [150, 450])
    x[300:, 0] = x[:300, 1] = np.nan
    result = fastcpd.detect(x, missing="drop")
    assert result.changepoints.tolist() == [150, 450] and result.channels == ((0,), (1,))


def test_a_transform_takes_each_channels_own_last_value(sensors, tmp_path):
    walks = sensors.iloc[:, :6].cumsum()
    result = fastcpd.detect(walks, missing="drop", transform="diff")
    assert abs(result.changepoints - 300).max() <= 6 and result.channels == (("s0",),)
    walks.to_csv(tmp_path / "x.csv", index_label="t")
    columns = [word for name in walks for word in ("--column", name)]
    done = CliRunner().invoke(
        app, ["detect", str(tmp_path / "x.csv"), "--transform", "diff", *columns]
    )
    assert f"at {result.changepoints[0] - 1} " in done.stdout


def test_a_table_has_transients_and_descriptive_breaks(rng):
    x = rng.standard_normal((600, 3))
    x[77, 2] = 40
    x[:, 1] = 0.3 * x[:, 1].cumsum() + 8 * np.sin(T / 130)
    result = fastcpd.detect(x)
    assert result.transients.tolist() == [77] and np.isnan(result.pvalues).all()
    assert {*result.channels} == {(1,)} and "no p-value" in repr(result)
    alone = fastcpd.detect(x[:, 1], alpha=0.05 / 3)
    assert result.changepoints.tolist() == alone.changepoints.tolist()


def test_a_related_column_that_did_not_move_does_not_hide_a_step(rng):
    t, found = T[:192], 0
    for _ in range(20):
        shared = rng.normal(0, 0.015, 192).cumsum() + rng.normal(0, 0.05, 192)
        season = 0.12 * np.sin(2 * np.pi * t / 12)
        logs = np.column_stack([season - 0.0015 * t - 0.33 * (t >= 169), 1.5 * season])
        counts = 600 * np.exp(rng.normal(logs + shared[:, None], [0.04, 0.06]))
        found += (abs(fastcpd.detect(counts.round()).changepoints - 169) <= 2).any()
    assert found >= 17


def test_the_screen_of_a_wide_table_changes_no_answer(rng, monkeypatch):
    x = rng.standard_normal((600, 30))
    x[:, 1] += 3 * (T >= 100)
    x[:, 2] += 0.05 * np.maximum(T - 300, 0)
    x[:, 3] *= 1 + 3 * (T >= 450)
    x[:, 4] += 3 * np.sin(np.pi * T / 2)
    x[50, 5] = 30
    screened = fastcpd.detect(x, alpha=0.01)
    monkeypatch.setattr(table, "_SCREENED_FROM", np.inf)
    whole = fastcpd.detect(x, alpha=0.01)
    for result in (screened, whole):
        assert result.kinds == ("level", "trend", "variance") and 50 in result.transients
        assert result.channels == ((1,), (2,), (3,)) and result.details["periods"] == [4]
    np.testing.assert_allclose(screened.changepoints, whole.changepoints, atol=2)
