import numpy as np
import pytest

import fastcpd
from fastcpd import simulate
from fastcpd.wavelet._calibration import HURSTS, _heights, simulate_heights
from fastcpd.wavelet._transform import Transform
from tests.helpers import alarm_rate

METHOD = "wavelet-tsallis"


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.7, 0.9])
def test_false_alarms_are_few(hurst, rng):
    assert alarm_rate(simulate.fgn(4096, hurst, size=800, seed=rng), METHOD) <= 0.08


def test_a_weak_shift_is_found_and_placed(rng):
    rows = simulate.add_shifts(simulate.fgn(4096, 0.6, size=200, seed=rng), {1517: 0.6})
    assert alarm_rate(rows, METHOD) >= 0.9
    errors = [own.changepoints[0] - 1517 for own in fastcpd.detect_many(rows, METHOD, n_changes=1)]
    assert np.sqrt(np.mean(np.square(errors))) < 250


def test_four_shifts_give_four_peaks():
    shifts = {3000: 1, 6500: -1, 9000: 1, 13_000: 1}
    result = fastcpd.detect(simulate.add_shifts(simulate.fgn(1 << 14, 0.6, seed=0), shifts), METHOD)
    np.testing.assert_allclose(result.changepoints, list(shifts), atol=100)
    heights = np.interp([3000, 4750], result.trace.positions, result.trace.values)
    assert heights[0] > 0.5 > heights[1]


def test_another_transform_is_calibrated_by_simulation(rng):
    rows = simulate.fgn(600, 0.7, size=400, seed=rng)
    assert 0.005 < alarm_rate(rows, METHOD, window=96, wavelet="db2", q=2) <= 0.08


def test_the_stored_heights_are_those_that_the_script_simulates():
    transform = Transform(64, "haar", 2.0, 5.0)
    fresh = simulate_heights(transform, HURSTS[10], 8000, seed=1)
    np.testing.assert_allclose(_heights(transform, 10, 0)[:7], fresh[:7], atol=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_a_stuck_signal_has_no_shift_inside_its_flat_stretch(seed):
    x = np.random.default_rng(seed).normal(3, 1, 700)
    x[250:480] = 3
    found = fastcpd.detect(x, "wavelet-tsallis").changepoints
    assert not ((found > 255) & (found < 475)).any()
