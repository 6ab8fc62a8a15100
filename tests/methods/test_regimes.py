"""Regimes in recordings of several channels, short regimes that recur, and states."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

import fastcpd
from benchmarks import recordings, signals
from benchmarks.labelled import coverings
from fastcpd import metrics


def test_short_stays_on_two_levels_are_marked_and_summed_up(rng):
    state, truth = recordings.stays(2000, 12, rng)
    result = fastcpd.detect(4.1 + 1.2 * state + 0.25 * rng.standard_normal(2000))
    assert metrics.covering(truth, result, 2000) > 0.95
    assert result.states.tolist() == [j % 2 for j in range(len(result.states))]
    count = len(result.changepoints)
    assert f"switches {count} times between two levels, 4.1 and 5.3." in str(result)
    assert len(str(result).splitlines()) < 15
    labels = result.plot().axes[0].get_legend_handles_labels()[1]
    assert {"state 0", "state 1"} <= {*labels}


def test_short_spells_in_one_channel_of_a_table_are_descriptive(rng):
    state, truth = recordings.stays(1500, 30, rng)
    table = pd.DataFrame(rng.standard_normal((1500, 3)), columns=[*"abc"])
    table["b"] *= 1 + 4 * state
    result = fastcpd.detect(table)
    assert metrics.covering(truth, result, 1500) > 0.85 and {*result.channels} == {("b",)}
    assert len(fastcpd.detect(table, describe=False).changepoints) < 5


def test_the_parts_of_a_heartbeat_and_smooth_noise_are_no_regimes(rng):
    assert len(fastcpd.detect(signals.WAVEFORMS["beats, 5% jitter"](3000, rng)).changepoints) < 2
    smooth = gaussian_filter1d(rng.standard_normal((4000, 3)), 12, axis=0)
    assert "swing" not in str(fastcpd.detect(smooth))


def test_activities_are_cut_whole_and_not_at_their_strokes(rng):
    x, truth = recordings.activities([0, 1, 0, 2, 3, 1], rng)
    result = fastcpd.detect(x)
    assert metrics.covering(truth, result, len(x)) > 0.85
    assert result.states.tolist() == [0, 1, 0, 2, 3, 1]


@pytest.mark.parametrize("method", ["ordinal", "shape", "auto"])
def test_the_channels_whose_form_changed_are_named(method, rng):
    forms = {"a": [0, 0], "b": [0, 2], "c": [1, 1], "d": [0, 2]}
    table = pd.DataFrame({name: recordings.waves(own, 1500, rng) for name, own in forms.items()})
    result = fastcpd.detect(table, method)
    assert result.changepoints == pytest.approx([1500], abs=60)
    assert result.channels == (("b", "d"),) and "channels" in str(result)
    assert len(fastcpd.detect(table, method, n_changes=3).changepoints) == 3


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        *(("levels", own) for own in ("auto", "level-shift", "pelt", "distribution")),
        ("variances", "auto"),
        ("waveforms", "shape"),
        ("waveforms", "auto"),
    ],
)
def test_segments_that_come_back_share_a_state(kind, method, rng):
    results = [fastcpd.detect(recordings.RETURNS[kind](rng), method) for _ in range(4)]
    assert sum(own.states.tolist() == [0, 1, 0, 2, 1] for own in results) >= 3


def test_states_of_stairs_of_no_change_and_of_a_regression(rng):
    noise = rng.standard_normal(1000)
    assert fastcpd.detect(noise + np.arange(5).repeat(200) * 3).states.tolist() == [*range(5)]
    assert fastcpd.detect(np.ones(50)).states.tolist() == [0]
    assert fastcpd.detect(np.repeat([1.0, 2, 1, 3], 30)).states.tolist() == [0, 1, 0, 2]
    x = rng.standard_normal(1000)
    y = x * np.repeat([1, -1, 1, 3, -1], 200) + 0.5 * noise
    assert fastcpd.detect(y, "regression", covariates=x).states.tolist() == [0, 1, 0, 2, 1]


@pytest.mark.parametrize("method", ["ordinal", "shape"])
def test_forms_in_tables_with_holes_and_constants_and_in_batches(method, rng):
    x = np.column_stack([np.ones(3000), *(recordings.waves([0, own], 1500, rng) for own in (0, 2))])
    result = fastcpd.detect(x, method, threads=1)
    assert (
        result.channels == ((2,),) and result.plot().axes and result.to_dict()["states"] == [0, 1]
    )
    for own in fastcpd.detect_many([x, 1e9 + x], method):
        assert own.changepoints == pytest.approx(result.changepoints, abs=2)
    x[[5, 9], 1] = np.nan
    with pytest.raises(ValueError, match="position 5 of channel 1"):
        fastcpd.detect(x, method)
    assert fastcpd.detect(x, method, missing="drop").channels == ((2,),)
    assert fastcpd.detect(np.ones((200, 3)), method).channels == ()


def test_the_labelled_recordings(data):
    assert coverings(data / "labelled/mocap", fastcpd.detect).mean() >= 0.72
    assert coverings(data / "labelled/gaze", fastcpd.detect).mean() >= 0.6
    assert coverings(data / "labelled/hasc", fastcpd.detect).mean() >= 0.5


def test_states_beside_far_larger_changes_spikes_and_huge_values(rng):
    x = np.repeat([0, 50, 10, 50] * 10, rng.integers(20, 90, 40)).astype(float)
    assert "three levels, 0, 10 and 50." in str(fastcpd.detect(rng.normal(x, 0.5)))
    x = np.repeat([0, 4, 0, 8, 4.0], 120) + rng.standard_normal(600)
    assert fastcpd.detect(1e100 * x, "distribution").to_dict()["states"] == [0, 1, 0, 2, 1]
    x[60] = 1000
    assert fastcpd.detect(x).states.tolist() == [0, 1, 0, 2, 1]


def test_a_counter_beside_a_waveform_has_no_shape(rng):
    table = np.column_stack([np.arange(3000), recordings.waves([0, 2], 1500, rng)])
    assert fastcpd.detect(table, "shape").channels == ((1,),)
