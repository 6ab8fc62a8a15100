"""Signals that are taken in pieces."""

import io
import sys
import tracemalloc

import dask.array
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fastcpd
from fastcpd._core import progress
from fastcpd._model.pieces.glance import Glance
from fastcpd_kernels._long.survey import BLOCK, survey

N = 6_000_000
both_methods = pytest.mark.parametrize("method", ["auto", "level-shift"])


@pytest.fixture(scope="module")
def signal():
    """A shift too faint for any piece, and a plain one."""
    t = np.arange(N)
    x = np.random.default_rng(3).normal(0, 100, N) + 0.8 * (t >= 2_000_000) + 300 * (t >= 4_654_321)
    return x.round().astype(np.int16)


def points(x, method="auto", **options):
    return fastcpd.detect(x, method, **options).changepoints.tolist()


@both_methods
def test_every_source_and_thread_count_gives_the_same_answer(method, signal, tmp_path):
    result = fastcpd.detect(signal, method, threads=1)
    assert result.intervals[0, 0] <= 2_000_000 <= result.intervals[0, 1]
    assert result.changepoints[1:].tolist() == [4_654_321] and "level, " in repr(result)
    signal.tofile(tmp_path / "x.raw")
    with h5py.File(tmp_path / "x.h5", "w") as file:
        for source in (
            np.memmap(tmp_path / "x.raw", np.int16, "r"),
            dask.array.from_array(signal, 700_000),
            file.create_dataset("x", data=signal),
        ):
            assert points(source, method, threads=3) == result.changepoints.tolist()


@pytest.mark.parametrize(
    "options", [{}, {"missing": "drop"}, {"missing": "drop", "transform": "log-returns"}]
)
def test_memory_does_not_grow_with_the_length(options, rng):
    def peak(n):
        x = rng.normal(50, 1, n).astype(np.float32)
        x[::1000] = np.nan if options else 50
        tracemalloc.start()
        fastcpd.detect(x, threads=1, **options)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    short = min(peak(4_000_000), peak(4_000_000))
    assert peak(12_000_000) < short + 10e6


@both_methods
def test_gaps_and_transforms_keep_the_positions(method, signal):
    x = signal.astype(np.float32)
    x[5::1000], x[3_000_000:3_600_000] = np.nan, np.nan
    with pytest.raises(ValueError, match="position 5;"):
        fastcpd.detect(x, method)
    assert points(x, method, missing="drop")[-1] == 4_654_321
    assert points(signal.cumsum(), method, transform="diff")[-1] == 4_654_321


@both_methods
def test_a_change_on_a_border_between_pieces_is_found_once(method, rng):
    for offset in (-40, 0, 16_384):
        x = rng.standard_normal(1 << 22) + 0.5 * (np.arange(1 << 22) >= (1 << 21) + offset)
        np.testing.assert_allclose(points(x, method, alpha=0.01), [(1 << 21) + offset], atol=40)


@pytest.mark.parametrize("count", [500, 1500])
def test_frequent_changes_of_variance(count, rng):
    x = (1 + 2 * (np.arange(count) % 2)).repeat(2000) * rng.standard_normal(2000 * count)
    found = fastcpd.detect(x)
    errors = fastcpd.metrics.location_error(2000 * np.arange(1, count), found)
    assert np.mean(np.abs(errors) <= 50) >= 0.99 and len(found.kinds) <= count + 2


def test_a_faint_change_of_variance_under_a_season(rng):
    t = np.arange(N)
    x = rng.standard_normal(N) * np.where(t < 2_500_000, 1, 1.008) + np.sin(2 * np.pi * t / 500)
    result = fastcpd.detect(pd.Series(x, pd.date_range("2020", periods=N, freq="s")))
    assert result.kinds == ("variance",) and abs(result.changepoints[0] - 2_500_000) < 400_000
    assert result.details["periods"] == [500]


def test_many_channels(rng):
    x = rng.standard_normal((1_000_000, 6)).astype(np.float32)
    x[300_000:, 1] += 0.02
    x[777_777:, 4] *= 3
    result = fastcpd.detect(x)
    assert (result.kinds, result.channels) == (("level", "variance"), ((1,), (4,)))
    assert abs(result.changepoints[1] - 777_777) <= 10


@both_methods
def test_n_changes_and_min_size(method, signal):
    assert points(signal, method, n_changes=1) == [4_654_321]
    assert len(set(points(signal, method, n_changes=5))) == 5
    assert len(points(signal, method, min_size=1_500_000)) == 1


def test_only_a_terminal_is_shown_progress(signal, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    for watched in (True, False):
        monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
        monkeypatch.setattr(stream, "isatty", lambda own=watched: own)
        fastcpd.detect(signal, "level-shift")
        assert ("6,000,000 samples: " in stream.getvalue()) == watched


@pytest.mark.parametrize("n", [1 << 16, 70_001, 66_000])
def test_the_survey_equals_plain_convolutions(n, rng):
    x, centred, means = rng.standard_t(5, n), np.empty(n), np.empty(n // BLOCK)
    found = survey(x, 0.25, centred, means)
    contrasts = [x - 0.25, np.diff(x, 2)] + [
        np.convolve(x, np.repeat([1, -1], half), "valid")[:: half // 4]
        for half in 2 ** np.arange(2, 9)
    ]
    expected = [[np.mean(own**2), np.max(own**2)] for own in contrasts]
    np.testing.assert_allclose(found.T, expected, rtol=1e-9)
    np.testing.assert_allclose(means, centred[: n // BLOCK * BLOCK].reshape(-1, BLOCK).mean(axis=1))


@pytest.mark.parametrize("phi", [0, 0.8])
def test_skipping_calm_pieces_loses_no_change_and_no_spike(phi, rng, monkeypatch):
    x = lfilter([1], [1, -phi], rng.standard_normal(8 << 20))
    x[1_500_000:1_500_064] += 1.4 / (1 - phi)
    x[2_500_000:2_520_000] += 0.07 / (1 - phi)
    x[3_500_000] += 15
    x[4_500_000:4_500_050] = x[4_500_000]
    x[5_500_000:5_600_000] *= 1.1
    verdicts, verdict = [], Glance.shows_nothing

    def spy(*arguments):
        verdicts.append(verdict(*arguments))
        return verdicts[-1]

    monkeypatch.setattr(Glance, "shows_nothing", spy)
    quick = fastcpd.detect(x, threads=2)
    monkeypatch.setattr(Glance, "shows_nothing", lambda *_: False)
    thorough = fastcpd.detect(x)
    assert sum(verdicts) >= 2 and len(quick.kinds) >= 6 and 3_500_000 in quick.transients
    assert quick.kinds == thorough.kinds
    np.testing.assert_allclose(quick.changepoints, thorough.changepoints, atol=50)


def test_a_glance_does_not_vouch_for_noise_that_cancels_or_for_none(rng):
    assert sum(Glance(own).shows_nothing(0.002) for own in rng.normal(size=(10, 1 << 19))) >= 7
    assert not Glance(fastcpd.simulate.fgn(1 << 19, 0.3, seed=rng)).shows_nothing(0.002)
    assert not Glance(np.ones(1 << 19)).shows_nothing(0.002)


@both_methods
def test_a_shift_that_one_piece_barely_sees_gets_the_evidence_of_all(method):
    x = np.random.default_rng(5).standard_normal(16 << 20, np.float32)
    x[8_900_000:] += 0.014
    (change,) = fastcpd.detect(x, method).to_frame().itertuples()
    assert change.pvalue < 1e-8 and change.after - change.before == pytest.approx(0.014, abs=0.001)
