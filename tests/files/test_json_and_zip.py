import bz2
import gzip
import io
import json
import lzma
import tracemalloc
import zipfile

import numpy as np
import pytest

from fastcpd._files import _source
from tests.files.samples import DAYS, SERIES, VALUES, is_the_series, notices, read

CSV = SERIES.to_csv()
UTC = DAYS.tz_localize("UTC")
RECORDS = SERIES.reset_index().to_json(orient="records", date_format="iso")
LINES = SERIES.reset_index().to_json(orient="records", date_format="iso", lines=True)


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def prometheus(**series):
    stamps = UTC.as_unit("s").asi8.tolist()
    result = [
        {
            "metric": {"__name__": "up", "job": job},
            "values": [*zip(stamps, map(str, own), strict=True)],
        }
        for job, own in series.items()
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


@pytest.mark.filterwarnings("ignore:.*epoch.*date format")
@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
@pytest.mark.parametrize("dates", ["iso", "epoch"])
def test_every_orientation_of_pandas(orient, dates):
    dates = "iso" if orient == "table" else dates
    tables = [SERIES.reset_index()]
    tables += [SERIES.to_frame()] * (orient not in ("records", "values"))
    tables += [SERIES] * (orient in ("index", "split", "table"))
    for table in tables:
        series = read(table.iloc[::-1].to_json(orient=orient, date_format=dates))
        is_the_series(series, DAYS if dates == "iso" else UTC)


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
        "Export of the gauge\n\n" + RECORDS,
        json.dumps({"meta": {"site": "a"}, "rows": json.loads(RECORDS)}, indent=2),
        json.dumps({"date": [*DAYS.strftime("%d.%m.%Y")], "flow": [f"{v} l/s" for v in VALUES]}),
        json.dumps([{"at": {"day": str(day)}, "v": v, "tags": []} for day, v in SERIES.items()]),
        zipped({"a/flow.csv": CSV, "__MACOSX/a/._flow.csv": "?", "README.txt": "About"}),
        zipped({"inner.zip": zipped({"x.json.gz": gzip.compress(RECORDS.encode())})}),
        bz2.compress(CSV.encode()),
        lzma.compress(CSV.encode()),
    ],
    ids=range(10),
)
def test_other_wrappings(content):
    is_the_series(read(content))


def test_plain_lists_and_nulls():
    np.testing.assert_array_equal(read("[1.125, null, 250, 3]"), [1.125, np.nan, 250, 3])


def test_prometheus():
    is_the_series(read(prometheus(a=VALUES)), UTC)
    both = prometheus(a=VALUES * np.nan, b=VALUES)
    with pytest.raises(ValueError, match="several value columns: 'a', 'b'"):
        read(both)
    is_the_series(read(both, "b"), UTC)


@pytest.mark.parametrize(
    ("content", "sheet"),
    [
        (zipped({"a.csv": "1\n2\n", "d/b.csv": CSV}), "b.csv"),
        (json.dumps({"a": [{"v": 1}, {"v": 2}], "b": json.loads(RECORDS)}), "b"),
    ],
    ids=["zip", "JSON"],
)
def test_one_of_several_parts_has_to_be_picked(content, sheet):
    with pytest.raises(ValueError, match=r"several.*sheet="):
        read(content)
    is_the_series(read(content, sheet=sheet))


def test_a_file_left_in_the_zip_is_named():
    assert "'README.txt'" in notices(read(zipped({"x.csv": CSV, "README.txt": ""})))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES[:-9], "line 48.*cut short"),
        ('{"2020": 1, "2020": 2}', "comes twice"),
        ('{"status": "error", "error": "bad query"}', "bad query"),
        ("[]", "no data"),
        ("[" * 100_000 + "]" * 100_000, "nested over the limit"),
        ('{"a":' * 100_000 + "1" + "}" * 100_000, "nested over the limit"),
        ('{"a":' * 200 + "[1, 2]" + "}" * 200, "nested over the limit"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1")))), "nested over the limit"),
        (zipped({}), "holds no file"),
        (zipped({"x.csv": CSV})[:-30], "zip"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_names_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [lambda own: zipped({"x.csv": own}), gzip.compress])
def test_what_unpacks_past_the_limit_is_refused_without_being_held(pack, monkeypatch):
    monkeypatch.setattr(_source, "MAX_TEXT_BYTES", 50 << 20)
    monkeypatch.setattr(_source, "_HELD_ON_TRUST", 1 << 20)
    content = pack(b"1\n" * (26 << 20))
    tracemalloc.start()
    with pytest.raises(ValueError, match="over the limit"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 << 20


def test_other_services_keep_their_times():
    stamps, values = UTC.as_unit("s").asi8.tolist(), VALUES.tolist()
    for content in (
        {"name": "cpu", "timestamps": stamps[::-1], "data": values[::-1]},
        [{"target": "cpu", "datapoints": [*zip(values, stamps, strict=True)]}],
        {"series": [{"columns": ["time", "mean"], "values": [*zip(stamps, values, strict=True)]}]},
    ):
        is_the_series(read(json.dumps(content)), UTC)


def test_a_table_below_a_line_of_json():
    is_the_series(read('{"station": "x"}\n' + CSV))
