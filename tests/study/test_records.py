"""Records, the measures beside them, and the signals of methods papers."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_rel
from typer.testing import CliRunner

import fastcpd
from fastcpd import metrics, simulate, study
from fastcpd._cli import app
from fastcpd.study._measures import Changes, of_changes


def everywhere(x):
    if x[0] > 0.9:
        raise ValueError("too high")
    return range(1, len(x))


def first_found(true, found, x):
    return found[0] - true[0] if found else np.nan


SPEC = {
    "replications": 150,
    "records": True,
    "measures": [first_found],
    "signals": [{"generator": "teeth10"}, {"generator": "white", "n": 20_000, "shift": 0.2}],
    "detectors": ["seeded", "mosum", {"method": "tree", "name": "a|b_c"}],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study.run(SPEC, folder := tmp_path_factory.mktemp("study"), threads=2)
    return folder


@given(st.lists(st.tuples(*[st.sets(st.integers(1, 39), max_size=12)] * 2), min_size=1, max_size=4))
def test_the_scores_of_a_study_are_those_of_metrics(pairs):
    true, found = ([sorted(own) for own in side] for side in zip(*pairs, strict=True))
    values = of_changes(Changes.of(true), Changes.of(found), 40, 3)
    for name in ("hausdorff", "covering", "adjusted_rand", "f1", "precision", "recall"):
        last = 3 if name in ("f1", "precision", "recall") else 40
        expected = [getattr(metrics, name)(*pair, last) for pair in zip(true, found, strict=True)]
        np.testing.assert_allclose(values[name], expected, atol=1e-12, err_msg=name)


def test_hausdorff_and_the_rand_index_by_hand():
    assert metrics.hausdorff([], []) == 0 and metrics.hausdorff([5], []) == np.inf
    assert metrics.hausdorff([50], [50, 98]) == 48 and metrics.hausdorff([50], [50, 98], 100) == 2
    assert metrics.adjusted_rand([3], [2, 4], 6) == pytest.approx(8 / 33)


def test_the_summary_is_that_of_the_records(folder):
    records, summary = study.records(folder), study.load(folder)
    excess = records["found"].map(len) - records["true"].map(len)
    records = records.assign(under_3=excess <= -3, over_1=excess == 1, exact_rate=excess == 0)
    groups = records.groupby(["signal_number", "detector"], sort=False)
    assert len(records) == 900 and (records["seconds"] > 0).all()
    for name in ("hausdorff", "mse", "f1", "covering", "first_found", "under_3", "over_1"):
        np.testing.assert_allclose(summary[name], groups[name].mean())
        np.testing.assert_allclose(summary[f"{name}_se"], groups[name].sem(), atol=1e-12)
    np.testing.assert_allclose(
        summary.filter(regex=r"^(under_.|exact_rate|over_.)$").sum(axis=1), 1
    )
    parts = [*study.records(folder, "white", "mosum", parts=True)]
    assert len(parts) == 3 and pd.concat(parts)["replication"].tolist() == [*range(150)]


def test_any_series_is_drawn_again(folder):
    for record in study.records(folder, detector="seeded").iloc[[0, 149, 150, 299]].itertuples():
        x = study.redraw(folder, record)
        assert fastcpd.detect(x, "seeded").changepoints.tolist() == record.found.tolist()
    assert metrics.mse(np.repeat([0, 0.2], 10_000), record.found, x) == pytest.approx(record.mse)


def test_a_study_that_lost_files_resumes_to_the_same_on_one_thread(folder, tmp_path):
    shutil.copytree(folder, again := tmp_path / "again")
    (again / "chunks/1-0.json").unlink()
    assert len(study.records(again)) < 900
    (again / "records/1-1.bin").write_bytes((again / "records/1-1.bin").read_bytes()[:-1])
    with pytest.raises(ValueError, match=r"1-1\.bin is missing or damaged"):
        study.records(again)
    study.run(SPEC, again, threads=1, plots=False)
    assert (again / "summary.csv").read_bytes() == (folder / "summary.csv").read_bytes()
    pd.testing.assert_frame_equal(
        *(study.records(own).drop(columns="seconds") for own in (again, folder))
    )
    with pytest.raises(ValueError, match="differ in records"):
        study.run(SPEC | {"records": False}, again)


def test_a_comparison_is_a_paired_t_interval(folder):
    rows = study.compare(folder, "seeded", 1).set_index(["signal", "measure"])
    a, b = (study.records(folder, "white", name)["covering"] for name in ("seeded", "mosum"))
    expected = ttest_rel(a, b).confidence_interval()
    np.testing.assert_allclose(rows.loc[("white", "covering"), ["low", "high"]].tolist(), expected)
    with pytest.raises(ValueError, match="Did you mean 'mosum'"):
        study.compare(folder, "seeded", "mosun")


def test_tables_mark_the_best_and_pictures_are_drawn(folder):
    header, _, *rows = study.table(folder, measures=["exact_rate", "mse"]).splitlines()
    assert header == r"| signal | measure | seeded | mosum | a\|b_c |" and len(rows) == 4
    best = study.load(folder)[:3][["exact_rate", "mse"]].agg({"exact_rate": "max", "mse": "min"})
    for row, value in zip(rows, best, strict=False):
        assert float(row.split("**")[1]) == pytest.approx(value, rel=0.01)
    latex = study.table(folder, "latex")
    assert latex.startswith(r"\begin{tabular}{llrrr}") and r"first\_found" in latex
    assert latex.count(r"\textbf") >= 10 and (folder / "locations-1.png").exists()


def test_a_detector_that_marks_everything_has_no_precision_and_its_failures_are_kept(tmp_path):
    signal = {"generator": "white", "n": 200, "shift": 1}
    spec = {"replications": 30, "records": True, "signals": signal, "detectors": everywhere}
    (row,) = study.run(spec, tmp_path, plots=False).itertuples()
    assert (row.power, row.over_3, row.precision) == (1, 1, pytest.approx(0.01))
    failed = study.records(tmp_path).query("found.isna()")
    assert len(failed) == row.failed > 0 and study.redraw(tmp_path, failed.iloc[0])[0] > 0.9


def drawn(tmp_path, **signal):
    spec = {"replications": 1, "records": True, "signals": signal, "detectors": "tree"}
    study.run(spec, folder := tmp_path / str(len([*tmp_path.iterdir()])), plots=False)
    record = study.records(folder).iloc[0]
    return study.redraw(folder, record, spec if "values" in signal else None), record[
        "true"
    ].tolist()


def test_any_levels_under_any_noise(tmp_path):
    x, true = drawn(tmp_path, generator="mix", noise=0)
    assert (x.tolist(), true) == tuple(map(list, simulate.step_signal("mix", sd=0)))
    steps = {
        "generator": "steps",
        "n": 30_000,
        "levels": [[5, 0, 0, 9]],
        "at": [[0.1, 0.5, 29_000]],
    }
    x, true = drawn(tmp_path, **steps, noise="arma", ar=0.6, sd=2)
    calm = x[3000:29_000]
    assert true == [3000, 29_000] and x[:3000].mean() == pytest.approx(5, abs=0.3)
    assert (calm.std(), np.corrcoef(calm[1:], calm[:-1])[0, 1]) == pytest.approx((2.5, 0.6), 0.05)
    x, true = drawn(tmp_path, generator="fms", n=994, noise="garch", df=5)
    assert true[0] == 276 and len(x) == 994


def test_garch_noise_has_unit_variance_and_spells():
    squares = simulate.garch(200_000, 0.1, 0.8, seed=0) ** 2
    assert squares.mean() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(squares[1:], squares[:-1])[0, 1] == pytest.approx(0.14, abs=0.03)


def test_changes_of_scale_and_slope_in_a_recording(tmp_path):
    np.savetxt(file := tmp_path / "x.txt", 50 + np.tile([1, -1], 500))
    for source in ({"file": file}, {"values": np.loadtxt(file)}):
        changes = {"at": [[4, 8]], "scale": [[3, 1]], "slope": [[0, 10]]}
        x, true = drawn(tmp_path, generator="recording", n=12, **changes, **source)
        assert true == [4, 8]
        assert np.abs(x - 50 - [*[0] * 9, 10, 20, 30]).tolist() == [1] * 4 + [3] * 8
    np.savetxt(file, np.arange(99))
    with pytest.raises(ValueError, match="not as it was"):
        study.redraw(tmp_path / "1", {"signal_number": 0, "replication": 0})


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"signals": {"generator": "steps", "n": 9, "levels": [[1]]}}, "one level more"),
        ({"signals": {"generator": "fms", "noise": "pink"}}, "garch"),
        ({"signals": {"generator": "recording", "n": 9, "values": np.ones(5)}}, "only 5 samples"),
        ({"measures": "nowhere:nothing"}, "module:function"),
        ({"measures": {"f1": first_found}}, "already have a column 'f1'"),
    ],
)
def test_a_bad_spec_is_named(edit, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        study.run(SPEC | edit, tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_the_command_prints_a_table_with_a_measure_from_a_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_measures.py").write_text("def count(true, found, x): return len(true)")
    spec = 'replications = 3\nsignals = "fms"\ndetectors = "tree"\nmeasures = "my_measures:count"'
    (tmp_path / "spec.toml").write_text(spec)
    done = CliRunner().invoke(app, "study spec.toml --out out --table latex --measure count")
    assert r"fms & count & 6.00 \\" in done.stdout
    with pytest.raises(ValueError, match="records = true"):
        study.compare("out", 0, 0)
