import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from fastcpd import read_series

SERIES = pd.Series(
    np.arange(12) ** 1.5, pd.date_range("2020-01-01", periods=12, name="date"), name="flow"
)


def test_npy_vectors_are_mapped_and_matrices_need_a_column(tmp_path):
    path = tmp_path / "x.npy"
    np.save(path, SERIES.to_numpy(">f4"))
    np.testing.assert_allclose(read_series(path).to_numpy(), SERIES, rtol=1e-6)
    np.save(path, np.column_stack([np.sin(SERIES), SERIES]))
    with pytest.raises(ValueError, match="--column"):
        read_series(path)
    assert read_series(path, 1).tolist() == SERIES.tolist()


def test_a_pickled_array_is_not_loaded(tmp_path):
    np.save(tmp_path / "x.npy", np.array([1, None], object), allow_pickle=True)
    with pytest.raises(ValueError, match="never loaded"):
        read_series(tmp_path / "x.npy")


def test_raw_samples(tmp_path):
    np.array([1, -2, 3], np.int16).tofile(tmp_path / "x")
    assert read_series(tmp_path / "x", dtype="int16").tolist() == [1, -2, 3]
    with pytest.raises(ValueError, match="whole number of float32"):
        read_series(tmp_path / "x", dtype="float32")


def test_mat(tmp_path):
    savemat(tmp_path / "x.mat", {"fs": 250, "flow": SERIES.to_numpy(), "note": "text"})
    assert read_series(tmp_path / "x.mat").tolist() == SERIES.tolist()
    savemat(tmp_path / "x.mat", {"other": np.ones(3), "flow": SERIES.to_numpy()})
    with pytest.raises(ValueError, match="several variables"):
        read_series(tmp_path / "x.mat")
    assert read_series(tmp_path / "x.mat", "Flow").tolist() == SERIES.tolist()


def test_parquet(tmp_path):
    SERIES[::-1].to_frame().assign(site="a").to_parquet(tmp_path / "x.parquet")
    assert read_series(tmp_path / "x.parquet").to_dict() == SERIES.to_dict()


def test_xlsx(tmp_path):
    with pd.ExcelWriter(tmp_path / "x.xlsx") as book:
        pd.Series(["About this file"]).to_excel(book, sheet_name="Notes", index=False)
        SERIES.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    assert read_series(tmp_path / "x.xlsx").to_dict() == pytest.approx(SERIES.to_dict())
    with pytest.raises(ValueError, match="'Notes', 'Data'"):
        read_series(tmp_path / "x.xlsx", sheet="Other")


def test_typed_cells_are_never_guessed_at(tmp_path):
    values = [101.125, 102.375, 103, 104.625, 102.875, 101.625]
    pd.Series(values, name="price").to_excel(tmp_path / "x.xlsx", index=False)
    assert read_series(tmp_path / "x.xlsx").tolist() == values


def test_a_matlab_struct_is_looked_into(tmp_path):
    savemat(tmp_path / "x.mat", {"s": {"x": SERIES.to_numpy()}, "range": np.arange(7)})
    with pytest.raises(ValueError, match=r"'s\.x', 'range'"):
        read_series(tmp_path / "x.mat")
    assert read_series(tmp_path / "x.mat", "s.x").tolist() == SERIES.tolist()


@pytest.mark.parametrize("name", ["100", "100.hea", "100.dat"])
def test_wfdb(data, name):
    minute = read_series(data / "ecg/mitdb100_min26.csv", "MLII_mV")
    np.testing.assert_allclose(
        read_series(data / "ecg" / name, "mlii").iloc[561_600:583_200], minute
    )


@pytest.mark.parametrize("head", [b"PAR1", b"PK\x03\x04", b"\x93NUMPY", b"MATLAB 5.0"])
def test_a_damaged_file_names_its_format(tmp_path, head):
    (tmp_path / "x").write_bytes(head + b"?" * 200)
    with pytest.raises(ValueError, match="cannot be read as"):
        read_series(tmp_path / "x")
