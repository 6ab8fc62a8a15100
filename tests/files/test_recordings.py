import io
import sys

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import soundfile
import wfdb
import xarray as xr

import fastcpd
from fastcpd import read_series
from fastcpd._files import _variables
from tests.files.samples import DAYS, SERIES, VALUES, is_the_series, notices, read

SOUND = np.random.default_rng(2).standard_normal(2000) * np.repeat([0.02, 0.1], 1000)


def audio(samples, form="WAV"):
    soundfile.write(buffer := io.BytesIO(), samples, 500, format=form)
    return buffer.getvalue()


def edf(*rates):
    signals = [
        edfio.EdfSignal(SOUND[: 4 * rate], rate, label=f"C{j}", physical_dimension="uV")
        for j, rate in enumerate(rates)
    ]
    return edfio.Edf(signals, annotations=[]).to_bytes()


def hdf5(**arrays):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for name, array in arrays.items():
            file[f"run/{name}"] = array
        file["run"].attrs.update({"sampling_rate": 500} if "sound" in arrays else {})
    return buffer.getvalue()


RECORDINGS = {"WAV": audio(SOUND), "FLAC": audio(SOUND, "FLAC"), "EDF": edf(500)}
RECORDINGS["HDF5"] = hdf5(sound=SOUND)


@pytest.mark.parametrize("form", RECORDINGS)
@pytest.mark.parametrize("long", [False, True])
def test_a_recording_has_times_from_its_rate(form, long, tmp_path, monkeypatch):
    if long:
        monkeypatch.setattr(_variables, "LONG", 100)
        monkeypatch.setattr(_variables, "_CHUNK", 1)
    (path := tmp_path / "misnamed.csv").write_bytes(RECORDINGS[form])
    series = read_series(path)
    np.testing.assert_allclose(series, SOUND, atol=1e-4)
    assert series.index[1000] == (1000 if long else 2.0) and series.attrs["sampling_rate"] == 500
    assert read_series(path, time="seconds").index[1000] == 2.0
    result = fastcpd.detect(series, alpha=0.01)
    assert result.kinds == ("variance",) and abs(result.changepoints[0] - 1000) < 10
    assert f"({result.changepoints[0] / 500:g} s)" in str(result)


@pytest.mark.parametrize("long", [False, True])
def test_channels_have_to_be_picked(long, monkeypatch):
    monkeypatch.setattr(_variables, "LONG", 100 if long else 10**6)
    stereo = audio(np.column_stack([SOUND, -SOUND]))
    with pytest.raises(ValueError, match="'left', 'right'"):
        read(stereo)
    np.testing.assert_allclose(read(stereo, ["right", 0]).T, [-SOUND, SOUND], atol=1e-4)


def test_signals_of_different_rates():
    with pytest.raises(ValueError, match="'C0', 'C1'"):
        read(edf(500, 100))
    series = read(edf(500, 100), "c1")
    assert (len(series), series.index[100], series.attrs["unit"]) == (400, 1.0, "uV")
    with pytest.raises(ValueError, match="differ in length or sampling rate"):
        read(edf(500, 100), [0, 1])


def test_wfdb_with_several_samples_a_frame(tmp_path):
    digital = np.arange(400) % 50
    digital[7] = -32768
    digital.astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 1 25 100\nr.dat 16x4 100/mV 16 0 0 0 0 ECG\n")
    assert wfdb.rdheader(tmp_path / "r").samps_per_frame == [4]
    for column in (None, 0):
        series = read_series(tmp_path / "r.hea", column)
        np.testing.assert_allclose(series, np.where(digital < 0, np.nan, digital / 100))
    assert (series.index[399], series.attrs["sampling_rate"], series.name) == (399, 100, "ECG")


def test_hdf5_with_times_a_table_or_a_cube():
    stamps, utc = DAYS.as_unit("s").asi8, DAYS.tz_localize("UTC")
    series = read(hdf5(time=stamps, flow=VALUES, cube=np.ones((3, 3, 3))))
    is_the_series(series, utc)
    assert "'run/cube'" in notices(series)
    table = np.rec.fromarrays([DAYS.astype(str).to_numpy("S10"), VALUES], names="date,flow")
    is_the_series(read(hdf5(table=table), "flow"))


def test_a_dataset_far_larger_than_its_file_is_refused():
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file.create_dataset("x", (10**11,), "f8", chunks=(1024,))
    with pytest.raises(ValueError, match="over the limit"):
        read(buffer.getvalue())


def test_mat_73(tmp_path):
    with h5py.File(path := tmp_path / "x.mat", "w", userblock_size=512) as file:
        file.create_dataset("s/flow", data=VALUES[None]).attrs["MATLAB_class"] = b"double"
        file.create_dataset("title", data=np.arange(9, dtype="u2")).attrs["MATLAB_class"] = b"char"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert read_series(path).name == "s.flow" and read_series(path).tolist() == VALUES.tolist()


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_is_decoded(engine, tmp_path):
    values = np.column_stack([VALUES, np.where(np.arange(48) == 3, np.nan, VALUES)])
    flow = xr.DataArray(values, {"time": DAYS.values, "site": [7, 9]}, attrs={"units": "m3/s"})
    packing = {"flow": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -9999}}
    flow.to_dataset(name="flow").to_netcdf(tmp_path / "x", engine=engine, encoding=packing)
    with pytest.raises(ValueError, match=r"'flow\[7\]', 'flow\[9\]'"):
        read_series(tmp_path / "x")
    is_the_series(series := read_series(tmp_path / "x", "flow[7]"))
    assert series.attrs["unit"] == "m3/s" and pd.isna(
        read_series(tmp_path / "x", "flow[9]").iloc[3]
    )


def test_npz():
    np.savez(buffer := io.BytesIO(), date=DAYS.values, flow=SERIES)
    is_the_series(read(buffer.getvalue()))


@pytest.mark.parametrize(
    ("form", "module"), [("WAV", "soundfile"), ("EDF", "edfio"), ("HDF5", "h5py")]
)
def test_a_missing_extra_and_a_damaged_file_are_named(form, module, monkeypatch):
    with pytest.raises(ValueError, match="cannot be read as"):
        read(RECORDINGS[form][: 30 if form == "WAV" else 300])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=f"needs {module}: install the 'files' extra"):
        read(RECORDINGS[form])


def test_each_hdf5_group_has_its_own_time():
    times = np.arange(48)
    content = hdf5(**{"a/time": -times, "a/v": VALUES, "b/time": times, "b/v": VALUES})
    is_the_series(read(content, "run/b/v"), times)


def test_audio_that_is_cut_short_says_so():
    assert "ends before" in notices(read(RECORDINGS["WAV"][:-500]))
