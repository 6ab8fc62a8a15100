"""Many series at once, from Python and from the command line."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcpd
from fastcpd._cli._many import Ranking
from tests.cli.test_cli import run

SHIFTS = {"quiet": 0, "faint": 1.5, "loud": 6}


@pytest.fixture
def wide(rng):
    columns = {
        name: rng.standard_normal(200) + size * (np.arange(200) >= 120)
        for name, size in SHIFTS.items()
    }
    return pd.DataFrame(columns, pd.date_range("2021-01-01", periods=200, name="date"))


@pytest.fixture
def stacked(wide):
    return wide.reset_index().melt("date", var_name="site").sample(frac=1, random_state=0)


def test_a_dict_or_groups_keep_their_names(wide, stacked):
    expected = {name: fastcpd.detect(own).changepoints.tolist() for name, own in wide.items()}
    for rows in (
        {name: own.to_numpy() for name, own in wide.items()},
        stacked.groupby("site"),
        stacked.set_index("date").sort_index().groupby(["site"])["value"],
        pl.from_pandas(stacked).group_by("site"),
    ):
        results = fastcpd.detect_many(rows)
        assert {name: own.changepoints.tolist() for name, own in results.items()} == expected
        assert results["loud"].name == "loud"
    assert results["loud"].labels[0] == wide.index[120]
    assert type(fastcpd.detect_many(wide)) is list and fastcpd.detect_many({}) == {}


@pytest.mark.parametrize("bad", [[1.0, 2.0], [np.nan] * 20])
def test_an_error_names_the_series(bad):
    with pytest.raises(ValueError, match="series 'b'"):
        fastcpd.detect_many({"a": [0.0] * 20, "b": bad})


def test_each_and_by_give_one_ranked_table(wide, stacked):
    each = run("detect", "-", "--each", stdin=wide.to_csv())
    by = run("detect", "-", "--by", "site", stdin=stacked.to_csv(index=False))
    lines = each.stdout.splitlines()
    assert (each.exit_code, by.exit_code) == (0, 0) and lines[2:] == by.stdout.splitlines()[2:]
    assert lines[0].startswith("2 of 3 series") and "2021-01-01 to 2021-07-19" in lines[1]
    assert [own.split()[0] for own in lines[3:6]] == ["loud", "faint", "quiet"]
    faint = json.loads(run("detect", "-", "--each", "--json", stdin=wide.to_csv()).stdout)[1]
    assert faint["series"] == "faint" and faint["adjusted_pvalues"] == [3 * faint["pvalues"][0]]


def test_a_series_that_cannot_be_tested_does_not_stop_the_others(stacked):
    result = run(
        "detect", "-", "--by", "site", stdin=stacked.to_csv(index=False) + "2021-01-01,new,1"
    )
    assert result.exit_code == 0 and "'new' was not tested" in result.stderr
    assert "2 of 3" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--column", "loud"], 1),
        (["--column", "quiet"], 0),
        (["--column", "loud", "--method", "pelt"], 1),
        (["--each"], 1),
        (["--column", "other"], 2),
        (["--column", "quiet", "--n-changes", 1], 2),
    ],
)
def test_fail_on_change(wide, arguments, status):
    assert (
        run("detect", "-", "--fail-on-change", *arguments, stdin=wide.to_csv()).exit_code == status
    )


def test_only_evidence_that_survives_the_adjustment_fails_a_job(wide, rng):
    faint = fastcpd.detect(wide["faint"])
    faint.settings["alpha"] = 2 * faint.pvalues[0]
    assert Ranking({"a": faint}, {}).has_changed(faint)
    assert not Ranking(dict.fromkeys("abc", faint), {}).has_changed(faint)
    walk = fastcpd.detect(rng.standard_normal(500).cumsum(), alpha=1e-4)
    assert len(walk.changepoints) and not Ranking({"a": walk}, {}).has_changed(walk)


def test_a_bad_cell_or_row_spoils_its_own_series_only(wide, stacked):
    spoilt = wide.drop(columns="faint").astype(object)
    spoilt.iloc[:130, 1] = "timeout"
    result = run("detect", "-", "--each", "--fail-on-change", stdin=spoilt.to_csv())
    assert result.exit_code == 2 and "0 of 1" in result.stdout and "'timeout'" in result.stderr
    twice = pd.concat([stacked, stacked[stacked["site"] == "quiet"][:1]]).to_csv(index=False)
    result = run("detect", "-", "--by", "site", stdin=twice)
    assert "2 of 2" in result.stdout and "'quiet' was not tested" in result.stderr


def test_groups_are_put_in_the_order_of_their_dates(stacked):
    for table in (stacked.set_index("date"), stacked.astype({"date": str})):
        assert fastcpd.detect_many(table.groupby("site"))["loud"].changepoints.tolist() == [120]
