import io
import json
import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import fastcpd
from fastcpd._cli import app


def run(*arguments, stdin=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=stdin)


@pytest.fixture
def file(tmp_path, rng):
    """A shift, a gap, and a name that Rich, Matplotlib and spreadsheets would act on."""
    values = 50 + rng.standard_normal(300) + 8 * (np.arange(300) >= 100)
    values[7] = np.nan
    series = pd.Series(
        values, pd.date_range("2020-01-01", periods=300, name="date"), name=r"=[/b]$\bad{$"
    )
    series.to_csv(tmp_path / "x.csv")
    return tmp_path / "x.csv"


def test_demo():
    result = run("demo")
    assert result.exit_code == 0 and "22 hours" in result.stdout and "(1899)" in result.stdout


def test_a_transform_is_not_counted_as_a_missing_value(file):
    for option in (["--transform", "diff"], ["-o", "transform=diff"]):
        assert "skipped 1 missing value;" in run("detect", file, *option).stderr


def test_detect_prints_json_and_sends_notices_to_stderr(file, tmp_path):
    result = run("detect", file, "--json", "--plot", tmp_path / "x.png")
    answer = json.loads(result.stdout)
    assert (answer["n"], answer["changepoints"], answer["labels"]) == (300, [100], ["2020-04-10"])
    assert "skipped 1 missing value" in result.stderr
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


def test_detect_reads_stdin_and_takes_method_options(file):
    result = run(
        "detect",
        "-",
        "--method",
        "bai-perron",
        "--min-size",
        9,
        "-o",
        "max_changes=1",
        stdin=file.read_bytes(),
    )
    assert "at 100 (2020-04-10): level" in result.stdout


def test_a_transform_bridges_gaps_and_labels_by_the_later_date(file):
    options = [
        "--method",
        "charn",
        "--model",
        "mean",
        "--rule",
        "pointwise",
        "--cut",
        4,
        "--confirm",
        0,
    ]
    answer = json.loads(
        run("detect", file, "--transform", "log-returns", "--json", *options).stdout
    )
    assert (answer["n"], answer["labels"]) == (299, ["2020-04-10"])


def test_profile_prints_csv_or_a_summary_or_writes_files(file, tmp_path):
    options = [
        "profile",
        file,
        "--order",
        3,
        "--step",
        10,
        "--entropy",
        "shannon",
        "--entropy",
        "rcj:2,1",
    ]
    table = pd.read_csv(io.StringIO(run(*options).stdout))
    expected = fastcpd.ordinal.entropy_profile(
        fastcpd.read_series(file), 3, step=10, entropies=["shannon", "rcj:2,1"], missing="drop"
    )
    np.testing.assert_allclose(table[["shannon", "rcj:2,1"]], expected.values)
    assert table["start"].tolist() == expected.starts.tolist() and table["label"][1] == "2020-01-12"
    result = run(*options, "--summary", "--out", tmp_path / "p.npy", "--plot", tmp_path / "p.svg")
    assert result.stdout.startswith("name,jump,cv,mean\nshannon,") and (tmp_path / "p.svg").exists()
    np.testing.assert_array_equal(np.load(tmp_path / "p.npy"), expected.values)
    assert "level 5" in run("profile", file, "--method", "wavelet-variance", "--window", 32).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["detect", "absent.csv"], "absent.csv: No such file"),
        (["detect", "{}", "--method", "ordnal"], "Did you mean 'ordinal'"),
        (["detect", "{}", "--order", 4], "unknown option of auto"),
        (["detect", "{}", "--column", "x"], r"'=[/b]$\\bad{$'"),
        (["detect", "{}", "--transform", "log"], "diff, log-returns"),
        (["detect", "{}", "--plot", "x.doc"], "plot format"),
        (["profile", "{}", "--window", 999], "at least 999 samples"),
        (["profile", "{}", "--out", "{}"], "overwrite the input"),
        (["profile", "{}", "-o", "out=x.npy"], "as --out"),
        (["profile", "{}", "--step", 10**20], "too large"),
        (["study", "{}", "--out", "unused"], "TOML"),
        (["reproduce", "paper", "--out", "unused"], "thesis, wavelet-tsallis, charn, all"),
    ],
)
def test_bad_input_exits_2_with_one_message(file, arguments, message):
    result = run(*(file if own == "{}" else own for own in arguments))
    assert result.exit_code == 2 and result.stdout == ""
    assert message in result.stderr and result.stderr.count("\n") == 1


def test_monitor_prints_at_once_and_carries_on_from_its_state(tmp_path, rng):
    lines = [f"{value}\n" for value in rng.standard_normal(900) + 9 * (np.arange(900) // 300 % 2)]
    command = [
        sys.executable,
        "-m",
        "fastcpd",
        "monitor",
        "-o",
        "model=mean",
        "--state",
        tmp_path / "s.json",
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        child.stdin.write("value\n" + "".join(lines[:304]))
        child.stdin.flush()
        assert json.loads(child.stdout.readline()) == {"changepoint": 300, "raised_at": 303}
        child.send_signal(signal.SIGTERM)
        child.wait(60)
    rest = subprocess.run(
        command, input="".join(lines[304:]) + "oops\n", capture_output=True, text=True
    )
    assert json.loads(rest.stdout)["changepoint"] == 600
    assert rest.returncode == 2 and "line 597" in rest.stderr
    assert fastcpd.Monitor.load(tmp_path / "s.json").n == 900


@pytest.mark.slow
def test_reproduce_writes_a_self_contained_report(data, tmp_path):
    result = run("reproduce", "all", "--out", tmp_path, "--data", data, "--replications", 4)
    assert result.exit_code == 0, result.stderr
    report = (tmp_path / "report.html").read_text()
    assert all(f"Figure {number}" in report for number in range(1, 16))
    assert "Table 19: the largest difference is 3.6e-05" in report and "Not run" in report
    assert not re.search(r'(src|href)="(?!data:|#)', report)


@pytest.fixture
def shop(tmp_path, rng):
    later, visits = np.arange(200) >= 120, rng.integers(800, 1600, 200)
    table = pd.DataFrame(
        {
            "visits": visits,
            "price": rng.normal(9, 1, 200),
            "load": rng.normal(50, 1, 200) + 5 * later,
        },
        pd.date_range("2024-01-01", periods=200, name="date"),
    )
    table["orders"] = rng.binomial(visits, np.where(later, 0.08, 0.05))
    table[::-1].to_csv(tmp_path / "shop.csv")
    return tmp_path / "shop.csv"


def answer_to(*arguments):
    result = run("detect", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_several_columns_are_channels(shop, tmp_path):
    columns = "--column", "price", "--column", "LOAD"
    answer = answer_to(shop, *columns, "--plot", tmp_path / "x.png")
    assert (answer["labels"], answer["channels"]) == (["2024-04-30"], [["load"]])
    assert answer_to(shop, *columns, "--method", "pelt", "--cost", "rbf", "--penalty", 9)[
        "changepoints"
    ] == [120]
    assert answer_to(shop, *columns, "--transform", "diff")["n"] == 199
    assert "takes one channel" in run("detect", shop, *columns, "--method", "tree").stderr
    assert "twice" in run("detect", shop, *columns, "--column", "load").stderr
    assert list(fastcpd.read_series(shop, ["load", 1])) == ["load", "visits"]


def test_a_regression_takes_its_other_columns_from_the_file(shop):
    answer = answer_to(
        *(shop, "--method", "regression", "--column", "orders", "--family", "binomial"),
        *("--exposure", "visits", "--covariates", "price"),
    )
    assert answer["changepoints"] == [120] and "se[price]" in answer["segments"][0]
    common = shop, "--method", "regression", "--column", "orders", "--covariates", ":time"
    assert (
        "coef[time]" in answer_to(*common, "--family", "poisson", "--exposure", 1000)["segments"][0]
    )
    assert "method regression" in run("detect", shop, "--covariates", "price").stderr


def test_the_monitor_reads_csv_by_its_header(rng):
    table = pd.DataFrame(
        rng.standard_normal((900, 2)), pd.date_range("2024", periods=900, name="day"), ["A", "b"]
    )
    table.iloc[700:, 1] += 9
    auto = "monitor", "--method", "auto", "--run-length", 1e8
    both = run(*auto, "--column", "a", "--column", "b", stdin=table.to_csv())
    alarm = json.loads(both.stdout)
    assert (alarm["kind"], alarm["channels"], alarm["date"]) == ("level", ["b"], "2025-12-01")
    assert (
        json.loads(run(*auto, stdin=table["b"].to_csv(sep=";", decimal=",")).stdout)["changepoint"]
        == 700
    )
    assert "pick with --column" in run(*auto, stdin=table.to_csv()).stderr
    assert "the names are: day, A, b" in run(*auto, "--column", "c", stdin=table.to_csv()).stderr


@pytest.mark.parametrize("method", ["auto", "charn"])
def test_the_monitor_says_when_input_ends_during_training(method):
    result = run("monitor", "--method", method, stdin="1\n2\n3\n")
    assert (
        result.exit_code == 0 and "during training" in result.stderr and "497 more" in result.stderr
    )


@pytest.mark.parametrize("name", ["p.csv", "p.npy"])
def test_a_full_disk_leaves_the_old_file_and_names_it(name, file, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (out := tmp_path / name).write_text("old")
    monkeypatch.setattr("os.fsync", full)
    result = run("profile", file, "--out", out)
    assert result.exit_code == 2 and f"error: {out}: No space left" in result.stderr
    assert out.read_text() == "old" and {*tmp_path.iterdir()} == {out, file}


def test_a_covariates_name_cannot_steer_the_terminal(tmp_path, rng):
    table = pd.DataFrame(rng.standard_normal((99, 2)), columns=["y", name := "a\x1b[2J\x07"])
    table.to_json(tmp_path / "x.json")
    flags = "--method", "regression", "--column", "y", "--covariates", name
    result = run("detect", tmp_path / "x.json", *flags, "--plot", tmp_path / "x.png")
    assert result.exit_code == 0 and "\x1b" not in result.output and "Glyph" not in result.output
    figure = fastcpd.detect(table["y"], "regression", covariates=table[[name]]).plot()
    assert all(own.get_ylabel().isprintable() for own in figure.axes)


def test_the_commands_advice_is_in_flags_and_pythons_in_arguments(tmp_path, rng):
    np.savetxt(path := tmp_path / "walk.txt", rng.standard_normal(400).cumsum())
    assert "pass --transform diff." in run("detect", path).stdout
    assert "pass transform='diff'." in str(fastcpd.detect(fastcpd.read_series(path)))
    assert "--n-changes 999 is too many" in run("detect", path, "--n-changes", 999).stderr
    np.savetxt(path, rng.standard_normal((40, 2)))
    assert "with --column\n" in run("detect", path).stderr
    with pytest.raises(ValueError, match=r"with column=$"):
        fastcpd.read_series(path)
