import numpy as np
import pandas as pd
import pytest

from tests.files.samples import DAYS, HOURS, VALUES, is_the_series, notices, read, rows

SECONDS = (60 * VALUES).round().astype(int)


@pytest.mark.parametrize(
    "unit", [" °C", "°F", " ms", "kWh", " requests/s", " m³/s", " µg/m3", " K"]
)
@pytest.mark.parametrize("sep", [",", ";", "\t"])
def test_a_unit_is_kept_beside_the_numbers(unit, sep):
    cells = [f"{own}{unit}".replace(".", "," if sep == ";" else ".") for own in VALUES]
    series = read(rows("date,v", DAYS.date, cells, sep=sep))
    is_the_series(series)
    assert series.attrs["unit"] == unit.strip()


@pytest.mark.parametrize(
    ("cells", "expected", "unit"),
    [
        (["809 ms", "1.16 s", "2 min", "0"], [809, 1160, 120_000, 0], "ms"),
        (["900 B", "1.5 KiB", "2 kB", "1 MB"], [900, 1536, 2000, 1e6], "B"),
        (["950 req/s", "1.2K req/s", "1 req/s", "2 req/s"], [950, 1200, 1, 2], "req/s"),
        (["800 kW", "1.2 MW", "3 GW", "-5 kW"], [800, 1200, 3e6, -5], "kW"),
        (["45s", "1m30s", "2h 5m", "5m"], [45, 90, 7500, 300], "s"),
        (["PT45S", "PT1M30S", "P1DT1H", "PT0.5S"], [45, 90, 90_000, 0.5], "s"),
        (["59:30", "1:00:10", "26:00:00", "1 days 00:00:05"], [3570, 3610, 93_600, 86_405], "s"),
    ],
)
@pytest.mark.parametrize("header", ["", "v\n"])
def test_mixed_units_become_one(cells, expected, unit, header):
    series = read(header + "\n".join(cells * 3))
    assert series.tolist() == expected * 3 and series.attrs["unit"] == unit


def test_units_that_cannot_be_converted_are_named():
    with pytest.raises(ValueError, match=r"line 14.*mixes units.*'°C', '°F'"):
        read("v\n" + "20.5 °C\n" * 12 + "70 °F\n")


@pytest.mark.parametrize("name", ["runtime", "took", "time"])
def test_durations_are_seconds(name):
    cells = [f"00:{own // 60}:{own % 60:02}" for own in SECONDS]
    series = read(rows(f"date,{name}", DAYS.date, cells))
    assert series.tolist() == SECONDS.tolist() and list(series.index) == list(DAYS)


@pytest.mark.parametrize("cell", ["{} requests/s".format, lambda own: f"00:{int(own)}:07"])
def test_a_column_with_units_is_never_passed_over(cell):
    content = rows("date,work,errors", DAYS.date, map(cell, VALUES), np.arange(48) % 5)
    with pytest.raises(ValueError, match="several value columns: 'work', 'errors'"):
        read(content)
    assert list(read(content, "errors").index) == list(DAYS)


def test_a_clock_beside_repeated_dates_is_the_time_of_day():
    is_the_series(read(rows("date,at,v", HOURS.date, HOURS.time, VALUES)), HOURS)


@pytest.mark.parametrize("cell", ["{0} of {0}".format, lambda own: own % 2 == 0])
def test_what_looks_like_data_is_named_when_left_out(cell):
    series = read(rows("date,other,v", DAYS.date, map(cell, range(48)), VALUES))
    assert "passed over 'other'" in notices(series)


def test_names_and_titles_with_units_are_no_values():
    names = ",".join(f"{own} Mo" for own in range(1, 10))
    content = "10 years\n" + rows(f"Date,{names}", DAYS.date, *[VALUES] * 9) + "48 rows\n"
    is_the_series(read(content, "3 Mo"))


def test_typed_durations(tmp_path):
    table = pd.DataFrame({"date": DAYS, "runtime": pd.to_timedelta(SECONDS, unit="s")})
    assert read(table.to_parquet()).tolist() == read(table.to_csv()).tolist() == SECONDS.tolist()


@pytest.mark.parametrize(("header", "sep"), [("date,v,unit", ","), ("", " ")])
def test_units_in_a_column_of_their_own(header, sep):
    series = read(rows(header, DAYS.date, ["950", "1.2"] * 24, ["ms", "s"] * 24, sep=sep))
    assert series.tolist() == [950, 1200] * 24


@pytest.mark.parametrize("name", ["at", "Time of reading"])
def test_the_time_of_a_daily_reading_is_no_value(name):
    series = read(
        rows(f"date,{name},v", DAYS.date, [f"07:{own + 10}" for own in range(48)], VALUES)
    )
    assert series.name == "v" and series.index[0].hour == 7 and name in notices(series)
