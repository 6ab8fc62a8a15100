import numpy as np
import pytest
from scipy.special import gamma
from statsmodels.tsa.arima_process import arma_acovf

import fastcpd
from fastcpd import simulate
from tests.reference.noise import fgn_autocovariance


def covariances(rows):
    """Of the first sample with each later one, so that a start that is not stationary shows."""
    return (rows[:, :1] * rows).mean(axis=0)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.8, 0.97])
@pytest.mark.parametrize("n", [1, 2, 37])
def test_fgn_has_the_autocovariance_of_equation_3(hurst, n):
    rows = simulate.fgn(n, hurst, size=100_000, seed=n)
    np.testing.assert_allclose(
        covariances(rows), fgn_autocovariance(np.arange(n), hurst), atol=0.02
    )


def test_rows_are_independent_and_the_first_does_not_depend_on_the_batch():
    rows = simulate.fgn(20_000, 0.5, size=3, seed=1)
    assert np.abs(np.corrcoef(rows) - np.eye(3)).max() < 0.03
    np.testing.assert_allclose(rows[0], simulate.fgn(20_000, 0.5, seed=1))


def test_fbm_is_self_similar():
    rows = simulate.fbm(64, 0.7, size=50_000, seed=0)
    np.testing.assert_allclose(rows.var(axis=0), np.arange(1, 65) ** 1.4, rtol=0.03)


def test_arfima_has_its_autocovariances():
    k, d = np.arange(8), 0.3
    expected = gamma(1 - 2 * d) * gamma(k + d) / (gamma(d) * gamma(1 - d) * gamma(k + 1 - d))
    np.testing.assert_allclose(
        covariances(simulate.arfima(8, d, size=100_000, seed=0)), expected, atol=0.02
    )
    rows = simulate.arfima(8, ar=[0.7], ma=[0.4], size=100_000, seed=0)
    np.testing.assert_allclose(covariances(rows), arma_acovf([1, -0.7], [1, 0.4], 8), atol=0.05)
    with pytest.raises(ValueError, match="not stationary"):
        simulate.arfima(8, ar=[1.0])


def test_shifts_add_up_and_noise_has_its_size():
    assert simulate.add_shifts([0] * 5, {3: 2, 1: -1}).tolist() == [0, -1, -1, 1, 1]
    assert simulate.add_noise(np.ones(50_000), 2, seed=0).std() == pytest.approx(2, rel=0.02)


def test_the_thesis_examples_follow_their_recursions():
    x = simulate.thesis_example(1, seed=0)
    assert len(x) == 1200 and x[0] == 0.45
    assert np.isclose(x[1:], 4 * x[:-1] * (1 - x[:-1])).tolist() == [True] * 599 + [False] * 600
    halves = np.split(simulate.thesis_example(3, seed=0), 2)
    np.testing.assert_allclose(
        [np.corrcoef(h[1:], h[:-1])[0, 1] for h in halves], [0.9, 0.1], atol=0.05
    )
    halves = np.split(simulate.thesis_example(6, abrupt=True, seed=0), 2)
    np.testing.assert_allclose(np.var(halves, axis=1), [1 / 8, 1 / 12], rtol=0.02)


@pytest.mark.parametrize("method", ["whittle", "abry-veitch", "dfa"])
def test_hurst_estimates_are_near_the_truth_once_shifts_are_removed(method):
    rows = simulate.fgn(4096, 0.7, size=40, seed=0)
    estimates = [fastcpd.estimate_hurst(x, method) for x in rows]
    values = [own.hurst for own in estimates]
    assert np.mean(values) == pytest.approx(0.7, abs=0.015)
    assert np.std(values) == pytest.approx(estimates[0].stderr, rel=0.5)
    shifted = simulate.add_shifts(rows[0], {1100: 6, 1900: -6, 2700: 6})
    net = fastcpd.estimate_hurst(shifted, method, shifts="detect")
    assert fastcpd.estimate_hurst(shifted, method).hurst > values[0] + 0.05
    assert net.changepoints == (1100, 1900, 2700) and net.hurst == pytest.approx(
        values[0], abs=0.02
    )


def test_a_constant_has_no_hurst_index():
    with pytest.raises(ValueError, match="constant"):
        fastcpd.estimate_hurst(np.full(100, 0.1))
