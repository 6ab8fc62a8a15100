"""We read what a format's own library reads from a file that it wrote, or refuse it by name."""

import bz2
import gzip
import io
import lzma
import struct
import tracemalloc

import dask.array as da
import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import soundfile
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import fastcpd
from fastcpd._cli import app
from tests.files.samples import DAYS, VALUES, is_the_series, notices, read

TYPES = st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
GROUPS = st.sampled_from(["", "run", "run/inner"])
MISSING = ["none", "unwritten", "_FillValue", "missing_value", "valid_range", "valid_max"]


@given(
    TYPES, GROUPS, st.booleans(), st.sampled_from(MISSING), st.booleans(), st.booleans(),
    st.sampled_from([None, "standard", "noleap", "360_day"]),
)  # fmt: skip
def test_netcdf(tmp_path_factory, kind, group, packed, missing, classic, beside, calendar):
    classic &= kind[0] != "u" and kind != "i8" and not group
    path, raw = tmp_path_factory.mktemp("nc") / "x.nc", VALUES.astype(kind)
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC" if classic else "NETCDF4") as file:
        file.createDimension("time", 48)
        if calendar:
            time = file.createVariable("time", "f8", "time")
            time.setncatts({"units": "seconds since 2000-01-01", "calendar": calendar})
            time[:] = (DAYS - pd.Timestamp("2000")).total_seconds()
        if beside:
            file.createVariable("other", "f4", "time")[:] = -VALUES
        fill = 99 if missing == "_FillValue" else None
        flow = file.createVariable(
            f"/{group}/flow" if group else "flow", kind, "time", fill_value=fill
        )
        flow.set_auto_maskandscale(False)
        flow.setncatts({"scale_factor": 0.5, "add_offset": -3.0} if packed else {})
        limits = {"missing_value": 99, "valid_range": [1, 90], "valid_max": 90}
        flow.setncatts({missing: np.array(limits[missing], kind)} if missing in limits else {})
        raw[7] = raw[7] if missing in ("none", "unwritten") else 99
        stop = 40 if missing == "unwritten" and kind[1] != "1" else 48
        flow[:stop] = raw[:stop]
    with netCDF4.Dataset(path) as file:
        theirs = file[f"/{group}/flow" if group else "flow"][:].astype(float).filled(np.nan)
    series = fastcpd.read_series(path, "flow" if beside else None)
    np.testing.assert_allclose(series, theirs, rtol=1e-6)
    assert np.isnan(theirs).any() == (missing != "none" and (missing != "unwritten" or stop < 48))
    if calendar == "standard":
        assert list(series.index) == list(DAYS)
    else:
        assert series.index.dtype.kind != "M" and ("calendar" in notices(series)) == bool(calendar)


@given(TYPES, GROUPS, st.sampled_from("<>"), st.sampled_from([None, "gzip", "lzf"]), st.booleans())
def test_hdf5(kind, group, order, packing, boxed):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        flow = file.create_dataset(
            f"{group}/flow", 48, order + kind, compression=packing, fillvalue=3
        )
        flow[:40], flow.attrs["units"] = VALUES[:40], np.array([b"mV"]) if boxed else "mV"
        theirs = flow[:]
    series = read(buffer.getvalue())
    assert series.tolist() == theirs.tolist() and series.attrs["unit"] == "mV"


@given(
    st.sampled_from(["int16", "uint8", "float32", "Int64", "Float64", "timedelta64[s]", "str"]),
    st.sampled_from([None, "UTC", "Asia/Tokyo"]), st.booleans(), st.sampled_from([None, "zstd"]),
)  # fmt: skip
def test_parquet(kind, zone, indexed, packing):
    flow = pd.Series(VALUES.astype(int), DAYS.tz_localize(zone), name="flow").astype(kind)
    flow = flow.mask(np.arange(48) == 5) if kind[0] in "IF" else flow
    content = (flow.to_frame() if indexed else flow.reset_index()).to_parquet(compression=packing)
    theirs = pd.read_parquet(io.BytesIO(content))["flow"]
    theirs = theirs.dt.total_seconds() if "time" in kind else theirs.astype("Float64")
    series = read(content)
    np.testing.assert_array_equal(series, theirs.to_numpy(float, na_value=np.nan))
    assert list(series.index) == list(flow.index)


@given(TYPES, st.sampled_from(["row", "column"]), st.booleans(), st.booleans())
def test_mat(kind, shape, packed, nested):
    flow = {"flow": VALUES.astype(kind), "note": "text"}
    content = {"run": flow} if nested else flow
    scipy.io.savemat(buffer := io.BytesIO(), content, do_compression=packed, oned_as=shape)
    theirs = scipy.io.loadmat(io.BytesIO(buffer.getvalue()), simplify_cells=True)
    assert read(buffer.getvalue()).tolist() == theirs.get("run", theirs)["flow"].tolist()


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(sort, name, kind, values):
    shape = element(5, struct.pack("<ii", len(values), 1))
    flags = element(6, struct.pack("<II", sort, 0))
    return element(14, flags + shape + element(1, name) + element(kind, values.tobytes()))


def test_the_objects_of_a_mat_file_are_passed_over():
    scipy.io.savemat(buffer := io.BytesIO(), {"flow": VALUES})
    names = b"".join(element(1, own) for own in (b"when", b"MCOS", b"datetime"))
    handle = matrix(13, b"", 6, np.arange(6, dtype="<u4"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)
    workspace = matrix(9, b"", 2, np.arange(200, dtype="u1"))
    is_the_series(series := read(buffer.getvalue() + opaque + workspace), range(48))
    assert "left out" in notices(series)
    is_the_series(read(buffer.getvalue() + workspace), range(48))


def test_the_handles_of_a_mat_7_3_file_are_no_values(tmp_path):
    with h5py.File(path := tmp_path / "x.mat", "w", userblock_size=512) as file:
        arrays = {
            "double": VALUES,
            "string": np.arange(6),
            "duration": np.arange(6),
            "single": [0, 0],
        }
        for sort, array in arrays.items():
            file.create_dataset(sort, data=[array]).attrs["MATLAB_class"] = np.bytes_(sort)
        file["single"].attrs["MATLAB_empty"] = 1
    series = read(b"MATLAB 7.3 MAT-file" + path.read_bytes()[19:])
    is_the_series(series, range(48))
    assert "'duration', 'single', 'string'" in notices(series)


def test_netcdf_that_links_to_another_file_is_refused():
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file.attrs["_NCProperties"], file["flow"] = "version=2", h5py.ExternalLink("other.nc", "x")
    with pytest.raises(ValueError, match="links to other files"):
        read(buffer.getvalue())


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_raw_samples_are_known_by_content(pack):
    is_the_series(read(pack(VALUES.tobytes()), dtype="f8"), range(48))
    assert len(read(b"\x1f\x8b\x08" + bytes(range(97)), dtype="u1")) == 100


@pytest.mark.parametrize("kind", [float, int])
def test_a_dask_array_keeps_its_mask(kind):
    x = np.ma.masked_equal(np.where(np.arange(48) // 8 == 1, -999, VALUES).astype(kind), -999)
    with pytest.raises(ValueError, match="position 8"):
        fastcpd.detect(da.from_array(x, 10))
    assert fastcpd.detect(da.from_array(x, 10), missing="drop").changepoints.tolist() == [24]


def test_parquet_reads_as_the_same_table_in_csv(tmp_path):
    times = pd.date_range("2024-01-01", periods=48, freq="30min").repeat(2)
    table = pd.DataFrame({"time": times, "hour": times.hour, "site": [*"ab"] * 48})
    table["flow"], table["wait"] = VALUES.repeat(2), pd.to_timedelta(VALUES.repeat(2).round(), "s")
    table.to_csv(tmp_path / "x.csv", index=False), table.to_parquet(tmp_path / "x.parquet")
    for column in ("flow", "wait"):
        flags = ["--by", "site", "--column", column]
        csv, parquet = (
            CliRunner().invoke(app, ["detect", str(tmp_path / own), *flags]).stdout
            for own in ("x.csv", "x.parquet")
        )
        assert csv == parquet and "2024-01-01T12:00" in csv


def test_flac_that_does_not_state_its_length():
    soundfile.write(buffer := io.BytesIO(), np.resize(VALUES, 70_000) / 64, 500, format="FLAC")
    content = bytearray(buffer.getvalue())
    content[21:26] = bytes([content[21] & 0xF0, 0, 0, 0, 0])
    assert read(bytes(content)).equals(read(buffer.getvalue()))


def far_xlsx(buffer):
    sheet = (book := openpyxl.Workbook()).active
    for row in [["flow"], *VALUES[:, None].tolist()]:
        sheet.append(row)
    sheet.cell(100_000, 2000, "checked")
    book.save(buffer)


def far_xls(buffer):
    sheet = (book := xlwt.Workbook()).add_sheet("a")
    sheet.write(0, 0, 1.5), sheet.write(65_535, 255, "checked")
    book.save(buffer)


def unwritten(buffer, netcdf=False):
    with h5py.File(buffer, "w") as file:
        for name in ("time", "flow"):
            file.create_dataset(name, 10**8, "f8", chunks=True)
        if netcdf:
            file.attrs["_NCProperties"] = "version=2"
            file["time"].make_scale()


@pytest.mark.parametrize(
    ("write", "refusal"),
    [
        (far_xlsx, None),
        (far_xls, "far cell"),
        (unwritten, "over the limit"),
        (lambda buffer: unwritten(buffer, True), "over the limit"),
    ],
)
def test_a_small_file_never_takes_much_memory(write, refusal):
    write(buffer := io.BytesIO())
    tracemalloc.start()
    try:
        if refusal:
            with pytest.raises(ValueError, match=refusal):
                read(buffer.getvalue())
        else:
            is_the_series(read(buffer.getvalue()), range(48))
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
