"""Batches that hold bad series, their table, and the containers that they come in."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import fastcpd

DAYS = pd.date_range("2025-03-01", periods=120, name="date")


@pytest.fixture
def rows(rng):
    return rng.normal(20 + np.outer([6, 0, -9], np.arange(120) >= 70))


@pytest.mark.parametrize("form", [np.array, list, lambda rows: pd.DataFrame(rows.T, DAYS)])
@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_a_series_that_cannot_be_tested_is_skipped_on_request(form, missing, rows):
    rows[1] = np.nan
    with pytest.raises(ValueError, match=r"series 1.*errors='skip'"):
        fastcpd.detect_many(form(rows), missing=missing)
    with pytest.warns(UserWarning, match=r"1 of 3 series(.|\n)*series 1"):
        first, bad, last = fastcpd.detect_many(form(rows), missing=missing, errors="skip")
    assert bad is None and first.changepoints.tolist() == last.changepoints.tolist() == [70]


def test_skipping_hides_no_bad_option(rows):
    with pytest.raises(ValueError, match="unknown noise"):
        fastcpd.detect_many(rows, noise="pink", errors="skip")
    with pytest.raises(ValueError, match="raise, skip"):
        fastcpd.detect_many(rows, errors="ignore")


def test_one_table_holds_the_changes_of_many_series(rows):
    with pytest.warns(UserWarning, match="series 'new'"):
        results = fastcpd.detect_many(
            {"new": [1, 2], "none": None, **dict(zip("abc", rows, strict=True))}, errors="skip"
        )
    changes = fastcpd.to_frame(results)
    assert changes[["series", "changepoint"]].values.tolist() == [["a", 70], ["c", 70]]
    np.testing.assert_allclose(changes["adjusted_pvalue"], 3 * changes["pvalue"])
    assert ((changes["size_lower"] < [6, -9]) & (changes["size_upper"] > [6, -9])).all()
    assert fastcpd.to_frame(fastcpd.detect_many(rows))["series"].tolist() == [0, 2]
    assert fastcpd.to_frame([results["b"]]).columns.tolist() == changes.columns.tolist()


@pytest.mark.parametrize("levels", [["shop", "date"], ["date", "shop"]])
@pytest.mark.parametrize("dates", [DAYS, DAYS.date, DAYS.to_period("D"), DAYS.strftime("%Y-%m-%d")])
def test_groups_are_put_in_the_order_of_the_dates_in_their_index(levels, dates, rows):
    table = pd.DataFrame(
        {"shop": np.repeat([*"abc"], 120), "date": [*dates] * 3, "x": rows.ravel()}
    )
    shuffled = table.sample(frac=1, random_state=2).set_index(levels)
    for groups in (shuffled.groupby("shop"), shuffled["x"].groupby(level="shop")):
        assert str(fastcpd.detect_many(groups)["c"].labels[0]).startswith("2025-05-10")


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("s"), pa.timestamp("ms", "UTC")])
def test_arrow_dates_are_dates(kind, rows):
    index = pd.Index(pd.arrays.ArrowExtensionArray(pa.array(DAYS).cast(kind)))
    table = pd.DataFrame(rows.T, index).astype("float64[pyarrow]")
    asked = {"since": "2025-04-01", "holidays": "US"}
    for result in (fastcpd.detect(table, **asked), fastcpd.detect_many(table, **asked)[0]):
        assert "2025-05-10" in str(result)


def test_arrow_arrays_and_tables_are_numbers(rows):
    with_null = pa.chunked_array([rows[0, :50], [None], rows[0, 51:]], pa.float64())
    assert fastcpd.detect(with_null, missing="drop").changepoints.tolist() == [70]
    table = pa.table(dict(zip("abc", rows, strict=True)))
    assert fastcpd.detect(table).channels == (("a", "c"),)
    assert [result.name for result in fastcpd.detect_many(table)] == [*"abc"]


def test_a_stack_of_images_is_refused_with_advice_that_works(rng):
    cube = rng.normal(5 * (np.arange(120) >= 70)[:, None, None], size=(120, 3, 2))
    with pytest.raises(ValueError, match=r"x.reshape\(len\(x\), -1\).T"):
        fastcpd.detect(cube)
    with pytest.raises(ValueError, match="'date', is time"):
        fastcpd.detect_many(xr.DataArray(cube, {"date": DAYS}, ("date", "y", "x")))
    assert all(70 in cell.changepoints for cell in fastcpd.detect_many(cube.reshape(120, -1).T))
