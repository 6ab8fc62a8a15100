"""The gate on folders that asv and pytest-benchmark write themselves. The timings are made up."""

import json
import os
import subprocess
import sys

import pytest

from tests.cli.test_cli import run
from tests.cli.test_gate import GATE

FOR_ASV = """
import os

def track_parse():
    return float(os.environ["SECONDS_TAKEN"])

def time_skipped():
    pass

def _no_device():
    raise NotImplementedError

time_skipped.setup = _no_device
"""
FOR_PYTEST = """
import os

import pytest

clock = [0.0]

def parse():
    clock[0] += float(os.environ["SECONDS_TAKEN"])

@pytest.mark.benchmark(timer=lambda: clock[0])
def test_parse(benchmark):
    benchmark.pedantic(parse, rounds=2)

@pytest.mark.benchmark(timer=lambda: clock[0])
def test_other(benchmark):
    benchmark.pedantic(lambda: clock.insert(0, clock[0] + 1), rounds=2)
"""


@pytest.mark.parametrize("tool", ["asv", "pytest"])
@pytest.mark.slow
def test_a_history_passes_then_slows_then_fails(tool, tmp_path):
    def call(*line, **variables):
        inherited = {name: text for name, text in os.environ.items() if "PYTEST" not in name}
        variables = inherited | {"HOME": str(tmp_path)} | variables
        return subprocess.run(line, cwd=tmp_path, env=variables, capture_output=True, text=True)

    def status(seconds, day=None):
        author, date = ("-c", "user.name=Test", "-c", "user.email=test@example.org"), next(days)
        date = f"2026-01-{day or date:02}T12:00:00Z"
        dates = {"GIT_AUTHOR_DATE": date, "GIT_COMMITTER_DATE": date}
        call("git", *author, "commit", "--allow-empty", "-m", "Change", **dates)
        head = call("git", "rev-parse", "HEAD").stdout.strip()
        line = ("run", "--python=same", "--set-commit-hash", head) if tool == "asv" else ()
        line = line or (
            "benchmarks/test_b.py",
            "--benchmark-autosave",
            "--benchmark-storage=results",
        )
        call(sys.executable, "-m", tool, *line, SECONDS_TAKEN=str(seconds))
        return run("detect", tmp_path / "results", *GATE, -3)

    days = iter(range(2, 28))
    call("git", "init", "-b", "main")
    (tmp_path / "benchmarks").mkdir()
    (tmp_path / "benchmarks/__init__.py").touch()
    (tmp_path / "benchmarks/test_b.py").write_text(FOR_ASV if tool == "asv" else FOR_PYTEST)
    if tool == "asv":
        settings = {"version": 1, "project": "x", "repo": ".", "branches": ["main"]}
        settings["environment_type"] = "existing"
        (tmp_path / "asv.conf.json").write_text(json.dumps(settings))
        call(sys.executable, "-m", "asv", "machine", "--yes")
    for seconds in (1.0, 1.02, 0.99, 1.01, 0.98, 1.0):
        done = status(seconds)
        assert done.exit_code == 0 and (
            "parse" in done.stdout or "nothing was tested" in done.stdout
        )
    assert status(1.5, day=1).exit_code == 1
    done = status("no number")
    assert done.exit_code and "no result for" in done.stderr
