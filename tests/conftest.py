import gc
import os
import signal

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import fastcpd
from benchmarks.suites.common import folder_of_data
from fastcpd_kernels._compiling.kernel import running_as

# A job that a shell starts in the background ignores Ctrl-C, and the tests of it would hang.
signal.signal(signal.SIGINT, signal.default_int_handler)
matplotlib.use("Agg")
gc.set_threshold(50_000)  # Numba leaves millions of objects, which each full collection visits.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Most tests are small, and would otherwise never meet the compiled kernels."""
    with running_as("compiled"):
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real series, which their licences keep out of the repository."""
    if not (folder := folder_of_data()).is_dir():
        stop = pytest.fail if os.environ.get("FASTCPD_REQUIRE_DATA") else pytest.skip
        stop(f"the real data are not in {folder}; set FASTCPD_DATA")
    return folder


@pytest.fixture(scope="session")
def ecg(data):
    return fastcpd.read_series(data / "ecg/cu01_min3.csv")


@pytest.fixture(scope="session")
def nile(data):
    return fastcpd.read_series(data / "classics/nile_aswan_1871_1970.csv")


@pytest.fixture(scope="session")
def returns(data):
    files = {"sp500": "sp500_1992_2000.csv", "ftse": "ftse100_2005_2009.csv"}
    prices = {name: fastcpd.read_series(data / "markets" / file) for name, file in files.items()}
    return {name: np.log(own).diff().iloc[1:] for name, own in prices.items()}


@pytest.fixture
def rng():
    return np.random.default_rng(20261220)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
