"""Files as particular fields write them."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fastcpd import read_series
from tests.cli.test_cli import run
from tests.files.samples import DAYS, MONTHS, SERIES, VALUES, is_the_series, notices, read, rows


def test_the_settings_of_a_grace_file_name_its_columns():
    lines = ["# made by gmx", '@ title "Run"', '@ xaxis label "Time (ns)"', "@TYPE xy"]
    lines += ["@ legend box on", '@ s0 legend "Pressure"', '@ s1 legend "Box-X"']
    text = rows("\n".join(lines), np.arange(48) / 2, -VALUES, VALUES, sep="  ")
    is_the_series(read(text, "Box-X"), np.arange(48) / 2)


def test_years_come_first_where_only_that_is_in_order():
    is_the_series(read(rows("day,height", DAYS.strftime("%y%b%d").str.upper(), VALUES)), DAYS)


def test_a_blank_time_keeps_its_date():
    times = ["" if k % 5 == 0 else "09:30" for k in range(48)]
    series = read(rows("date,time,level", DAYS.date, times, VALUES))
    is_the_series(series, DAYS + pd.to_timedelta([f"{time or '00:00'}:00" for time in times]))


@pytest.mark.parametrize(("cell", "value"), [("<15", 15), ("< 15.5", 15.5), (">40", 40)])
def test_a_value_beyond_a_limit_is_that_limit(cell, value):
    series = read(rows("date,lead", DAYS.date, [cell] * 30 + [*VALUES[30:]]))
    assert (series[:30] == value).all() and "30 values" in notices(series)


def test_each_row_can_be_a_series(tmp_path):
    lines = [["cell", *range(48)], *([name, *VALUES * k] for k, name in enumerate("abcdefg"))]
    (path := tmp_path / "x.csv").write_text("\n".join(",".join(map(str, x)) for x in lines))
    assert "--rows" in run("detect", path, "--each").stderr
    assert "6 of 7 series changed" in run("detect", path, "--each", "--rows").stdout
    np.testing.assert_allclose(read_series(path, "b", rows=True), VALUES)


@pytest.mark.parametrize("orient", ["columns", "split", "records", "index", "table"])
@pytest.mark.parametrize("nested", [["a", "b"], {"host": "a"}])
def test_a_nested_column_of_json_hides_no_other(orient, nested):
    frame = SERIES.to_frame().assign(tags=[nested] * 48)
    frame = frame.reset_index() if orient == "records" else frame
    series = read(frame.to_json(orient=orient, date_format="iso"), "flow")
    is_the_series(series.tz_localize(None))


def test_a_list_of_named_values_gives_a_column_for_each():
    named = ([{"name": "rate", "value": 1}, {"name": "flow", "value": x}] for x in VALUES)
    records = [{"date": str(day), "all": x} for day, x in zip(DAYS.date, named, strict=True)]
    is_the_series(read(json.dumps(records), "flow"))


@pytest.mark.parametrize(
    ("page", "name"), [("cp1253", "Ροή"), ("gbk", "流量"), ("cp1257", "Tėkmė")]
)
def test_a_name_that_is_asked_for_tells_the_code_page(page, name):
    is_the_series(read(rows(f"date,{name},x", DAYS.date, VALUES, -VALUES).encode(page), name))


@pytest.mark.parametrize("zone", ["Europe/Lisbon", "Australia/Adelaide", "America/Halifax"])
def test_offsets_that_change_keep_the_local_days(zone):
    days = pd.date_range("2023-03-01", periods=48, tz=zone)
    series = read(SERIES.set_axis(days).to_csv())
    is_the_series(series, days)
    assert series.index.tz_localize(None).equals(days.tz_localize(None))


def test_a_netcdf_variable_runs_along_its_own_time(tmp_path):
    variables = {"a": ("day", -VALUES), "b": ("month", VALUES)}
    variables["wide"] = ("month", "site"), VALUES[:, None] + np.arange(70)
    xr.Dataset(variables, {"day": DAYS.values, "month": MONTHS}).to_netcdf(tmp_path / "x.nc")
    is_the_series(read_series(tmp_path / "x.nc", "b"), MONTHS)
    xr.Dataset({"wide": variables["wide"]}, {"month": MONTHS}).to_netcdf(tmp_path / "y.nc")
    is_the_series(read_series(tmp_path / "y.nc", 0), MONTHS)


def test_fill_values_are_missing_in_a_variable_too_long_to_load(tmp_path):
    values = np.ones(2**23 + 9, np.int16)
    values[40] = -32767
    xr.Dataset({"a": ("sample", values)}).to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    assert read_series(tmp_path / "x.nc").iloc[39:42].isna().tolist() == [False, True, False]


def test_a_grace_set_with_errors_takes_two_columns():
    lines = '@TYPE xydy\n@ s0 legend "a"\n@ s1 legend "b"'
    text = rows(lines, range(48), -VALUES, [0.5] * 48, VALUES, [0.1] * 48, sep=" ")
    is_the_series(read(text, "b"), range(48))


def test_a_blank_time_amid_a_day_keeps_its_place():
    times = ["06:00", "12:00", "", "18:00"] * 12
    np.testing.assert_allclose(
        read(rows("date,time,x", DAYS.date[:12].repeat(4), times, VALUES)), VALUES
    )


def test_the_number_of_a_row_is_not_its_first_sample():
    lines = [["id", *(f"{5 * k}ms" for k in range(48))], [1000, *VALUES], [1001, *-VALUES]]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    np.testing.assert_allclose(read(text, "1000", rows=True), VALUES)
