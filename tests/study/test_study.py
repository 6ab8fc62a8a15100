import errno
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastcpd
from fastcpd import study
from fastcpd.study._spec import parse_spec
from fastcpd.study._tally import Tally

SPEC = """
replications = 1000
seed = 3
[[signals]]
generator = "fgn"
n = 4096
hurst = [0.6, 0.8]
shift = [0, 0.6]
[[detectors]]
method = ["level-shift", "tree"]
"""
SMALL = {
    "replications": 30,
    "signals": [{"generator": "white", "n": 60, "shift": [0, 5]}],
    "detectors": ["tree"],
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "spec.toml").write_text(SPEC)
    study.run(folder / "spec.toml", folder / "out", threads=1)
    return folder


def summary(folder):
    return (folder / "summary.csv").read_bytes()


def chunks(folder):
    return list((folder / "chunks").glob("*.json"))


def start(stack, *arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_summary_holds_what_is_known_of_the_methods(finished):
    table = pd.read_csv(finished / "out/summary.csv").set_index(["detector", "hurst", "shift"])
    assert (
        table.loc[("level-shift", 0.8, 0), "false_alarm_rate"]
        < 0.08
        < table.loc[("tree", 0.8, 0), "false_alarm_rate"]
    )
    assert (
        table.loc[("level-shift", 0.6, 0.6), "power"] > 0.97
        and (table["replications"] == 1000).all()
    )
    assert "seconds" not in table and "seconds" in pd.read_csv(finished / "out/timings.csv")
    assert (finished / "out/summary.png").stat().st_size > 10_000


def test_estimates_and_their_errors_equal_numpys(rng):
    misses, tally = rng.integers(-9, 30, 500), Tally()
    for miss in misses.tolist():
        tally.record([100], [100 + miss, 900], tolerance=10)
    row = tally.summary()
    expected = {
        "bias": misses.mean(),
        "bias_se": misses.std(ddof=1) / 500**0.5,
        "sd": misses.std(ddof=1),
        "rmse": np.sqrt((misses**2).mean()),
        "power": (misses <= 10).mean(),
        "changes": 2,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    resamples = rng.choice(misses, (2000, 500))
    assert row["sd_se"] == pytest.approx(resamples.std(axis=1).std(), rel=0.1)
    assert row["rmse_se"] == pytest.approx(np.sqrt((resamples**2).mean(axis=1)).std(), rel=0.1)


def test_two_threads_after_kill_9_give_the_same_bytes(finished, tmp_path):
    with ExitStack() as stack:
        start(stack, "fastcpd", "study", finished / "spec.toml", "--out", tmp_path, "--threads", 1)
        wait_until(lambda: len(chunks(tmp_path)) >= 3)
    kept = {path: path.stat().st_mtime_ns for path in chunks(tmp_path)}
    assert len(kept) < 16
    kept.popitem()[0].write_text("{")
    study.run(finished / "spec.toml", tmp_path, threads=2, plots=False)
    assert summary(tmp_path) == summary(finished / "out")
    assert all(path.stat().st_mtime_ns == then for path, then in kept.items())


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(finished, tmp_path):
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        start(stack, "dask", "scheduler", "--port", port, *local)
        options = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *local]
        workers = [start(stack, "dask", "worker", address, *options) for _ in range(2)]
        with Client(address, timeout=100) as client:
            client.wait_for_workers(2, timeout=100)
        run = start(
            stack,
            "fastcpd",
            "study",
            finished / "spec.toml",
            "--out",
            tmp_path / "out",
            "--scheduler",
            address,
        )
        wait_until(lambda: len(chunks(tmp_path / "out")) >= 3 or run.poll() is not None)
        workers[0].kill()
        assert len(chunks(tmp_path / "out")) < 16
        assert run.wait(200) == 0
    assert summary(tmp_path / "out") == summary(finished / "out")


def test_a_full_disk_is_named_and_loses_no_chunk(tmp_path, monkeypatch):
    def sync(descriptor):
        if chunks(tmp_path / "a"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(OSError, match=r"No space left.*1-0\.json"):
            study.run(SMALL, tmp_path / "a", threads=1)
    assert [path.name for path in (tmp_path / "a/chunks").iterdir()] == ["0-0.json"]
    assert study.load(tmp_path / "a")["replications"].tolist() == [30, 0]
    assert study.run(SMALL, tmp_path / "a", plots=False).equals(
        study.run(SMALL, tmp_path / "b", plots=False)
    )


def test_another_study_in_the_same_folder_is_refused(tmp_path):
    study.run(SMALL, tmp_path, plots=False)
    before = summary(tmp_path)
    with pytest.raises(ValueError, match=r"another study.*seed"):
        study.run(SMALL | {"seed": 1}, tmp_path)
    assert summary(tmp_path) == before


def test_own_functions_run_and_their_failures_are_counted(tmp_path, caplog):
    def gappy(rng, n, size):
        x = np.where(np.arange(n) >= 20, size, 0.0)
        x[0] = np.nan if rng.random() < 0.3 else 0
        return x, [20]

    def biggest_step(x):
        return [fastcpd.detect(x, "tree", n_changes=1).changepoints[0] + 1]

    signals = [{"generator": gappy, "name": "=1+1", "n": 50, "size": [2, 3]}]
    table = study.run(
        {"replications": 40, "signals": signals, "detectors": ["tree", biggest_step]}, tmp_path
    )
    assert table["bias"].tolist() == [0, 1, 0, 1] and (table["replications"] == 40).all()
    assert (
        table["failed"].between(3, 25).all()
        and f"{table['failed'].sum()} replications failed" in caplog.text
    )
    assert pd.read_csv(tmp_path / "failures.csv")["count"].sum() == table["failed"].sum()
    assert b"\n'=1+1," in summary(tmp_path)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_folder_in_each_format_opens_and_resumes(version, tmp_path):
    stored = Path(__file__).parents[1] / "stored" / f"study-{version}"
    shutil.copytree(stored, tmp_path / "study")
    assert study.load(tmp_path / "study")["replications"].tolist() == [30, 30]
    if version >= 3:
        assert study.records(tmp_path / "study")["found"][59].tolist() == [30]
    (tmp_path / "study/chunks/1-0.json").unlink()
    study.run(SMALL | {"records": version >= 3}, tmp_path / "study", plots=False)
    assert summary(tmp_path / "study") == summary(stored)


def test_a_folder_that_names_our_own_functions_resumes_wherever_they_now_live(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "study-1-functions"
    shutil.copytree(stored, tmp_path / "study")
    names = ("detect_level_shift", "detect_tree", "detect", "detect_ordinal")
    spec = {"replications": 20, "signals": [{"generator": "fgn", "n": 200, "hurst": 0.6}]}
    spec["detectors"] = [getattr(fastcpd, name) for name in names]
    study.run(spec, tmp_path / "study", plots=False)
    assert summary(tmp_path / "study") == summary(stored)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"replication": 3}, "Did you mean 'replications'"),
        ({"signals": [{"generator": "fgn", "n": 99, "hurts": 0.5}]}, "Did you mean 'hurst'"),
        ({"signals": [{"generator": "fgn", "n": 99, "hurst": [0.5, 2]}]}, "hurst must be above 0"),
        ({"signals": [{"generator": "white", "n": 99, "shift": 1, "at": 200}]}, "from 1 to 98"),
        ({"detectors": [{"method": "tree", "size": 3}]}, "min_size"),
        (
            {"signals": [{"generator": "white", **{key: list(range(999)) for key in "abc"}}]},
            "limit of 100,000",
        ),
        ({"replications": 10**15}, "over the limit"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_is_written(tmp_path, edit, message):
    with pytest.raises(ValueError, match=message):
        study.run(SMALL | edit, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_study_draws_correlated_channels_and_shifts_some():
    signal = {
        "generator": "white",
        "n": 20_000,
        "channels": 4,
        "correlation": 0.6,
        "shift": 3,
        "moved": 1,
    }
    cell = parse_spec(SMALL | {"signals": [signal]}).signals[0]
    (x, _), truths, *_ = cell.draw(2, np.random.SeedSequence(0))
    assert truths == [[10_000]] * 2
    np.testing.assert_allclose(x[10_000:].mean(axis=0), [3, 0, 0, 0], atol=0.05)
    np.testing.assert_allclose(np.cov(x[:10_000].T), 0.6 + 0.4 * np.eye(4), atol=0.05)


def test_a_study_of_channels_runs_and_resumes(tmp_path):
    def own(rng, n, channels):
        return rng.standard_normal((n, channels))

    spec = {
        "replications": 6,
        "tolerance": 5,
        "signals": [
            {"generator": "white", "n": 3000, "channels": 100, "shift": 3, "moved": 2},
            {"generator": own, "n": 200, "channels": 3, "shift": 3},
        ],
        "detectors": ["pelt", "tree"],
    }
    result = study.run(spec, tmp_path, plots=False)
    assert result["power"][::2].tolist() == [1, 1] and result["failed"].tolist() == [0, 6, 0, 6]
    assert len(list(tmp_path.glob("chunks/0-*"))) == 2 and study.load(tmp_path).equals(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"moved": 1}, "need channels"),
        ({"channels": 3, "moved": 4}, "from 1 to 3"),
        ({"channels": 3, "correlation": -0.6}, "cannot all"),
    ],
)
def test_bad_channels_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        parse_spec(SMALL | {"signals": [{"generator": "white", "n": 60, **settings}]})


def test_a_monitor_is_scored_by_its_delay_and_run_length(tmp_path):
    spec = {
        "replications": 40,
        "signals": [{"generator": "white", "n": 3000, "shift": [0, 3], "at": 2500}],
        "detectors": [{"method": "auto", "monitor": True, "run_length": 1000}, "tree"],
    }
    result = study.run(spec, tmp_path)
    watched = result[result["detector"] == "auto"]
    assert watched["run_length"].between(500, 3000).all() and 1 < watched["delay"].iloc[1] < 8
    assert (watched["detector_run_length"] == 1000).all() and result["run_length"].isna().sum() == 2


def test_power_curves_and_a_detector_that_ends_its_list_with_n(tmp_path):
    def ends_with_n(x, limit):
        return [100, len(x)] if abs(x[100:].mean() - x[:100].mean()) > limit else [len(x)]

    spec = {
        "replications": 30,
        "signals": {"generator": "white", "n": 200, "shift": [0, 2]},
        "detectors": [{"method": ends_with_n, "limit": [1, 9]}],
    }
    summary = fastcpd.study.run(spec, tmp_path)
    assert summary["failed"].sum() == 0 and summary["changes"].tolist() == [0, 0, 1, 0]
    assert {own.name for own in tmp_path.glob("power-*")} == {"power-shift.png", "power-limit.png"}
