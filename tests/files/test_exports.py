"""Layouts that instruments, statistical offices and benchmark tools write."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from fastcpd._cli import app
from tests.files.samples import DAYS, MONTHS, VALUES, is_the_series, notices, read, rows

YEARS, NUMBERS = MONTHS.year, MONTHS.month


def test_too_few_words_over_spaced_fields_are_no_names():
    body = rows("", YEARS, NUMBERS, (YEARS + NUMBERS / 12).round(3), VALUES, VALUES - 1, sep="  ")
    text = "# Gas\n#   decimal  monthly\n#  date  average  less season" + body
    with pytest.raises(ValueError, match="4 words stand over 5 fields"):
        read(text, "average", time=False)
    is_the_series(read(text, 3), MONTHS)


@pytest.mark.parametrize(
    ("header", "sep", "column"),
    [("Station\nyyyy mm tmax rain\ndegC mm", " ", "tmax"), ("", ";", 2), ("Y,M,c,d", ",", "c")],
)
def test_columns_that_count_years_and_months_are_the_date(header, sep, column):
    is_the_series(read(rows(header, YEARS, NUMBERS, VALUES, VALUES * 2, sep=sep), column), MONTHS)


def test_years_beside_small_counts_are_no_months():
    text = rows("year,mm,flow", range(1970, 2018), NUMBERS, VALUES)
    is_the_series(read(text, "flow"), range(1970, 2018))


@pytest.mark.parametrize("mark", ".,")
def test_settings_end_where_the_file_says(mark):
    settings = ["Rig\t", *(f"Gain{j}\t1.5\t2.5" for j in range(60)), "***End_of_Header***\t"] * 2
    lines = [*settings, "X_Value\tForce\tVolts\tComment", *(f"\t{v:.4f}\t1.0" for v in VALUES)]
    text = "\r\n".join(lines).replace(".", mark)
    for options in ({}, {"header": len(settings) + 1}):
        is_the_series(read(text, "Force", **options), range(48))


def test_a_second_table_is_reached_by_its_own_column():
    text = rows("day,Users", range(48), VALUES) + "\n# Next\n" + rows("day,Views", DAYS, VALUES * 3)
    is_the_series(read(text, "users"), range(48))
    is_the_series(read(text, "Views") / 3)


def test_a_grid_of_years_by_months_is_one_series():
    grid = VALUES.reshape(4, 12).astype(object)
    grid[-1, -2:] = "***"
    header = ",".join(["Year", *MONTHS[:12].strftime("%b"), "J-D"])
    text = rows(header, range(2018, 2022), *grid.T, [1.0] * 4)
    series = read(text)
    assert series.isna().tolist() == [False] * 46 + [True] * 2 and "'J-D'" in notices(series)
    is_the_series(series.fillna(pd.Series(VALUES, MONTHS)), MONTHS)
    assert read(text, "Feb").tolist() == VALUES[1::12].tolist()


def test_a_row_of_a_wide_table_goes_by_any_of_its_labels_and_may_have_flags():
    cells = [":", ": c", f"{VALUES[2]} b", f"{VALUES[3]} ep", *map(str, VALUES[4:])]
    lines = [
        ["land", "code", *MONTHS.strftime("%Y-%m")],
        ["North", "N", *cells],
        ["S", "T", *cells],
    ]
    series = read("\n".join("\t".join(line) for line in lines), "north")
    assert series.iloc[:2].isna().all() and series.iloc[2:].tolist() == VALUES[2:].tolist()
    assert "'b', 'ep'" in notices(series)


@pytest.mark.parametrize("way", [1, -1])
def test_events_that_share_a_date_keep_their_order(way):
    dates, shops = DAYS[:24].repeat(2), np.resize([*"ABC"], 48)
    series = read(rows("date,shop,paid", dates[::way], shops, VALUES[::way]))
    is_the_series(series, dates)
    assert "repeat" in notices(series)


@pytest.mark.parametrize("sites", [[*"ab"], [1, 2]])
def test_series_that_share_their_dates_are_not_mixed(sites):
    with pytest.raises(ValueError, match="where="):
        read(rows("date,site,flow", DAYS[:24].repeat(2), np.resize(sites, 48), VALUES), "flow")


def test_an_oscilloscope_gives_its_seconds():
    seconds = np.arange(48) / 1000
    names, settings = ["Length", "Gain"] + [""] * 46, ["48", "2.5"] + [""] * 46
    beside = read(rows("", names, settings, [""] * 48, seconds, VALUES), 4)
    above = read(rows("CH1,CH2,Start,Increment\nVolt,Volt,0.0,1.0e-03", VALUES, VALUES), "CH1")
    for series in (beside, above):
        np.testing.assert_allclose([series.index, series], [seconds, VALUES])


def test_repetitions_of_google_benchmark_are_a_series_each(tmp_path):
    runs = [
        {"name": name, "run_type": "iteration", "real_time": value, "time_unit": unit}
        for name, unit in (("sort", "ms"), ("hash", "ns"))
        for value in VALUES.tolist()
    ]
    mean = runs[0] | {"name": "sort_mean", "run_type": "aggregate"}
    (path := tmp_path / "run.json").write_text(
        json.dumps({"context": {}, "benchmarks": [*runs, mean]})
    )
    answer = CliRunner().invoke(app, ["detect", str(path), "--column", "real_time", "--json"])
    assert answer.stdout.count('"changepoints": [24]') == 2 and "sort_mean" not in answer.stdout
    assert '"unit": "ms"' in answer.stdout and '"unit": "ns"' in answer.stdout


def test_one_run_of_pytest_benchmark_is_no_series():
    timings = [{"name": f"test_{j}", "stats": {"median": j}} for j in range(20)]
    with pytest.raises(ValueError, match="one run.*folder"):  # noqa: RUF043
        read(json.dumps({"machine_info": {}, "benchmarks": timings}))


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("x", ["512B", "4.0K", "1.5M", "2G"], [512, 4096, 1.5 * 2**20, 2**31]),
        ("size", ["512B", "96B", "7B"], [512, 96, 7]),
        ("members", ["3B", "4B", "5B"], [3e9, 4e9, 5e9]),
        ("size", ["512.0B", "40M"], [512, 40 * 2**20]),
        ("x", ["900000000", "1.2 bn"], [9e8, 1.2e9]),
        ("x", ["500K", "20M", "1B"], [5e5, 2e7, 1e9]),
        ("x", ["950M", "1.2B", "2B"], [9.5e8, 1.2e9, 2e9]),
    ],
)
def test_b_is_bytes_or_billions_by_its_company(name, cells, values):
    assert read(rows(f"date,{name}", DAYS[: len(cells)], cells)).tolist() == values


def test_a_month_that_two_languages_name_alike():
    def dates(form):
        return read(
            rows("datum;x", [form.format(day) for day in range(1, 29)], VALUES[:28], sep=";")
        )

    assert dates("{}. listopada 2021.").index[0] == pd.Timestamp("2021-10-01")
    assert dates("{} listopada 2021 r.").index[0] == pd.Timestamp("2021-11-01")
    with pytest.raises(ValueError, match="another month in each"):
        dates("{} listopada 2021")


def test_the_warnings_of_prometheus_are_passed_on():
    points = [[1.7e9 + 60 * j, str(value)] for j, value in enumerate(VALUES)]
    data = {"resultType": "matrix", "result": [{"metric": {}, "values": points}]}
    series = read(json.dumps({"status": "success", "data": data, "warnings": ["store 2 is down"]}))
    assert "store 2 is down" in notices(series) and len(series) == 48


def test_a_remark_or_a_marker_among_the_rows_loses_none():
    lines = rows("date,flow", DAYS.date, VALUES).splitlines()
    with pytest.raises(ValueError, match="line 27"):
        read("\n".join([*lines[:25], "", "sensor replaced", *lines[25:]]), "flow")
    for at in (1, 25):
        is_the_series(read("\n".join([*lines[:at], "# start of data", *lines[at:]]), "flow"))


@pytest.mark.parametrize("cells", [["950", "1.2 sec"], ["0.001", "900 u"], ["7", "9 dr", "8 cr"]])
def test_units_are_not_taken_for_flags(cells):
    with pytest.raises(ValueError, match="line"):
        read(rows("date,x", DAYS[: len(cells)], cells))


def test_columns_with_other_names_are_no_calendar():
    is_the_series(read(rows("rpm,gear,x", YEARS, NUMBERS, VALUES), "x"), range(48))
    with pytest.raises(ValueError, match="repeat"):
        read(rows("year,week,x", YEARS, NUMBERS, VALUES), "x")


def test_a_stated_interval_has_its_unit():
    def index(unit):
        return read(f"Sample Interval,10,{unit}\n\n" + rows("a,b", VALUES, VALUES), "a").index

    assert index("ms")[1] == 0.01 and index("mm").name != "seconds"
