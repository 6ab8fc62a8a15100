import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client

import fastcpd
from benchmarks import spectra
from tests.cli.test_cli import run

MONTHS = pd.date_range("2005-01-01", periods=240, freq="MS")


@pytest.fixture
def field(rng):
    x, _ = spectra.cube(12, rng)
    x[:, 0, 0], x[5:, 0, 1], x[:, 0, 2] = np.nan, np.nan, 7
    coordinates = {"time": MONTHS, "lat": 40 + np.arange(12), "lon": np.arange(12) / 2}
    return xr.DataArray(x, coordinates, name="heat", attrs={"units": "K"})


def test_each_cell_gets_what_level_shift_gives_it_alone(rng):
    x = rng.normal(9 * rng.integers(-1, 2, (4, 5, 3)).repeat(30, axis=0))
    x[rng.random(x.shape) < 0.1] = np.nan
    maps = fastcpd.detect_grid(x, period=0, alpha=1e-4)
    for cell in np.ndindex(5, 3):
        alone = fastcpd.detect(x[:, *cell], "level-shift", missing="drop", alpha=1e-4)
        assert maps["count"][cell] == len(alone.changepoints)
        if len(alone.changepoints):
            j = alone.changepoints.tolist().index(maps["changepoint"][cell])
            assert maps["size"][cell] == pytest.approx(alone.sizes[j])
            assert maps["pvalue"][cell] >= alone.pvalues.min() * 0.999


def test_a_region_is_found_under_a_season_and_holes(rng):
    x, region = spectra.cube(30, rng)
    maps = fastcpd.detect_grid(np.moveaxis(x, 0, 1), axis=1)
    assert np.mean(np.abs(maps["changepoint"][region] - 150) <= 3) > 0.9
    assert (
        np.mean(maps["count"][~region] > 0) < 0.01
        and np.isnan(maps["size"][maps["count"] == 0]).all()
    )
    assert np.median(maps["size"][region]) == pytest.approx(2.5, abs=0.1)


def test_many_steady_cells_give_no_mark(rng):
    assert (fastcpd.detect_grid(rng.standard_t(5, (100, 3000)))["changepoint"] == -1).all()


def test_an_xarray_keeps_its_coordinates_and_dates(field):
    maps = fastcpd.detect_grid(field.transpose("lat", "time", "lon"))
    assert maps["lon"].equals(field["lon"]) and maps["size"].attrs["units"] == "K"
    assert maps["label"].to_series().mode()[0] == MONTHS[150] and maps.attrs["periods"] == [12]
    assert maps["tested"][0, :3].values.tolist() == [False, False, True]
    assert maps["label"][0].isnull().all()


def test_dask_gives_the_same_maps_on_any_scheduler(field):
    expected, chunked = fastcpd.detect_grid(field), field.chunk(time=100, lat=5, lon=7)
    xr.testing.assert_allclose(fastcpd.detect_grid(chunked), expected)
    with Client(n_workers=2, processes=False, dashboard_address=None):
        xr.testing.assert_allclose(fastcpd.detect_grid(chunked, dim="time"), expected)


def test_bad_grids_are_named(field):
    for x, options, message in [
        (field, {"dim": "day"}, "time, lat, lon"),
        (field.values, {"axis": 3}, "from -3 to 2"),
        (field.values, {"dim": "time"}, "xarray"),
        (field[:4], {}, "at least 6"),
        (field[::-1], {}, "out of order"),
        (field[:, 0, 0], {}, "no cells"),
        (field, {"period": 200}, "period of 200"),
    ]:
        with pytest.raises(ValueError, match=message):
            fastcpd.detect_grid(x, **options)


def test_the_command_writes_maps_and_a_picture(field, tmp_path):
    packing = {"heat": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -9999}}
    field.to_dataset().assign(other=-field).to_netcdf(cube := tmp_path / "x.nc", encoding=packing)
    assert "'heat', 'other'" in run("detect", cube, "--dim", "time").stderr
    line = "detect", cube, "--dim", "time", "--column", "heat"
    assert (
        "--since" in run(*line, "--since", -5).stderr and run(*line, "--out", cube).exit_code == 2
    )
    done = run(*line, "--out", tmp_path / "maps.nc", "--plot", tmp_path / "maps.png")
    assert "2017-07-01" in done.stdout and (tmp_path / "maps.png").stat().st_size
    maps = xr.load_dataset(tmp_path / "maps.nc")
    assert (maps["count"][4:8, :4] == 1).all() and maps["tested"].sum() == 142
