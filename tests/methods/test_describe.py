"""What is plain is marked, a change that takes time is one, and one fit gives all that is shown."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fastcpd
from benchmarks import backgrounds
from benchmarks.signals import step_signal
from fastcpd.simulate._benchmarks import STEP_SIGNALS

T = np.arange(1000)


def banded(n, low, high, rng):
    x = signal.sosfilt(
        signal.butter(2, (low, high), "band", fs=1, output="sos"), rng.normal(size=n)
    )
    return x / x.std()


@pytest.mark.parametrize("form", ["series", "table", "long"])
def test_every_edge_of_several_bursts_is_marked(form, rng):
    stretch = 20 if form == "long" else 1
    edges = stretch * np.cumsum([1500, 400, 2600, 900, 1100, 500, 3000, 700])
    n, active = edges[-1] + 2000, np.zeros(edges[-1] + 2000)
    active[edges] = 1
    x = rng.normal(size=n) + 9 * (active.cumsum() % 2) * banded(n, 0.02, 0.15, rng)
    found = fastcpd.detect(np.column_stack([rng.normal(size=n), x]) if form == "table" else x)
    assert (np.abs(found.changepoints[:, None] - edges).min(axis=0) <= 50).all()
    assert len(found.changepoints) <= 10


def share_marked(found, truth, within):
    return np.mean(np.abs(found.changepoints[:, None] - truth).min(axis=0, initial=10**9) <= within)


def test_an_onset_is_marked_though_a_far_larger_wave_follows(rng):
    t, shares = np.arange(6000), []
    for _ in range(6):
        early = 7 * (t >= 2000) * np.exp(-np.abs(t - 2000) / 800) * banded(6000, 0.05, 0.2, rng)
        late = 60 * (t >= 2500) * np.exp(-np.abs(t - 2500) / 400) * banded(6000, 0.02, 0.08, rng)
        found = fastcpd.detect(rng.normal(size=6000) + early + late)
        shares.append(share_marked(found, [2000, 2500], 40))
    assert np.mean(shares) >= 0.8


def test_steps_whose_noise_grows_with_the_level_are_all_marked(rng):
    for stays in rng.integers(60, 300, (5, 7)):
        levels = np.arange(6, -1, -1).repeat(stays)
        found = fastcpd.detect(rng.normal(levels, np.sqrt(0.01 + 0.03 * levels)))
        assert share_marked(found, stays.cumsum()[:-1], 5) == 1 and len(found.changepoints) <= 9


def test_hundreds_of_filtered_steps_in_a_long_signal_are_one_change_each(rng):
    low, stays = signal.bessel(4, 0.1, fs=1, output="sos", norm="mag"), rng.integers(80, 400, 400)
    x = signal.sosfilt(low, rng.normal(np.repeat(4.0 * (np.arange(400) % 2), stays)))
    found = fastcpd.detect(x)
    assert share_marked(found, stays.cumsum()[:-1] + 3, 8) > 0.95 and len(found.changepoints) < 440


def test_a_staircase_is_no_straight_trend(rng):
    stays = rng.integers(15, 46, (10, 21))
    found = [fastcpd.detect(rng.normal(3 * np.arange(21).repeat(each))) for each in stays]
    assert np.mean([*map(share_marked, found, stays.cumsum(axis=1)[:, :-1], [3] * 10)]) > 0.85


def test_smooth_waves_get_their_peaks_and_troughs(rng):
    x = np.interp(T[:300], [0, 70, 140, 220, 300], [1, 9, 3, 12, 2])
    x = np.convolve(x, np.ones(25) / 25, "valid") + 0.02 * rng.normal(size=276).cumsum()
    assert share_marked(fastcpd.detect(x), [58, 128, 208], 12) == 1


def test_a_quiet_sensor_that_is_coarsely_rounded_gets_few_marks(rng):
    rows = np.round(0.4 * np.array([banded(2000, 0.01, 0.2, rng) for _ in range(20)]))
    assert np.mean([len(found.changepoints) for found in fastcpd.detect_many(rows)]) <= 1


def test_a_steady_vibration_of_ringing_impacts_is_left_alone(rng):
    assert all(len(fastcpd.detect(backgrounds.bearing(5, rng)).changepoints) <= 4 for _ in range(3))


def test_no_swing_of_a_fading_wave_is_a_tested_step(rng):
    t = np.arange(12_000) - 6000
    sizes = 300 * (t >= 0) * np.exp(-np.abs(t) / 600)
    rows = [rng.normal(size=len(t)) + sizes * banded(len(t), 0.008, 0.04, rng) for _ in range(6)]
    frames = [result.to_frame() for result in fastcpd.detect_many(rows)]
    assert all((frame["changepoint"] - 6000).abs().min() <= 50 for frame in frames)
    late = [
        frame.query("changepoint > 6100 and kind == 'level' and pvalue < 1") for frame in frames
    ]
    assert sum(len(steps) > 0 for steps in late) <= 1


@pytest.mark.parametrize("table", [False, True])
def test_a_ramp_is_one_change_with_its_end_and_its_whole_size(table, rng):
    right = 0
    for x in rng.normal(8 * np.clip((T - 500) / 40, 0, 1), size=(10, 1000)):
        found = fastcpd.detect(np.column_stack([rng.normal(size=1000), x]) if table else x)
        figures = np.r_[found.changepoints, found.ends, 20 * found.sizes]
        right += len(figures) == 3 and np.abs(figures - [500, 540, 160]).max() <= 8
    assert right >= 8
    assert f"complete at {found.ends[0]}" in str(found)
    assert found.size_intervals[0] == pytest.approx([8, 8], abs=0.6)
    assert np.abs(np.diff(found.fitted(), axis=0)).max() < 0.5


def test_a_ramp_whose_corners_are_both_significant_is_still_one_change(rng):
    rows = rng.normal(20 * np.clip((T[:160] - 70) / 25, 0, 1), size=(30, 160))
    assert np.mean([len(found.ends) == 1 for found in fastcpd.detect_many(rows)]) >= 0.9


def test_a_sudden_change_ends_where_it_starts_in_the_inputs_own_positions(rng):
    x = rng.normal(5 * (T >= 400))
    x[10:20] = np.nan
    for method in ("auto", "pelt"):
        found = fastcpd.detect(x, method, missing="drop")
        assert found.ends.tolist() == found.changepoints.tolist() and 400 in found.ends
        assert found.to_dict()["ends"] == found.ends.tolist()


@pytest.mark.parametrize(("name", "share"), [("stairs10", 0.55), ("mix", 0.2), ("teeth10", 0.5)])
def test_many_steps_are_no_walk_line_or_season(name, share, rng):
    options = {"period": 0} if name == "teeth10" else {}
    results = fastcpd.detect_many(step_signal(name, 80, rng), **options)
    right = [found for found in results if len(found.changepoints) == len(STEP_SIGNALS[name][1])]
    assert len(right) >= share * 80
    assert np.mean([found.noise.name == "white" for found in right]) > 0.8


@pytest.mark.parametrize("method", ["auto", "level-shift", "pelt"])
def test_strengths_rank_the_changes_and_the_text_lists_the_strongest(method, rng):
    rises = np.array([3, -3.5, 4, -16, 6, 12, -8, 24, -20])
    x = rng.normal(np.append(0, rises.cumsum()).repeat(100))
    found = fastcpd.detect(x, method)
    assert found.changepoints == pytest.approx(T[100::100], abs=3)
    largest = np.sort(found.changepoints[np.argsort(-np.abs(rises))[:5]]).tolist()
    assert np.sort(found.changepoints[np.argsort(-found.strengths)[:5]]).tolist() == largest
    assert list(map(int, re.findall(r"^  at (\d+)", str(found), re.M))) == largest


def test_n_changes_gives_the_strongest_whether_tested_or_not(rng):
    x = rng.normal(np.repeat([0, 1, 1, 1, 9], 400), np.repeat([1, 1, 6, 1, 1], 400))
    every = fastcpd.detect(x)
    for count in (1, 2, 3):
        kept = np.sort(np.argsort(-every.strengths)[:count])
        found = fastcpd.detect(x, n_changes=count)
        assert found.changepoints.tolist() == every.changepoints[kept].tolist()
        assert found.strengths == pytest.approx(every.strengths[kept])


def test_the_fit_of_a_walk_follows_it_and_jumps_only_by_the_listed_sizes(rng):
    for x in rng.standard_normal((8, 1000)).cumsum(axis=1) + 15 * (T >= 600):
        found = fastcpd.detect(x)
        fit, sudden = found.fitted(), found.changepoints[found.ends == found.changepoints]
        assert np.std(x - fit) < 0.5 * np.std(x)
        assert np.abs(np.delete(np.diff(fit), sudden - 1)).max() < 1.5
        assert fit[600] - fit[599] == pytest.approx(
            found.sizes[found.changepoints == 600][0], abs=1
        )


def test_a_significant_changes_interval_leaves_out_zero(data):
    found = fastcpd.detect(pd.read_csv(data / "classics/realint.csv").iloc[:, -1])
    assert all(np.abs(found.changepoints - place).min() <= 3 for place in (47, 79))
    assert (found.size_intervals[found.pvalues < 0.05].prod(axis=1) > 0).all()


def test_a_decline_is_not_called_growth(rng):
    x = 1000 * 0.97 ** T[:100] * rng.normal(1, 0.03, 100)
    assert str(fastcpd.detect(x)).startswith("A steady decline")


@pytest.mark.parametrize("n", [16_384, 16_385, 200_000])
def test_a_pulse_is_found_at_any_length(n, rng):
    rows = rng.normal(2.0 * (np.abs(np.arange(n) - 9009.5) < 10), size=(8, n))
    assert sum(len(found.changepoints) == 2 for found in fastcpd.detect_many(rows)) >= 6


def test_a_large_move_in_a_heavy_tailed_walk_is_seldom_a_tested_change(rng):
    results = fastcpd.detect_many(rng.standard_t(4, (200, 200)).cumsum(axis=1))
    assert np.mean([(found.pvalues < 1).any() for found in results]) <= 0.2
