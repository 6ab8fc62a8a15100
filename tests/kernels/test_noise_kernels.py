import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from fastcpd_kernels._contrast.residuals import sum_agreements
from fastcpd_kernels._contrast.search import _statistic
from fastcpd_kernels._contrast.whiten import whiten
from fastcpd_kernels._level.dates import _fill_log_likelihood
from fastcpd_kernels._level.evidence import _absorbed
from fastcpd_kernels._level.models import MODELS, PRIORS, SHAPES
from fastcpd_kernels._level.noise_fit import (
    HAAR,
    bridge_variance,
    complete_curve,
    fit_noise,
    haar_variances,
)
from fastcpd_kernels._numerics.outliers import clip_outliers
from fastcpd_kernels._numerics.select import select
from fastcpd_kernels._numerics.tails import log_f_tail
from fastcpd_kernels._structure.sizes import block_sums
from tests.helpers import series
from tests.reference import noise as reference


def curve_of(variances):
    curve = np.zeros((3, len(variances)))
    curve[HAAR] = np.log(variances)
    complete_curve(curve)
    return curve


def fgn_haar(hurst, octaves):
    return (2 - 2 ** (2 * hurst - 1)) * 2.0 ** ((2 * hurst - 1) * np.arange(octaves))


@pytest.mark.parametrize("dimensions", [1, 2, 4, 18])
@pytest.mark.parametrize("freedom", [8, 50, 1e5])
@pytest.mark.parametrize("chance", [0.05, 1e-3, 1e-9])
def test_the_tail_is_that_of_the_f_distribution_or_a_little_above(dimensions, freedom, chance):
    # By the beta law, since older SciPy inverts the F law wrongly this far out.
    share = special.betainccinv(dimensions / 2, freedom / 2, chance)
    statistic = freedom * share / (1 - share)
    assert 0.98 < np.exp(log_f_tail(statistic, float(dimensions), float(freedom))) / chance < 1.15


@given(series(1, 60), st.data())
def test_select_equals_sorting(x, data):
    rank = data.draw(st.integers(0, len(x) - 1))
    assert select(x.copy(), rank) == np.sort(x)[rank]


@given(series(6, 31))
def test_haar_variances_equal_those_of_the_mirrored_series(x):
    x = x - x.mean()
    out = np.empty(len(x).bit_length() - 1)
    haar_variances(np.append(0, np.cumsum(x)), 0.0, out)
    expected = [
        reference.mirrored_haar_variance(x, 2**j, range(1, len(x))) for j in range(len(out))
    ]
    np.testing.assert_allclose(out, expected, rtol=1e-9, atol=1e-12)


@given(st.floats(0.1, 0.95), st.integers(0, 40), st.integers(1, 40), st.integers(1, 40))
def test_a_contrast_has_its_exact_variance_under_fgn(hurst, before, inside, after):
    n = before + inside + after
    weights = np.repeat([0.0, 1.0, 0.0], [before, inside, after]) - inside / n
    expected = reference.variance_of(weights, reference.fgn_autocovariance(np.arange(n), hurst))
    found = bridge_variance(curve_of(fgn_haar(hurst, 10)), before, before + inside, n)
    assert found == pytest.approx(expected, rel=1e-9)


def test_every_noise_model_has_the_haar_variances_of_its_autocovariance():
    lags = np.arange(64)
    for model in MODELS[::7]:
        own = model.parameters
        covariances = reference.fgn_autocovariance(np.arange(900), own.get("hurst", 0.5))
        filter_ = own.get("ar", 0.0) ** abs(np.arange(-800, 801))
        if "hurst" in own:
            covariances = [covariances[abs(lag + np.arange(-800, 801))] @ filter_ for lag in lags]
        elif "ma" in own:
            covariances = (1 + own["ma"] ** 2) * (lags == 0) + own["ma"] * (lags == 1)
        else:
            covariances = filter_[800:864]
        share = own.get("white_share", 0)
        covariances = (1 - share) * np.array(covariances) / covariances[0] + share * (lags == 0)
        expected = [reference.haar_variance(covariances, 2**octave) for octave in range(6)]
        np.testing.assert_allclose(model.haar[:6], expected, rtol=1e-4)


def test_the_noise_fit_recovers_a_model_from_its_own_variances():
    curve = np.zeros((3, 14))
    _, model, free = fit_noise(
        9 * fgn_haar(0.75, 12), 4096 / 2.0 ** np.arange(1, 13), SHAPES, PRIORS, curve
    )
    assert (MODELS[model].parameters, free) == ({"hurst": 0.75}, 0)
    np.testing.assert_allclose(np.exp(curve[HAAR]), 9 * fgn_haar(0.75, 14), rtol=0.05)


@given(series(8, 70), st.floats(0.6, 0.95))
def test_the_date_likelihood_equals_generalised_least_squares(x, hurst):
    variances = fgn_haar(hurst, len(x).bit_length() + 1)
    work = np.empty((4, len(x) + 1))
    _fill_log_likelihood(np.append(0, np.cumsum(x)), curve_of(variances), work)
    expected = reference.frame_step_likelihood(x, variances)
    np.testing.assert_allclose(work[0, 1:-1], expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("half", [64, 200, 400, 1024])
def test_the_share_that_a_mean_absorbs_is_its_haar_energy(half):
    energy = (np.convolve(np.ones(300), np.repeat([1, -1], half)) ** 2).sum() / (4 * half**2 * 300)
    assert _absorbed(300, half) == pytest.approx(energy, rel=1e-3)


def test_outliers_are_pulled_in_and_steps_are_left_alone(rng):
    x = rng.standard_normal(200) + 50 * (np.arange(200) >= 100)
    x[[0, 30, 60, 61, 62, 199]] = 1e9
    out = np.empty(200)
    clip_outliers(x, 4, out)
    assert np.flatnonzero(out != x).tolist() == [0, 30, 60, 61, 62, 199]
    assert np.abs(out - 50 * (np.arange(200) >= 100)).max() < 12


def test_the_contrast_is_hotellings_statistic(rng):
    blocks = rng.standard_normal((60, 3)) @ rng.standard_normal((3, 3))
    sums = np.vstack([np.zeros(3), np.cumsum(blocks, axis=0)])
    white = np.empty_like(sums)
    whiten(sums, 1, 1, white)
    covariance = np.diff(blocks, axis=0).T @ np.diff(blocks, axis=0) / (2 * 59)
    covariance += 0.02 * np.trace(covariance) / 3 * np.eye(3)
    gap = blocks[10:25].mean(axis=0) - blocks[25:55].mean(axis=0)
    expected = gap @ np.linalg.solve(covariance, gap) / (1 / 15 + 1 / 30)
    assert _statistic(white, 10, 25, 55) == pytest.approx(expected, rel=1e-9)


def test_moment_features_equal_their_definitions(rng):
    x, out = rng.standard_normal((2, 40)), np.empty((2, 5, 1))
    a, b = x[:, 3:33], x[:, 4:34]
    sum_agreements(x, 3, 6, out)
    terms = 2 * a * b / (a * a + b * b)
    np.testing.assert_allclose(out[..., 0], terms.reshape(2, 5, 6).sum(axis=2))
    block_sums(x[0, 3:], 6, True, sizes := np.empty(5))
    np.testing.assert_allclose(sizes, abs(a[0]).reshape(5, 6).sum(axis=1))
