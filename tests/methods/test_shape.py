import numpy as np
import pytest

import fastcpd
from benchmarks import signals
from benchmarks.labelled import coverings
from fastcpd._model.seasons.waveform import find_cycle
from tests.helpers import alarm_rate


def beats(lengths, period, rng):
    """Beats and a wave by turns, with a period that jitters."""
    forms = [signals.jittered(n, period, 0.05, 0.1, j % 2, rng) for j, n in enumerate(lengths)]
    return np.concatenate([(own - own.mean()) / own.std() for own in forms])


@pytest.mark.parametrize("method", ["shape", "auto"])
@pytest.mark.parametrize("period", [15, 60, 400])
def test_changes_of_form_are_found_at_any_period(method, period, rng):
    lengths = period * np.array([30, 20, 40])
    result = fastcpd.detect(beats(lengths, period, rng), method, alpha=0.005)
    np.testing.assert_allclose(result.changepoints, lengths.cumsum()[:2], atol=1.5 * period)


def test_the_window_is_chosen_or_given(rng):
    x = beats([1500, 1500], 50, rng)
    assert fastcpd.detect(x, "shape").settings["window"] == pytest.approx(50, abs=2)
    result = fastcpd.detect(x, "shape", window=100)
    assert result.settings["window"] == 100 and abs(result.changepoints[0] - 1500) <= 100
    with pytest.raises(ValueError, match="window of 500 needs at least 4000"):
        fastcpd.detect(x, "shape", window=500)


def test_a_wave_that_only_runs_backwards(rng):
    x = signals.jittered(4000, 40, 0.05, 0.2, True, rng)
    found = fastcpd.detect(np.append(x[:2500], x[:2500:-1]), "shape").changepoints
    np.testing.assert_allclose(found, [2500], atol=60)


def test_a_long_series_is_taken_in_pieces_on_any_threads(rng):
    lengths = rng.integers(3000, 15_000, 14)
    x = beats(lengths, 25, rng)
    one, three = (fastcpd.detect(x, "shape", threads=own).changepoints for own in (1, 3))
    np.testing.assert_allclose(one, lengths.cumsum()[:-1], atol=50)
    assert one.tolist() == three.tolist()


@pytest.mark.parametrize(
    "noise", ["wave, 5% jitter", "beats, 5% jitter", "steady wave", "AR(1) 0.8"]
)
def test_false_alarms_are_rare(noise, rng):
    assert alarm_rate([signals.WAVEFORMS[noise](2000, rng) for _ in range(60)], "shape") <= 0.1


def test_a_pace_that_wanders_is_no_change(rng):
    rows = [signals.jittered(5000, 50, 0.05, 0.1, True, rng, memory=0.7) for _ in range(60)]
    assert alarm_rate(rows, "shape") <= 0.1


def test_a_size_that_wanders_is_no_change(rng):
    sizes = np.exp(0.06 * fastcpd.simulate.arfima(100, ar=[0.8], size=60, seed=rng))
    rows = sizes.repeat(50, axis=1) * np.sin(np.arange(5000) / 8) + rng.normal(0, 0.05, (60, 5000))
    assert alarm_rate(rows, "shape") <= 0.1


@pytest.mark.parametrize(("period", "size"), [(58, 1), (50, 1.5)])
def test_a_lasting_change_of_pace_or_size_is_found(period, size, rng):
    first, second = (signals.jittered(2500, own, 0.04, 0.1, True, rng) for own in (50, period))
    found = fastcpd.detect(np.append(first, size * second), "shape").changepoints
    np.testing.assert_allclose(found, [2500], atol=200)


def test_auto_still_dates_a_step_under_a_waveform(rng):
    x = signals.jittered(6000, 80, 0.05, 0.05, False, rng) + 1.0 * (np.arange(6000) >= 3333)
    result = fastcpd.detect(x, alpha=0.01)
    assert result.kinds == ("level",) and abs(result.changepoints[0] - 3333) <= 40


def test_levels_that_switch_unevenly_are_no_waveform(rng):
    lengths = rng.integers(190, 211, 40)
    x = (5 * (np.arange(40) % 2)).repeat(lengths) + rng.standard_normal(lengths.sum())
    assert "waveform" not in fastcpd.detect(x).noise.name


@pytest.mark.parametrize(("name", "least"), [("tssb", 0.8), ("utsa", 0.78)])
def test_the_labelled_waveforms(name, least, data):
    assert coverings(data / "labelled" / name, fastcpd.detect_shape).mean() >= least


def test_auto_sees_a_wave_invert_under_a_wandering_baseline(rng):
    t = np.arange(6000)
    first, second = (
        np.exp(-(((t / 50 % 1 - at) / width) ** 2)) for at, width in ((0.3, 0.025), (0.6, 0.08))
    )
    x = first + 0.3 * second * np.sign(3500 - t) + rng.normal(0, 0.03, 6000) + np.sin(t / 200)
    np.testing.assert_allclose(fastcpd.detect(x, describe=False).changepoints, [3500], atol=50)


def test_auto_calls_a_doubled_amplitude_variance(rng):
    t = np.arange(6000)
    result = fastcpd.detect(
        np.sin(2 * np.pi * t / 50) * (1 + (t >= 3500)) + rng.normal(0, 0.1, 6000)
    )
    assert result.kinds == ("variance",) and abs(result.changepoints[0] - 3500) <= 50


def test_noise_lends_no_chance_cycle_to_the_window():
    draws = (np.random.default_rng(seed).standard_normal(10**5) for seed in range(40))
    assert not any(map(find_cycle, draws))


def test_a_long_constant_has_no_change():
    assert not len(fastcpd.detect(np.ones(3000), "shape").changepoints)
