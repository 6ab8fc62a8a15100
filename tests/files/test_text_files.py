import gzip
import io

import numpy as np
import pandas as pd
import pytest

from fastcpd import read_series
from fastcpd._files import _text

VALUES = [1234.5, -0.25, 17.0, 99999.125, 3.5, 8.75, 12.0, 640.5, 2.25, 1.5, 7.25, 0.5, 11.5, 4.0]
DATES = pd.date_range("2021-03-05", periods=len(VALUES))


def table(number=str, date="%Y-%m-%d", sep=",", header="date{}flow\n", rows=slice(None)):
    lines = [
        f"{day.strftime(date)}{sep}{number(value)}\n"
        for day, value in zip(DATES, VALUES, strict=True)
    ]
    return header.format(sep) + "".join(lines[rows])


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def read(content, *arguments, **options):
    return read_series(
        io.BytesIO(content.encode() if isinstance(content, str) else content), *arguments, **options
    )


SAME = {
    "plain": table(),
    "semicolons and decimal commas": table(european, sep=";"),
    "tabs and decimal commas": table(european, sep="\t"),
    "spaces and decimal commas": table(european, sep="   "),
    "pipes": table(sep=" | "),
    "quoted thousands": table(lambda value: f'"{value:,}"'),
    "spaced thousands": table(lambda value: european(value).replace(".", "\u202f"), sep=";"),
    "apostrophes": table(lambda value: f"{value:,}".replace(",", "'"), sep=";"),
    "currency": table(lambda value: f"${value}" if value > 0 else f"(${-value})"),
    "exponents": table("{:.8E}".format),
    "unicode minus": table(lambda value: str(value).replace("-", "−")),
    "title and units": table(header="Gauge 7, 2021\n\ndate,flow\n,m3/s\n"),
    "padded title": table(header="Report,\nStation,Aswan\n,\ndate,flow\n"),
    "dash for units": table(header="date,flow\n,-\n"),
    "no header": table(header=""),
    "comments": table(header="# made by a logger\n# date,flow\n") + "# end\n",
    "declared delimiter": "sep=;\n" + table(sep=";"),
    "empty rows": table().replace("\n", "\n\n,\n"),
    "trailing delimiters": table().replace("\n", ",\n"),
    "footer": table() + "\nTotal,101942.6\nSource: a survey, 2021, p. 4\n",
    "joined files": table(rows=slice(7)) + table(rows=slice(7, None)),
    "newest first": table(rows=slice(None, None, -1)),
    "old line ends": table().replace("\n", "\r"),
    "row numbers": pd.DataFrame({"date": DATES, "flow": VALUES}).to_csv(),
    "date and clock": table(date="%Y-%m-%d,%H:%M", header="date,time,flow\n"),
    "spaces and a clock": table(date="%Y-%m-%d %H:%M:%S", sep=" "),
    "year, month, day": table(date="%Y,%m,%d", header="Year,Month,Day,flow\n"),
    "time across": pd.DataFrame([VALUES], ["flow"], DATES.date).to_csv(),
    **{
        f"dates {form}": table(date=f'"{form}"')
        for form in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%Y/%m/%d",
            "%Y%m%d",
            "%b %d, %Y",
            "%d-%b-%y",
            "%A %d %B %Y",
            "%m/%d/%Y %I:%M %p",
        )
    },
    **{
        own: table(header="date,débit\n").encode(own)
        for own in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "gzip": gzip.compress(table().encode()),
}


@pytest.mark.parametrize("form", SAME)
def test_every_way_of_saving_gives_the_same_series(form):
    series = read(SAME[form])
    assert series.tolist() == VALUES and series.index.tolist() == DATES.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(str, VALUES)),
        "Report\n\nflow\n(m3/s)\n" + "\n".join(map(str, VALUES)),
        "flow\n" + "\n".join(map(european, VALUES)),
        " ".join(map(str, VALUES)),
        pd.Series(VALUES).to_csv(),
        "x y\n" + "".join(f"{0.1 * t:.1f} {value}\n" for t, value in enumerate(VALUES)),
    ],
)
def test_files_without_dates(content):
    assert read(content).tolist() == VALUES


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", ".", "-", "NULL", "#N/A", "NaN"])
@pytest.mark.parametrize("row", [0, 5, 13])
def test_missing_values_stay_in_place(spelling, row):
    expected = np.where(np.arange(len(VALUES)) == row, np.nan, VALUES)
    np.testing.assert_array_equal(
        read(table(lambda value: spelling if value == VALUES[row] else value)), expected
    )


def test_one_column_keeps_its_missing_values():
    expected = pd.Series([np.nan, 1.5, np.nan, 2.5, 3.5, np.nan], name="v")
    np.testing.assert_array_equal(read(expected.to_csv(index=False)), expected)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("2020Q2", "2020-04"),
        ("Q2 2020", "2020-04"),
        ("2020M04", "2020-04"),
        ("Apr 2020", "2020-04"),
    ],
)
def test_periods(text, date):
    content = "period,v\n" + "".join(
        f"{text.replace('2020', str(2020 + k))},{k}.5\n" for k in range(5)
    )
    assert read(content).index[0] == pd.Timestamp(date)


WIDE = "date,Open,Close\n" + "".join(f"{day:%F},{k}.5,{k}.25\n" for k, day in enumerate(DATES))
STACKED = "year;site;v\n" + "".join(f"{2000 + k % 5};{'ab'[k // 5]};{k}\n" for k in range(10))


@pytest.mark.parametrize(
    ("content", "message", "option", "last"),
    [
        (table(date="%d/%m/%Y", rows=slice(7)), "dayfirst=", {"dayfirst": True}, 12.0),
        (WIDE, "'Open', 'Close'.*column=", {"column": "CLOSE"}, 13.25),
        (WIDE, "several value columns", {"column": 1}, 13.5),
        (STACKED, "repeat.*where=.'site': 'a'", {"where": {"Site": "A"}}, 4),
        (STACKED, "time=False", {"time": False}, 9),
        ("t;v\n1;1.234\n2;2.500\n3;7.125\n", "decimal=", {"decimal": ","}, 7125),
        ("1,5\n7,25\n3,5\n2,5\n", "decimal=','", {"decimal": ","}, 2.5),
        (
            table().replace("640.5", "n.v."),
            "line 9: 'n.v.'.*na_values=",
            {"na_values": ["n.v."]},
            4,
        ),
        (
            "Datum;v\n" + "".join(f"{k}. Brumaire 2020;{k}\n" for k in (3, 2, 1)),
            "time=False",
            {"time": False},
            1,
        ),
        (table().replace("2021-03-09", "2021-13-09"), "line 6", {"time": False}, 4),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, message, option, last):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **option).iloc[-1] == last


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,flow\n", "no column of numbers"),
        (table("{:,}".format), "line 2 does not have the table's 2 cells"),
        (table(sep=";").replace("640.5", "640,5"), "mixes decimal marks"),
        (table().replace("1234.5", "about 1234"), "line 2"),
        ("year,flow\n" + "".join(f"{1900 + k},\n" for k in range(9)), "no column of values"),
        (b"\x80\x04\x95 a pickle", "never loaded"),
        (bytes(range(200)), "dtype="),
        (gzip.compress(table().encode())[:-20], "damaged"),
        ("1," * 100_001, "limit of 100,000"),
        ("x" * (_text.MAX_LINE + 1), "longer than the limit"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_names_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("month,sales\nJan,5\nFeb,7\nMar,6\nTotal,18", {}, [5, 7, 6]),
        ("value,date\n5,2021-03-01\n#NAME?,2021-03-02\n6,2021-03-03", {}, [5, np.nan, 6]),
        ("name,value\na,5\n#b,7\nc,6", {}, [5, 7, 6]),
        ("name,value\na,\nb,7\nc,6\nd,8", {}, [np.nan, 7, 6, 8]),
        ("month,2019,2020\nJan,5,6\nFeb,7,8\nMar,6,9", {"column": "2019"}, [5, 7, 6]),
        ("0\n50.6\n49.3\n53.2", {"header": 1}, [50.6, 49.3, 53.2]),
        (",0\n0,50\n1,49\n2,53", {}, [50, 49, 53]),
        ("2021-03-01,,5.5,9\n2021-03-02,,6.5,8", {"column": 2}, [5.5, 6.5]),
        ("a\tb\n1\t50.6\t3\n2\t49.3\t4\n3\t53.2\t3", {"column": "b"}, [3, 4, 3]),
        ("a,b\n1.5,5\n2.7,7\n0.3,6\n,8\n,9", {"column": "b"}, [5, 7, 6, 8, 9]),
        ("week,value\n51,1\n52,2\n1,3\n2,5", {"column": "value"}, [1, 2, 3, 5]),
        ("Price Index,Volume\n101.5,30\n99.2,10\n100.4,20", {"column": 1}, [30, 10, 20]),
        ("Birth Date,Date,v\n1990-01-01,2021-03-01,1\n1980-01-01,2021-03-02,2", {}, [1, 2]),
        ("year,month,value\n2019,Feb,7\n2019,Jan,5\n2019,Mar,6", {}, [5, 7, 6]),
        ("lat,lon\n52.5,13.4\n\nt,temp\n1,5\n2,7\n3,6", {"header": 4}, [5, 7, 6]),
        ("| t | v |\n|---|---|\n| 1 | 5 |\n| 2 | 7 |\n| 3 | 6 |", {}, [5, 7, 6]),
        ('year,v\n1871,"1,120"\n1872,963\n1873,"1,210"', {}, [1120, 963, 1210]),
        ("t,v\n2020-W02,2\n2020-W01,1\n2020-W03,3", {}, [1, 2, 3]),
        ("t,v\n31-Dec-69,1\n01-Jan-70,2\n01-Feb-85,3", {}, [1, 2, 3]),
        ("t,v\n12:10 PM,2\n11:40 AM,1", {}, [1, 2]),
        ("t,v\nTue Mar  2 00:00:00 2021,2\nMon Mar  1 00:00:00 2021,1", {}, [1, 2]),
    ],
)
def test_awkward_tables(content, options, expected):
    np.testing.assert_array_equal(read(content, **options), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("v\n1.125\n250\n2.375\n3.625\n4.875\n5.125", "decimal="),
        ("Datum,Wert\n01.03.2021,961\n02.03.2021,1.010\n03.03.2021,959", "decimal="),
        ("t\tv\n0.5\t50,630\n1.0\t49,340\n1.5\t53,200", "decimal="),
        (
            "Fecha,Valor\n" + "".join(f"{k} Frimaire 2020,5{k}\n" for k in range(1, 8)),
            "time=False",
        ),
        ("date,temp,qc\n2021-03-01,20.5 C,0\n2021-03-02,21.5 C,1", "several value columns"),
        ("response_time,status\n0.31,200\n0.12,200\n0.25,500", "several value columns"),
        ("date,v,note\n2021-03-01,961,ok\n2021-03-02,1,010,ok\n2021-03-03,959,ok", "line 3"),
        ('date,v,note\n2021-03-01,5,"\n2021-03-02,7,x\n2021-03-03,6,"\n2021-03-04,8,x', "quote"),
        ("a b\n50.6 1.5\n     2.5\n53.2 0.5\n47.1 3.5", "line 3"),
        ("(50.6,49.3,53.2,50.5,47.3,51.8,56.5,54.7)", "not a number"),
    ],
)
def test_tables_that_invite_a_misreading_are_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_what_was_left_out_or_reordered_is_noted():
    assert "Total" in read(SAME["footer"]).attrs["notices"][0]
    assert "newest first" in read(SAME["newest first"]).attrs["notices"][0]
    assert "na_values='-999'" in read(table().replace("640.5", "-999")).attrs["notices"][0]


@pytest.mark.parametrize(
    ("file", "column", "rows", "missing", "first", "last"),
    [
        ("yfinance_SPY.csv", "close", 2535, 0, 172.5928, 605.0400),
        ("investing_dow.csv", "Price", 3034, 0, 12480.69, 24553.31),
        ("fred_DCOILWTICO.csv", None, 8574, 284, 25.56, 57.17),
        ("physionet_samples_ABP.csv", None, 7500, 0, 59.609, 51.786),
    ],
)
def test_real_exports(data, file, column, rows, missing, first, last):
    series = read_series(data / "exports" / file, column)
    assert (len(series), series.isna().sum()) == (rows, missing)
    np.testing.assert_allclose(series.iloc[[0, -1]], [first, last], atol=1e-4)


def test_real_exports_that_are_not_one_series(data):
    with pytest.raises(ValueError, match="time runs across the columns"):
        read_series(data / "exports/cbs_labour_force_wide.csv")
    with pytest.raises(ValueError, match=r"repeat.*where="):
        read_series(data / "exports/ine_salary.csv")
    where = {
        "Sex": "Both genders",
        "Autonomous Communities": "National Total",
        "Measurements and percentiles": "Average",
    }
    assert read_series(data / "exports/ine_salary.csv", where=where)[2024] == 29540.26


def test_a_limit_that_is_named_as_missing_gets_a_warning(tmp_path):
    (tmp_path / "x.csv").write_text("nitrate\n<0.5\n<0.5\n2.5\n2.6\n")
    series = read_series(tmp_path / "x.csv", na_values="<0.5")
    assert series.count() == 2 and "hides a change" in series.attrs["notices"][0]
