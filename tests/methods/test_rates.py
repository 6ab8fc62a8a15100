"""Times in seconds, lengths as durations, and segments as events."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import soundfile

import fastcpd
from tests.cli.test_cli import run

T = np.arange(1000)
INDEXES = {
    "none": None,
    "seconds": pd.Index(T / 250, name="seconds"),
    "dates": pd.date_range("2025-01-01", periods=1000, freq="4ms"),
    "elapsed": pd.to_timedelta(4 * T, "ms"),
}


@pytest.fixture
def x(rng):
    return rng.normal(8.0 * ((T >= 250) & (T < 700)))


@pytest.mark.parametrize("index", INDEXES)
def test_durations_mean_what_their_samples_do(index, x):
    given = {"rate": 250} if index == "none" else {}
    series = x if given else pd.Series(x, INDEXES[index])

    def places(**options):
        return fastcpd.detect(series, **given, **options).changepoints.tolist()

    assert places(since="1s") == [250, 700] and places(since="1004ms") == places(since="-2s") == [
        700
    ]
    assert places(at=["0.4s", "2.8s"]) == [100, 700] and places(min_size="1.1s") == [700]
    assert fastcpd.detect(series, period="0.05s", **given).details["periods"] == [12.5]
    events = fastcpd.detect(series, **given).events()
    np.testing.assert_allclose(events[["onset", "duration"]], [[0, 1], [1, 1.8], [2.8, 1.2]])
    assert events["trial_type"].tolist() == ["state_0", "state_1", "state_0"]


@pytest.mark.parametrize("method", ["auto", "pelt", "tree"])
def test_a_rate_puts_text_plots_and_frames_in_seconds(method, x):
    x[5:9] = np.nan
    batch = fastcpd.detect_many(np.nan_to_num([x]), method, rate=250, n_changes=2)[0]
    for result in (fastcpd.detect(x, method, rate=250, missing="drop", n_changes=2), batch):
        assert result.changepoints.tolist() == [250, 700] and "at 700 (2.8 s)" in str(result)
        assert result.labels.tolist() == result.to_frame()["seconds"].tolist() == [1, 2.8]
        assert result.segments["onset"].tolist() == result.dated_segments["first"].tolist()
        assert result.plot().axes[-1].get_xlabel() == "seconds"


def test_a_bare_number_still_counts_samples(x):
    assert fastcpd.detect(x, rate=250, since=300, min_size=20).changepoints.tolist() == [700]
    assert fastcpd.detect(x).events()["duration"].tolist() == [250, 450, 300]


def test_a_study_takes_a_rate(x, tmp_path):
    signals = [{"generator": lambda rng, n: (x, [250, 700]), "n": 1000}]
    detectors = [{"method": "tree", "rate": 250, "min_size": "0.1s", "since": "2s"}]
    spec = {"replications": 2, "signals": signals, "detectors": detectors}
    assert fastcpd.study.run(spec, tmp_path, plots=False)["changes"].tolist() == [1]


def test_a_profile_takes_durations(x):
    for profile in (fastcpd.ordinal.entropy_profile, fastcpd.wavelet.variance_profile):
        timed = profile(x, window="0.512s", step="200ms", rate=250)
        np.testing.assert_array_equal(timed.values, profile(x, window=128, step=50).values)
        assert timed.to_frame().index[1] == 0.2 and timed.plot().axes[-1].get_xlabel() == "seconds"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "2s"}, "rate=250"),
        ({"min_size": "2min"}, "rate=250"),
        ({"rate": 250, "since": "9s"}, "lasts 4 s"),
        ({"rate": 250, "min_size": "1ms"}, "less than one sample"),
        ({"rate": 0}, "rate must be above"),
    ],
)
def test_bad_durations_are_named(options, message, x):
    with pytest.raises(ValueError, match=message):
        fastcpd.detect(x, **options)


def test_a_recording_goes_to_events_by_its_own_rate(x, tmp_path):
    soundfile.write(wav := tmp_path / "x.wav", x / 20, 250)
    for name in ("events.tsv", "labels.txt"):
        assert run("detect", wav, "--min-size", "0.1s", "--events", tmp_path / name).exit_code == 0
    events = pd.read_csv(tmp_path / "events.tsv", sep="\t")
    assert events.values.tolist()[1] == [1, 1.8, "state_1", 250]
    assert (tmp_path / "labels.txt").read_text().splitlines()[1] == "1.000000\t2.800000\tstate_1"
    assert "contradicts" in run("detect", wav, "--rate", 100).stderr
    rows = pd.read_csv(io.StringIO(run("profile", wav, "--window", "1s", "--step", "1s").stdout))
    assert rows["start"].tolist() == [0, 250, 500, 750]


def test_a_file_with_no_times_is_told_its_rate(x, tmp_path):
    np.save(path := tmp_path / "x.npy", x)
    assert "--rate" in run("detect", path, "--events", tmp_path / "e.tsv").stderr
    done = run("detect", path, "--rate", 250, "--since", "2s", "--json")
    assert json.loads(done.stdout)["labels"] == [2.8]
