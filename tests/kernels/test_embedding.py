import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import fastcpd
import fastcpd_kernels as kernels
from tests.helpers import python, series
from tests.reference import ordinal, regression, wavelet


@given(series(60, 120), st.integers(2, 20), st.integers(1, 3))
def test_codes_and_entropy_equal_the_reference(x, order, delay):
    assert kernels.pattern_codes(x, order, delay).tolist() == ordinal.codes(x, order, delay)
    expected = ordinal.entropy(ordinal.frequencies(x, order, delay), "shannon")
    assert kernels.permutation_entropy(x, order, delay) == pytest.approx(expected, rel=1e-9)


@given(series(40, 90), st.integers(2, 6), st.integers(1, 2), st.integers(11, 40))
def test_ordinal_updates_equal_the_profile(x, order, delay, window):
    state = kernels.ordinal_state(order, delay, window)
    values = np.array([kernels.ordinal_update(state, value) for value in x])
    assert np.isnan(values[: window - 1]).all()
    expected = ordinal.profile(x, order, window, ["shannon"], delay=delay)[:, 0]
    np.testing.assert_allclose(values[window - 1 :], expected, rtol=1e-9)


@pytest.mark.parametrize("q", [0.5, 1.0, 5.0])
@pytest.mark.parametrize("window", [4, 32])
def test_wavelet_updates_equal_the_reference_after_an_outlier(rng, q, window):
    x = rng.standard_normal(150)
    x[40] = 1e12
    state = kernels.wavelet_state(window, q)
    values = [kernels.wavelet_update(state, value) for value in x][window - 1 :]
    expected = [wavelet.tsallis(own, q) for own in wavelet.profile(x, window)]
    np.testing.assert_allclose(values, expected, rtol=1e-9)
    assert kernels.haar_tsallis_entropy(x[-window:], q) == pytest.approx(expected[-1], rel=1e-9)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_recursive_estimates_and_power_equal_a_refit_at_every_step(order):
    x = 100 + fastcpd.simulate.arfima(300, ar=[0.6], seed=order)
    state, out = kernels.charn_state(order), np.empty(order + 1)
    for t, value in enumerate(x):
        theta = kernels.charn_update(state, value)
        if t >= 12:
            design, response = regression.autoregression(x[: t + 1], order)
            coefficients, squares = regression.fit(design, response)
            sd = kernels.charn_estimates(state, out)
            np.testing.assert_allclose(out, coefficients, rtol=1e-8, atol=1e-8)
            assert sd == pytest.approx(np.sqrt(squares / (len(design) - order - 1)), rel=1e-8)
            power = norm.sf(1.6449 - regression.pointwise_theta(design, response))
            assert kernels.local_power(theta, 1.6449) == pytest.approx(power, abs=1e-8)


def test_a_callers_fastmath_does_not_delete_the_checks():
    @numba.njit(fastmath=True)
    def entropy(x):
        return kernels.permutation_entropy(x, 3, 1)

    assert entropy(np.arange(9.0)) == 0
    with pytest.raises(ValueError, match="NaN"):
        entropy(np.array([1, 2, np.nan, 4, 5]))
    with pytest.raises(ValueError, match="at least"):
        entropy(np.zeros(2))


def test_updates_allocate_nothing():
    printed = python(
        """
import numba, numpy as np, fastcpd_kernels as k
from numba.core.runtime import rtsys

@numba.njit
def run(x):
    a, b, c = k.ordinal_state(3, 1, 20), k.wavelet_state(16, 5.0), k.charn_state(2)
    total, out, d = 0.0, np.empty(3), k.monitor_state(np.sin(np.arange(99.0) ** 2), 100.0)
    for value in x:
        total += k.ordinal_update(a, value) + k.wavelet_update(b, value)
        total += k.charn_update(c, value) + k.charn_estimates(c, out)
        total += k.monitor_update(d, value)
    return total

for n in (10, 100, 10_000):
    before = rtsys.get_allocation_stats().alloc if n > 10 else 0
    run(np.random.default_rng(0).standard_normal(n))
    print(rtsys.get_allocation_stats().alloc - before)
""",
        NUMBA_NRT_STATS="1",
    )
    _, few, many = map(int, printed.split())
    assert 0 < few == many


@numba.njit
def embedded_shifts(x):
    return kernels.level_shifts(x, 0.05)


@given(series(6, 3000), st.sampled_from([0, 1, 5]))
def test_level_shifts_equal_the_method(x, shift):
    x = x + shift * (np.arange(len(x)) // 400 % 2)
    assert embedded_shifts(x).tolist() == fastcpd.detect(x, "level-shift").changepoints.tolist()


def test_level_shifts_equal_the_method_on_a_long_signal(rng):
    t = np.arange(5_000_000)
    x = rng.standard_normal(len(t)) + 0.008 * (t >= 1_700_000) + 3 * (t >= 3_332_096)
    expected = fastcpd.detect(x, "level-shift").changepoints.tolist()
    assert embedded_shifts(x).tolist() == expected and len(expected) == 2
    with pytest.raises(ValueError, match="NaN"):
        embedded_shifts(np.append(x[:50], np.nan))


@numba.njit
def embedded_changes(x, period):
    return kernels.steps_and_bends(x, 0.05, period)


@pytest.mark.parametrize("seed", range(8))
def test_steps_and_bends_equal_the_default(seed):
    t = np.arange(300)
    x = (
        np.random.default_rng(seed).standard_normal(300)
        + 3 * (t >= 80)
        - np.maximum(t - 200, 0) / 8
    )
    expected = fastcpd.detect(x, period=0, kinds=["level", "trend"], describe=False)
    found = embedded_changes(x, 0)
    assert found[:, 0].tolist() == expected.changepoints.tolist() and found[:, 1].tolist() == [0, 1]
    np.testing.assert_allclose(found[:, 2], expected.pvalues, rtol=1e-6)
    np.testing.assert_array_equal(found[:, 3:], expected.intervals)


def test_steps_and_bends_allow_for_a_season_and_for_any_number_of_changes(rng):
    t = np.arange(12_000)
    x = rng.standard_normal(len(t)) + 9 * (t % 12 == 5) + 8 * (t // 190 % 2)
    assert embedded_changes(x[:300], 12)[:, 0].tolist() == [190]
    assert embedded_changes(x, 12)[:, 0].tolist() == list(range(190, len(t), 190))
    with pytest.raises(ValueError, match="period"):
        embedded_changes(x[:20], 12)


def test_monitor_updates_raise_the_monitors_alarms(rng):
    @numba.njit
    def alarms(x):
        state, found = kernels.monitor_state(x[:500], 1e6), []
        for t in range(500, len(x)):
            kind = kernels.monitor_update(state, x[t])
            if kind:
                found.append((kind, kernels.monitor_changepoint(state), t))
        return found

    x = rng.standard_normal(990) * np.repeat([1, 5], [850, 140]) + 4 * (np.arange(990) >= 650)
    expected = fastcpd.Monitor("auto", run_length=1e6).update(x)
    assert [own.kind for own in expected] == ["level", "variance"]
    assert alarms(x) == [
        (kind, own.changepoint, own.raised_at) for kind, own in enumerate(expected, 1)
    ]
