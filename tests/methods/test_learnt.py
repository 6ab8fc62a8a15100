import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import sawtooth
from typer.testing import CliRunner

import fastcpd
from benchmarks.learning import held_out
from fastcpd import Learnt, metrics
from fastcpd._cli import app
from fastcpd._core.containers import as_channels
from fastcpd._files._marks import read_marks
from fastcpd._methods.learnt import boosting, judging, reading
from fastcpd_kernels._compiling.kernel import running_as
from fastcpd_kernels._learnt.trees import predict
from tests.helpers import python
from tests.reference import learnt as reference


def bursts(seed, n=4000):
    """Only their onsets are marked, and not their ends or the steps. These numbers never change."""
    source, t = np.random.RandomState(seed), np.arange(n)
    onsets = np.arange(300, n - 400, 700) + source.randint(0, 200)
    loud = sum((t >= at) & (t < at + 150) for at in onsets)
    return source.standard_normal(n) * (1 + 4 * loud) + 6 * ((t + 130) // 900 % 2), onsets


def learnt(pairs, **options):
    return fastcpd.learn(*map(list, zip(*pairs, strict=True)), quiet=True, **options)


@pytest.fixture(scope="module")
def model():
    return learnt([bursts(seed) for seed in range(3)], rate=100)


def test_it_finds_what_was_marked_and_says_how_well(model):
    x, onsets = bursts(9)
    result = fastcpd.detect(x, model)
    np.testing.assert_allclose(result.changepoints, onsets, atol=10)
    assert np.isnan(result.pvalues).all() and (result.strengths > 1).all()
    assert result.method == "learnt" and result.plot().axes and json.dumps(result.to_dict())
    assert model.scores["learnt"]["f1"] > 0.8 > model.scores["default"]["f1"]
    assert "series that were held out" in repr(model) and not model.uses_default
    strongest = np.sort(result.changepoints[np.argsort(-result.strengths)[:2]])
    assert fastcpd.detect(x, model, n_changes=2).changepoints.tolist() == strongest.tolist()
    assert "same transform" in str(fastcpd.detect(x, model, transform="diff"))
    later = fastcpd.detect(1e6 + x / 1e3, model, since=2000).changepoints
    np.testing.assert_allclose(later, onsets[onsets >= 2000], atol=10)


def test_the_features_equal_their_definition(rng):
    x = rng.standard_normal((400, 2)).cumsum(axis=0)
    signal = reading.Reading(as_channels(x).rows, 12)
    (rows,) = signal.features(cuts := np.array([1, 40, 132]))
    units = (x.T - signal._centres) / signal._units
    expected = [reference.features(units, signal._spreads, cut, 3) for cut in cuts]
    np.testing.assert_allclose(rows, expected, 1e-4, 1e-5)


@pytest.mark.parametrize("way", ["python", "compiled"])
def test_the_kernel_predicts_as_the_library_does(way, rng):
    rows = rng.standard_normal((2000, 9)).astype(np.float32)
    booster = boosting.boosted(rows, 1.0 * (rows[:, 0] * rows[:, 1] + rows[:, 2] > 1), 0, 1)
    with running_as(way):
        predict(boosting.as_arrays(booster), rows, chances := np.empty(2000))
    np.testing.assert_allclose(chances, booster.predict(rows), 1e-9)


def test_a_change_of_shape_is_learnt_from_one_series(rng, capsys):
    def saws(marks):
        way = 1 - 2 * (np.searchsorted(marks, t := np.arange(12_000), "right") % 2)
        return way * sawtooth(t / 4) + rng.normal(0, 0.05, 12_000)

    model = fastcpd.learn(saws(marks := np.arange(700, 12_000, 930)), marks, 40)
    assert "stretches that were held out" in capsys.readouterr().out and not model.uses_default
    found = fastcpd.detect(saws([3000, 8500]), model).changepoints
    np.testing.assert_allclose(found, [3000, 8500], atol=40)


def test_marks_that_mean_nothing_get_no_credit_and_a_better_default_is_used(rng):
    noise = learnt((rng.standard_normal(3000), rng.integers(1, 3000, 8)) for _ in range(4))
    assert noise.scores["learnt"]["f1"] < 0.35
    faint = [(rng.normal(0.4 * (np.arange(6000) >= at)), [at]) for at in (1000, 3000, 4500)]
    model = learnt(faint, margin=2)
    assert model.uses_default and "default did better" in repr(model)
    result = fastcpd.detect(faint[0][0], model)
    assert result.changepoints.tolist() == fastcpd.detect(faint[0][0]).changepoints.tolist()


def test_the_same_seed_gives_the_same_model_on_any_threads(model):
    assert learnt([bursts(seed) for seed in range(3)], rate=100, threads=1).name == model.name


def test_it_works_in_batches_and_studies(model, tmp_path):
    rows = np.stack([bursts(seed)[0] for seed in (5, 6)])
    for x, result in zip(
        rows, fastcpd.detect_many(rows, pickle.loads(pickle.dumps(model))), strict=True
    ):
        assert result.changepoints.tolist() == fastcpd.detect(x, model).changepoints.tolist()
    model.save(tmp_path / "model")
    signal = {"generator": lambda rng, n: bursts(rng.integers(99), n), "n": 3000}
    detectors = [model, {"method": "learnt", "model": str(tmp_path / "model")}]
    spec = {"replications": 4, "tolerance": 10, "signals": signal, "detectors": detectors}
    summary = fastcpd.study.run(spec, tmp_path / "study", plots=False)
    assert summary["f1"].min() > 0.85 and {*summary["model"]} == {model.name}


def test_a_long_signal_is_read_in_parts_in_bounded_memory(model, monkeypatch):
    x, peaks = np.tile(bursts(4)[0], 150), []
    for part in (x[:200_000], x):
        tracemalloc.start()
        found = fastcpd.detect(part, model, threads=1).changepoints
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] and metrics.f1(bursts(4)[1], found[found < 4000], 10) == 1
    monkeypatch.setattr(reading, "_PART", 5001)
    assert fastcpd.detect(x, model, threads=2).changepoints.tolist() == found.tolist()


def test_a_model_in_format_1_needs_no_extra_and_a_damaged_one_is_named(tmp_path):
    folder = Path(__file__).parents[1] / "stored" / "model-1"
    np.save(tmp_path / "x.npy", bursts(9)[0])
    printed = python(f"""
import sys, numpy as np, fastcpd
sys.modules["lightgbm"] = None
x = np.load({str(tmp_path / "x.npy")!r})
result = fastcpd.detect(x, fastcpd.Learnt.load({str(folder / "bursts.model")!r}))
print(result.changepoints.tolist(), result.strengths.round(2).tolist())
try:
    fastcpd.learn(x, result)
except ValueError as error:
    assert "the extra 'learn'" in str(error)
""")
    assert printed == (folder / "changes.txt").read_text()
    whole = (folder / "bursts.model").read_bytes()
    for damaged in (whole[:-9], whole[:-1] + b"x", whole.replace(b'"margin": 10', b'"margin": 11')):
        (tmp_path / "bad.model").write_bytes(damaged)
        with pytest.raises(ValueError, match=r"bad\.model is damaged"):
            Learnt.load(tmp_path / "bad.model")


X = bursts(0)[0]
TABLE = pd.DataFrame({"a": X, "b": X[::-1]})


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda model: fastcpd.detect(TABLE, model), "x has 2 channels, but the model has 1"),
        (lambda model: fastcpd.detect(X, model, rate=50), "rate of 50 .* the model has 100"),
        (lambda model: fastcpd.detect(X[:9], model), "at least 20 samples"),
        (lambda model: fastcpd.learn([X], [[5, 9, 4001]]), "series 0 .* 4001 is out of range"),
        (lambda model: fastcpd.learn([X, X], [[5], [0, 9]]), "too few marks"),
        (lambda model: fastcpd.learn(X, (X > 9).astype(int)), "a mark for every sample"),
        (lambda model: fastcpd.learn(TABLE, [[5, 6], [7]]), "1 series, but 2 lists"),
        (lambda model: fastcpd.learn([X, X], [[5, 6, 7], None]), "a list of positions for each"),
        (lambda model: fastcpd.detect(X, "learnt"), "needs the option model"),
        (lambda model: fastcpd.learn([X, X], [[5, 6, 7]]), "2 series, but 1 lists"),
        (lambda model: fastcpd.learn([X, X + np.nan], [[5, 6, 7], []]), "series 1: .* missing"),
        (
            lambda model: fastcpd.learn([TABLE.values, TABLE, TABLE[["b", "a"]]], [[5, 6, 7]] * 3),
            r"series 2 has the channels \['b', 'a'\]",
        ),
    ],
)
def test_what_does_not_fit_is_refused_by_name(model, act, message):
    with pytest.raises(ValueError, match=message):
        act(model)


def test_the_command_learns_from_corrected_events(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, form in enumerate(
        ("{0}\t{0}\tonset\n\\\t1\t2\n", "{0}\tn/a\tonset\n", "{0}\t0\tx\r\n", "")
    ):
        x, onsets = bursts(seed)
        np.savetxt(f"{seed}.csv", x)
        header = "onset\tduration\ttrial_type\n" * bool(seed)
        Path(f"{seed}.txt").write_text(header + "".join(form.format(at / 100) for at in onsets))

    def run(command):
        return CliRunner().invoke(app, command + " --rate 100")

    done = run("learn 0.csv 1.csv 2.csv --marks 0.txt 1.txt 2.txt --out m --margin 0.1s")
    assert "15 marks in 3 series" in done.stdout, done.output
    assert run("detect 3.csv --model m --events 3.tsv").exit_code == 0
    np.testing.assert_allclose(pd.read_csv("3.tsv", sep="\t")["sample"][1:], onsets, atol=10)
    assert "5 marks in 1 series" in run("learn 3.csv --marks 3.tsv --out again").stdout
    Path("late.txt").write_text("41\t41\tx\n")
    assert "late.txt has a mark at 41 s" in run("learn 3.csv --marks late.txt --out m").output
    for command in ("learn 3.csv --marks 3.tsv --out ./3.tsv", "detect 0.txt --events 0.txt"):
        assert "would overwrite the input" in run(command).output


@pytest.mark.parametrize(
    "text",
    [
        "0\t2.1\tstate_0\n2.1\t4.7\tstate_1\n5\t9\tstate_0\n10\t11\tblink\n",
        'onset,duration,trial_type\n0,2.1,state_0\n2.1,2.6,"state_1"\n5,NA,x\n10,1,"a, b"\n',
        "onset;duration;trial_type\n0;2,1;state_0\n2,1;2,6;state_1\n5;4;state_0\n10;1;blink\n",
    ],
)
def test_an_edited_segment_marks_its_start_alone(text, tmp_path):
    (tmp_path / "events").write_text(text)
    assert {*read_marks(tmp_path / "events")} == {0, 2.1, 5, 10, 11}


def test_marks_may_be_dates_and_count_where_they_divide_a_series_evenly(rng):
    x = pd.Series(rng.normal(np.repeat([0, 5] * 2, 300)), pd.date_range("2020", periods=1200))
    forms = x.index[300::300], [300.0, 600.0, 900.0], [300, "2021-08-23", 900]
    first, *others = (fastcpd.learn(x, marks, 5, quiet=True) for marks in forms)
    assert {model.name for model in others} == {first.name}
    assert first.scores["no change"]["f1"] < 0.8


def test_saccades_are_learnt_from_three_recordings(data):
    assert held_out(data / "labelled/gaze", 10, [([0, 1, 2], [3, 4, 5, 6])])[0] >= 0.75


@pytest.mark.parametrize(
    ("leads", "beats"), [([0.1, 0.2, 0.15], True), ([0, 0, 0], True), ([0.4, -0.1, -0.1], False)]
)
def test_a_lead_that_one_series_gave_does_not_oust_the_default(leads, beats):
    grades = np.full((3, 3, 2), 0.5)
    grades[:, 0] += np.array(leads)[:, None]
    assert judging.beats_the_default(grades) == beats
