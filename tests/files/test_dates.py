import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from tests.files.samples import DAYS, HOURS, MONTHS, VALUES, is_the_series, notices, read, rows

UTC = HOURS.tz_localize("UTC")


@pytest.mark.parametrize("name", ["time", "Timestamp", "created_at", "unixtime"])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_epoch_stamps(unit, name):
    is_the_series(read(rows(f"{name},v", UTC.as_unit(unit).asi8, VALUES)), UTC)


def test_stamps_lose_no_digit():
    stamps = UTC.as_unit("ns").asi8 + 1
    assert read(rows("time,v", stamps, VALUES)).index.asi8.tolist() == stamps.tolist()
    later = UTC + pd.Timedelta(250, "ms")
    is_the_series(read(rows("time,v", UTC.as_unit("s").asi8 + 0.25, VALUES)), later)


@pytest.mark.parametrize(
    ("name", "first", "step"), [("sample", 1.7e9, 1), ("time_ns", 0, 2e7), ("time_ms", 1.7e9, 50)]
)
def test_counters_and_stopwatches_are_no_stamps(name, first, step):
    ticks = (first + step * np.arange(48)).astype(int)
    is_the_series(read(rows(f"{name},v", ticks, VALUES)), ticks)


@pytest.mark.parametrize("form", ["%Y%m%d%H", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%S", "%a %b %d %H:%M %Y"])
def test_other_spellings_of_a_time(form):
    is_the_series(read(rows("time,v", HOURS.strftime(form), VALUES)), HOURS)


@pytest.mark.parametrize("language", ["de", "fr", "es", "it", "pt", "nl", "pl", "cs", "sv", "ru"])
@pytest.mark.parametrize("form", ["LLLL y", "MMM y", "MMM yy", "long", "full", "d-MMM-y"])
def test_month_names_newest_first(language, form):
    texts = [format_date(own, form, language) for own in MONTHS]
    is_the_series(read(rows("x,v", texts[::-1], VALUES[::-1], sep=";")), MONTHS)


def test_the_language_is_that_of_the_whole_column():
    for language in ("hr", "pl"):  # Their "listopad" and "lipanj" or "lipiec" are other months.
        texts = [format_date(own, "LLL y", language) for own in MONTHS]
        is_the_series(read(rows("x,v", texts, VALUES)), MONTHS)


def test_year_and_month_columns_in_another_language():
    names = [format_date(own, "LLLL", "de") for own in MONTHS]
    is_the_series(read(rows("Jahr,Monat,Wert", MONTHS.year, names, VALUES, sep=";")), MONTHS)


def test_days_without_a_year_are_not_taken_for_years():
    series = read(rows("x,v", DAYS.strftime("%b %d"), VALUES))
    is_the_series(series, range(48))


@pytest.mark.parametrize(
    ("texts", "first"),
    [(["Jan 5 69", "Feb 5 69", "Jan 5 70"], "1969-01-05"), (["1659-01", "1659-02"], "1659-01-01")],
)
def test_early_years(texts, first):
    assert str(read(rows("date,v", texts, VALUES[: len(texts)])).index[0])[:10] == first


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2023-10-28"),
        ("Europe/Berlin", "2023-01-05"),
        ("America/New_York", "2023-11-04"),
    ],
)
@pytest.mark.parametrize(
    "form", ["%F %T %Z", "%F %H:%M%z", "%a %b %d %T %Z %Y", "%d.%m.%Y %R UTC%z"]
)
def test_zones(zone, start, form):
    times = pd.date_range(start, periods=48, freq="h", tz=zone)
    is_the_series(read(rows("time,v", times.strftime(form), VALUES)), times)


def test_a_zone_of_several_meanings_is_not_guessed():
    series = read(rows("time,v", HOURS.strftime("%F %R IST"), VALUES))
    is_the_series(series, HOURS)
    assert "'IST'" in notices(series)


@pytest.mark.parametrize(("start", "step"), [("2023-10-28", "h"), ("2023-10-28 22:00", "15min")])
@pytest.mark.parametrize("way", [1, -1])
def test_the_repeated_hour_keeps_its_order(start, step, way):
    times = pd.date_range(start, periods=48, freq=step, tz="Europe/Paris").tz_localize(None)
    series = read(rows("time,v", times[::way], VALUES[::way]))
    is_the_series(series, times)
    assert "comes twice" in notices(series)


def test_any_other_repeat_gets_a_notice():
    series = read(rows("time,v", times := HOURS.insert(11, HOURS[11])[:48], VALUES))
    assert list(series.index) == list(times) and "repeat" in series.attrs["notices"][0]


@pytest.mark.parametrize("form", ["{:%F} {}:00", "{:%d.%m.%Y},{}:00", "{:%F},{}"])
def test_hour_24_ends_its_day(form):
    texts = [form.format(own, own.hour + 1) for own in HOURS - pd.Timedelta(1, "h")]
    header = "date,hour,v" if "," in form else "time,v"
    is_the_series(read(rows(header, texts, VALUES)), HOURS)


def test_a_run_time_in_nanoseconds_is_no_stamp():
    content = rows("build,cpu_time", range(48), (VALUES * 5e7).round().astype(int))
    assert read(content).name == "cpu_time" and list(read(content).index) == list(range(48))


def test_shuffled_stamps_on_a_grid_are_sorted():
    order = np.random.default_rng(0).permutation(48)
    is_the_series(read(rows("created,v", UTC.as_unit("s").asi8[order], VALUES[order])), UTC)


@pytest.mark.parametrize(
    ("header", "form", "sep"),
    [
        ("Date,Hour,v", "%F,%H%M", ","),
        ("date,time,half,v", "%F,%I:%M:%S,%p", ","),
        ("YEAR,MO,DY,HR,v", "%Y,%m,%d,%H", ","),
        ("time,v", "%d.%m.%Y %Hh%M", ";"),
        ("time,v", "%d.%m.%Y %H:%M - %d.%m.%Y %H:59", ","),
    ],
)
def test_clocks_in_parts_and_spans(header, form, sep):
    is_the_series(read(rows(header, HOURS.strftime(form), VALUES, sep=sep)), HOURS)


def test_quarters_beside_years_and_fiscal_years():
    times = pd.date_range("2000", periods=48, freq="QS")
    is_the_series(
        read(rows("year,quarter,v", times.year, "Q" + times.quarter.astype(str), VALUES)), times
    )
    years = [f"{own}/{own % 100 + 1:02}" for own in range(2000, 2012)]
    assert list(read(rows("year,v", years, VALUES[:12])).index.month) == [1] * 12


def test_rows_that_pass_for_headers_are_named():
    series = read(rows("date,v", ["Today", "Yesterday", *DAYS.date[:1:-1]], VALUES))
    assert len(series) == 46 and "line 2 to line 3" in notices(series)
