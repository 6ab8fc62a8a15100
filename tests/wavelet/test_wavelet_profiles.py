import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

from fastcpd import wavelet
from tests.helpers import series
from tests.reference import wavelet as reference


@pytest.mark.parametrize("step", [1, 32])
@pytest.mark.parametrize(("offset", "tolerance"), [(0, 1e-9), (1e6, 1e-6)])
def test_haar_equals_wavedec_also_far_from_zero_and_after_an_outlier(rng, step, offset, tolerance):
    x = rng.standard_normal(9000)
    windows = np.lib.stride_tricks.sliding_window_view(x, 1024)[::step].copy()
    expected = np.stack(
        [(d * d).mean(axis=1) for d in pywt.wavedec(windows, "haar")[:0:-1]], axis=1
    )
    x[0] = 1e15
    variances = wavelet.variance_profile(offset + x, step=step).values
    np.testing.assert_allclose(variances[1:], expected[1:], rtol=tolerance, atol=tolerance * 1e-3)
    entropies = wavelet.tsallis_profile(offset + x, step=step).values[:, 0]
    np.testing.assert_allclose(
        entropies[1:], [*map(reference.tsallis, expected[1:])], rtol=tolerance
    )


@given(
    series(150, 200),
    st.sampled_from(["haar", "db2", "db3", "sym4", "coif1"]),
    st.integers(100, 150),
    st.sampled_from([1, 2, 3, 4, 12, 16, 64, 170]),
    st.sampled_from([1, 2, 2.5, 3]),
    st.sampled_from([0.5, 1, 5, 10, 70]),
)
def test_any_filter_equals_the_reference(x, name, window, step, p, q):
    x = x + np.sin(np.arange(len(x)))
    expected = reference.profile(x, window, step, name, p)
    options = {"step": step, "wavelet": name, "p": p}
    found = wavelet.variance_profile(x, window, **options).values
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)
    entropies = wavelet.tsallis_profile(x, window, q=q, **options).values[:, 0]
    np.testing.assert_allclose(
        entropies, [reference.tsallis(own, q) for own in expected], rtol=1e-7
    )


def test_a_constant_has_entropy_one():
    assert (wavelet.tsallis_profile(np.full(200, 0.1), 64, wavelet="sym4").values == 1).all()


def test_a_high_moment_does_not_depend_on_the_units(rng):
    x = rng.standard_normal(300)
    small, plain = (wavelet.tsallis_profile(scale * x, 64, p=40).values for scale in (1e-12, 1))
    np.testing.assert_allclose(small, plain, atol=1e-9)


@pytest.mark.parametrize(
    ("alpha", "levels", "q", "p"), [(0.4, 10, 5, 2), (-1, 5, 10, 3), (2.5, 15, 0.5, 5)]
)
def test_the_theoretical_entropy_is_equation_11(alpha, levels, q, p):
    r = 2 ** (alpha * p / 2)
    total = ((1 - r) / (1 - r**levels)) ** q * (1 - r ** (q * levels)) / (1 - r**q)
    expected = (1 - total) / (1 - levels ** (1 - q))
    assert wavelet.theoretical_entropy(alpha, levels, q=q, p=p) == pytest.approx(expected)
    assert wavelet.theoretical_entropy(0, levels, q=q, p=p) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wavelet": "bior2.2"}, "orthogonal wavelet.*db2"),
        ({"window": 11, "wavelet": "db2"}, "at least 12"),
        ({"window": 512}, "at least 512 samples"),
        ({"q": 0}, "q must be above 0"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        wavelet.tsallis_profile(np.arange(100.0), **{"window": 32, **options})
