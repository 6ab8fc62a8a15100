"""Dask, on a scheduler and workers that the tests start on this machine."""

import socket
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import fastcpd
from fastcpd import study
from fastcpd._core import cluster
from tests.study.test_study import SMALL, SPEC, chunks, start, wait_until

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def machines(tmp_path):
    """The address of a scheduler, its process, and its one worker's."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        scheduler = start(stack, "dask", "scheduler", "--port", port, *LOCAL)
        options = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *LOCAL]
        worker = start(stack, "dask", "worker", address, *options)
        with Client(address, timeout=100) as client:
            client.wait_for_workers(1, timeout=100)
        yield address, scheduler, worker


@pytest.mark.slow
def test_detect_many_gives_the_same_and_another_release_is_refused(
    machines, rng, monkeypatch, tmp_path
):
    rows = rng.standard_normal((300, 1000)) + 3 * (np.arange(1000) >= 400)
    frame = pd.DataFrame(rows.T, pd.date_range("2020", periods=1000)).add_prefix("s")
    for form in (rows, frame, [rows[0], rows[1, :700]]):
        here, there = (
            fastcpd.detect_many(form, "tree", scheduler=own) for own in (None, machines[0])
        )
        assert [own.to_dict() for own in here] == [own.to_dict() for own in there]
    rows[250, 7] = np.nan
    with pytest.raises(ValueError, match="position 7 of series 250"):
        fastcpd.detect_many(rows, "tree", scheduler=machines[0])
    monkeypatch.setattr(cluster, "release", lambda: "9.9")
    with pytest.raises(ValueError, match=r"worker at tcp.* but this is 9\.9"):
        study.run(SMALL, tmp_path / "out", scheduler=machines[0])
    assert chunks(tmp_path / "out") == []


@pytest.mark.parametrize(("lost", "message"), [(1, "scheduler at"), (2, "every worker")])
@pytest.mark.slow
def test_a_study_stops_with_one_message_and_resumes(machines, lost, message, tmp_path):
    (tmp_path / "spec.toml").write_text(
        SPEC.replace("= 1000", "= 4000").replace('"level-shift", ', "")
    )
    code = "from fastcpd._core import cluster\ncluster._GRACE_SECONDS = 1\nimport fastcpd.__main__"
    arguments = [
        "study",
        tmp_path / "spec.toml",
        "--out",
        tmp_path / "out",
        "--scheduler",
        machines[0],
    ]
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments], stderr=subprocess.PIPE, text=True
    ) as run:
        wait_until(lambda: chunks(tmp_path / "out") or run.poll() is not None)
        machines[lost].kill()
        said = [
            own for own in run.communicate(timeout=120)[1].splitlines() if "replications" not in own
        ]
    assert run.returncode == 2 and len(said) == 1 and message in said[0] and "resumes" in said[0]
    assert (
        study.run(tmp_path / "spec.toml", tmp_path / "out", plots=False)["replications"] == 4000
    ).all()
