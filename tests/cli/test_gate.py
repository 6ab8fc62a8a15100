"""A gate for benchmarks, on files that each tool wrote, with their commits and timings replaced."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastcpd
from tests.cli.test_cli import run

WRITTEN = Path(__file__).parents[1] / "files" / "runs"
COMMITS = [hashlib.sha1(bytes([k])).hexdigest() for k in range(40)]
DATES = pd.date_range("2026-01-01", periods=40, tz="UTC")
GATE = "--each", "--fail-on-change", "--direction", "up", "--min-change", "5%", "--since"


def for_pytest(content, k, seconds):
    content["commit_info"] |= {"id": COMMITS[k], "time": DATES[k].isoformat()}
    content["datetime"] = DATES[k].isoformat()
    content["benchmarks"][0]["stats"]["median"] = seconds


def for_google(content, k, seconds):
    content["context"] |= {"commit": COMMITS[k], "date": DATES[k].isoformat()}
    content["benchmarks"][0]["real_time"] = content["benchmarks"][1]["real_time"] = seconds * 1e6


def for_asv(content, k, seconds):
    content |= {"commit_hash": COMMITS[k], "date": int(DATES[k].timestamp() * 1000)}
    content["results"]["b.S.time_x"][0][2] = seconds
    for row in content["results"].values():
        row[content["result_columns"].index("started_at")] = content["date"]
    if k < 38:  # A new benchmark must not fail the job.
        del content["results"]["b.peakmem_y"]


TOOLS = {
    "pytest-benchmark": (for_pytest, "test_x.py::test_sum[10]"),
    "google-benchmark": (for_google, "BM_sum/8"),
    "asv": (for_asv, "b.S.time_x(2, 'a')"),
}


def saved(folder, tool, timings):
    for k, seconds in enumerate(timings):
        TOOLS[tool][0](content := json.loads((WRITTEN / f"{tool}.json").read_text()), k, seconds)
        (folder / f"{COMMITS[k]}.json").write_text(json.dumps(content))
    return folder


@pytest.mark.parametrize("tool", TOOLS)
def test_saved_runs_are_series_labelled_by_commit(tool, tmp_path, rng):
    timings, name = rng.normal(0.5, 0.01, 40), TOOLS[tool][1]
    series = fastcpd.read_series(saved(tmp_path, tool, timings), name)
    np.testing.assert_allclose(series, timings)
    assert series.index.tolist() == COMMITS and series.attrs["unit"] == "s"
    assert run("detect", tmp_path, *GATE, COMMITS[30][:7]).exit_code == 0
    timings[-1] *= 2
    done = run("detect", saved(tmp_path, tool, timings), *GATE, "-3")
    assert done.exit_code == 1 and f"{COMMITS[-1][:10]}  " in done.stdout and name in done.stdout


def test_a_damaged_run_or_an_unknown_commit_stops_the_gate(tmp_path, rng):
    done = run("detect", saved(tmp_path, "asv", rng.normal(1, 0.02, 40)), *GATE, "nowhere")
    assert done.exit_code == 2 and COMMITS[20] in done.stderr
    (tmp_path / "cut.json").write_text('{"results"')
    assert "'cut.json' is damaged" in run("detect", tmp_path, *GATE, "-3").stderr


@pytest.mark.parametrize("flags", [(), ("--label", "commit"), ("--time", "commit")])
def test_any_column_of_text_labels_the_rows(flags, tmp_path, rng):
    seconds = rng.normal(1, 0.02, 40) * np.where(np.arange(40) >= 34, 1.15, 1)
    pd.DataFrame({"commit": COMMITS, "seconds": seconds}).to_csv(tmp_path / "x.csv", index=False)
    done = run("detect", tmp_path / "x.csv", "--json", "--since", COMMITS[30][:8], *flags)
    assert json.loads(done.stdout)["labels"] == [COMMITS[34]]


def test_a_date_holidays_and_text_columns_from_the_command(tmp_path, rng):
    days, t = pd.date_range("2025-01-01", periods=200, name="date"), np.arange(200)
    kind = np.where(rng.random(200) < np.where(t < 100, 0.1, 0.8), "web", "shop")
    table = pd.DataFrame({"sales": rng.normal(50 + 4 * (t >= 100)), "kind": kind}, days)
    table.to_csv(file := tmp_path / "x.csv")
    at = "detect", file, "--fail-on-change", "--holidays", "DE", "--at"
    assert [run(*at, date).exit_code for date in ("2025-02-10", "2025-04-11")] == [0, 1]
    assert "kind=" in run("detect", file, "--column", "kind").stdout
    regression = "--method", "regression", "--covariates", "kind", "--json"
    assert json.loads(run("detect", file, *regression).stdout)["changepoints"] == [100]


def test_a_gate_with_a_short_history_passes(tmp_path):
    for count in (3, 9):
        (folder := tmp_path / str(count)).mkdir()
        saved(folder, "google-benchmark", 1 + 0.01 * np.cos(np.arange(count) ** 2))
        assert run("detect", folder, *GATE, -10).exit_code == 0


def rewritten(folder, k, change):
    path = folder / f"{COMMITS[k]}.json"
    change(content := json.loads(path.read_text()))
    path.write_text(json.dumps(content))


@pytest.mark.parametrize("tool", TOOLS)
def test_old_spikes_leave_a_slow_run_in_doubt_until_the_next(tool, tmp_path, rng):
    timings = rng.normal(1, 0.02, 40)
    timings[[7, 19, 26, 38, 39]] *= 1.5
    done = run("detect", saved(tmp_path, tool, timings[:39]), *GATE, -5)
    assert done.exit_code == 2 and COMMITS[38] in done.stderr and "run it again" in done.stderr
    assert run("detect", saved(tmp_path, tool, timings), *GATE, -5).exit_code == 1
    timings[39] = 1
    assert run("detect", saved(tmp_path, tool, timings), *GATE, -5).exit_code == 0


def test_a_run_is_placed_by_when_it_was_made(tmp_path, rng):
    saved(tmp_path, "pytest-benchmark", rng.normal(1, 0.02, 30) * np.r_[[1] * 29, 1.5])
    rewritten(tmp_path, 29, lambda run: run["commit_info"].update(time=DATES[3].isoformat()))
    done = run("detect", tmp_path, *GATE, -5)
    assert done.exit_code == 1 and "is the newest, though its commit is not" in done.stderr


def test_each_host_has_series_of_its_own(tmp_path, rng):
    saved(tmp_path, "google-benchmark", rng.normal(1, 0.02, 30) * np.r_[[1] * 27, [1.5] * 3])
    for k in (27, 28, 29):
        rewritten(tmp_path, k, lambda run: run["context"].update(host_name="slow"))
    done = run("detect", tmp_path, *GATE, -5)
    assert done.exit_code == 0 and "[slow]' was not tested" in done.stderr


def test_what_cannot_be_judged_is_no_pass(tmp_path, rng):
    saved(tmp_path, "google-benchmark", rng.normal(1, 0.02, 3))
    assert json.loads(run("detect", tmp_path, *GATE, -5, "--json").stdout)[0]["error"]
    assert run("detect", tmp_path, "--each", "--fail-on-change", "--noise", "pink").exit_code == 2
    assert "one run" in run("detect", tmp_path / f"{COMMITS[0]}.json", *GATE, -5).stderr
    saved(tmp_path, "google-benchmark", rng.normal(1, 0.02, 20))
    rewritten(tmp_path, 19, lambda run: run["benchmarks"][0].update(error_occurred=True))
    done = run("detect", tmp_path, *GATE, -5)
    assert done.exit_code == 2 and "no result for BM_sum/8" in done.stderr


@pytest.mark.parametrize("last", ["c30,timeout,1", "c30,FAILED,FAILED", "c30,,", "c30,,1\nc31,,1"])
def test_a_failed_newest_row_of_a_table_is_no_pass(last, tmp_path, rng):
    lines = [f"c{k},{a},{b}" for k, (a, b) in enumerate(rng.normal(1, 0.02, (30, 2)))]
    for ending, status in (("Made by our harness", 0), (last, 2)):
        (tmp_path / "x.csv").write_text("\n".join(["commit,a,b", *lines, ending]))
        for flags in (GATE, ("--column", "a", "--column", "b", *GATE[1:])):
            assert (
                run("detect", tmp_path / "x.csv", "--label", "commit", *flags, -9).exit_code
                == status
            )


def test_hosts_that_come_and_go_make_one_history(tmp_path, rng):
    saved(tmp_path, "google-benchmark", rng.normal(1, 0.02, 31) * np.r_[[1] * 30, 2])
    for k in range(31):
        rewritten(tmp_path, k, lambda run, k=k: run["context"].update(host_name=f"job{k // 3}"))
    assert run("detect", tmp_path, *GATE, -5).exit_code == 1


def test_one_benchmark_may_be_new_or_have_a_method_with_no_alpha(tmp_path, rng):
    one = "detect", tmp_path, "--column", "BM_sum/8", "--fail-on-change", "--since", -5
    for count, method in ((3, "auto"), (30, "pelt")):
        saved(tmp_path, "google-benchmark", rng.normal(1, 0.02, count))
        assert run(*one, "--method", method).exit_code == 0
