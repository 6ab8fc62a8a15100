"""Long signals, batched profiles, threads, forks and imports."""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcpd
from fastcpd import ordinal, wavelet
from fastcpd._methods.registry import METHODS
from tests.helpers import python

PROFILES = [
    (ordinal.entropy_profile, ordinal.entropy_profiles),
    (wavelet.tsallis_profile, wavelet.tsallis_profiles),
    (wavelet.variance_profile, wavelet.variance_profiles),
]


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    """Twenty million int16 samples, whose level and dynamics change at 12,345,678."""
    x = np.random.default_rng(0).integers(-500, 500, 20_000_000, np.int16)
    x[12_345_678:] = 600 + (x[12_345_678:] + x[12_345_677:-1]) // 2
    path = tmp_path_factory.mktemp("long") / "x.raw"
    x.tofile(path)
    return path


def peak_memory(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["ordinal", "wavelet-tsallis", "charn"])
def test_detectors_read_a_mapped_file_in_bounded_memory(long_file, method):
    x = fastcpd.read_series(long_file, dtype="int16")
    options = {"model": "mean"} if method == "charn" else {}
    repr(fastcpd.detect(x[12_340_000:12_350_000], method, **options))
    result, peak = peak_memory(
        lambda: fastcpd.detect(
            x, method, threads=2, n_changes=None if method == "charn" else 1, **options
        )
    )
    assert np.abs(result.changepoints - 12_345_678).min() < 300
    assert peak < long_file.stat().st_size * 0.75


@pytest.mark.parametrize(("profile", "_"), PROFILES)
def test_a_profile_goes_from_file_to_file(long_file, tmp_path, profile, _):
    x = np.memmap(long_file, np.int16, "r")
    profile(x[:5000], window=256, step=64)
    result, peak = peak_memory(
        lambda: profile(x, window=256, step=64, threads=2, out=tmp_path / "p.npy")
    )
    assert peak < 20e6 and [path.name for path in tmp_path.iterdir()] == ["p.npy"]
    tail = profile(x[result.starts[-50] :].astype(float), window=256, step=64).values
    np.testing.assert_allclose(np.load(tmp_path / "p.npy")[-50:], tail, rtol=1e-12)


def test_a_failed_profile_leaves_the_old_file(tmp_path):
    (tmp_path / "p.npy").write_text("old")
    with pytest.raises(ValueError, match="position 500"):
        ordinal.entropy_profile([*range(500), np.nan], out=tmp_path / "p.npy")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_profile_file_is_neither_mapped_nor_open_when_it_is_renamed(tmp_path, monkeypatch):
    """Windows would refuse. Linux shows the same thing in /proc."""
    if not os.path.exists("/proc/self/maps"):
        pytest.skip("there is no /proc")
    held, rename = [], Path.replace

    def watched(source, target):
        files = [os.path.realpath(own) for own in Path("/proc/self/fd").iterdir()]
        held.append(str(source) in Path("/proc/self/maps").read_text() + " ".join(files))
        return rename(source, target)

    expected = ordinal.entropy_profile(np.arange(999) % 7).values
    monkeypatch.setattr(Path, "replace", watched)
    result = ordinal.entropy_profile(np.arange(999) % 7, out=tmp_path / "p.npy")
    assert held == [False] and np.array_equal(result.values, expected)


def test_positions_are_64_bit_and_a_huge_output_is_refused():
    endless = np.broadcast_to(np.int8(0), 5 * 10**9)
    with pytest.raises(ValueError, match="over the limit"):
        ordinal.entropy_profile(endless)
    starts = ordinal.entropy_profile(endless[: 2**31 + 200], step=2**30).starts
    assert starts.tolist() == [0, 2**30, 2**31]


@pytest.mark.parametrize(("profile", "batched"), PROFILES)
@pytest.mark.parametrize("step", [1, 7, 200])
def test_batched_and_dask_profiles_equal_single_ones(profile, batched, step, rng):
    rows = rng.standard_normal((5, 333))
    expected = [profile(x, window=64, step=step).values for x in rows]
    for form in (rows, pd.DataFrame(rows.T), pl.DataFrame(rows.T)):
        np.testing.assert_allclose(
            [own.values for own in batched(form, window=64, step=step)], expected, rtol=1e-10
        )
    lazy = dask.array.from_array(rows[0], chunks=50)
    np.testing.assert_array_equal(profile(lazy, window=64, step=step).values, expected[0])


def everything(seed):
    x = fastcpd.simulate.add_shifts(fastcpd.simulate.fgn(300_000, 0.6, seed=seed), {2500: 2})
    found = [fastcpd.detect(x[:5000], method).changepoints.tolist() for method in METHODS]
    return found, [profile(x, threads=2).values.sum() for profile, _ in PROFILES]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_eight_threads_and_a_forked_child_get_the_same_answers():
    expected = [everything(seed) for seed in range(8)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(everything, range(8))) == expected
    with multiprocessing.get_context("fork").Pool(1) as children:
        assert children.apply_async(everything, [0]).get(60) == expected[0]


@pytest.mark.parametrize(
    "call",
    [
        "fastcpd.ordinal.permutation_entropy(np.broadcast_to(0.0, n * 10**5), threads=2)",
        "fastcpd.detect(np.arange(n) ** 2.0, 'bai-perron')",
    ],
)
def test_ctrl_c_ends_a_call_that_would_take_minutes(call):
    code = f"import fastcpd, numpy as np\nfor n in (10, 10**7):\n    print(flush=True)\n    {call}"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.readline(), child.stdout.readline()
        time.sleep(1)
        child.send_signal(signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()


def test_imports_are_light_and_compile_nothing():
    printed = python(
        "import sys, fastcpd, fastcpd_kernels as k\n"
        "print(sum(len(getattr(k, name).signatures) for name in k.__all__))\n"
        "fastcpd.ordinal, fastcpd.wavelet, fastcpd.charn, fastcpd.detect\n"
        "print({'pandas', 'matplotlib', 'statsmodels', 'pywt', 'typer'} & set(sys.modules))"
    )
    assert printed.split() == ["0", "set()"]


def test_repeated_calls_leak_no_memory():
    everything(0)
    tracemalloc.start()
    everything(1)
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 20_000
