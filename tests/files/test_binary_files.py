import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse
import xlwt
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
    with pytest.raises(ValueError, match="column="):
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


def test_mat_prefers_the_exact_name_and_passes_over_sparse_variables(tmp_path):
    big = scipy.sparse.csc_matrix((10**5, 10**5))
    savemat(tmp_path / "x.mat", {"X": np.ones(30), "x": SERIES.to_numpy(), "big": big})
    series = read_series(tmp_path / "x.mat", "x")
    assert series.tolist() == SERIES.tolist() and "'big'" in series.attrs["notices"][0]


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet.write(1, 1, "date"), sheet.write(1, 2, "flow")
    for row, (day, value) in enumerate(SERIES.items(), 2):
        sheet.write(row, 1, day.to_pydatetime(), dated), sheet.write(row, 2, value)
    book.save(tmp_path / "x.dat")
    assert read_series(tmp_path / "x.dat").to_dict() == SERIES.to_dict()


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_formulas_with_no_saved_value_are_named(tmp_path):
    rows = [["date", "raw", "flow"], *([day, value, "=B2*2"] for day, value in SERIES.items())]
    path = workbook(tmp_path / "x.xlsx", rows)
    for column in (None, "flow"):
        with pytest.raises(ValueError, match=r"'flow' has 12 formulas.*save it"):
            read_series(path, column)
    assert read_series(path, "raw").tolist() == pytest.approx(SERIES.tolist())
    series = read_series(workbook(path, [["flow"], [1.5], ["=A2"], [2.5], [3.5]]))
    np.testing.assert_array_equal(series, [1.5, np.nan, 2.5, 3.5])
    assert "formulas" in series.attrs["notices"][0]


def test_separate_date_and_time_cells(tmp_path):
    times = pd.date_range("2020-01-01 20:00", periods=12, freq="h")
    table = pd.DataFrame({"date": times.date, "time": times.time, "flow": SERIES.to_numpy()})
    table.to_parquet(tmp_path / "x.parquet")
    table.assign(time=times - times.normalize()).to_parquet(tmp_path / "y.parquet")
    workbook(tmp_path / "x.xlsx", [[*table], *table.to_numpy().tolist()])
    for name in ("x.parquet", "y.parquet", "x.xlsx"):
        assert list(read_series(tmp_path / name).index) == list(times)
